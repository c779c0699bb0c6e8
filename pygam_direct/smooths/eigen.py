"""The few eigenpairs of a kernel matrix that are largest in magnitude."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, eigh, lapack

from ..arrays import Array
from .algebra import scattered, signs

TOLERANCE = 1e-9
"""The residual of an accepted eigenpair, as a share of its own eigenvalue."""

ROUNDING = 1e-16
"""A residual below this share of the largest eigenvalue is as small as the products can make it."""

BLOCK = 8
"""Vectors multiplied at once. It exceeds any multiplicity that a grid in three dimensions gives."""


class Eigenpairs(NamedTuple):
    """By falling value, with vectors in columns."""

    values: Array
    vectors: Array
    products: Array
    """The matrix times the vectors, which is ``vectors * values`` plus the iteration's residual."""


def _pairs(values: Array, vectors: Array, residuals: Array | float) -> Eigenpairs:
    flips = signs(vectors)
    products = vectors * values
    products += residuals
    products *= flips
    vectors *= flips
    return Eigenpairs(values, vectors, products)


def is_small(size: int, count: int) -> bool:
    """Whether a full decomposition is quicker than an iteration."""
    return size <= 2.5 * count + 40


def _largest(values: Array, count: int) -> Array:
    """Where the ``count`` largest magnitudes are among rising ``values``, by falling value."""
    return np.sort(np.argsort(np.abs(values), kind="stable")[-count:])[::-1]


def _converged(residuals: Array, values: Array) -> bool:
    sizes = np.abs(values)
    return bool((residuals <= TOLERANCE * sizes + ROUNDING * sizes.max()).all())


def dense_eigenpairs(matrix: Array, count: int) -> Eigenpairs:
    """The ``count`` eigenpairs of largest magnitude of a symmetric ``matrix``."""
    if not is_small(len(matrix), count + 4 * BLOCK) and (found := _block_lanczos(matrix, count)):
        return found
    values, vectors = eigh(matrix, driver="evd", check_finite=False)
    kept = _largest(values, count)
    return _pairs(values[kept], vectors[:, kept], 0.0)


def _block_lanczos(matrix: Array, count: int) -> Eigenpairs | None:
    """Block Lanczos with full reorthogonalisation; ``None`` if it runs out of room."""
    size = len(matrix)
    room = min(size, 6 * count + 40 * BLOCK) // BLOCK * BLOCK
    krylov, projected = np.empty((room, size)), np.zeros((room, room))
    krylov[:BLOCK] = _orthonormal(scattered(BLOCK * size).reshape(BLOCK, size))[0]
    check = int(1.92 * count) + 78
    for end in range(BLOCK, room, BLOCK):
        known, last = krylov[:end], slice(end - BLOCK, end)
        block = krylov[last] @ matrix.T
        near = krylov[max(0, end - 2 * BLOCK) : end]
        overlap = block @ near.T
        projected[last, end - len(near) : end] = overlap
        block, triangle = _orthonormal(block - overlap @ near)
        for _ in range(3):
            block, again = _orthonormal(block - (block @ known.T) @ known)
            triangle = again @ triangle
            if np.abs(np.diagonal(again)).min() > 0.5:
                break
        krylov[end : end + BLOCK] = block
        if end >= check:
            values, vectors = eigh(projected[:end, :end], driver="evd", check_finite=False)
            kept = _largest(values, count)
            values, vectors = values[kept], vectors[:, kept]
            residuals = triangle @ vectors[last]
            if _converged(np.linalg.norm(residuals, axis=0), values):
                return _pairs(values, (vectors.T @ known).T, (residuals.T @ block).T)
            check = end + max(2 * BLOCK, end // 8)
    return None


def _orthonormal(rows: Array) -> tuple[Array, Array]:
    """Qᵀ and R, where ``rows``ᵀ = QR."""
    factored, reflections, _, _ = lapack.dgeqrf(rows.T)
    triangle = np.triu(factored[: len(rows)])
    return lapack.dorgqr(factored, reflections, overwrite_a=True)[0].T, triangle


def lanczos(multiply: Callable[[Array], Array], size: int, count: int) -> Eigenpairs | None:
    """As `dense_eigenpairs`, from products alone, for simple eigenvalues; ``None`` if it runs out of room."""
    room = min(size, 3 * count + 60)
    krylov = np.empty((size, room + 1), order="F")
    diagonal, beside = np.empty(room), np.empty(room)
    vector = scattered(size)
    vector /= blas.dnrm2(vector)
    krylov[:, 0] = vector
    check = int(1.4 * count) + 7
    gemv, norm = blas.dgemv, blas.dnrm2
    for end in range(1, room + 1):
        known, vector = krylov[:, :end], multiply(vector)
        overlap = vector.dot(known)
        vector = gemv(-1.0, known, overlap, 1.0, vector, 0, 1, 0, 1, 0, 1)
        vector = gemv(-1.0, known, vector.dot(known), 1.0, vector, 0, 1, 0, 1, 0, 1)
        length = norm(vector)
        if length == 0:
            return None
        diagonal[end - 1], beside[end - 1] = overlap[-1], length
        vector = np.multiply(vector, 1 / length, krylov[:, end])
        if end >= check:
            values, vectors, _ = lapack.dstev(diagonal[:end], beside[: end - 1])
            kept = _largest(values, count)
            values, vectors = values[kept], vectors[:, kept]
            if _converged(length * np.abs(vectors[-1]), values):
                return _pairs(values, (vectors.T @ known.T).T, (length * vectors[-1, :, None] * vector).T)
            check = end + max(2, end // 10)
    return None
