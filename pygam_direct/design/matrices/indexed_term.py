"""A term that is never formed: a small table of basis values, and an index for each row.

Its products come from weighted counts of the indices (Li and Wood 2020). The term is the
row-wise Kronecker product of three parts, any of which may be absent: a few multipliers,
the indicators of a group, and one row of a table. A *cell* is a pair of a group and a row
of the table.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, product
from typing import TypeAlias

import numpy as np

from ...linalg.arrays import Array, Index

Place: TypeAlias = slice | Index
"""Some of the coefficients."""

TABULATE = 8
"""A table of all pairs of two terms' cells pays if it has at most this many for each
row."""


def as_run(index: Index) -> Place:
    """The index as a slice where that is possible, since a slice is quicker."""
    if len(index) and (np.diff(index) == 1).all():
        return slice(index[0], index[-1] + 1)
    return index


@dataclass(frozen=True, eq=False)
class Shape:
    """An indexed term at any rows. Raw columns run over multipliers, groups, table."""

    groups: int
    table: Array | None
    width: int
    """The number of multipliers."""
    columns: Index
    """The engine's coefficients that it serves."""
    transform: Array | None
    """From those to the raw columns; ``None`` if they are the same."""

    @cached_property
    def place(self) -> Place:
        """``columns``, in the quickest form."""
        return as_run(self.columns)

    @cached_property
    def full_table(self) -> Array:
        """The table, which is a single one if the term has none."""
        return np.ones((1, 1)) if self.table is None else self.table

    @cached_property
    def levels(self) -> int:
        """The rows of the table."""
        return len(self.full_table)

    @cached_property
    def cells(self) -> int:
        return self.groups * self.levels

    @cached_property
    def run(self) -> int:
        """The raw columns for each multiplier."""
        return self.groups * int(self.full_table.shape[1])

    def gather(self, by_cell: Array) -> Array:
        """From sums by cell, on the first axis, to sums by raw column."""
        if self.table is None:
            return by_cell
        stacked = self.table.T @ by_cell.reshape(self.groups, self.levels, -1)
        return stacked.reshape(self.run, *by_cell.shape[1:])

    def spread(self, raw: Array) -> Array:
        """From raw coefficients, on the first axis, to values by cell."""
        if self.table is None:
            return raw
        stacked = self.table @ raw.reshape(self.groups, self.table.shape[1], -1)
        return stacked.reshape(self.cells, *raw.shape[1:])

    def to_raw(self, values: Array) -> Array:
        """Apply the transform to the first axis."""
        return values if self.transform is None else self.transform @ values

    def from_raw(self, values: Array) -> Array:
        """Apply its transpose to the first axis."""
        return values if self.transform is None else self.transform.T @ values


def multiplied(*factors: Array | None) -> Array:
    """The product of the vectors, where ``None`` stands for ones."""
    result, *others = (factor for factor in factors if factor is not None)
    for factor in others:
        result = result * factor
    return result


