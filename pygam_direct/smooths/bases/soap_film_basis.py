"""The functions of a soap film (Wood, Bravington and Hedley 2008).

A boundary function solves Laplace's equation, and equals one cyclic spline on one loop.
A knot's function f is zero on the boundary and solves ∇²f = ρ, where ρ is zero on the
boundary too and solves Poisson's equation with a point source at the knot.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ...frame.columns import Column, Numeric
from ...linalg.arrays import Array
from ..geography.film_grid import FilmGrid
from ..geography.outline import Outline
from ..term import Basis, numbers

MOST_CELLS = 2000
"""Along one side of the grid. A square would then have four million nodes."""


class FilmSolution(NamedTuple):
    """The functions on a grid."""

    grid: FilmGrid
    values: Array
    """Of shape (nodes + posts, functions)."""
    tension: Array
    """∫∇²f ∇²g for each pair of the knots' functions."""


def solve_film(grid: FilmGrid, splines: Sequence[Basis], knots: Array) -> FilmSolution:
    """The functions of any ``splines`` along the loops, then those of the knots."""
    solve = grid.poisson_solver()
    count = len(grid.nodes)
    at_posts = np.empty((len(grid.shore.posts), 0))
    if splines:
        pairs = zip(splines, grid.shore.arcs, strict=True)
        at_posts = block_diag(
            *(spline.evaluate([Numeric(arc[:-1] / arc[-1])]) for spline, arc in pairs)
        )
    first_knot = at_posts.shape[1]
    values = np.zeros((count + len(at_posts), first_knot + len(knots)))
    values[:count, :first_knot] = solve(grid.boundary_sources(at_posts))
    values[count:, :first_knot] = at_posts
    # A source is spread over the nodes around its knot, as a value there is read from them.
    rho = solve(grid.interpolation(knots)[:, :count].T.toarray())
    values[:count, first_knot:] = solve(rho)
    return FilmSolution(grid, values, rho.T @ rho / grid.spacing**2)


@dataclass(frozen=True, eq=False)
class SoapFilmBasis(Basis):
    """NaN outside the boundary. The solution is large, and is found again after loading."""

    outline: Outline
    cells: int
    """Along the longer side of the grid."""
    splines: tuple[Basis, ...]
    """For each loop, a function of the share of the way around it; or none at all."""
    knots: Array
    """Of shape (knots, 2)."""
    scales: Array
    """What each function is multiplied by."""

    @property
    def size(self) -> int:
        return len(self.scales)

    @cached_property
    def solution(self) -> FilmSolution:
        """The functions before ``scales``."""
        return solve_film(FilmGrid(self.outline, self.cells), self.splines, self.knots)

    def knowing(self, solution: FilmSolution) -> SoapFilmBasis:
        """Itself, spared from finding its solution again."""
        self.__dict__["solution"] = solution
        return self

    def evaluate(self, columns: Sequence[Column]) -> Array:
        points = np.column_stack([numbers(column) for column in columns])
        grid, values, _ = self.solution
        covered = grid.covers(points)
        result = np.full((len(points), self.size), np.nan)
        result[covered] = grid.interpolation(points[covered]) @ values
        result *= self.scales
        return result
