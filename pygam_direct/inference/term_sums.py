"""The sum of some terms at some rows, with its interval, for any number of levels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse, special

from ..design.terms import Term, term_matrix, variables_of
from ..frame.columns import Categorical, Columns
from ..linalg.arrays import Array, Index
from ..smooths.term import Indicators, Margin, Regions, Smooth
from . import effects
from .grids import Places
from .model import Model
from .prediction import INTERVAL

MOST_DENSE = 300
"""Up to this many coefficients, dense rows are as quick as sparse ones."""

MOST_SIMULATED = 2_000
"""Past this many coefficients, simulating a simultaneous band would outlast the fit."""

BLOCK_ENTRIES = 2**21
"""In a dense block of rows: 16 MB."""

BLOCK_ROWS = 2_000
"""Rows whose standard errors are found together. They then involve few levels."""


@dataclass(frozen=True)
class TermSum:
    """Some terms at ``count`` rows. A column that has one row stands for all of them."""

    model: Model
    terms: Sequence[Term]
    columns: Columns
    count: int

    def fit(self) -> Array:
        """The estimate at each row."""
        total = np.zeros(self.count)
        coefficients = self.model.posterior.coefficients[self._positions]
        for rows in _blocks(np.arange(self.count), BLOCK_ROWS):
            total[rows] = self._sparse_rows(rows) @ coefficients
        return total

    def interval(self, band: effects.Band, wanted: Index | None = None) -> pd.DataFrame:
        """``fit``, ``se``, ``lower`` and ``upper`` for each row.

        Given the positions ``wanted``, the last three are NaN at the other rows. A
        simultaneous band covers all the rows even so.
        """
        if wanted is None:
            wanted = np.arange(self.count)
        most = MOST_SIMULATED if band.simultaneous and len(wanted) else MOST_DENSE
        if len(self._positions) > most:
            return self._sparse_interval(band, wanted)
        table = self._dense_interval(band)
        table.loc[~table.index.isin(wanted), INTERVAL[1:]] = np.nan
        return table

    @cached_property
    def _positions(self) -> Index:
        """Of the terms' coefficients among the model's."""
        runs = [self.model.terms.columns[term.label] for term in self.terms]
        return np.concatenate([np.arange(run.start, run.stop) for run in runs])

    def _dense_interval(self, band: effects.Band) -> pd.DataFrame:
        """By the route of ``partial_effect``, so that the two agree in every detail."""

        def matrix(columns: Columns, count: int) -> Array:
            return np.hstack([term_matrix(term, columns, count) for term in self.terms])

        places = Places(
            table=pd.DataFrame(index=pd.RangeIndex(self.count)),
            columns=self._columns_at(np.arange(self.count), list(self.columns)),
            complete=np.ones(self.count, bool),
        )
        return effects.linear_functions(self.model, places, list(self.terms), matrix, band)[
            INTERVAL
        ]

    def _sparse_interval(self, band: effects.Band, wanted: Index) -> pd.DataFrame:
        fit = self.fit()
        se = np.full(self.count, np.nan)
        for rows in _blocks(wanted, BLOCK_ROWS):
            own = self._sparse_rows(rows)
            whole = sparse.csr_array(
                (own.data, self._positions[own.indices], own.indptr),
                shape=(len(rows), self.model.terms.size),
            )
            se[rows] = _standard_errors(self.model, whole)
        # Šidák's bound holds under any correlation, and is exact for independent levels.
        comparisons = self.count if band.simultaneous else 1
        tail = -np.expm1(np.log(band.level) / comparisons) / 2
        margin = -special.ndtri(tail) * se
        return pd.DataFrame(
            {"fit": fit, "se": se, "lower": fit - margin, "upper": fit + margin}
        )

    def _sparse_rows(self, rows: Index) -> sparse.csr_array:
        """The terms' columns, side by side, at some of the rows."""
        parts = []
        for term in self.terms:
            labels = variables_of(term)
            if all(len(self.columns[label]) == 1 for label in labels):
                only_row = sparse_term_matrix(term, self.columns, 1)
                parts.append(only_row[np.zeros(len(rows), int)])
            else:
                columns = self._columns_at(rows, labels)
                parts.append(sparse_term_matrix(term, columns, len(rows)))
        return sparse.csr_array(sparse.hstack(parts, format="csr"))

    def _columns_at(self, rows: Index, labels: Sequence[str]) -> Columns:
        first = np.zeros_like(rows)
        return {
            label: column.take(first if len(column) == 1 else rows)
            for label, column in self.columns.items()
            if label in labels
        }


