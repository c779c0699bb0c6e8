"""The kinds of array that the package passes around, and reductions of a tall one."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Array: TypeAlias = NDArray[Any]
"""Double-precision numbers."""

Index: TypeAlias = NDArray[Any]
"""Whole-number positions or codes, or a boolean mask."""

Sparse: TypeAlias = "csr_array"
"""A sparse matrix, stored by rows."""

Matrix: TypeAlias = "Array | csr_array"
"""A matrix that may be dense or sparse."""

WIDE = 100
"""From this many columns, a symmetric product for each sign beats one general product."""

CACHED = 100_000
"""Entries of an array that stays in a core's cache."""

STACKED = 2**20
"""Entries of the weighted copies of a matrix that are multiplied at once."""


def cross_products(transposed: Array, weights: Array) -> Array:
    """XᵀWX for each row of ``weights``, which may have either sign."""
    width, count = transposed.shape
    if width < WIDE or len(weights) * transposed.size <= CACHED:
        # BLAS is quicker on one tall product than on several small ones.
        together = max(STACKED // max(transposed.size, 1), 1)
        products = np.empty((len(weights), width, width))
        for start in range(0, len(weights), together):
            some = slice(start, start + together)
            stacked = transposed * weights[some, None]
            out = products[some].reshape(-1, width)
            np.matmul(stacked.reshape(len(out), count), transposed.T, out=out)
        return products
    rows = transposed.T.copy()
    return np.array([_cross_product_by_sign(rows, own) for own in weights])


def _cross_product_by_sign(rows: Array, weights: Array) -> Array:
    order = np.argsort(weights < 0, kind="stable")
    scaled = rows.take(order, axis=0)
    scaled *= np.sqrt(np.abs(weights[order]))[:, None]
    positive, negative = np.split(scaled, [len(rows) - np.count_nonzero(weights < 0)])
    return positive.T @ positive - negative.T @ negative


def triangular(rows: Array) -> Array:
    """Rows with the same cross product, and no more of them than there are columns."""
    if len(rows) <= rows.shape[1]:
        return rows
    return np.asarray(np.linalg.qr(rows, mode="r"))


def signed_roots(matrix: Array) -> tuple[Array, Array]:
    """R₊ and R₋ with matrix = R₊ᵀR₊ − R₋ᵀR₋. It may be singular, or badly scaled."""
    lengths = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1))
    values, vectors = np.linalg.eigh(matrix / lengths / lengths[:, None])
    rows = np.sqrt(np.abs(values))[:, None] * vectors.T * lengths
    return rows * (values > 0)[:, None], rows[values < 0]


def symmetric_root(matrix: Array) -> Array:
    """A square R with RᵀR = matrix, which is semidefinite but for rounding."""
    return signed_roots(matrix)[0]


def unit_rows(index: Index, size: int) -> Array:
    """Some rows of the identity matrix of this size."""
    rows = np.zeros((len(index), size))
    rows[np.arange(len(index)), index] = 1
    return rows


def runs(sizes: Sequence[int]) -> list[slice]:
    """Consecutive slices of the given lengths."""
    return [slice(start, stop) for start, stop in pairwise([0, *accumulate(sizes)])]
