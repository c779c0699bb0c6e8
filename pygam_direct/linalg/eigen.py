"""The few eigenpairs of a kernel matrix that are largest in magnitude.

One iteration finds them: Lanczos with full reorthogonalisation, in Ruhe's band form. With
w starting vectors, column j + w of the Krylov basis Q is the matrix A times column j, less
its parts along the earlier columns. T = QᵀAQ then has w diagonals on each side of its own,
and its eigenpairs give those of A. It reaches at most w copies of a repeated eigenvalue.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import blas, eigh, lapack

from .algebra import scattered, signs
from .arrays import Array, Index

TOLERANCE = 1e-9
"""The residual of an accepted eigenpair, as a share of its own eigenvalue."""

ROUNDING = 1e-16
"""A residual below this share of the largest eigenvalue is the products' own rounding."""

WIDE = 8
"""More starting vectors than any multiplicity that a grid in three dimensions gives."""

PROBES = 12
"""The steps that estimate a norm."""

PROBE_MARGIN = 1.2
"""Covers the factor by which so few steps fall short of the norm."""

Product: TypeAlias = Callable[[Array], Array]
"""Multiplies each row of an array of shape (vectors, size) by a symmetric matrix."""


class Eigenpairs(NamedTuple):
    """By falling value, with vectors in columns."""

    values: Array
    vectors: Array
    products: Array
    """The matrix times the vectors: ``vectors * values`` plus the iteration's residual."""


def is_small(size: int, count: int) -> bool:
    """Whether a full decomposition is quicker than an iteration."""
    return size <= 2.5 * count + 40


def _largest(values: Array, count: int) -> Index:
    """Where the ``count`` largest magnitudes are among rising ``values``, in reverse."""
    return np.sort(np.argsort(np.abs(values), kind="stable")[-count:])[::-1]


def dense_eigenpairs(matrix: Array, count: int) -> Eigenpairs:
    """The ``count`` eigenpairs of largest magnitude of a symmetric ``matrix``.

    Only its lower triangle is read, as most of the time goes on fetching it.
    """

    def multiply(rows: Array) -> Array:
        if len(rows) > 1:
            return blas.dsymm(1.0, matrix.T, rows.T).T
        return blas.dsymv(1.0, matrix.T, rows[0])[None]

    if not is_small(len(matrix), count + 2 * WIDE):
        found = lanczos(multiply, len(matrix), count, probe=True)
        found = found or lanczos(multiply, len(matrix), count, width=WIDE)
        if found:
            return found
    values, vectors = eigh(matrix, lower=True, driver="evd", check_finite=False)
    kept = _largest(values, count)
    vectors = vectors[:, kept]
    vectors *= signs(vectors)
    return Eigenpairs(values[kept], vectors, vectors * values[kept])


def _less(vector: Array, columns: Array, coefficients: Array) -> Array:
    """``vector - columns @ coefficients``, in place. Keywords would double the cost."""
    return blas.dgemv(-1.0, columns, coefficients, 1.0, vector, 0, 1, 0, 1, 0, 1)


def _orthogonalised(vector: Array, known: Array) -> tuple[Array, float]:
    """The part of ``vector`` outside the orthonormal columns ``known``, and its length."""
    while True:
        overlap = vector.dot(known)
        vector = _less(vector, known, overlap)
        length = blas.dnrm2(vector)
        # A pass that removed most of the vector left errors that are large beside the rest.
        if not blas.dnrm2(overlap) > length:
            return vector, length


def _start(krylov: Array, first: int, vectors: Array) -> None:
    """Put the rows of ``vectors``, made orthonormal, in the columns from ``first``."""
    for column, vector in enumerate(vectors, first):
        if column:
            vector = _orthogonalised(vector, krylov[:, :column])[0]
        krylov[:, column] = vector / blas.dnrm2(vector)


