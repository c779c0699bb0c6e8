"""Shape constraints: linear inequalities on the coefficients."""

from __future__ import annotations

import numpy as np

from ..linalg.arrays import Array, Index
from ..linalg.factor import Factor

ROUNDING = 1e-11
"""A constraint may be missed by this share of the coefficients' size."""

STEPS_PER_CONSTRAINT = 100
"""For non-negative least squares. SciPy's default of 3 is too few for degenerate cones."""


class Cone:
    """The coefficients with Aβ ≥ 0. ``active`` marks those that bound the latest step."""

    def __init__(self, A: Array) -> None:
        self.A = A
        self.active: Index = np.zeros(len(A), bool)
        self._reach = 0.0

    def _size(self, beta: Array) -> float:
        return float((np.abs(self.A) @ np.abs(beta)).max(initial=0))

    def holds(self, beta: Array) -> bool:
        """Whether β meets every constraint."""
        # A projection may land on zero, with the rounding errors of where it came from.
        allowed = ROUNDING * max(self._size(beta), self._reach)
        return bool((self.A @ beta >= -allowed).all())

    def step(self, G_beta: Array, gradient: Array, factor: Factor) -> tuple[Array, float]:
        """The best step of the working model that stays in the cone, and its decrement.

        Where G is the identity this is a Euclidean projection of the free minimum, whose
        dual is non-negative least squares.
        """
        from scipy.optimize import nnls

        free_step = -factor.whiten(gradient)
        target = factor.whiten(G_beta) + free_step
        self._reach = self._size(factor.colour(target))
        normals = factor.whiten(self.A)
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        normals /= np.where(lengths > 0, lengths, 1)
        # Only the part of the target that the constraints see matters, and it may be tiny.
        basis, triangle = np.linalg.qr(normals.T)
        seen = target @ basis
        size = np.linalg.norm(seen) or 1.0
        most = STEPS_PER_CONSTRAINT * len(normals)
        multipliers = size * nnls(triangle, -seen / size, maxiter=most)[0]
        self.active = multipliers > 0
        step = free_step + multipliers @ normals
        return factor.colour(step), float(step @ step)
