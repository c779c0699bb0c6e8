"""Shape constraints: linear inequalities on the coefficients."""

from __future__ import annotations

import numpy as np

from ..linalg.arrays import Array, Index
from .decomposition import Decomposition

ROUNDING = 1e-11
"""A constraint may be missed by this share of the coefficients' size."""


class Cone:
    """The coefficients with Aβ ≥ 0. ``active`` marks the constraints that bound the latest projection."""

    def __init__(self, A: Array) -> None:
        self.A = A
        self.active: Index = np.zeros(len(A), bool)
        self._reach = 0.0

    def _size(self, beta: Array) -> float:
        return float((np.abs(self.A) @ np.abs(beta)).max(initial=0))

    def holds(self, beta: Array) -> bool:
        """Whether β meets every constraint."""
        # A projection may land on zero, with the rounding errors of the point that it came from.
        return bool((self.A @ beta >= -ROUNDING * max(self._size(beta), self._reach)).all())

    def project(
        self, beta: Array, step: Array, decomposition: Decomposition
    ) -> tuple[Array, float]:
        """The best step of the working model that stays in the cone, and its squared length under G.

        Where G is the identity this is a Euclidean projection, whose dual is non-negative least squares.
        """
        from scipy.optimize import nnls

        self._reach = self._size(beta + step)
        kept = slice(None) if decomposition.kept is None else decomposition.kept
        here, target = (decomposition.R @ vector[kept] for vector in (beta, beta + step))
        normals = self.A @ decomposition.P
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        normals /= np.where(lengths > 0, lengths, 1)
        # Only the part of the target that the constraints can see matters, and it may be a tiny part.
        basis, triangle = np.linalg.qr(normals.T)
        seen = target @ basis
        size = np.linalg.norm(seen) or 1.0
        multipliers = size * nnls(triangle, -seen / size, maxiter=100 * len(normals))[0]
        self.active = multipliers > 0
        whitened = target + multipliers @ normals - here
        return decomposition.P @ whitened, float(whitened @ whitened)
