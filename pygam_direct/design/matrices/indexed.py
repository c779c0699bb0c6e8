"""A model matrix that is never formed: small tables of basis values, and an index into them for each row.

Products come from weighted counts of the indices (Li and Wood 2020). Each indexed term is the row-wise
Kronecker product of three parts, any of which may be absent: the indicators of a group, one row of a table,
and a few multipliers. The remaining columns are supplied densely.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, combinations_with_replacement, product

import numpy as np

from ...linalg.arrays import Array, Index
from ...linalg.arrow import Arrow, Split, Symmetric
from .dense import chunk_rows

TABULATE = 8
"""A table of all pairs of two indices is worth making if it has at most this many cells for each row."""


@dataclass(frozen=True)
class Shape:
    """An indexed term, whatever its rows. Raw columns run over multipliers, groups, then the table's."""

    groups: int
    table: Array | None
    width: int
    """The number of multipliers."""
    columns: Index
    """The engine's coefficients that it serves."""
    transform: Array | None
    """From those to the raw columns; ``None`` if they are the same."""

    @property
    def levels(self) -> int:
        """The rows of the table."""
        return 1 if self.table is None else len(self.table)

    @property
    def cells(self) -> int:
        """The pairs of a group and a row of the table."""
        return self.groups * self.levels

    @property
    def run(self) -> int:
        """The raw columns for each multiplier."""
        return self.groups * (1 if self.table is None else self.table.shape[1])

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
        return (self.table @ raw.reshape(self.groups, self.table.shape[1], -1)).reshape(
            self.cells, *raw.shape[1:]
        )

    def to_raw(self, values: Array) -> Array:
        """Apply the transform to the first axis."""
        return values if self.transform is None else self.transform @ values

    def from_raw(self, values: Array) -> Array:
        """Apply its transpose to the first axis."""
        return values if self.transform is None else self.transform.T @ values


