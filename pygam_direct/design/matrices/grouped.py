"""A model matrix with terms of many levels, which stay sparse, after its dense columns.

A row has entries only in the few columns of its own level. Every product is then a sum by
level or by pair of levels, which is the product of a sparse matrix and a narrow dense one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import TypeAlias

import numpy as np

from ...linalg.algebra import row_blocks
from ...linalg.arrays import Array, Index, Sparse
from ...linalg.symmetric import Bordered, Sparsity, Symmetric
from .dense import DenseMatrix
from .stacked import StackedMatrix

DENSE_AT_ONCE = 2**22
"""Entries of the dense columns that are weighted at a time."""

_Run: TypeAlias = tuple[slice, int, slice | Index, Array, list[Sparse]]


@dataclass(frozen=True, eq=False)
class GroupedColumns:
    """Columns in ``levels`` runs of b. Each row has ``values`` in the run of its code."""

    codes: Index  # (n,)
    values: Array  # (n, b)
    levels: int
    first: int
    """The place of its first coefficient in the sparse block."""
    grouping: int
    """Shared by the terms whose levels are those of the same factors."""
    predictor: int = 0

    @property
    def width(self) -> int:
        """b."""
        return int(self.values.shape[1])

    @property
    def columns(self) -> slice:
        """Its coefficients in the sparse block."""
        return slice(self.first, self.first + self.levels * self.width)

    @cached_property
    def matrix(self) -> Sparse:
        """Of shape (n, levels × b)."""
        return _spread(self.codes, self.values, self.levels)

    def coefficients(self, levels: Index) -> Index:
        """The places in the sparse block of some levels' coefficients: (levels, b)."""
        return self.first + levels[:, None] * self.width + np.arange(self.width)


def _spread(codes: Index, values: Array, count: int) -> Sparse:
    """The sparse matrix with each row's values in the run of columns of its code."""
    from scipy.sparse import csr_array

    rows, width = values.shape
    kind = np.int32 if max(values.size, count * width) < 2**31 else np.int64
    indices = codes.astype(kind)[:, None] * width + np.arange(width, dtype=kind)
    starts = np.arange(0, values.size + 1, width, dtype=kind)
    return csr_array((values.ravel(), indices.ravel(), starts), (rows, count * width))


class _Pair:
    """The block between two terms. A *cell* is a pair of their levels that has rows."""

    def __init__(self, left: GroupedColumns, right: GroupedColumns) -> None:
        self.left = left
        self.right = right
        if left.levels == right.levels and np.array_equal(left.codes, right.codes):
            left_levels = right_levels = np.arange(left.levels)
            self._by_cell = left.matrix
        else:
            pairs = left.codes.astype(np.int64) * right.levels + right.codes
            cells, codes = np.unique(pairs, return_inverse=True)
            left_levels, right_levels = np.divmod(cells, right.levels)
            self._by_cell = _spread(codes, left.values, len(cells))
        self.rows = left.coefficients(left_levels)[:, :, None]
        self.columns = right.coefficients(right_levels)[:, None, :]

    def sums(self, weights: Array) -> Array:
        """Its entries of XᵀWX, flat in the order of cell, row and column."""
        return (self._by_cell.T @ (self.right.values * weights[:, None])).ravel()

    def quadratic_forms(self, entries: Array) -> Array:
        """For each row, its left values times its cell's block times its right values."""
        images = self._by_cell @ entries.reshape(-1, self.right.width)
        return np.einsum("ij,ij->i", images, self.right.values)


class GroupedTerms:
    """The sparse columns of one block of rows. Several terms may share coefficients."""

    def __init__(self, groups: Sequence[GroupedColumns]) -> None:
        self.groups = groups
        self.size = max(group.columns.stop for group in groups)
        narrow_first = sorted(groups, key=lambda group: group.width)
        self.pairs = [_Pair(*two) for two in combinations_with_replacement(narrow_first, 2)]

    def sparsity(self) -> Sparsity:
        """The entries that these rows give XᵀWX."""
        groupings = np.empty(self.size, np.intp)
        for group in self.groups:
            groupings[group.columns] = group.grouping
        return Sparsity.of([(pair.rows, pair.columns) for pair in self.pairs], groupings)


