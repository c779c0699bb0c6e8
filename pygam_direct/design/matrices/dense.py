"""A model matrix held in full."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce

import numpy as np

from ...linalg.arrays import Array, cross_products, quadratic_forms
from ...linalg.symmetric import Symmetric
from ..rows import ModelMatrix, add

CHUNK = 150_000
"""Entries in a run of rows. A run and its weighted copy then stay in cache."""

LEAST_ROWS = 1024
"""Shorter runs would starve level-3 BLAS."""


def chunk_rows(width: int) -> int:
    """How many rows of this width to take at a time."""
    return max(CHUNK // max(width, 1), LEAST_ROWS)


def chunks(matrix: ModelMatrix, multiple: int = 1) -> Iterator[tuple[slice, Array]]:
    """Runs of rows, each with its dense columns, transposed."""
    step = multiple * chunk_rows(matrix.dense_size)
    for start in range(0, matrix.count, step):
        rows = slice(start, start + step)
        yield rows, matrix.transposed_rows(rows)


class DenseMatrix:
    """X, stored as its transpose so that weights broadcast along contiguous memory."""

    def __init__(self, transposed: Array) -> None:
        self.transposed = transposed
        self.dense_size, self.count = transposed.shape

    def transposed_rows(self, rows: slice) -> Array:
        return self.transposed[:, rows]

    def times(self, coefficients: Array) -> Array:
        return coefficients.dot(self.transposed)

    def transpose_times(self, values: Array) -> Array:
        return values.dot(self.transposed.T)

    def gram(self, weights: Array) -> Array:
        stack = weights.reshape(-1, self.count)
        if len(stack) == 1 and weights.min() >= 0:
            total = self._gram_of_scaled(np.sqrt(stack[0]))
        else:
            parts = (cross_products(chunk, stack[:, rows]) for rows, chunk in chunks(self))
            total = reduce(add, parts)
        return total.reshape(*weights.shape[:-1], self.dense_size, self.dense_size)

    def _gram_of_scaled(self, roots: Array) -> Array:
        """A product with its own transpose takes half the arithmetic."""
        total: Array | None = None
        for rows, chunk in chunks(self):
            scaled = chunk * roots[rows]
            total = add(total, scaled.dot(scaled.T))
        return np.asarray(total)

    def leverage(self, inner: Symmetric) -> Array:
        assert isinstance(inner, np.ndarray)
        return np.concatenate([quadratic_forms(chunk, inner) for _, chunk in chunks(self)])