@dataclass(frozen=True)
class Indexed:
    """A term at some rows, with its indices widened for use. It lives for one product."""

    shape: Shape
    group: Index | None
    level: Index | None
    multipliers: Sequence[Array | None]

    @cached_property
    def cell(self) -> Index:
        if self.group is None or self.level is None:
            only = self.level if self.group is None else self.group
            assert only is not None
            return only
        return self.group * self.shape.levels + self.level

    def runs(self) -> Iterator[tuple[slice, Array | None]]:
        """Each multiplier, with its raw columns."""
        run = self.shape.run
        return (
            (slice(a * run, (a + 1) * run), multiplier)
            for a, multiplier in enumerate(self.multipliers)
        )

    def counts(self, weights: Array) -> Array:
        return np.bincount(self.cell, weights, self.shape.cells)

    def dense(self, rows: slice) -> Array:
        """The transposed columns of the engine at some rows."""
        shape, cell = self.shape, self.cell[rows]
        raw = np.zeros((shape.width, shape.groups, shape.run // shape.groups, len(cell)))
        values = (
            np.ones((len(cell), 1))
            if shape.table is None
            else shape.table[cell % shape.levels]
        )
        for out, multiplier in zip(raw, self.multipliers, strict=True):
            scaled = values if multiplier is None else values * multiplier[rows, None]
            out[cell // shape.levels, :, np.arange(len(cell))] = scaled
        return shape.from_raw(raw.reshape(-1, len(cell)))


def _times(*factors: Array | None) -> Array:
    first, *others = (factor for factor in factors if factor is not None)
    for factor in others:
        first = first * factor
    return first


class IndexedMatrix:
    """The products of X.

    Parameters
    ----------
    terms : callable
        Gives the indexed terms at these rows.
    loose : callable
        Gives, for a run of rows, the transposed columns that are not indexed.
    split : Split, optional
        The columns of a large random effect, which make cross products arrows.
    """

    def __init__(
        self,
        count: int,
        size: int,
        terms: Callable[[], list[Indexed]],
        loose: Callable[[slice], Array],
        loose_columns: Index,
        split: Split | None = None,
    ) -> None:
        self.count, self.size, self.terms, self.split = count, size, terms, split
        self.loose, self.loose_columns = loose, loose_columns

    def _loose_chunks(self) -> Iterator[tuple[slice, Array]]:
        step = 16 * chunk_rows(len(self.loose_columns))
        for start in range(0, self.count if len(self.loose_columns) else 0, step):
            rows = slice(start, start + step)
            yield rows, self.loose(rows)

    def chunks(self) -> Iterator[tuple[slice, Array]]:
        terms, step = self.terms(), 4 * chunk_rows(self.size)
        for start in range(0, self.count, step):
            rows = slice(start, min(start + step, self.count))
            chunk = np.empty((self.size, rows.stop - start))
            chunk[self.loose_columns] = self.loose(rows)
            for term in terms:
                chunk[term.shape.columns] = term.dense(rows)
            yield rows, chunk

    def times(self, coefficients: Array) -> Array:
        betas = coefficients.reshape(-1, self.size)
        result = np.zeros((len(betas), self.count))
        for rows, chunk in self._loose_chunks():
            result[:, rows] = np.dot(betas[:, self.loose_columns], chunk)
        for term in self.terms():
            raw = term.shape.to_raw(betas[:, term.shape.columns].T)
            for run, multiplier in term.runs():
                for out, by_cell in zip(
                    result, term.shape.spread(raw[run]).T.copy(), strict=True
                ):
                    out += _times(by_cell.take(term.cell), multiplier)
        return result.reshape(*coefficients.shape[:-1], self.count)

    def transpose_times(self, values: Array) -> Array:
        vectors = values.reshape(-1, self.count)
        result = np.zeros((len(vectors), self.size))
        for rows, chunk in self._loose_chunks():
            result[:, self.loose_columns] += vectors[:, rows] @ chunk.T
        for term in self.terms():
            for out, vector in zip(result, vectors, strict=True):
                raw = [
                    term.shape.gather(term.counts(_times(vector, m)))
                    for m in term.multipliers
                ]
                out[term.shape.columns] = term.shape.from_raw(np.concatenate(raw))
        return result.reshape(*values.shape[:-1], self.size)

    def gram(self, weights: Array) -> Symmetric:
        stack, terms, loose = (
            weights.reshape(-1, self.count),
            self.terms(),
            self.loose_columns,
        )
        split, shape = self.split, (len(stack), self.size, self.size)
        result: Symmetric = (
            np.zeros(shape) if split is None else Arrow(split, split.zeros(len(stack)))
        )
        if not len(stack):
            return result
        for term in terms:
            if _is_spine(result, term.shape.columns):
                (multiplier,) = term.multipliers
                result.spine[:] = [
                    term.counts(_times(w, multiplier, multiplier)) for w in stack
                ]
            else:
                _put(
                    result,
                    term.shape.columns,
                    term.shape.columns,
                    [_own_gram(term, w) for w in stack],
                )
        for first, second in (_oriented(*pair) for pair in combinations(terms, 2)):
            _put(
                result,
                first.shape.columns,
                second.shape.columns,
                _cross_grams(first, second, stack),
            )
        if len(loose):
            own, crossed = self._loose_grams(stack, terms)
            _put(result, loose, loose, list(own))
            for term, out in zip(terms, crossed, strict=True):
                _put(
                    result,
                    term.shape.columns,
                    loose,
                    [term.shape.from_raw(block) for block in out],
                )
        return result if weights.ndim > 1 else result[0]

    def _loose_grams(self, stack: Array, terms: list[Indexed]) -> tuple[Array, list[Array]]:
        """The loose columns' own block, and their block with the raw columns of each term."""
        width = len(self.loose_columns)
        own = np.zeros((len(stack), width, width))
        crossed = [
            np.zeros((len(stack), term.shape.width * term.shape.run, width))
            for term in terms
        ]
        for (rows, chunk), k in (
            (pair, k) for pair in self._loose_chunks() for k in range(len(stack))
        ):
            weighted = chunk * stack[k, rows]
            own[k] += weighted @ chunk.T
            for term, out in zip(terms, crossed, strict=True):
                for run, multiplier in term.runs():
                    scaled = weighted if multiplier is None else weighted * multiplier[rows]
                    out[k, run] += term.shape.gather(
                        _count_each(term.cell[rows], scaled, term.shape.cells)
                    )
        return own, crossed

    def leverage(self, inner: Symmetric) -> Array:
        result, terms, loose = np.zeros(self.count), self.terms(), self.loose_columns
        for term in terms:
            if _is_spine(inner, term.shape.columns):
                (multiplier,) = term.multipliers
                result += _times(inner.spine.take(term.cell), multiplier, multiplier)
            else:
                result += _own_leverage(term, _raw_block(inner, term.shape, term.shape))
        for first, second in (_oriented(*pair) for pair in combinations(terms, 2)):
            _add_cross_leverage(
                result, first, second, 2 * _raw_block(inner, first.shape, second.shape)
            )
        for rows, chunk in self._loose_chunks():
            image = np.dot(_get(inner, loose, loose), chunk)
            for term in terms:
                raw = term.shape.to_raw(2 * _get(inner, term.shape.columns, loose))
                for run, multiplier in term.runs():
                    values = term.shape.spread(raw[run]).T.take(term.cell[rows], axis=1)
                    image += values if multiplier is None else values * multiplier[rows]
            result[rows] += np.einsum("ij,ij->j", image, chunk)
        return result


def _is_spine(matrix: Symmetric, columns: Index) -> bool:
    return (
        isinstance(matrix, Arrow)
        and len(columns) > 0
        and columns[0] == matrix.split.run.start
    )


def _cut(rows: Index, columns: Index) -> tuple[slice, slice] | tuple[Index, ...]:
    """The index of a block, as slices where that is possible, since those are much quicker."""
    if all(len(run) and (run[1:] - run[:-1] == 1).all() for run in (rows, columns)):
        return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
    return np.ix_(rows, columns)


def _get(matrix: Symmetric, rows: Index, columns: Index) -> Array:
    if not isinstance(matrix, Arrow):
        return matrix[_cut(rows, columns)]
    if _is_spine(matrix, columns):
        return _get(matrix, columns, rows).T
    return matrix.values[_cut(rows, matrix.split.places[columns])]


def _put(stack: Symmetric, rows: Index, columns: Index, blocks: Sequence[Array]) -> None:
    """Write a block into each matrix, and its transpose where that is stored."""
    for down, across, values in (
        (rows, columns, blocks),
        (columns, rows, [block.T for block in blocks]),
    ):
        if not isinstance(stack, Arrow):
            stack[:, *_cut(down, across)] = values
        elif not _is_spine(stack, across):
            stack.values[:, *_cut(down, stack.split.places[across])] = values


def _raw_block(inner: Symmetric, first: Shape, second: Shape) -> Array:
    return second.to_raw(first.to_raw(_get(inner, first.columns, second.columns)).T).T


def _count_each(cell: Index, values: Array, cells: int) -> Array:
    """The sums by cell of each row of ``values``, of shape (cells, len(values))."""
    return np.stack([np.bincount(cell, row, cells) for row in values], axis=1)


def _oriented(first: Indexed, second: Indexed) -> tuple[Indexed, Indexed]:
    """The order that makes the smaller array of sums."""
    ours, theirs = first.shape, second.shape
    return (
        (first, second)
        if ours.cells * theirs.run <= theirs.cells * ours.run
        else (second, first)
    )


def _own_gram(term: Indexed, weights: Array) -> Array:
    """A term's own block. Rows of different groups share no column, so it is block diagonal in the groups."""
    shape = term.shape
    table, each = (
        np.ones((1, 1)) if shape.table is None else shape.table,
        np.arange(shape.groups),
    )
    raw = np.zeros((shape.width, shape.groups, table.shape[1]) * 2)
    for a, b in combinations_with_replacement(range(shape.width), 2):
        counts = term.counts(_times(weights, term.multipliers[a], term.multipliers[b]))
        raw[a, each, :, b, each] = raw[b, each, :, a, each] = (
            table.T * counts.reshape(shape.groups, 1, -1)
        ) @ table
    return shape.from_raw(shape.from_raw(raw.reshape(shape.width * shape.run, -1)).T)


def _own_leverage(term: Indexed, inner: Array) -> Array:
    shape, result = term.shape, np.zeros(len(term.cell))
    table, each = (
        np.ones((1, 1)) if shape.table is None else shape.table,
        np.arange(shape.groups),
    )
    blocks = inner.reshape((shape.width, shape.groups, table.shape[1]) * 2)
    for a, b in combinations_with_replacement(range(shape.width), 2):
        by_cell = (1 if a == b else 2) * (
            (table @ blocks[a, each, :, b, each]) * table
        ).sum(axis=2)
        result += _times(by_cell.take(term.cell), term.multipliers[a], term.multipliers[b])
    return result


def _pair_rows(first: Indexed, second: Indexed) -> Index:
    """The index of each row's cell of the first term and group of the second."""
    return (
        first.cell
        if second.group is None
        else first.cell * second.shape.groups + second.group
    )


def _cross_grams(first: Indexed, second: Indexed, stack: Array) -> list[Array]:
    """The block between two terms, for each set of weights."""
    from scipy.sparse import coo_array

    ours, theirs, rows = first.shape, second.shape, _pair_rows(first, second)
    height = ours.cells * theirs.groups
    if theirs.table is not None:
        pairs = coo_array((stack[0], (rows, second.level)), shape=(height, theirs.levels))
    raw = np.empty((len(stack), ours.width * ours.run, theirs.width * theirs.run))
    for k, (down, left), (across, right) in product(
        range(len(stack)), first.runs(), second.runs()
    ):
        weights = _times(stack[k], left, right)
        if theirs.table is None:
            sums = np.bincount(rows, weights, height)
        else:
            pairs.data = weights
            sums = pairs @ theirs.table
        raw[k, down, across] = ours.gather(sums.reshape(ours.cells, theirs.run))
    return [theirs.from_raw(ours.from_raw(block).T).T for block in raw]


def _add_cross_leverage(
    result: Array, first: Indexed, second: Indexed, inner: Array
) -> None:
    ours, theirs, rows = first.shape, second.shape, _pair_rows(first, second)
    tabulate = theirs.table is not None and ours.cells * theirs.cells <= TABULATE * len(
        rows
    )
    if tabulate:
        rows = rows * theirs.levels + second.level
    for (down, left), (across, right) in product(first.runs(), second.runs()):
        partial = ours.spread(inner[down, across]).reshape(ours.cells * theirs.groups, -1)
        if theirs.table is None:
            values = partial.take(rows)
        elif tabulate:
            values = (partial @ theirs.table.T).take(rows)
        else:
            values = np.einsum(
                "ij,ij->i", partial.take(rows, axis=0), theirs.table[second.level]
            )
        result += _times(values, left, right)