class GroupedMatrix:
    """The products of X for K predictors. ``sparsity`` is that of all the blocks."""

    def __init__(
        self, dense: StackedMatrix, terms: GroupedTerms, sparsity: Sparsity
    ) -> None:
        self.dense = dense
        self.terms = terms
        self.sparsity = sparsity
        self.count = dense.count
        self.dense_size = dense.dense_size
        self._places = [sparsity.locate(p.rows, p.columns).ravel() for p in terms.pairs]

    def transposed_rows(self, rows: slice) -> Array:
        return self.dense.transposed_rows(rows)

    def times(self, coefficients: Array) -> Array:
        dense, sparse = np.split(coefficients, [self.dense_size], axis=-1)
        result = self.dense.times(dense)
        for group in self.terms.groups:
            result[..., group.predictor, :] += (
                group.matrix @ sparse[..., group.columns].T
            ).T
        return result

    def transpose_times(self, values: Array) -> Array:
        sparse = np.zeros((*values.shape[:-2], self.terms.size))
        for group in self.terms.groups:
            own = values[..., group.predictor, :].reshape(-1, self.count)
            sums = (group.matrix.T @ own.T).T
            sparse[..., group.columns] += sums.reshape(sparse[..., group.columns].shape)
        return np.concatenate([self.dense.transpose_times(values), sparse], axis=-1)

    def _runs(self) -> Iterator[_Run]:
        """For each run of rows and each predictor: its dense columns, and the terms."""
        in_full = all(isinstance(part, DenseMatrix) for part in self.dense.parts)
        if in_full and self.count * self.dense_size <= DENSE_AT_ONCE:
            return iter(self._kept_runs)  # a copy of so few costs little memory
        return self._fresh_runs()

    @cached_property
    def _kept_runs(self) -> list[_Run]:
        return list(self._fresh_runs())

    def _fresh_runs(self) -> Iterator[_Run]:
        for rows in row_blocks(self.count, self.dense_size, DENSE_AT_ONCE):
            matrices = [group.matrix for group in self.terms.groups]
            if rows.start or rows.stop < self.count:
                matrices = [matrix[rows] for matrix in matrices]
            for a, part in enumerate(self.dense.parts):
                if part.dense_size:
                    chunk = np.ascontiguousarray(part.transposed_rows(rows).T)
                    yield rows, a, self.dense.columns[a], chunk, matrices

    def gram(self, weights: Array) -> Symmetric:
        stack = weights.reshape(-1, *weights.shape[-3:])
        border = np.zeros((len(stack), self.terms.size, self.dense_size))
        for rows, a, columns, chunk, matrices in self._runs():
            for group, matrix in zip(self.terms.groups, matrices, strict=True):
                for out, own in zip(
                    border, stack[:, group.predictor, a, rows], strict=True
                ):
                    out[group.columns, columns] += _weighted(matrix, own).T @ chunk
        # Each pair goes into one triangle, a term's own at half weight; then mirror it.
        entries = np.zeros((len(stack), len(self.sparsity.keys)))
        for pair, places in zip(self.terms.pairs, self._places, strict=True):
            share = 0.5 if pair.left is pair.right else 1.0
            between = stack[:, pair.left.predictor, pair.right.predictor]
            for out, own in zip(entries, between, strict=True):
                out[places] += pair.sums(share * own)
        entries += entries[:, self.sparsity.mirrors]
        result = Bordered(self.sparsity, self.dense.gram(stack), border, entries)
        return result if weights.ndim > 3 else result[0]

    def leverage(self, inner: Symmetric) -> Array:
        assert isinstance(inner, Bordered)
        half = self.dense.leverage(inner.corner) / 2
        for rows, a, columns, chunk, matrices in self._runs():
            for group, matrix in zip(self.terms.groups, matrices, strict=True):
                images = matrix @ inner.border[group.columns, columns]
                half[group.predictor, a, rows] += np.einsum("ij,ij->i", images, chunk)
        for pair, places in zip(self.terms.pairs, self._places, strict=True):
            share = 0.5 if pair.left is pair.right else 1.0
            forms = pair.quadratic_forms(inner.entries[places])
            half[pair.left.predictor, pair.right.predictor] += share * forms
        return half + half.swapaxes(0, 1)


def _weighted(matrix: Sparse, weights: Array) -> Sparse:
    """Each row times its weight. Every row has the same number of entries."""
    data = matrix.data.reshape(len(weights), -1) * weights[:, None]
    return type(matrix)((data.ravel(), matrix.indices, matrix.indptr), matrix.shape)


class OnePredictor:
    """A `GroupedMatrix` for K = 1, without the axes of length one."""

    def __init__(self, grouped: GroupedMatrix) -> None:
        self.grouped = grouped
        self.count = grouped.count
        self.dense_size = grouped.dense_size

    def transposed_rows(self, rows: slice) -> Array:
        return self.grouped.transposed_rows(rows)

    def times(self, coefficients: Array) -> Array:
        return self.grouped.times(coefficients)[..., 0, :]

    def transpose_times(self, values: Array) -> Array:
        return self.grouped.transpose_times(values[..., None, :])

    def gram(self, weights: Array) -> Symmetric:
        return self.grouped.gram(weights[..., None, None, :])

    def leverage(self, inner: Symmetric) -> Array:
        return self.grouped.leverage(inner)[0, 0]
