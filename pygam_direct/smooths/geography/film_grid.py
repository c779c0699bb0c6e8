"""Finite differences within a boundary, for Laplace's and Poisson's equations.

A function is held as its values at the nodes inside, then at the posts of the boundary.
A point takes its value from four neighbours along straight rays. Where a ray meets the
boundary at a share t of its length, the value there stands in for the neighbour's, with
1/t times the weight. This is exact for a plane, so errors fall as the square of the cell
(Gibou and others 2002), and no barrier is too thin to be seen.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...linalg.arrays import Array, Index, Sparse
from .outline import Outline
from .shore import TOUCHING, Contacts, Shore

OUTSIDE = -1
"""The number of a node that is not inside the boundary."""

SOLVED_TOGETHER = 8
"""Functions in one solve. More of them would not stay in cache."""

_COMPASS = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
_CORNERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])


class FilmGrid:
    """Square cells over an outline, with ``cells`` along its longer side.

    Attributes
    ----------
    spacing : float
        The side of a cell.
    nodes : ndarray of shape (nodes, 2)
        The column and row of each node inside.
    """

    def __init__(self, outline: Outline, cells: int) -> None:
        low, high = outline.corners
        self.spacing = float((high - low).max()) / cells
        # A ring of nodes lies outside, so every point inside has four corners.
        shape = np.ceil((high - low) / self.spacing - TOUCHING).astype(int) + 2
        self._origin = (low + high) / 2 - self.spacing * (shape - 1) / 2
        self._outline = Outline(tuple(self._in_cells(loop) for loop in outline.loops))
        self.shore = Shore(self._outline)
        lattice = np.indices(tuple(shape)).reshape(2, -1).T
        self.nodes = lattice[self._outline.contains(lattice.astype(float))]
        self._numbers = np.full(shape, OUTSIDE, np.int32)
        self._numbers[tuple(self.nodes.T)] = np.arange(len(self.nodes))

    def _in_cells(self, points: Array) -> Array:
        return (points - self._origin) / self.spacing

    def covers(self, points: Array) -> Index:
        """The mask of the points that are inside the boundary or on it."""
        places = self._places(points)
        covered = self._outline.contains(places)
        others = np.flatnonzero(~covered)
        covered[others[self.shore.touching(places[others]).which]] = True
        return covered

    def _places(self, points: Array) -> Array:
        """Points in cells. One that is far outside, or missing, stays outside but near."""
        with np.errstate(over="ignore"):
            places = np.nan_to_num(self._in_cells(points), nan=-1)
        return np.clip(places, -1, self._numbers.shape)

    def interpolation(self, points: Array) -> Sparse:
        """The weights of nodes and posts at points that it `covers`. Rows add up to one."""
        places = self._in_cells(points)
        corners = np.floor(places).astype(np.intp)[:, None] + _CORNERS
        weights = (1 - np.abs(corners - places[:, None])).prod(axis=2)
        on_shore = self.shore.touching(places)
        weights[on_shore.which] = 0
        matrix = self._along_rays(places, corners, weights)
        matrix += self._at_posts(len(places), on_shore, np.ones(len(on_shore.which)))
        matrix.data /= np.repeat(matrix.sum(axis=1), np.diff(matrix.indptr))
        return matrix

    def _along_rays(self, places: Array, targets: Index, weights: Array) -> Sparse:
        """Give the weights, of shape (n, 4), to nodes or to the boundary in their way."""
        from scipy.sparse import csr_array

        count = len(places)
        crossings = self.shore.first_crossings(places, targets - places[:, None])
        numbers = self._numbers[targets[..., 0], targets[..., 1]].ravel()
        numbers[crossings.which] = OUTSIDE
        clear = np.flatnonzero(numbers != OUTSIDE)
        width = len(self.nodes) + len(self.shore.posts)
        weights = weights.ravel()
        direct = csr_array((weights[clear], (clear // 4, numbers[clear])), (count, width))
        shortened = weights[crossings.which] / np.maximum(crossings.distance, TOUCHING)
        by_point = crossings._replace(which=crossings.which // 4)
        return direct + self._at_posts(count, by_point, shortened)

    def _at_posts(self, count: int, contacts: Contacts, weights: Array) -> Sparse:
        """Share each contact's weight between the posts on either side of it."""
        from scipy.sparse import csr_array

        posts = np.concatenate([contacts.piece, self.shore.following[contacts.piece]])
        shares = np.concatenate([weights * (1 - contacts.along), weights * contacts.along])
        places = (np.tile(contacts.which, 2), len(self.nodes) + posts)
        return csr_array((shares, places), (count, len(self.nodes) + len(self.shore.posts)))

    @cached_property
    def _links(self) -> Sparse:
        """The weights of each node's neighbours in the five-point Laplacian."""
        neighbours = self.nodes[:, None] + _COMPASS
        weights = np.ones((len(self.nodes), 4))
        return self._along_rays(self.nodes.astype(float), neighbours, weights)

    def poisson_solver(self) -> Callable[[Array], Array]:
        """From g at the nodes to f there, where −∇²f = g and f is zero on the boundary.

        Lengths are in cells. The factor is large, so the grid does not keep it.
        """
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import splu

        laplacian = diags_array(self._links.sum(axis=1)) - self._links[:, : len(self.nodes)]
        # The diagonal dominates, so no pivoting is needed to spoil the symmetric order.
        factor = splu(
            laplacian.tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            relax=1,  # a grid's supernodes are small, and padding them doubles the time
            panel_size=4,
            options={"SymmetricMode": True},
        )

        def solve(sources: Array) -> Array:
            if sources.ndim == 1:
                return factor.solve(sources)
            values = np.empty(sources.shape, order="F")
            for start in range(0, sources.shape[1], SOLVED_TOGETHER):
                some = slice(start, start + SOLVED_TOGETHER)
                values[:, some] = factor.solve(sources[:, some])
            return values

        return solve

    def boundary_sources(self, at_posts: Array) -> Array:
        """The g whose f solves Laplace's equation with these values on the boundary."""
        return self._links[:, len(self.nodes) :] @ at_posts

    def even_points(self, most: int) -> Array:
        """A grid of at most so many points, moved inward along the boundary.

        Square blocks are laid over the nodes, and each part of a block gets the node
        nearest its middle. So a narrow arm has points even where a plain grid misses it.
        """
        growth = 1.03  # of the side of a block, at each try
        side = max(math.sqrt(len(self.nodes) / most), 2.0)
        while True:
            parts = self._parts_of_blocks(side)
            sizes = np.bincount(parts)
            # A sliver along the boundary is served by the spline there.
            kept = np.flatnonzero(sizes >= sizes.max() / 4)
            if len(kept) <= most or side > 2 * max(self._numbers.shape):
                break
            side *= max(growth, math.sqrt(len(kept) / most))
        kept = np.sort(kept[np.argsort(-sizes[kept], kind="stable")[:most]])
        middles = np.column_stack([np.bincount(parts, own) / sizes for own in self.nodes.T])
        distances = ((self.nodes - middles[parts]) ** 2).sum(axis=1)
        nearest = np.lexsort([distances, parts])[sizes.cumsum() - sizes]
        return self._origin + self.spacing * self.nodes[nearest[kept]]

    def _parts_of_blocks(self, side: float) -> Index:
        """Number the sets of nodes that are connected within a block."""
        from scipy.sparse.csgraph import connected_components

        extent = np.array(self._numbers.shape) - 1
        overhang = (np.ceil(extent / side) * side - extent) / 2
        column, row = np.floor((self.nodes + overhang) / side).T
        block = column * extent[1] + row
        links = self._links[:, : len(self.nodes)].tocoo()
        links.data = block[links.row] == block[links.col]
        links.eliminate_zeros()
        return connected_components(links, directed=False)[1]
