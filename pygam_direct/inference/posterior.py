"""The coefficients' posterior: covariances and effective degrees of freedom."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from ..design.coordinates import Coordinates
from ..errors import GAMError
from ..fitting.penalties import TotalPenalty
from ..linalg.arrays import Array, Index

SP_PRIOR_PRECISION = 0.1
"""Keeps a log smoothing parameter at working infinity from having an infinite variance (Wood et al. 2016)."""


@dataclass(frozen=True)
class Uncertainty:
    """What REML and ML know about the outer parameters: the family's, the free log λ, and any log φ."""

    hessian: Array
    directions: Array
    """The derivatives of β in all but log φ, in rows."""
    free: Index
    """Which smoothing parameters were estimated."""
    scale: float | None
    """The criterion's own estimate of φ."""

    @property
    def sp_block(self) -> slice:
        """Where the log smoothing parameters lie among the outer parameters."""
        return slice(len(self.directions) - len(self.free), len(self.directions))

    @cached_property
    def covariance(self) -> Array:
        """The inverse of the Hessian over its positive eigenvalues."""
        values, vectors = np.linalg.eigh(self.hessian)
        positive = values > 1e-14 * values.max(initial=0)
        return (vectors[:, positive] / values[positive]) @ vectors[:, positive].T


@dataclass(frozen=True)
class Posterior:
    """The fit in the engine's coordinates, where no λ can make it ill conditioned.

    With H = XᵀWX under the expected weights, (H + S)⁻¹ = PPᵀ. Blocks of a trace and tests of whole terms do
    not depend on a term's basis, so only coefficients and their covariances are mapped to the reported one.
    """

    beta: Array
    P: Array
    H: Array
    sp: Array
    coordinates: Coordinates
    redundant: Index
    """The reported coefficients that were set to zero because of collinearity."""
    uncertainty: Uncertainty | None

    @cached_property
    def penalty(self) -> TotalPenalty:
        return TotalPenalty(self.coordinates.penalties, self.sp)

    @cached_property
    def coefficients(self) -> Array:
        """β in the reported basis."""
        return self.coordinates.to_reported(self.beta)

    @cached_property
    def root(self) -> Array:
        """In the reported basis, the covariance is φ times this matrix times its transpose."""
        return self.coordinates.to_reported(self.P)

    @cached_property
    def _penalised_P(self) -> Array:
        product = self.penalty.diagonal[:, None] * self.P
        for overlap, root in self.penalty.roots:
            product[overlap.columns] += root.T @ (root @ self.P[overlap.columns])
        return product

    @cached_property
    def edf(self) -> Array:
        """The diagonal of F = (H + S)⁻¹H = I − (H + S)⁻¹S."""
        return self.P.any(axis=1) - np.einsum("ij,ij->i", self.P, self._penalised_P)

    @cached_property
    def reference_df(self) -> Array:
        """The diagonal of 2F − F² = I − (I − F)²."""
        shrinkage = self.P @ self._penalised_P.T
        return self.P.any(axis=1) - np.einsum("ij,ji->i", shrinkage, shrinkage)

    @cached_property
    def _whitened_information(self) -> Array:
        """PᵀHP."""
        return np.eye(self.P.shape[1]) - self.P.T @ self._penalised_P

    def covariance(self, kind: str, scale: float) -> Array:
        """The ``"bayesian"``, ``"frequentist"`` or ``"corrected"`` covariance, in the reported basis."""
        if kind == "bayesian":
            return scale * (self.root @ self.root.T)
        inner = (
            scale * self._whitened_information
            if kind == "frequentist"
            else self._corrected(scale)
        )
        covariance = self.root @ inner @ self.root.T
        return (covariance + covariance.T) / 2

    def corrected_edf(self, scale: float) -> float:
        """τ with the uncertainty of the smoothing parameters, where the criterion tells it."""
        if self.uncertainty is None or not len(self.uncertainty.directions):
            return float(self.edf.sum())
        corrected = (self._corrected(scale) * self._whitened_information).sum() / scale
        return float(min(corrected, self.reference_df.sum()))

    def _corrected(self, scale: float) -> Array:
        """The covariance of Wood, Pya and Säfken (2016), for the b with β = Pb."""
        known = self.uncertainty
        if known is None:
            raise GAMError(
                'The corrected covariance needs method="REML" or "ML". Refit with one of them.'
            )
        rank, count = self.P.shape[1], len(known.directions)
        Sigma_k = self.penalty.whitened(self.P)[known.free]
        kept = self.P.any(axis=1)
        lengths = np.linalg.norm(self.P[kept], axis=1)
        slopes = np.linalg.solve(
            self.P[kept] / lengths[:, None], (known.directions[:, kept] / lengths).T
        )
        result = scale * np.eye(rank) + slopes @ known.covariance[:count, :count] @ slopes.T
        if not len(known.free):
            return result
        # With U = R⁻¹ upper triangular and root = UQ, ∂U/∂ρₖ = −U times the upper half of QΣₖQᵀ.
        Q = linalg.rq(self.root[self.root.any(axis=1)], mode="economic")[1]
        halves = Q.T @ (np.triu(Q @ Sigma_k @ Q.T) * (1 - np.eye(rank) / 2))
        values, vectors = np.linalg.eigh(known.hessian)
        weights = vectors[known.sp_block] / np.sqrt(
            np.maximum(values, 0) + SP_PRIOR_PRECISION
        )
        for weight in weights.T:
            combined = np.tensordot(weight, halves, 1)
            result += scale * (combined @ combined.T)
        return result