def _steps(multiply: Product, krylov: Array, band: Array, first: int = 0) -> Iterator[int]:
    """Extend Q from its column ``first``, and yield how many columns have been multiplied.

    ``band``, of shape (width + 1, columns), receives T: ``band[d, j]`` is T[j + d, j].
    The steps stop early if Q spans an invariant subspace.
    """
    width = len(band) - 1
    for start in range(first, band.shape[1] - width + 1, width):
        products = multiply(krylov[:, start : start + width].T)
        for offset in range(width):
            column = start + offset
            known = krylov[:, : column + width]
            # The large parts go first, so that one pass usually leaves only rounding error.
            near = known if first else known[:, -2 * width :]
            vector = products[offset]
            overlap = vector.dot(near)
            vector, length = _orthogonalised(_less(vector, near, overlap), known)
            if not length > 0:
                return
            band[:width, column] = overlap[-width:]
            band[width, column] = length
            np.multiply(vector, 1 / length, krylov[:, column + width])
        yield start + width


def _norm_outside(multiply: Product, known: Array) -> float:
    """Estimate the matrix's norm on the complement of the orthonormal columns ``known``."""
    size, first = known.shape
    krylov = np.empty((size, first + PROBES + 1), order="F")
    krylov[:, :first] = known
    _start(krylov, first, scattered(2 * size)[None, size:])
    band = np.empty((2, first + PROBES))
    if len(list(_steps(multiply, krylov, band, first))) < PROBES:
        return np.inf
    return float(np.abs(lapack.dsbevd(band[:, first:], compute_v=0, lower=1)[0]).max())


def _misses_none(
    multiply: Product, known: Array, values: Array, residuals: Array, kept: Index
) -> bool:
    """Whether A has no larger eigenvalue than those ``kept`` among the ``values`` of T.

    By the Schur complement, that holds if the norm outside the ``known`` columns, plus
    what the other values add through their ``residuals``, is below the least one kept.
    """
    least = np.abs(values[kept]).min()
    gaps = least - np.abs(np.delete(values, kept))
    if not gaps.all():
        return False
    coupling = np.delete(residuals, kept) ** 2 @ (1 / gaps)
    return bool(PROBE_MARGIN * _norm_outside(multiply, known) + coupling < least)


def _overhang(band: Array, end: int) -> Array:
    """The rows of T past ``end``, in the last columns before it: an upper triangle."""
    width = len(band) - 1
    corner = np.zeros((width, width))
    for j in range(width):
        corner[: j + 1, j] = band[width - j :, end - width + j]
    return corner


def _schedule(size: int, count: int, width: int, probe: bool) -> tuple[int, int]:
    """The columns of Q at the first test of convergence, and at most. Both are measured."""
    if width > 1:
        return int(1.92 * count) + 78, min(size - width, 6 * count + 40 * width)
    if probe:
        return int(1.6 * count) + 18, min(size - PROBES - 1, 3 * count + 60)
    return int(1.4 * count) + 8, min(size, 3 * count + 60)


def lanczos(
    multiply: Product, size: int, count: int, *, width: int = 1, probe: bool = False
) -> Eigenpairs | None:
    """As `dense_eigenpairs`, from products alone; ``None`` if it runs out of room.

    ``width`` is the number of starting vectors. Where an eigenvalue may repeat more often
    than that, ``probe`` searches what is left, and gives ``None`` if a copy may lie there.
    """
    next_test, room = _schedule(size, count, width, probe)
    krylov = np.empty((size, room + width), order="F")
    band = np.empty((width + 1, room))
    _start(krylov, 0, scattered(width * size).reshape(width, size))
    for end in _steps(multiply, krylov, band):
        if end < next_test:
            continue
        values, vectors, _ = lapack.dsbevd(band[:, :end], lower=1, overwrite_ab=0)
        kept = _largest(values, count)
        # AQv − θQv lies in the columns that have not been multiplied.
        residuals = _overhang(band, end) @ vectors[-width:]
        errors = np.sqrt((residuals * residuals).sum(axis=0))
        sizes = np.abs(values[kept])
        if not (errors[kept] <= TOLERANCE * sizes + ROUNDING * sizes.max()).all():
            next_test = end + max(2 * width, end // 10)
            continue
        known = krylov[:, :end]
        if probe and not _misses_none(multiply, known, values, errors, kept):
            return None
        # These are the `signs`, which take the product with the first starting vector.
        flips = np.copysign(1.0, vectors[0, kept])
        found = ((vectors[:, kept] * flips).T @ known.T).T
        products = ((residuals[:, kept] * flips).T @ krylov[:, end : end + width].T).T
        products += found * values[kept]
        return Eigenpairs(values[kept], found, products)
    return None
