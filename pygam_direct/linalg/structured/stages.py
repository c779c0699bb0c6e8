"""Where each block of a sparse factor is stored, and which entries its elimination changes.

Blocks of about one size are padded to a common one, so that a stage treats them all with
stacked products. Padding is an extra coefficient, number s, whose entries stay zero.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, Index, Sparse
from ..symmetric import Sparsity
from .ordering import Round, elimination_rounds

PADDING = 1.3
"""A stage is split if padding multiplies its work by more than this."""

STAGE_COST = 15_000
"""What NumPy's calls for one more stage cost, counted in entries."""


@dataclass(frozen=True, eq=False)
class Stage:
    """g groups of t blocks of b coefficients. A group's blocks share m later neighbours.

    Attributes
    ----------
    own : ndarray of shape (g, t, b)
    neighbours : ndarray of shape (g, m)
    start : int
        Where its entries begin in a workspace: first the blocks, then their sides.
    size : int
        s.
    """

    own: Index
    neighbours: Index
    start: int
    size: int

    @property
    def _middle(self) -> int:
        return self.start + self.own.size * self.own.shape[2]

    @property
    def stop(self) -> int:
        """Where its entries end."""
        return self._middle + self.own.size * self.neighbours.shape[1]

    @property
    def is_lone_block(self) -> bool:
        """Whether it is one block, which BLAS then treats as a whole."""
        return self.own.size == self.own.shape[2]

    def blocks(self, workspace: Array) -> Array:
        """A view of the diagonal blocks, of shape (g, t, b, b)."""
        return workspace[self.start : self._middle].reshape(*self.own.shape, -1)

    def sides(self, workspace: Array) -> Array:
        """A view of their entries with the neighbours, of shape (g, t, b, m)."""
        shape = (*self.own.shape, self.neighbours.shape[1])
        return workspace[self._middle : self.stop].reshape(shape)

    @cached_property
    def padding(self) -> Index:
        """The places in a workspace of the padding's diagonal entries."""
        rows = np.flatnonzero(self.own == self.size)
        width = self.own.shape[2]
        return self.start + rows * width + rows % width

    @cached_property
    def collector(self) -> tuple[Index, Sparse]:
        """The distinct neighbours, and the matrix that sums ``neighbours`` into them."""
        from scipy.sparse import csc_array

        distinct, codes = np.unique(self.neighbours.ravel(), return_inverse=True)
        starts = np.arange(len(codes) + 1)
        return distinct, csc_array((np.ones(len(codes)), codes, starts)).tocsr()

    @property
    def is_scalar(self) -> bool:
        """Whether each group is one coefficient, for which stacked products are slow."""
        return self.own.size == len(self.own)

    def as_sparse(self, sides: Array) -> Sparse:
        """The sides of a scalar stage, as a matrix of distinct neighbours by groups."""
        distinct, collector = self.collector
        groups, count = self.neighbours.shape
        places = collector.indices
        parts = sides.take(places), places // count, collector.indptr
        return type(collector)(parts, (len(distinct), groups))


