"""The covariance that allows for dependence within neighbourhoods (after Wood 2024).

Row i moves the coefficients by sᵢ = G⁻¹xᵢgᵢ, where gᵢ is the slope of its loss. If rows are
dependent only within neighbourhoods α, the variance of β̂ is the sum of sᵢsⱼᵀ over all i
and all j in α(i). The slopes are taken at the cross-validated predictions, since a fit
absorbs much of any error that neighbours share. The smoothing bias adds G⁻¹SG⁻¹, as it does
in the Bayesian covariance, times the factor by which the variance exceeds that of
independent rows.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from ..fitting.criteria.neighbourhood import with_neighbourhoods
from ..fitting.fit import Fit
from ..linalg.arrays import Array, Index, triangular
from ..linalg.dense_factor import DenseFactor
from .posterior import Posterior

LEAST_SHARE = 0.25
"""Of the variance that independent rows would give. A sum over neighbours is noisy,
and can even be negative in a direction that few rows inform."""


@dataclass(frozen=True, eq=False)
class DependentPosterior(Posterior):
    """Its ``factor`` gives that covariance. The degrees of freedom are those of the fit."""

    independent: Posterior = field(kw_only=True)
    """The same fit, whose factor is that of H + S."""
    sampling_root: Array = field(kw_only=True)
    """R, of shape (q, rank), with φRRᵀ the variance of β̂ without the smoothing bias."""
    inflation: float = field(kw_only=True)
    """The mean ratio of that variance to the one for independent rows."""

    @classmethod
    def of(
        cls, independent: Posterior, sampling_root: Array, inflation: float
    ) -> DependentPosterior:
        """Add the smoothing bias to the variance."""
        factor = independent.factor
        bias_root = factor.solve(independent.penalty.root()) * np.sqrt(inflation)
        root = triangular(np.vstack([sampling_root.T, bias_root])).T
        parts = {part.name: getattr(independent, part.name) for part in fields(Posterior)}
        parts["factor"] = _CovarianceRoot(root, factor.rank)
        return cls(
            **parts,
            independent=independent,
            sampling_root=sampling_root,
            inflation=inflation,
        )

    @cached_property
    def edf(self) -> Array:
        return self.independent.edf

    @cached_property
    def reference_df(self) -> Array:
        return self.independent.reference_df

    def covariance(self, kind: str, scale: float, positions: Index) -> Array:
        if kind != "frequentist":
            return super().covariance(kind, scale, positions)
        root = self.coordinates.to_reported(self.sampling_root)[positions]
        root[np.isin(positions, self.redundant)] = 0
        return scale * root @ root.T


class _CovarianceRoot(DenseFactor):
    """A root that may have more columns than the model has free coefficients."""

    def __init__(self, root: Array, rank: int) -> None:
        super().__init__(np.ascontiguousarray(root))
        self._rank = rank

    @property
    def rank(self) -> int:
        return self._rank

    @property
    def width(self) -> int:
        return int(self.root.shape[1])


def as_fitted(posterior: Posterior) -> Posterior:
    """The posterior whose factor is that of H + S, as leverages and sandwiches need."""
    if isinstance(posterior, DependentPosterior):
        return posterior.independent
    return posterior


def allowing_for_dependence(posterior: Posterior, fit: Fit, scale: float) -> Posterior:
    """The posterior of a fit by NCV. A perfect fit keeps the usual one."""
    rows = with_neighbourhoods(fit.inner.likelihood)
    if not scale > 0:
        return posterior
    at = fit.inner.expansion
    left_out = rows.left_out_eta(at.beta, fit.inner.factor.whiten(rows.matrix))
    assert left_out is not None  # the criterion was defined here
    slopes = rows.family.working(rows.block.data, left_out).slope
    factor = posterior.factor
    moves = factor.whiten(rows.matrix) * (slopes / np.sqrt(scale))[:, None]
    variance = np.zeros((factor.width, factor.width))  # whitened, and for φ = 1
    for neighbours, predicted in rows.folds.batches(factor.width):
        gathered = moves[neighbours]
        variance += np.einsum("fm,fmq->qf", predicted, gathered) @ gathered.sum(axis=1)

    # For independent rows it would be F. Bound the ratio of the two in every direction.
    F = np.eye(factor.width) - posterior.whitened_penalties.in_full().sum(axis=0)
    shares, axes = np.linalg.eigh(F)
    least = (axes * (LEAST_SHARE * np.maximum(shares, 0))) @ axes.T
    excess, axes = np.linalg.eigh((variance + variance.T) / 2 - least)
    variance = least + (axes * np.maximum(excess, 0)) @ axes.T
    values, axes = np.linalg.eigh(variance)
    root = factor.colour((axes * np.sqrt(np.maximum(values, 0))).T).T
    return DependentPosterior.of(posterior, root, float(variance.trace() / F.trace()))
