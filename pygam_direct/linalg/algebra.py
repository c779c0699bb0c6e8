"""The small pieces of linear algebra that the bases share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import blas

from .arrays import Array, Index
from .penalty import Penalty

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ZERO_PIVOT = 1e-8
"""Symmetric data make a pivot zero but for rounding. Below this, its sign is ignored."""

NULL_TOLERANCE = 1e-11
"""With rows of unit length, a singular value below this share of the largest is zero."""

SHORTEST_ROW = 1e-4
"""A row below this share of the longest may be rounding error, and must stay small."""

SHORT_TABLE = 48
"""Up to this many rows, a dense product with a table is quicker than a sparse one."""

BAND_ROWS = 4096
"""Values for which a basis is evaluated at once."""

FEW_VALUES = 1000
"""Below this, a plain search is quickest."""

FEW_BREAKS = 64
"""Below this, comparing with every break is quicker than sorting the values."""


def row_blocks(rows: int, width: int, entries: int = 2**15) -> Iterator[slice]:
    """Slices of ``rows``, such that a block of that ``width`` has about ``entries``."""
    step = max(1, entries // max(1, width))
    return (slice(start, start + step) for start in range(0, rows, step))


def row_kronecker(factors: Sequence[Array]) -> Array:
    """The Kronecker product of each row of the ``factors``, the last varying fastest."""
    product = factors[0]
    for factor in factors[1:]:
        # With the rows last, NumPy's inner loop is the long one.
        left = np.ascontiguousarray(product.T)
        right = np.ascontiguousarray(factor.T)
        product = (left[:, None, :] * right).reshape(len(left) * len(right), len(factor)).T
    return product


def kronecker(left: Array, right: Array) -> Array:
    """``np.kron`` of two matrices, at a fifth of its overhead."""
    return (left[:, None, :, None] * right[:, None, :]).reshape(
        len(left) * len(right), left.shape[1] * right.shape[1]
    )


def locate(breaks: Array, x: Array) -> Index:
    """``breaks.searchsorted(x)``, whose branches are mispredicted on unsorted values."""
    if len(x) < FEW_VALUES:
        return breaks.searchsorted(x)
    if len(breaks) < FEW_BREAKS:
        is_past = (x > breaks[:, None]).view(np.uint8)
        return is_past.sum(axis=0, dtype=np.uint8).astype(np.intp)
    order = x.argsort()
    runs = np.diff(x[order].searchsorted(breaks, side="right"), prepend=0, append=len(x))
    gaps = np.empty(len(x), np.intp)
    gaps[order] = np.repeat(np.arange(len(runs)), runs)
    return gaps


def banded_product(
    x: Array, band: Callable[[Array], tuple[Index, Array]], table: Array
) -> Array:
    """Combine a few adjacent rows of ``table`` for each of ``x``.

    ``band`` gives the first such row for each of n values, and their weights, of shape
    (width, n). The values are taken in blocks that stay in the cache.
    """
    result = np.empty((table.shape[1], len(x)))
    if len(table) <= SHORT_TABLE:
        for rows in row_blocks(len(x), 1, BAND_ROWS):
            weights = _dense_band(*band(x[rows]), len(table))
            np.matmul(table.T, weights, out=result[:, rows])
    else:
        for rows in row_blocks(len(x), 1, BAND_ROWS):
            result[:, rows] = (_sparse_band(*band(x[rows]), len(table)) @ table).T
    return result.T


def _dense_band(first: Index, weights: Array, length: int) -> Array:
    """The weight of each row of a table, of shape (length, n)."""
    width, count = weights.shape
    flat = np.zeros(length * count)
    places = first * count + np.arange(count)
    for offset in range(width):
        flat[offset * count :][places] = weights[offset]
    return flat.reshape(length, count)


def _sparse_band(first: Index, weights: Array, length: int) -> csr_array:
    """The weight of each row of a table, of shape (n, length)."""
    from scipy.sparse import csr_array

    width, count = weights.shape
    places = np.empty((count, width), np.int32)
    for offset in range(width):
        places[:, offset] = first + offset
    starts = np.arange(0, count * width + 1, width, dtype=np.int32)
    return csr_array((weights.T.ravel(), places.ravel(), starts), shape=(count, length))


def complement(vectors: Array) -> Array:
    """An orthonormal basis of all that is orthogonal to the columns of ``vectors``.

    Householder reflections take the vectors in turn onto the first coordinates, as in QR.
    """
    basis = np.eye(len(vectors))
    for vector in vectors.T:
        normal = vector @ basis
        normal /= blas.dnrm2(normal)
        normal[0] += 1.0 if normal[0] > -ZERO_PIVOT else -1.0
        basis = basis[:, 1:] - (basis @ normal)[:, None] * (normal[1:] / abs(normal[0]))
    return basis


def null_space(penalties: Sequence[Penalty]) -> Array:
    """An orthonormal basis, in columns, of what none of the ``penalties`` penalises."""
    rows = np.vstack([penalty.dense_root() for penalty in penalties])
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    # Rows of equal length keep uneven knots from hiding rank.
    rows = rows / np.maximum(lengths, SHORTEST_ROW * lengths.max())[:, None]
    _, singular, right = np.linalg.svd(rows, full_matrices=len(rows) < rows.shape[1])
    return right[np.count_nonzero(singular > NULL_TOLERANCE * singular[0]) :].T


def shrunk(root: Array, null: Array, shares: Sequence[float]) -> Penalty:
    """Penalise the orthonormal columns of ``null`` by ``shares`` of the least eigenvalue.

    The ``root`` has full row rank.
    """
    least = np.linalg.svd(root, compute_uv=False)[-1]
    return Penalty(np.vstack([root, least * np.sqrt(shares)[:, None] * null.T]))


def scattered(count: int) -> Array:
    """A fixed sequence in [-½, ½) with no pattern that data are likely to share."""
    steps = np.arange(1.0, count + 1)
    values = steps * steps * (math.sqrt(5) - 2) + steps * (math.sqrt(2) - 1)
    return values - np.floor(values) - 0.5


def signs(vectors: Array) -> Array:
    """For each column, the factor that frees its sign from how it was computed."""
    return np.copysign(1.0, scattered(len(vectors)) @ vectors)


def signed(vectors: Array) -> Array:
    """The columns of ``vectors``, with their `signs`."""
    return vectors * signs(vectors)
