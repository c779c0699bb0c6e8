"""The observations in a plot of a term: their places, their partial residuals, and where they are absent."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...design.terms import Term, term_effect, variables_of
from ...frame.columns import Categorical, Column, Columns, Numeric
from ...frame.reading import source_names
from ...inference.grids import on_rows
from ...inference.model import Model
from ...inference.training import Observed
from ...linalg.arrays import Array, Index
from ...smooths.term import Smooth, spread
from .slices import Cut, is_factor

MOST_ROWS = 100_000
"""A random subset of this size leaves no gap that would blank a part of a surface."""


def reads_matrix(model: Model, term: Term) -> bool:
    """Whether the term reads a matrix from the data; ``poly`` makes its own."""
    sources = model.spec.sources
    return any(
        sources[name].width
        for name in source_names(model.formula, variables_of(term))
        if name in sources
    )


def observations(
    model: Model, seen: Observed, term: Term, cut: Cut, with_residuals: bool
) -> tuple[pd.DataFrame, Array | None]:
    """The covariates of the rows that bear on a panel and, if they suit it, their partial residuals."""
    columns, count, matrices = seen.frame.columns, len(seen.eta), reads_matrix(model, term)
    by, level = (
        (columns[term.by], term.level)
        if isinstance(term, Smooth) and term.by
        else (None, None)
    )
    mine = by.codes == level if isinstance(by, Categorical) else np.ones(count, bool)
    own = {name: columns[name].take(np.flatnonzero(mine)) for name in term.variables}
    rows = on_rows(model, term, _as_table(_entries(own) if matrices else own)).table
    if not matrices:
        rows.index = seen.frame.index[mine]
    levels = {name: values for name, values in cut.chosen.items() if is_factor(rows[name])}
    kept = np.ones(len(rows), bool)
    for name, values in levels.items():
        kept &= rows[name].isin(values).to_numpy()
    about_the_curves = len(cut.axes) == 1 and len(levels) == len(cut.chosen)
    if not (with_residuals and about_the_curves) or matrices or isinstance(by, Numeric):
        return rows[kept], None
    beta = model.posterior.coefficients[model.terms.columns[term.label]]
    partial = term_effect(term, columns, count, beta) + _scatter(model, seen)
    return rows[kept], partial[mine][kept]


def _scatter(model: Model, seen: Observed) -> Array:
    """Fisher's working residuals times √(w / mean w): of mean zero and one variance, in the units of η.

    Newton's, which ``residuals("working")`` gives as mgcv does, would lie to one side of a correct curve
    under a non-canonical link, and are unbounded where a row's loss has no curvature.
    """
    weights = model.family.expected(seen.data, seen.eta)
    score = -model.family.working(seen.data, seen.eta).slope
    return np.where(score == 0, 0.0, score / np.sqrt(weights) / np.sqrt(weights.mean()))


def _entries(columns: Columns) -> dict[str, Column]:
    """Matrix covariates as vectors of their entries, from enough rows to fill a plot."""
    width = max(
        (c.values[0].size for c in columns.values() if isinstance(c, Numeric) and len(c)),
        default=1,
    )
    count = len(next(iter(columns.values())))
    some = slice(None, None, -(-count * width // MOST_ROWS) or 1)
    return {name: spread(column.take(some), width) for name, column in columns.items()}


def _as_table(columns: Columns) -> dict[str, Any]:
    return {
        name: pd.Categorical.from_codes(c.codes, list(c.levels))
        if isinstance(c, Categorical)
        else c.values
        for name, c in columns.items()
    }


def far_from(grid: pd.DataFrame, rows: pd.DataFrame, too_far: float) -> Index:
    """The points of a grid with no row within ``too_far``, once the grid is scaled to the unit square."""
    from scipy.spatial import KDTree

    def scaled(table: pd.DataFrame) -> Array:
        ends = {name: (grid[name].min(), grid[name].max()) for name in grid}
        return np.column_stack(
            [(table[name] - low) / (high - low) for name, (low, high) in ends.items()]
        )

    if rows.empty:
        return np.ones(len(grid), bool)
    return KDTree(scaled(rows)).query(scaled(grid))[0] > too_far
