"""The few eigenpairs of a kernel matrix that are largest in magnitude."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import blas, eigh, lapack

from .algebra import scattered, signs
from .arrays import Array

TOLERANCE = 1e-9
"""The residual of an accepted eigenpair, as a share of its own eigenvalue."""

ROUNDING = 1e-16
"""A residual below this share of the largest eigenvalue is as small as the products can make it."""

BLOCK = 8
"""Vectors multiplied at once. It exceeds any multiplicity that a grid in three dimensions gives."""

PROBES, PROBE_MARGIN = 12, 1.2
"""The steps that estimate a norm, and a factor that covers what so few fall short by."""

Product: TypeAlias = Callable[[Array], Array]
"""Multiplies a vector by a symmetric matrix."""


class Eigenpairs(NamedTuple):
    """By falling value, with vectors in columns."""

    values: Array
    vectors: Array
    products: Array
    """The matrix times the vectors, which is ``vectors * values`` plus the iteration's residual."""


def _pairs(
    values: Array, vectors: Array, residuals: Array | float, flips: Array | None = None
) -> Eigenpairs:
    flips = signs(vectors) if flips is None else flips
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
    if not is_small(len(matrix), count + 2 * BLOCK):
        found = lanczos(
            partial(blas.dsymv, 1.0, matrix.T), len(matrix), count, simple=False
        )
        if found := found or _block_lanczos(matrix, count):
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


def _steps(multiply: Product, krylov: Array, first: int, band: Array) -> Iterator[int]:
    """Extend ``krylov`` from its column ``first``, and yield the number of columns that have been multiplied.

    The rows of ``band`` receive the diagonal of the projected matrix and the entries beside it.
    """
    gemv, norm, vector, (diagonal, beside) = blas.dgemv, blas.dnrm2, krylov[:, first], band
    for end in range(first + 1, krylov.shape[1]):
        known, vector = krylov[:, :end], multiply(vector)
        # The large parts, along the last two columns, go first: one pass then leaves only rounding error.
        near = known[:, -2:] if first == 0 else known
        overlap = vector.dot(near)
        vector = gemv(-1.0, near, overlap, 1.0, vector, 0, 1, 0, 1, 0, 1)
        while True:
            again = vector.dot(known)
            vector = gemv(-1.0, known, again, 1.0, vector, 0, 1, 0, 1, 0, 1)
            length = norm(vector)
            if not norm(again) > length:
                break
        if not length > 0:
            return
        diagonal[end - 1], beside[end - 1] = overlap[-1], length
        vector = np.multiply(vector, 1 / length, krylov[:, end])
        yield end


def _norm_outside(multiply: Product, known: Array) -> float:
    """Estimate the matrix's norm on the complement of the orthonormal columns of ``known``."""
    size, first = known.shape
    krylov, band = (
        np.empty((size, first + PROBES + 1), order="F"),
        np.empty((2, first + PROBES)),
    )
    vector = scattered(2 * size)[size:]
    for _ in range(2):
        vector -= known @ (vector @ known)
    krylov[:, :first], krylov[:, first] = known, vector / blas.dnrm2(vector)
    if len(list(_steps(multiply, krylov, first, band))) < PROBES:
        return np.inf
    return float(np.abs(lapack.dsbevd(band[:, first:], compute_v=0, lower=1)[0]).max())


def lanczos(
    multiply: Product, size: int, count: int, *, simple: bool = True
) -> Eigenpairs | None:
    """As `dense_eigenpairs`, from products alone; ``None`` if it runs out of room.

    One starting vector reaches only one copy of a repeated eigenvalue. Unless the eigenvalues are known to be
    ``simple``, a second probes what is left, and the result is ``None`` if a large one may lie there.
    """
    room = min(size - (0 if simple else PROBES + 1), 3 * count + 60)
    krylov, band = np.empty((size, room + 1), order="F"), np.empty((2, room))
    vector = scattered(size)
    krylov[:, 0] = vector / blas.dnrm2(vector)
    check = int(1.4 * count) + 8 if simple else int(1.6 * count) + 18
    for end in _steps(multiply, krylov, 0, band):
        if end < check:
            continue
        values, vectors, _ = lapack.dsbevd(band[:, :end], lower=1, overwrite_ab=0)
        kept, known, residuals = (
            _largest(values, count),
            krylov[:, :end],
            band[1, end - 1] * vectors[-1],
        )
        if not _converged(np.abs(residuals[kept]), values[kept]):
            check = end + max(2, end // 10)
            continue
        if not simple:
            # By the Schur complement, no eigenvalue is missing if this bound is below the least one found.
            least = np.abs(values[kept]).min()
            gaps = least - np.abs(np.delete(values, kept))
            coupling = (
                np.delete(residuals, kept) ** 2 @ (1 / gaps) if gaps.all() else np.inf
            )
            if not PROBE_MARGIN * _norm_outside(multiply, known) + coupling < least:
                return None
        found = (vectors[:, kept].T @ known.T).T
        flips = np.copysign(
            1.0, vectors[0, kept]
        )  # `signs` takes the product with the starting vector
        return _pairs(
            values[kept], found, (residuals[kept, None] * krylov[:, end]).T, flips
        )
    return None
