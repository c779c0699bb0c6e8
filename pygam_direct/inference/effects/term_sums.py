"""The sum of some terms at some rows, with its interval, for any number of levels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...design.terms import Term
from ...frame.columns import Columns, Numeric
from ...linalg.arrays import Array, Index, Matrix
from ..bands import INTERVAL, Band, Linearised, exponentiated, intervals, linear, with_gaps
from ..covariance import all_but, block_size, rows_at
from ..model import Model


@dataclass(frozen=True, eq=False)
class TermSum:
    """Some terms at ``count`` rows. A column that has one row stands for all of them."""

    model: Model
    terms: Sequence[Term]
    columns: Columns
    count: int
    reference: Columns | None = None
    """One row of some variables. The sum at those values is taken off."""
    shared: Array | None = None
    """A row of the model matrix whose uncertainty, but not its value, is added."""
    exponentiate: bool = False

    def fit(self) -> Array:
        """The estimate at each row."""
        total = np.zeros(self.count)
        step = block_size(self.model)
        for start in range(0, self.count, step):
            rows = np.arange(start, min(start + step, self.count))
            total[rows] = self._at(rows).value
        return np.exp(total) if self.exponentiate else total

    def interval(self, band: Band, wanted: Index | None = None) -> pd.DataFrame:
        """``fit``, ``se``, ``lower`` and ``upper`` for each row.

        Given the positions ``wanted``, the last three are NaN at the other rows. A
        simultaneous band covers all the rows even so.
        """
        everywhere = np.arange(self.count)
        if wanted is None:
            return self._interval(everywhere, band)
        if band.simultaneous and len(wanted):
            table = self._interval(everywhere, band)
            table.loc[~table.index.isin(wanted), INTERVAL[1:]] = np.nan
            return table
        rows = np.unique(wanted)
        return with_gaps(self._interval(rows, band), rows, self.count).assign(
            fit=self.fit()
        )

    def _interval(self, rows: Index, band: Band) -> pd.DataFrame:
        table = intervals(
            self.model, lambda block: self._at(rows[block]), len(rows), band, self.shared
        )
        return exponentiated(table) if self.exponentiate else table

    def _at(self, rows: Index) -> Linearised:
        matrix = self._matrix(self.columns, rows)
        if self.reference is not None:
            matrix = matrix - self._matrix(self._at_reference, rows)
        return linear(self.model, matrix)

    def _matrix(self, columns: Columns, rows: Index) -> Matrix:
        first = np.zeros_like(rows)
        taken = {
            label: column.take(first if len(column) == 1 else rows)
            for label, column in columns.items()
        }
        return rows_at(self.model, taken, len(rows), self._others)

    @cached_property
    def _at_reference(self) -> Columns:
        columns = dict(self.columns)
        for label, column in (self.reference or {}).items():
            own = columns[label]
            if isinstance(own, Numeric) and isinstance(column, Numeric):
                # One value stands for every column of a matrix covariate.
                column = Numeric(np.broadcast_to(column.values, (1, *own.values.shape[1:])))
            columns[label] = column
        return columns

    @cached_property
    def _others(self) -> set[str]:
        return all_but(self.model, [term.label for term in self.terms])
