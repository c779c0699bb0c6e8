"""For one term, a basis that makes its penalties diagonal.

A diagonal penalty is harmless at any λ, and its determinant is a sum of logs. The basis
keeps the null space orthonormal and orthogonal to the range, so REML and ML do not change.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ..linalg.arrays import Array, largest
from ..linalg.penalty import Penalty

NULL = 1e-12
"""A singular value of a root below this share of its largest belongs to the null space."""

OFF_DIAGONAL = 1e-9
"""Penalties are diagonal together if their other entries, as correlations, are smaller."""

ROUNDING = 1e-13
"""Of an entry of penalties that sum to the identity."""

REPEATED = 1e-11
"""Eigenvalues of their combination that are nearer than this count as one."""


class Diagonalised(NamedTuple):
    """A term's penalties in a new basis, with their null space last."""

    transform: Array | None
    """To the reported coefficients. ``None`` is the identity."""
    size: int
    diagonals: list[Array]
    """One for each penalty; none if no basis makes them diagonal together."""
    roots: list[Array]
    """In that case, their roots on the range of their sum."""


def diagonalise(
    penalties: Sequence[Penalty], size: int, subspace: Array | None = None
) -> Diagonalised:
    """``subspace`` spans the allowed coefficients. It is orthonormal if penalised."""
    # Ranks are judged against the whole penalty, of which a subspace may leave nothing.
    scales = [largest(penalty.root) or 1.0 for penalty in penalties]
    if subspace is None:
        return _diagonalised(penalties, scales, size)
    confined = [penalty.transformed(subspace) for penalty in penalties]
    within = _diagonalised(confined, scales, subspace.shape[1])
    if within.transform is None:
        return within._replace(transform=subspace)
    return within._replace(transform=subspace @ within.transform)


def _diagonalised(
    penalties: Sequence[Penalty], scales: list[float], size: int
) -> Diagonalised:
    if size == 0:
        return Diagonalised(None, 0, [np.zeros(0) for _ in penalties], [])
    if all(penalty.is_diagonal for penalty in penalties):
        return Diagonalised(None, size, [penalty.root**2 for penalty in penalties], [])
    roots = [p.dense_root() / scale for p, scale in zip(penalties, scales, strict=True)]
    values, vectors = _right_singular(np.vstack(roots))
    rank = np.count_nonzero(values > NULL * max(values.max(initial=0), 1))
    basis = vectors.T
    diagonals = np.zeros((len(roots), size))
    if len(roots) == 1 or rank == 0:
        diagonals[:, :rank] = values[:rank] ** 2
    elif common := _common_basis(roots, basis[:, :rank] / values[:rank]):
        basis = np.hstack([common[0], basis[:, rank:]])
        diagonals[:, :rank] = common[1]
    else:
        pairs = zip(roots, scales, strict=True)
        on_range = [_full_rank(root @ basis[:, :rank]) * scale for root, scale in pairs]
        return Diagonalised(basis, size, [], on_range)
    return Diagonalised(basis, size, list(diagonals * np.square(scales)[:, None]), [])


def _right_singular(matrix: Array) -> tuple[Array, Array]:
    """The singular values, and a full set of right singular vectors in rows."""
    if not matrix.size:
        return np.zeros(0), np.eye(matrix.shape[1])
    is_wide = len(matrix) < matrix.shape[1]
    _, values, vectors, failed = lapack.dgesdd(matrix, full_matrices=is_wide)
    if failed:
        _, values, vectors = linalg.svd(matrix, lapack_driver="gesvd")
    return values, vectors


def _full_rank(root: Array) -> Array:
    """The same penalty from the fewest rows, so that a huge λ cannot magnify rounding."""
    values, vectors = _right_singular(root)
    kept = np.flatnonzero(values > NULL)
    return values[kept, None] * vectors[kept]


def _common_basis(roots: list[Array], whitening: Array) -> tuple[Array, Array] | None:
    """Unit vectors that make every penalty diagonal, and the diagonals, if there are any.

    After ``whitening`` the penalties sum to the identity. If they then commute, as any two
    do and as a tensor product's do, the eigenvectors of a generic combination serve all.
    """
    numbers = np.arange(len(roots))
    weights = np.sqrt(numbers * (1 + np.pi * numbers))  # no two in a rational ratio
    images = [root @ whitening for root in roots]
    combination = sum(w * image.T @ image for w, image in zip(weights, images, strict=True))
    values, rotation = np.linalg.eigh(combination)
    basis = whitening @ rotation
    # Any basis of a repeated eigenvalue would do. An orthogonal one keeps X's condition.
    edges = np.flatnonzero(np.diff(values, prepend=-np.inf, append=np.inf) > REPEATED)
    for start, stop in pairwise(edges):
        if stop - start > 1:
            basis[:, start:stop] @= _right_singular(basis[:, start:stop])[1].T

    images = [root @ basis for root in roots]
    products = np.array([image.T @ image for image in images])
    diagonals = products.diagonal(axis1=1, axis2=2).copy()
    lengths = np.sqrt(diagonals)
    allowed = OFF_DIAGONAL * lengths[:, :, None] * lengths[:, None, :] + ROUNDING
    if (np.abs(products) > allowed)[:, ~np.eye(len(values), dtype=bool)].any():
        return None
    for diagonal, root in zip(diagonals, roots, strict=True):
        # What is only rounding error must be zero, or a huge λ would make it count.
        singular = linalg.svdvals(root, check_finite=False) if len(root) else np.zeros(0)
        nullity = len(diagonal) - np.count_nonzero(singular > NULL)
        diagonal[np.argsort(diagonal)[:nullity]] = 0
    norms = np.linalg.norm(basis, axis=0)
    return basis / norms, diagonals / norms**2
