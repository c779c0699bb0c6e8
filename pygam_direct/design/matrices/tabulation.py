"""Evaluate each margin of a term once for each value that its covariates take."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...frame.columns import Column, Numeric
from ...linalg.algebra import row_kronecker
from ...linalg.arrays import Array, Index
from ...smooths.bases.radial import RadialBasis
from ...smooths.term import Margin, Regions
from ..rows import Rows
from .coded import Codebook, CodedRows
from .dense import chunk_rows
from .rounding import joint_bins

MOST_CELLS = 250_000
"""A margin that would have more rows in its table is evaluated in blocks of rows."""


@dataclass(frozen=True, eq=False)
class Key:
    """How the indices of a margin's covariates make one index into its table."""

    labels: tuple[str, ...]
    sizes: tuple[int, ...]
    strides: tuple[int, ...]
    """How many neighbouring values of each covariate count as one."""
    cells: Index | None = None
    """For several covariates, the combinations that occur, in rising order."""

    def code(self, rows: CodedRows) -> Index:
        """Each row's combination."""
        code = np.zeros(len(rows), np.int64)
        for label, size, stride in zip(self.labels, self.sizes, self.strides, strict=True):
            code = code * size + rows.indices[label] // stride
        return code

    def index(self, rows: CodedRows) -> Index:
        """Each row's place in the table."""
        if self.cells is None:
            return rows.indices[self.labels[0]]
        return np.searchsorted(self.cells, self.code(rows)).astype(np.int32)


class MarginTable(NamedTuple):
    """A margin's basis at each value of its key."""

    key: Key
    values: Array


@dataclass(frozen=True, eq=False)
class _Occupied:
    cells: Index

    def __add__(self, other: _Occupied) -> _Occupied:
        return _Occupied(np.union1d(self.cells, other.cells))


def _occupied(rows: CodedRows, key: Key) -> _Occupied:
    return _Occupied(np.unique(key.code(rows)))


@dataclass
class Tabulator:
    """Makes the keys and tables of margins. One of several covariates reads the rows."""

    codebook: Codebook
    rows: Rows
    sample: CodedRows
    whole: bool
    """Whether the sample is all the rows."""
    _keys: dict[tuple[str, ...], Key | None] = field(default_factory=dict)
    _tables: dict[tuple[int, tuple[str, ...]], tuple[Margin, Array]] = field(
        default_factory=dict
    )

    def key(self, labels: tuple[str, ...]) -> Key | None:
        """``None`` if the covariates cannot be indexed."""
        if labels not in self._keys:
            indexed = set(labels) <= self.sample.indices.keys()
            self._keys[labels] = self._make_key(labels) if indexed else None
        return self._keys[labels]

    def _make_key(self, labels: tuple[str, ...]) -> Key | None:
        sizes = tuple(self.codebook.count(label) for label in labels)
        key = Key(labels, sizes, (1,) * len(labels))
        if len(labels) == 1:
            return key
        if math.prod(sizes) > 2**62:  # the codes would overflow
            return None
        if not self._has_few_cells(key):
            key = self._coarsened(key)
            gridded = set(labels) <= self.codebook.grids.keys()
            if math.prod(key.sizes) > MOST_CELLS or not gridded:
                return None
        cells = self.rows.total(_occupied, key).cells
        return replace(key, cells=cells) if len(cells) <= MOST_CELLS else None

    def _has_few_cells(self, key: Key) -> bool:
        """Whether the combinations that occur number no more than about the sample."""
        count = len(self.sample)
        if self.whole or math.prod(key.sizes) <= count:
            return True
        return len(np.unique(key.code(self.sample))) < count / 2

    def _coarsened(self, key: Key) -> Key:
        """The key with neighbouring values merged."""
        along = joint_bins(max(key.sizes))
        strides = tuple(
            1 if label in self.codebook.coarse else math.ceil(size / along)
            for label, size in zip(key.labels, key.sizes, strict=True)
        )
        pairs = zip(key.sizes, strides, strict=True)
        sizes = tuple(math.ceil(size / stride) for size, stride in pairs)
        return Key(key.labels, sizes, strides)

    def columns(self, key: Key) -> dict[str, Column]:
        """The covariates at each row of the table."""
        cells = np.arange(key.sizes[0]) if key.cells is None else key.cells
        columns = {}
        for label, stride, position in zip(
            key.labels, key.strides, np.unravel_index(cells, key.sizes), strict=True
        ):
            if stride == 1:
                columns[label] = self.codebook.column(label, position)
            else:
                values = self.codebook.grids[label].values
                merged = np.arange(len(values)) // stride
                columns[label] = Numeric(
                    (np.bincount(merged, values) / np.bincount(merged))[position]
                )
        return columns

    def table(self, margin: Margin) -> MarginTable | None:
        """The margin's key and its basis at each row of the table."""
        key = self.key(margin.variables)
        if key is None:
            return None
        # Linked smooths share a basis, but not its covariates.
        name = id(margin.basis), margin.variables
        if name not in self._tables:
            values = np.ascontiguousarray(margin.evaluate(self.columns(key)))
            # Holding the margin keeps its basis's id from being used again.
            self._tables[name] = margin, values
        return MarginTable(key, self._tables[name][1])

    def keep(self, margin: Margin, values: Array) -> None:
        """Tabulate a surface from its ``values`` at all the rows, as their mean by cell.

        That is nearer the truth than its value at the cell's centre, and far cheaper.
        """
        is_surface = len(margin.variables) > 1 and isinstance(margin.basis, RadialBasis)
        key = self.key(margin.variables) if self.whole and is_surface else None
        if key is None:
            return
        cells = key.index(self.sample)
        sums = np.column_stack([np.bincount(cells, column) for column in values.T])
        table = sums / np.bincount(cells)[:, None]
        self._tables[id(margin.basis), margin.variables] = margin, table

    def means(self, margins: tuple[Margin, ...]) -> Array:
        """The column means, over all the rows, of the margins' row-wise product."""
        first, *others = margins
        if isinstance(first.basis, Regions) and first.basis.loadings is None and not others:
            return self._shares(first.basis, first.variables[0])
        parts = [self.table(margin) or margin for margin in margins]
        total, count = self.rows.total(_column_sums, self.codebook, parts)
        return total / count

    def _shares(self, basis: Regions, label: str) -> Array:
        """Each region's share of the rows, without a table of regions by regions."""
        factor = self.codebook.factors[label]
        counts = self.rows.total(_level_counts, label, len(factor))
        return np.bincount(basis.positions(factor), counts / counts.sum(), basis.size)


def _level_counts(rows: CodedRows, label: str, levels: int) -> Array:
    return np.bincount(rows.indices[label], minlength=levels)


def _column_sums(
    rows: CodedRows, codebook: Codebook, parts: list[MarginTable | Margin]
) -> tuple[Array, int]:
    count = len(rows)
    if len(parts) == 1 and not isinstance(parts[0], Margin):
        key, table = parts[0]
        return np.bincount(key.index(rows), minlength=len(table)) @ table, count
    indices = [None if isinstance(part, Margin) else part.key.index(rows) for part in parts]
    total = 0
    step = 5 * chunk_rows(100)
    for start in range(0, count, step):
        run = slice(start, start + step)
        values = []
        for part, index in zip(parts, indices, strict=True):
            if isinstance(part, Margin):
                values.append(part.evaluate(codebook.decode(rows, part.variables, run)))
            elif index is not None:
                values.append(part.values[index[run]])
        *leading, last = values
        total += (row_kronecker(leading).T @ last).ravel() if leading else last.sum(axis=0)
    return np.asarray(total), count
