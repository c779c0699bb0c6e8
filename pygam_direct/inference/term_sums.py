"""The sum of some terms at some rows, with its interval, for any number of levels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..design.terms import Term
from ..frame.columns import Columns
from ..linalg.arrays import Array, Index
from .bands import INTERVAL, Band, Linearised, intervals, linear, with_gaps
from .covariance import all_but, block_size, rows_at
from .model import Model


@dataclass(frozen=True)
class TermSum:
    """Some terms at ``count`` rows. A column that has one row stands for all of them."""

    model: Model
    terms: Sequence[Term]
    columns: Columns
    count: int

    def at(self, rows: Index) -> Linearised:
        """The sum at some of the rows, as a function of the coefficients."""
        first = np.zeros_like(rows)
        columns = {
            label: column.take(first if len(column) == 1 else rows)
            for label, column in self.columns.items()
        }
        return linear(self.model, rows_at(self.model, columns, len(rows), self._others))

    def fit(self) -> Array:
        """The estimate at each row."""
        total = np.zeros(self.count)
        step = block_size(self.model)
        for start in range(0, self.count, step):
            rows = np.arange(start, min(start + step, self.count))
            total[rows] = self.at(rows).value
        return total

    def interval(self, band: Band, wanted: Index | None = None) -> pd.DataFrame:
        """``fit``, ``se``, ``lower`` and ``upper`` for each row.

        Given the positions ``wanted``, the last three are NaN at the other rows. A
        simultaneous band covers all the rows even so.
        """
        if wanted is None:
            return intervals(self.model, self.at, self.count, band)
        if band.simultaneous and len(wanted):
            table = intervals(self.model, self.at, self.count, band)
            table.loc[~table.index.isin(wanted), INTERVAL[1:]] = np.nan
            return table
        rows = np.unique(wanted)
        table = intervals(self.model, lambda block: self.at(rows[block]), len(rows), band)
        return with_gaps(table, rows, self.count).assign(fit=self.fit())

    @cached_property
    def _others(self) -> set[str]:
        return all_but(self.model, [term.label for term in self.terms])
