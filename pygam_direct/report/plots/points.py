"""The observations in a plot of a term: where they are, and their partial residuals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...design.terms import Term, variables_of
from ...families.quantile import Quantile
from ...families.survival.rows import SurvivalObservations
from ...frame.columns import Categorical, Column, Columns, Numeric
from ...inference.effects.grids import on_rows
from ...inference.effects.term_sums import TermSum
from ...inference.model import Model
from ...inference.training import Observed, scaled_scores
from ...linalg.arrays import Array, Index
from ...smooths.term import Smooth, spread
from .selection import reads_matrix
from .slices import Cut, is_factor

MOST_ROWS = 100_000
"""A random subset of this size leaves no gap that would blank a part of a surface."""


@dataclass(frozen=True)
class Marks:
    """The rows of the fit that plots may mark."""

    model: Model
    seen: Observed

    def covariates(self, term: Term, cut: Cut) -> tuple[Index, pd.DataFrame]:
        """The positions and covariates of the rows that bear on a panel.

        A term of matrices has a mark for each entry, and its positions count those.
        """
        frame = self.seen.frame
        positions = np.arange(len(frame))
        by = self._by(term)
        if isinstance(term, Smooth) and isinstance(by, Categorical):
            positions = np.flatnonzero(by.codes == term.level)
        own = {name: frame.columns[name].take(positions) for name in term.variables}
        if reads_matrix(self.model, term):
            rows = on_rows(self.model, term, _as_table(_entries(own))).table
            positions = np.arange(len(rows))
        else:
            rows = on_rows(self.model, term, _as_table(own)).table
            rows.index = frame.index[positions]
        in_cut = np.ones(len(rows), bool)
        for name, values in cut.chosen.items():
            if is_factor(rows[name]):
                in_cut &= rows[name].isin(values).to_numpy()
        return positions[in_cut], rows[in_cut]

    def suit_residuals(self, term: Term, cut: Cut) -> bool:
        """Whether each row belongs to one place on one of the panel's curves."""
        return (
            len(cut.axes) == 1
            and all(name in self.model.spec.factors for name in cut.chosen)
            and not reads_matrix(self.model, term)
            and not isinstance(self._by(term), Numeric)
        )

    def effect(self, term: Term, positions: Index) -> TermSum:
        """A term at some of the rows."""
        columns = self.seen.frame.columns
        own = {name: columns[name].take(positions) for name in variables_of(term)}
        return TermSum(self.model, [term], own, len(positions))

    def partial_residuals(self, effect: TermSum, positions: Index) -> Array:
        """A term's effect at some of the rows, plus their working residuals."""
        number = self.model.terms.predictor_of(effect.terms[0].label)
        scatter = self._scatter[number, positions]
        if effect.exponentiate:
            return effect.fit() * np.exp(scatter)
        return effect.fit() + scatter

    def _by(self, term: Term) -> Column | None:
        if isinstance(term, Smooth) and term.by is not None:
            return self.seen.frame.columns[term.by]
        return None

    @cached_property
    def _scatter(self) -> Array:
        """Fisher's working residuals times √(w / mean w): of mean zero and one variance.

        Newton's, which ``residuals("working")`` gives as mgcv does, would lie to one side
        of a correct curve under a non-canonical link, and are unbounded where a row's loss
        has no curvature. There is a row for each linear predictor.
        """
        family = self.model.family
        data = self.seen.data
        if isinstance(family, Quantile):  # so that a share τ of them lie below the curve
            return (data.y - self.seen.eta)[None]
        if isinstance(data, SurvivalObservations):  # the mean weight is the share of events
            martingale = family.residuals(data, self.seen.eta, "martingale")
            return martingale[None] / data.event.mean()
        scores, weights = scaled_scores(self.model, self.seen)
        return scores / np.sqrt(weights.mean(axis=1, keepdims=True))


def _entries(columns: Columns) -> dict[str, Column]:
    """Matrix covariates as vectors of their entries, from enough rows to fill a plot."""
    numeric = [column for column in columns.values() if isinstance(column, Numeric)]
    width = max((math.prod(column.values.shape[1:]) for column in numeric), default=1)
    count = len(next(iter(columns.values())))
    some = slice(None, None, max(math.ceil(count * width / MOST_ROWS), 1))
    return {name: spread(column.take(some), width) for name, column in columns.items()}


def _as_table(columns: Columns) -> dict[str, Array | pd.Categorical]:
    table: dict[str, Array | pd.Categorical] = {}
    for name, column in columns.items():
        if isinstance(column, Categorical):
            table[name] = pd.Categorical.from_codes(column.codes, list(column.levels))
        else:
            table[name] = column.values
    return table


def far_from(grid: pd.DataFrame, rows: pd.DataFrame, too_far: float) -> Index:
    """The points of a grid, scaled to the unit square, with no row within ``too_far``."""
    from scipy.spatial import KDTree

    def scaled(table: pd.DataFrame) -> Array:
        ends = {name: (grid[name].min(), grid[name].max()) for name in grid}
        return np.column_stack(
            [(table[name] - low) / (high - low) for name, (low, high) in ends.items()]
        )

    if rows.empty:
        return np.ones(len(grid), bool)
    return KDTree(scaled(rows)).query(scaled(grid))[0] > too_far