def _blocks(rows: Index, size: int) -> Iterator[Index]:
    return (rows[start : start + size] for start in range(0, len(rows), size))


def _standard_errors(model: Model, rows: sparse.csr_array) -> Array:
    """Of each row times the coefficients, in the reported basis."""
    used = np.unique(rows.indices)
    root = np.sqrt(model.scale) * model.posterior.root(used)
    if 4 * len(used) < rows.shape[0]:  # a square root of the same covariance, but narrow
        root = np.asarray(np.linalg.qr(root.T, mode="r")).T
    return np.linalg.norm(rows[:, used] @ root, axis=1)


def informed_levels(model: Model, term: Smooth) -> Index:
    """The mask of a random effect's coefficients that some row bears on."""
    section = model.posterior.coordinates.of(term.label)
    information = model.posterior.H.diagonal()[section.internal]
    if section.transform is not None:
        information = np.abs(np.asarray(section.transform)) @ information
    return information != 0


def sparse_term_matrix(term: Term, columns: Columns, count: int) -> sparse.csr_array:
    """A term's columns of the model matrix, with no dense array of rows by levels."""
    if isinstance(term, Smooth) and _has_a_block_per_level(term):
        return _block_per_level(term, columns, count)
    labels = variables_of(term)
    parts = [sparse.csr_array((0, term.size))]
    for rows in _blocks(np.arange(count), max(BLOCK_ENTRIES // max(term.size, 1), 1)):
        block = {label: columns[label].take(rows) for label in labels}
        parts.append(sparse.csr_array(term_matrix(term, block, len(rows))))
    return sparse.csr_array(sparse.vstack(parts, format="csr"))


def _has_a_block_per_level(term: Smooth) -> bool:
    """Whether each row is zero outside the columns of its own level, as in ``re``."""
    return term.transform is None and any(map(_is_indicator, term.margins))


def _is_indicator(margin: Margin) -> bool:
    basis = margin.basis
    is_full_map = isinstance(basis, Regions) and basis.loadings is None
    return is_full_map or isinstance(basis, Indicators)


def _block_per_level(term: Smooth, columns: Columns, count: int) -> sparse.csr_array:
    """The row-wise Kronecker product of the margins, kept to the entries of one level."""
    positions = np.zeros((count, 1), dtype=np.int64)  # of the entries: (count, entries)
    values = np.ones((count, 1))
    if term.by is not None:
        by = columns[term.by]
        values[:, 0] = by.codes == term.level if isinstance(by, Categorical) else by.values
    for margin in term.margins:
        own_positions, own_values = _entries(margin, columns)
        positions = margin.basis.size * positions[:, :, None] + own_positions[:, None, :]
        positions = positions.reshape(count, -1)
        values = (values[:, :, None] * own_values[:, None, :]).reshape(count, -1)
    starts = values.shape[1] * np.arange(count + 1)
    return sparse.csr_array(
        (values.ravel(), positions.ravel(), starts), shape=(count, term.size)
    )


def _entries(margin: Margin, columns: Columns) -> tuple[Index, Array]:
    """The positions and values of a margin's entries that need not be zero, by row."""
    column = columns[margin.variables[0]]
    if isinstance(margin.basis, Indicators) and isinstance(column, Categorical):
        seen = (column.codes >= 0) & (column.codes < margin.basis.size)
        return np.where(seen, column.codes, 0)[:, None], seen[:, None].astype(float)
    if isinstance(margin.basis, Regions) and _is_indicator(margin):
        return margin.basis.positions(column)[:, None], np.ones((len(column), 1))
    values = margin.evaluate(columns)
    return np.broadcast_to(np.arange(margin.basis.size), values.shape), values
