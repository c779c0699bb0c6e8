"""What the uncertainty of the smoothing parameters adds to the covariance.

From Wood, Pya and Säfken (2016). With J the derivative of β in the outer parameters, and
RᵀR = H + S in the reported basis, the corrected covariance is

    V + J𝓗⁻¹Jᵀ + φ Σₖₘ Cₖₘ (∂R⁻¹/∂ρₖ)(∂R⁻¹/∂ρₘ)ᵀ,

where 𝓗 is the criterion's Hessian, and C the inverse of 𝓗 under a weak prior.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg

from ..linalg.arrays import Array, Index
from .seeds import generator

if TYPE_CHECKING:
    from .posterior import Posterior

SP_PRIOR_PRECISION = 0.1
"""Keeps a log smoothing parameter at working infinity from having an infinite variance."""

FLAT = 1e-14
"""An eigenvalue of 𝓗 below this share of the largest is not positive."""

MOST_EXACT = 400
"""With a sparse block and more coefficients than this, R would cost more than the fit."""

PROBED_ENTRIES = 2**13
"""Random signs for the sparse block. Their error falls as the root of their number."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """What REML and ML know of the family's parameters, the free log λ, and any log φ."""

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
    def _eigen(self) -> tuple[Array, Array]:
        return np.linalg.eigh(self.hessian)

    @property
    def root(self) -> Array:
        """Rows whose cross product is 𝓗⁻¹, over its positive eigenvalues, without log φ."""
        values, vectors = self._eigen
        positive = values > FLAT * values.max(initial=0)
        return (vectors[: len(self.directions), positive] / np.sqrt(values[positive])).T

    @property
    def sp_root(self) -> Array:
        """Rows whose cross product is C."""
        values, vectors = self._eigen
        return (
            vectors[self.sp_block] / np.sqrt(np.maximum(values, 0) + SP_PRIOR_PRECISION)
        ).T


def excess_rows(posterior: Posterior, known: Uncertainty, scale: float) -> Array:
    """Whitened rows E, such that the last two terms are φPEᵀEPᵀ."""
    width = posterior.factor.width
    if posterior.coordinates.groups and width > MOST_EXACT:
        root_slopes = _symmetric_root_slopes(posterior)
    else:
        root_slopes = _cholesky_slopes(posterior)
    of_coefficients = known.root @ _whitened(posterior, known.directions) / np.sqrt(scale)
    of_root = np.tensordot(known.sp_root, root_slopes[known.free], 1)
    return np.vstack([of_coefficients, of_root.reshape(-1, width)])


def _whitened(posterior: Posterior, directions: Array) -> Array:
    """For each row β, the b with β = Pb."""
    factor = posterior.factor
    if posterior.coordinates.groups:
        return factor.whiten(
            directions @ posterior.H + posterior.penalty.times_rows(directions)
        )
    # A dense G may be too ill conditioned for that, so solve with P itself.
    kept = factor.freedom > 0
    P = factor.root_rows(kept)
    lengths = np.linalg.norm(P, axis=1)
    return np.linalg.solve(P / lengths[:, None], (directions[:, kept] / lengths).T).T


def _cholesky_slopes(posterior: Posterior) -> Array:
    """For each penalty, the whitened columns of −∂R⁻¹/∂ρₖ, in rows."""
    root = posterior.coordinates.to_reported(posterior.factor.root_rows(slice(None)))
    root = np.delete(root, posterior.redundant, axis=0)
    # With R⁻¹Q that root, ∂R⁻¹/∂ρₖ is −R⁻¹ times the upper half of QΣₖQᵀ.
    Q = linalg.rq(root[root.any(axis=1)], mode="economic")[1]
    rotated = Q @ posterior.whitened_penalties.in_full() @ Q.T
    return (np.tril(rotated) * (1 - np.eye(len(Q)) / 2)) @ Q


def _symmetric_root_slopes(posterior: Posterior) -> Array:
    """The same for a root whose derivative is the symmetric ½Σₖ, seen through probes."""
    size = posterior.coordinates.penalties.sparse_size
    signs = generator(None).choice([-1.0, 1.0], (math.ceil(PROBED_ENTRIES / size), size))
    return posterior.whitened_penalties.times(posterior.factor.probes(signs)) / 2
