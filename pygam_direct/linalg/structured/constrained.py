"""A sparse factor under a few linear constraints, such as the centring of a map.

Absorbing a constraint would make the matrix dense. Conditioning on it takes a matrix of low
rank off the inverse instead (Rue and Held 2005, section 2.3.3).
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Array, Index
from .sparse_factor import SparseFactor, factor_sparse

DIFFERENCE_STEP = 1e-4
"""Of a central difference of smooth traces: about the cube root of their rounding error."""


class ConstrainedFactor:
    """The factor of A on the vectors with Cᵀv = 0. C is orthonormal, and may be empty.

    With Q an orthonormal basis of P₀ᵀC, the root is P = P₀(I − QQᵀ), and the inverse is
    A⁻¹ − WWᵀ for W = P₀Q. Vectors are columns.
    """

    def __init__(self, free: SparseFactor, constraints: Array) -> None:
        self.free = free
        self.constraints = constraints
        self.sparsity = free.elimination.sparsity
        self.log_determinant = free.log_determinant
        self._Q = self._W = constraints
        if constraints.size:
            self._Q, R = np.linalg.qr(free.whiten(constraints))
            self._W = free.colour(self._Q)
            self.log_determinant += 2 * float(np.log(np.abs(R.diagonal())).sum())

    def _projected(self, columns: Array) -> Array:
        return columns - self._Q @ (self._Q.T @ columns) if self._Q.size else columns

    def whiten(self, columns: Array) -> Array:
        """PᵀV."""
        return self._projected(self.free.whiten(columns))

    def colour(self, columns: Array) -> Array:
        """PV."""
        return self.free.colour(self._projected(columns))

    @cached_property
    def inverse(self) -> Array:
        """The entries of Z = PPᵀ, where the matrix has entries."""
        if not self._W.size:
            return self.free.inverse()
        return self.free.inverse() - self.sparsity.outer(self._W, self._W)

    def inverse_at(self, rows: Index, columns: Index) -> Array:
        """Any entries of Z."""
        correction = np.einsum("ij,ij->i", self._W[rows], self._W[columns])
        return self.free.inverse_at(rows, columns) - correction

    def sandwich(self, entries: Array) -> Array:
        """The entries of ZMZ."""
        if not entries.any():
            return entries
        W, result = self._W, self.free.sandwich(entries)
        if not W.size:
            return result
        image = self.sparsity.matrix(entries) @ W
        half = self.free.colour(self.free.whiten(image)) - W @ (W.T @ image) / 2
        return result - self.sparsity.symmetric_outer(half, W)

    def trace_vectors(self, stack: Sequence[Array]) -> tuple[Array, Array]:
        """Rows uₖ and vₖ, such that tr(ZMₖZMₘ) = uₖ·vₘ, for the entries of each Mₖ."""
        left, right = np.zeros((2, len(stack), self.free.elimination.length))
        for entries, u, v in zip(stack, left, right, strict=True):
            self.free.fill_trace_vectors(entries, u, v)
        if not self._W.size:
            return left, right
        # The constraints add tr(WᵀMWWᵀM′W) − 2 tr(WᵀMA⁻¹M′W).
        images = [self.sparsity.matrix(entries) @ self._W for entries in stack]
        whitened = np.array([self.free.whiten(image).ravel() for image in images])
        corners = np.array([(self._W.T @ image).ravel() for image in images])
        return np.hstack([left, -2 * whitened, corners]), np.hstack(
            [right, whitened, corners]
        )

    def triple_dots(self, stack: Sequence[Array], single: Array) -> Array:
        """tr(ZMₖZMₘZN), where 0 ≤ N ≤ A: minus half the slope of tr(ZMₖZMₘ) along N."""
        traces = []
        for step in (-DIFFERENCE_STEP, DIFFERENCE_STEP):
            moved = factor_sparse(self.free.elimination, self.free.entries + step * single)
            if moved is None:
                return np.full((len(stack), len(stack)), np.nan)
            left, right = ConstrainedFactor(moved, self.constraints).trace_vectors(stack)
            traces.append(left @ right.T)
        return (traces[0] - traces[1]) / (4 * DIFFERENCE_STEP)
