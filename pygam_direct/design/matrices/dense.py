"""A model matrix held in full."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...linalg.arrays import Array, cross_products

CHUNK = 60_000
"""Entries in a run of rows. A run and its weighted copy then stay in a core's cache."""


def chunk_rows(width: int) -> int:
    """How many rows to take at a time: enough for level-3 BLAS, and few enough for the cache."""
    return max(CHUNK // max(width, 1), 1024)


class DenseMatrix:
    """X, stored as its transpose so that weights broadcast along contiguous memory."""

    def __init__(self, transposed: Array) -> None:
        self.transposed = transposed
        width, count = transposed.shape
        step = chunk_rows(width)
        self._chunks = [
            (slice(i, i + step), transposed[:, i : i + step]) for i in range(0, count, step)
        ]

    def __reduce__(self) -> tuple[type, tuple[Array]]:
        return DenseMatrix, (self.transposed,)

    def chunks(self) -> Iterator[tuple[slice, Array]]:
        return iter(self._chunks)

    def times(self, coefficients: Array) -> Array:
        return coefficients.dot(self.transposed)

    def transpose_times(self, values: Array) -> Array:
        return values.dot(self.transposed.T)

    def gram(self, weights: Array) -> Array:
        roots, total = (
            np.sqrt(weights) if weights.ndim == 1 and weights.min() >= 0 else None,
            None,
        )
        for rows, chunk in self.chunks():
            if (
                roots is not None
            ):  # a product with its own transpose takes half the arithmetic
                scaled = chunk * roots[rows]
                part = scaled.dot(scaled.T)
            else:
                part = cross_products(chunk, np.atleast_2d(weights[..., rows]))
                part = part if weights.ndim > 1 else part[0]
            total = part if total is None else total + part
        assert total is not None
        return total

    def leverage(self, inner: Array) -> Array:
        return np.concatenate(
            [np.einsum("ij,ij->j", inner @ chunk, chunk) for _, chunk in self.chunks()]
        )
