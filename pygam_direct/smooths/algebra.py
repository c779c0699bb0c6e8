"""The small pieces of linear algebra that the bases share."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import blas

from ..arrays import Array, Index
from ..penalty import Penalty

ZERO_PIVOT = 1e-8
"""Symmetric data make a pivot zero but for rounding. Below this its sign is not allowed to choose a basis."""

NULL_TOLERANCE = 1e-11
"""A singular value of a root with rows of unit length is zero below this share of the largest."""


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


def banded_product(first: Index, weights: Array, table: Array) -> Array:
    """Row i is ``weights[i] @ table[first[i] : first[i] + width]``, for ``weights`` of shape (n, width)."""
    from scipy.sparse import csr_array

    rows, width = weights.shape
    kind = np.int32 if rows * width < 2**31 else np.int64
    positions = np.empty((rows, width), kind)
    for offset in range(width):
        np.add(first, offset, out=positions[:, offset], casting="unsafe")
    starts = np.arange(0, rows * width + 1, width, dtype=kind)
    return csr_array((weights.ravel(), positions.ravel(), starts), shape=(rows, len(table))) @ table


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


def signed(vectors: Array) -> Array:
    """The columns of ``vectors``, with signs that do not depend on how they were computed."""
    return vectors * np.copysign(1.0, scattered(len(vectors)) @ vectors)