class Elimination:
    """The stages that factor any matrix of one sparsity.

    A workspace holds the diagonal blocks in full and their sides once. Its last entry is
    where anything that belongs to padding goes.

    Attributes
    ----------
    cliques : list of ndarray of shape (g, m, m)
        For each stage, the places in a workspace of the entries among its neighbours.
    places : ndarray
        The place of each entry of the sparsity.
    """

    def __init__(self, sparsity: Sparsity, most_dense: float = np.inf) -> None:
        self.sparsity = sparsity
        self.stages: list[Stage] = []
        self.length = 1
        for step in elimination_rounds(sparsity, most_dense):
            for own, neighbours in _batches(step, sparsity.size):
                self.stages.append(Stage(own, neighbours, self.length - 1, sparsity.size))
                self.length = self.stages[-1].stop + 1
        self._index_coefficients()
        self.places = self.locate(sparsity.rows, sparsity.columns)
        self.cliques = [
            self.locate(stage.neighbours[:, :, None], stage.neighbours[:, None])
            for stage in self.stages
        ]

    def _index_coefficients(self) -> None:
        """For each coefficient, its block, its group, and where its row is stored."""
        size = self.sparsity.size
        self._block, self._column, self._block_row, self._side_row, self._group = np.zeros(
            (5, size + 1), np.int64
        )
        keys: list[Index] = []
        blocks = groups = 0
        for stage in self.stages:
            g, t, b = stage.own.shape
            m = stage.neighbours.shape[1]
            own = stage.own.ravel()
            rows = np.arange(len(own))
            self._block[own] = blocks + rows // b
            self._column[own] = rows % b
            self._block_row[own] = stage.start + rows * b
            # A search among the keys gives a place counted from the very first of them.
            earlier_keys = sum(map(len, keys)) + rows // (t * b) * m
            self._side_row[own] = stage.start + len(own) * b + rows * m - earlier_keys
            self._group[own] = groups + rows // (t * b)
            numbers = groups + np.arange(g)[:, None]
            keys.append((numbers * (size + 1) + stage.neighbours).ravel())
            blocks += g * t
            groups += g
        self._block[size] = blocks
        self._keys = np.concatenate([*keys, [groups * (size + 1)]])

    @cached_property
    def components(self) -> Index:
        """A label for each coefficient. No chain of entries joins two labels."""
        from scipy.sparse.csgraph import connected_components

        graph = self.sparsity.matrix(np.ones(len(self.sparsity.columns)))
        return connected_components(graph, directed=False)[1]

    def locate(self, rows: Index, columns: Index) -> Index:
        """The places in a workspace of some entries, or the last where it has none."""
        nowhere, size = self.length - 1, self.sparsity.size
        places = self._block_row[rows] + self._column[columns]
        padded = (rows == size) | (columns == size)
        places[padded] = nowhere
        apart = (self._block[rows] != self._block[columns]) & ~padded
        rows, columns = (
            np.broadcast_to(index, apart.shape)[apart] for index in (rows, columns)
        )
        earlier, later = self.in_order(rows, columns)
        wanted = self._group[earlier] * (size + 1) + later
        position = np.searchsorted(self._keys, wanted)
        stored = self._keys[position] == wanted
        places[apart] = np.where(stored, self._side_row[earlier] + position, nowhere)
        return places

    def block_diagonal(self, values: Array) -> Sparse:
        """The s × s matrix with these blocks, flat, of all stages but lone blocks."""
        from scipy.sparse import csr_array

        order, columns, starts = self._block_pattern
        return csr_array((values[order], columns, starts), (len(starts) - 1,) * 2)

    @cached_property
    def _block_pattern(self) -> tuple[Index, Index, Index]:
        size = self.sparsity.size
        pairs = [np.empty((2, 0), np.intp)]
        for stage in self.stages:
            if not stage.is_lone_block:
                both = np.broadcast_arrays(stage.own[..., None], stage.own[..., None, :])
                pairs.append(np.reshape(both, (2, -1)))
        rows, columns = np.hstack(pairs)
        real = np.flatnonzero((rows < size) & (columns < size))
        order = real[np.argsort(rows[real], kind="stable")]
        starts = np.searchsorted(rows[order], np.arange(size + 1))
        return order, columns[order].astype(np.int32), starts.astype(np.int32)

    def in_order(self, rows: Index, columns: Index) -> tuple[Index, Index]:
        """Of each pair of coefficients, the one eliminated earlier, and the other."""
        swapped = self._block[rows] > self._block[columns]
        return np.where(swapped, columns, rows), np.where(swapped, rows, columns)


def _batches(step: Round, size: int) -> Iterator[tuple[Index, Index]]:
    """The padded coefficients and neighbours of each stage that a round needs."""
    blocks, neighbours = step.blocks.sorted_indices(), step.neighbours.sorted_indices()
    widths, degrees = np.diff(blocks.indptr), np.diff(neighbours.indptr)
    if len(degrees) < len(widths):
        shared = neighbours.indices[None].astype(np.intp)
        for members in _alike(widths, 0 * widths, np.arange(len(widths))):
            yield _padded(blocks, members, size)[None], shared
        return
    for members in _alike(widths, degrees, np.arange(len(widths))):
        yield _padded(blocks, members, size)[:, None], _padded(neighbours, members, size)


def _alike(widths: Index, degrees: Index, members: Index) -> Iterator[Index]:
    """Split blocks into sets that lose little by padding."""
    own, later = widths[members].astype(float), degrees[members].astype(float)
    padded = len(members) * (own.max() + later.max()) ** 2
    if padded <= PADDING * ((own + later) ** 2).sum() + STAGE_COST:
        yield members
        return
    sizes = own if np.ptp(own) > np.ptp(later) else later
    smaller = sizes <= (sizes.min() + sizes.max()) / 2
    yield from _alike(widths, degrees, members[smaller])
    yield from _alike(widths, degrees, members[~smaller])


def _padded(matrix: Sparse, rows: Index, filler: int) -> Index:
    """The columns that some rows of a sparse matrix use, as a rectangle."""
    starts = matrix.indptr[rows]
    lengths = matrix.indptr[rows + 1] - starts
    offsets = np.arange(lengths.max())
    used = offsets < lengths[:, None]
    table = np.full(used.shape, filler, np.intp)
    table[used] = matrix.indices[(starts[:, None] + offsets)[used]]
    return table
