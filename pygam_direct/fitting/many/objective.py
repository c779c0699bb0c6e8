"""The criterion of each response of a batch, as a function of its outer parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from ...linalg.arrays import Array, Index
from ...linalg.penalties import Penalties
from ..criteria import Criterion
from ..derivatives import Derivatives
from ..objective import NOISE_MARGIN, SUM_ROUNDING
from ..units import LOG_ROUNDING
from .derivatives import BatchDerivatives
from .likelihood import BatchLikelihood, Expansions
from .pirls import InnerFits, pirls
from .stacks import times, transposed


class Points(NamedTuple):
    """Each criterion at its own x. The fields are those of `fitting.objective.Point`."""

    x: Array  # (R, M)
    score: Array  # NaN where it is not defined
    unit: Array
    gradient: Array  # (R, M), in units of log likelihood, as are the next three
    hessian: Array  # (R, M, M)
    noise: Array
    correction: Array
    removed: Array  # (R, M)
    sensitivity: Array  # (R, M)
    directions: Array  # (R, M, q)
    weight_gradient: Array  # (R, q)
    scale: Array  # the criterion's own φ, or NaN
    joint_hessian: Array  # with log φ if that is estimated; empty but for REML and ML
    fit: InnerFits


@dataclass
class BatchObjective:
    """The outer parameters x are the family's own, then the free log λ."""

    likelihood: BatchLikelihood
    penalties: Penalties
    sp: Array
    """Of shape (K,), with NaN where it is to be estimated."""
    criterion: Criterion

    def __post_init__(self) -> None:
        size, self.own = self.likelihood.parameters.shape
        self.free = np.flatnonzero(np.isnan(self.sp))
        self.inner_iterations = np.zeros(size, int)
        self.evaluations = np.zeros(size, int)

    def sp_at(self, x: Array) -> Array:
        """All the smoothing parameters, of shape (R, K)."""
        sp = np.tile(self.sp, (len(x), 1))
        sp[:, self.free] = np.exp(x[:, self.own :])
        return sp

    def penalty_at(self, x: Array) -> Array:
        """The diagonal of each S."""
        return self.sp_at(x) @ self.penalties.diagonals

    def guide_from(self, origin: Points, x: Array) -> Expansions:
        """The origin's expansion, its minimum moved as the family's parameters move β."""
        guide = origin.fit.expansion
        if not self.own:
            return guide
        change = (x - origin.x)[:, : self.own]
        moved = times(transposed(origin.directions[:, : self.own]), change)
        G_moved = times(guide.information, moved) + self.penalty_at(origin.x) * moved
        return guide._replace(gradient=guide.gradient - G_moved)

    def __call__(self, responses: Index, x: Array, guide: Expansions) -> Points:
        """Fit, differentiate and score some of the responses."""
        likelihood = replace(self.likelihood.select(responses), parameters=x[:, : self.own])
        fit, passes = pirls(likelihood, self.penalty_at(x), guide)
        self.inner_iterations[responses] += passes
        self.evaluations[responses] += 1
        pieces = BatchDerivatives(likelihood, fit, self.penalties, self.sp_at(x), self.free)
        score = self.criterion.score(cast(Derivatives, pieces), None)
        if score is None:
            raise NoScore
        value, gradient, hessian = score.jet
        assert hessian is not None
        unit = np.full(len(x), score.unit)
        gradient = (gradient / unit).T
        hessian = (hessian / unit).transpose(2, 0, 1)
        checksum = fit.decrement + gradient.sum(axis=1) + hessian.sum(axis=(1, 2))
        joint = np.empty((len(x), 0, 0))
        if score.joint_hessian is not None:
            joint = score.joint_hessian.transpose(2, 0, 1)
        return Points(
            x=x,
            score=np.where(np.isfinite(checksum), value, np.nan),
            unit=unit,
            gradient=gradient,
            hessian=hessian,
            noise=self._noise(likelihood, fit, np.abs(value) / unit),
            correction=np.abs(pieces.correction),
            removed=pieces.removed,
            sensitivity=pieces.sensitivity,
            directions=pieces.directions,
            weight_gradient=pieces.weight_gradient,
            scale=np.full(len(x), np.nan if score.scale is None else score.scale),
            joint_hessian=joint,
            fit=fit,
        )

    def _noise(self, likelihood: BatchLikelihood, fit: InnerFits, size: Array) -> Array:
        """The error to expect in a score, in units of log likelihood."""
        of_sums = SUM_ROUNDING * (size + self.criterion.count)
        if likelihood.kind.quadratic:
            return NOISE_MARGIN * of_sums
        of_logs = LOG_ROUNDING * np.ravel(likelihood.data.total_y)
        return NOISE_MARGIN * (of_sums + of_logs + fit.decrement)


class NoScore(ArithmeticError):
    """The criterion is defined for none of the responses that were asked for."""
