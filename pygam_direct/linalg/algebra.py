"""The small pieces of linear algebra that the bases share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.linalg import blas

from .arrays import Array, Index
from .penalty import Penalty

ZERO_PIVOT = 1e-8
"""Symmetric data make a pivot zero but for rounding. Below this its sign is not allowed to choose a basis."""

NULL_TOLERANCE = 1e-11
"""A singular value of a root with rows of unit length is zero below this share of the largest."""

SHORT_TABLE = 48
"""Up to this many rows, a dense product with a table is quicker than a sparse one."""


def row_blocks(rows: int, width: int, entries: int = 2**15) -> Iterator[slice]:
    """Slices of ``rows`` such that a block of that ``width`` has about ``entries`` entries."""
    step = max(1, entries // max(1, width))
    return (slice(start, start + step) for start in range(0, rows, step))


def row_kronecker(factors: Sequence[Array]) -> Array:
    """The Kronecker product of each row of the ``factors``, the last varying fastest."""
    product = factors[0]
    for factor in factors[1:]:
        left, right = np.ascontiguousarray(product.T), np.ascontiguousarray(factor.T)
        product = (left[:, None, :] * right).reshape(len(left) * len(right), len(factor)).T
    return product


def kronecker(left: Array, right: Array) -> Array:
    """``np.kron`` of two matrices, at a fifth of its overhead."""
    return (left[:, None, :, None] * right[:, None, :]).reshape(
        len(left) * len(right), left.shape[1] * right.shape[1]
    )


def locate(breaks: Array, x: Array) -> Index:
    """``breaks.searchsorted(x)``, without the mispredicted branches that make it slow on unsorted values."""
    if len(x) < 1000:
        return breaks.searchsorted(x)
    if len(breaks) < 64:
        return (
            (x > breaks[:, None]).view(np.uint8).sum(axis=0, dtype=np.uint8).astype(np.intp)
        )
    order, found = x.argsort(), np.empty(len(x), np.intp)
    runs = np.diff(x[order].searchsorted(breaks, side="right"), prepend=0, append=len(x))
    found[order] = np.repeat(np.arange(len(runs)), runs)
    return found


def banded_product(
    x: Array, band: Callable[[Array], tuple[Index, Array]], table: Array
) -> Array:
    """Combine a few adjacent rows of ``table`` for each of ``x``, in blocks that stay in the cache.

    ``band`` gives the first such row for each of some values, and their weights, of shape (width, n).
    """
    result = np.empty((table.shape[1], len(x)))
    for rows in row_blocks(len(x), 1, 2048 if len(table) <= SHORT_TABLE else 4096):
        first, weights = band(x[rows])
        width, count = weights.shape
        if len(table) <= SHORT_TABLE:
            spread, places = np.zeros(len(table) * count), first * count + np.arange(count)
            for offset in range(width):
                spread[offset * count :][places] = weights[offset]
            np.matmul(table.T, spread.reshape(-1, count), out=result[:, rows])
        else:
            from scipy.sparse import csr_array

            places = np.empty((count, width), np.int32)
            for offset in range(width):
                places[:, offset] = first + offset
            starts = np.arange(0, count * width + 1, width, dtype=np.int32)
            matrix = csr_array(
                (weights.T.ravel(), places.ravel(), starts), shape=(count, len(table))
            )
            result[:, rows] = (matrix @ table).T
    return result.T


def complement(vectors: Array) -> Array:
    """An orthonormal basis of all that is orthogonal to the columns of ``vectors``.

    Householder reflections take the vectors in turn onto the first coordinates, as QR does.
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
    # Rows of equal length keep uneven knots from hiding rank; a row of rounding errors must stay small.
    rows = rows / np.maximum(lengths, 1e-4 * lengths.max())[:, None]
    _, singular, right = np.linalg.svd(rows, full_matrices=len(rows) < rows.shape[1])
    return right[np.count_nonzero(singular > NULL_TOLERANCE * singular[0]) :].T


def shrunk(root: Array, null: Array, shares: Sequence[float]) -> Penalty:
    """Give the orthonormal columns of ``null`` these ``shares`` of a full-rank root's least eigenvalue."""
    least = np.linalg.svd(root, compute_uv=False)[-1]
    return Penalty(np.vstack([root, least * np.sqrt(shares)[:, None] * null.T]))


def scattered(count: int) -> Array:
    """A fixed sequence in [-½, ½) with no pattern that data are likely to share."""
    steps = np.arange(1.0, count + 1)
    values = steps * steps * (math.sqrt(5) - 2) + steps * (math.sqrt(2) - 1)
    return values - np.floor(values) - 0.5


def signs(vectors: Array) -> Array:
    """What to multiply each column by, so that its sign does not depend on how it was computed."""
    return np.copysign(1.0, scattered(len(vectors)) @ vectors)


def signed(vectors: Array) -> Array:
    """The columns of ``vectors``, with their `signs`."""
    return vectors * signs(vectors)
