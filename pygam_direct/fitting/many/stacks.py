"""Small linear algebra, and selection, along a leading axis of responses."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
from scipy.linalg import lapack

from ...linalg.arrays import Array, Index
from ...linalg.dense_factor import WELL_CONDITIONED

Stacks = TypeVar("Stacks", bound=tuple)
"""A named tuple of arrays that have a row for each response, or of other such tuples."""


def take(stacks: Stacks, responses: Index) -> Stacks:
    """A copy with some of the responses."""
    parts = (take(a, responses) if isinstance(a, tuple) else a[responses] for a in stacks)
    return type(stacks)(*parts)


def put(stacks: Stacks, responses: Index, new: Stacks) -> None:
    """Overwrite some of the responses."""
    for array, values in zip(stacks, new, strict=True):
        if isinstance(array, tuple):
            put(array, responses, values)
        else:
            array[responses] = values


def transposed(matrices: Array) -> Array:
    """Each matrix, transposed."""
    return matrices.swapaxes(-1, -2)


def times(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


def dots(first: Array, second: Array) -> Array:
    """Each vector times its partner."""
    return np.einsum("...i,...i->...", first, second)


def diagonal_matrices(vectors: Array) -> Array:
    """A diagonal matrix from each vector."""
    return vectors[..., None] * np.eye(vectors.shape[-1])


def traces(matrices: Array) -> Array:
    """The trace of each matrix."""
    return np.einsum("...ii->...", matrices)


def product_traces(left: Array, right: Array) -> Array:
    """tr(AₖBₘ) for two stacks of symmetric matrices, of shape (R, M, q, q)."""
    size = left.shape[-1] ** 2
    flat = right.reshape(*right.shape[:2], size)
    return left.reshape(*left.shape[:2], size) @ transposed(flat)


def inverse_roots(G: Array) -> tuple[Array, Array]:
    """P with G⁻¹ = PPᵀ, and log|G|. Both are NaN where Cholesky is not to be trusted."""
    lengths = np.sqrt(np.einsum("rii->ri", G))
    scaled = G / lengths[:, None] / lengths[..., None]
    identity = np.eye(G.shape[-1])
    sound = np.isfinite(scaled).all(axis=(1, 2))
    scaled[~sound] = identity
    try:
        L = np.linalg.cholesky(scaled)
    except np.linalg.LinAlgError:  # which does not say whose matrix is at fault
        factors = [lapack.dpotrf(matrix, lower=True) for matrix in scaled]
        sound &= [not failed for _, failed in factors]
        L = np.array([identity if failed else factor for factor, failed in factors])
    pivots = np.einsum("rii->ri", L)
    sound &= pivots.min(axis=1) ** 2 > WELL_CONDITIONED
    lengths[~sound] = np.nan
    root = transposed(_lower_inverses(L)) / lengths[..., None]
    return root, 2 * np.log(pivots * lengths).sum(axis=1)


def _lower_inverses(L: Array) -> Array:
    """By forward substitution, a row of all the matrices at a time."""
    inverse = diagonal_matrices(1 / np.einsum("rii->ri", L))
    multipliers = -L / np.einsum("rii->ri", L)[..., None]
    for i in range(1, L.shape[-1]):
        inverse[:, i : i + 1, :i] = multipliers[:, i : i + 1, :i] @ inverse[:, :i, :i]
    return inverse