@dataclass(frozen=True, eq=False)
class IndexedTerm:
    """A term at some rows, with its indices widened for use. It lives for one product."""

    shape: Shape
    group: Index | None
    level: Index | None
    multipliers: Sequence[Array | None]

    @cached_property
    def cell(self) -> Index:
        if self.group is not None and self.level is not None:
            return self.group * self.shape.levels + self.level
        only = self.level if self.group is None else self.group
        assert only is not None
        return only

    def runs(self) -> Iterator[tuple[slice, Array | None]]:
        """Each multiplier, after its raw columns."""
        run = self.shape.run
        for a, multiplier in enumerate(self.multipliers):
            yield slice(a * run, (a + 1) * run), multiplier

    def counts(self, *factors: Array | None) -> Array:
        """The sum by cell of a product of vectors."""
        return np.bincount(self.cell, multiplied(*factors), self.shape.cells)

    def transposed(self) -> Array:
        """The engine's columns in full, transposed."""
        shape = self.shape
        count = len(self.cell)
        groups, levels = np.divmod(self.cell, shape.levels)
        values = shape.full_table.take(levels, axis=0)
        if shape.groups * shape.width == 1:
            return shape.from_raw(multiplied(values.T, self.multipliers[0]))
        raw = np.zeros((shape.width, shape.groups, values.shape[1], count))
        for out, multiplier in zip(raw, self.multipliers, strict=True):
            out[groups, :, np.arange(count)] = multiplied(values.T, multiplier).T
        return shape.from_raw(raw.reshape(-1, count))

    def gram(self, weights: Array) -> Array:
        """Its own block of XᵀWX, which is block diagonal in the groups."""
        shape = self.shape
        table = shape.full_table
        each = np.arange(shape.groups)
        raw = np.zeros((shape.width, shape.groups, table.shape[1]) * 2)
        for a, b in combinations_with_replacement(range(shape.width), 2):
            counts = self.counts(weights, self.multipliers[a], self.multipliers[b])
            blocks = (table.T * counts.reshape(shape.groups, 1, -1)) @ table
            raw[a, each, :, b, each] = blocks
            raw[b, each, :, a, each] = blocks
        return shape.from_raw(shape.from_raw(raw.reshape(shape.width * shape.run, -1)).T)

    def leverage(self, inner: Array) -> Array:
        """Each row's quadratic form in its own block of A, on the raw columns."""
        shape = self.shape
        table = shape.full_table
        each = np.arange(shape.groups)
        blocks = inner.reshape((shape.width, shape.groups, table.shape[1]) * 2)
        result = np.zeros(len(self.cell))
        for a, b in combinations_with_replacement(range(shape.width), 2):
            by_cell = ((table @ blocks[a, each, :, b, each]) * table).sum(axis=2)
            if a != b:
                by_cell *= 2
            own = by_cell.take(self.cell)
            result += multiplied(own, self.multipliers[a], self.multipliers[b])
        return result


class TermPair:
    """The block between two terms, taken in the order that makes the fewer sums."""

    def __init__(self, first: IndexedTerm, second: IndexedTerm) -> None:
        if first.shape.cells * second.shape.run > second.shape.cells * first.shape.run:
            first, second = second, first
        self.first = first
        self.second = second
        self._height = first.shape.cells * second.shape.groups
        # Each row's place among the first's cells and the second's groups.
        self._places = first.cell
        if second.group is not None:
            self._places = first.cell * second.shape.groups + second.group

    def grams(self, stack: Array) -> list[Array]:
        """The block of XᵀWX for each row of weights."""
        from scipy.sparse import coo_array

        ours = self.first.shape
        theirs = self.second.shape
        if theirs.table is not None:
            # The constructor would check and copy the indices, which adds a third.
            pairs = coo_array((self._height, theirs.levels))
            pairs.coords = (self._places, self.second.level)
        raw = np.empty((len(stack), ours.width * ours.run, theirs.width * theirs.run))
        for (down, left), (across, right) in product(self.first.runs(), self.second.runs()):
            for out, weights in zip(raw, stack, strict=True):
                if theirs.table is None:
                    own = multiplied(weights, left, right)
                    sums = np.bincount(self._places, own, self._height)
                else:
                    pairs.data = multiplied(weights, left, right)
                    sums = pairs @ theirs.table
                out[down, across] = ours.gather(sums.reshape(ours.cells, theirs.run))
        return [theirs.from_raw(ours.from_raw(block).T).T for block in raw]

    def add_leverage(self, result: Array, inner: Array) -> None:
        """Add each row's bilinear form in this block of A, on the raw columns."""
        ours = self.first.shape
        theirs = self.second.shape
        places = self._places
        few = ours.cells * theirs.cells <= TABULATE * len(places)
        if theirs.table is not None and few:
            places = places * theirs.levels + self.second.level
        for (down, left), (across, right) in product(self.first.runs(), self.second.runs()):
            partial = ours.spread(inner[down, across]).reshape(self._height, -1)
            if theirs.table is None:
                values = partial.take(places)
            elif few:
                values = (partial @ theirs.table.T).take(places)
            else:
                functions = theirs.table[self.second.level]
                values = np.einsum("ij,ij->i", partial.take(places, axis=0), functions)
            result += multiplied(values, left, right)
