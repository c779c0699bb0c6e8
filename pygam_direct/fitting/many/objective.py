"""The criterion of each response of a batch, as a function of its outer parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from ...linalg.arrays import Array, Index
from ...linalg.penalties import Penalties
from ..criteria import Criterion, Score
from ..criteria.marginal import REML
from ..derivatives import Derivatives
from ..jet import Jet
from ..objective import (
    COARSEST_GRADIENT,
    CORRECTION_ALLOWANCE,
    DECREMENT_ALLOWANCE,
    NOISE_MARGIN,
    REFINEMENTS,
    SUM_ROUNDING,
    tails_of,
)
from ..pirls import TIGHT
from ..units import LOG_ROUNDING
from .derivatives import BatchDerivatives
from .likelihood import BatchLikelihood, Expansions
from .pirls import InnerFits, pirls
from .stacks import put, take, times, transposed


class Points(NamedTuple):
    """Each criterion at its own x. The fields are those of `fitting.objective.Point`."""

    x: Array  # (R, M)
    score: Array  # NaN where it is not defined
    unit: Array
    gradient: Array  # (R, M), in units of log likelihood, as are the next three
    hessian: Array  # (R, M, M)
    noise: Array
    correction: Array
    sensitivity: Array  # (R, M)
    asymptote: Array  # (R, M)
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
    lower: Array
    upper: Array
    """Of shape (R, M)."""
    tolerance: float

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

    def _guide_from(self, origin: Points, x: Array) -> Expansions:
        """The origin's expansion, its minimum moved as the family's parameters move β."""
        guide = origin.fit.expansion
        if not self.own:
            return guide
        change = (x - origin.x)[:, : self.own]
        moved = times(transposed(origin.directions[:, : self.own]), change)
        G_moved = times(guide.information, moved) + self.penalty_at(origin.x) * moved
        return guide._replace(gradient=guide.gradient - G_moved)

    def after_step(self, responses: Index, origin: Points, step: Array) -> Points:
        """The criteria of some responses at the end of a step, kept within the bounds."""
        x = np.clip(origin.x + step, self.lower[responses], self.upper[responses])
        return self(responses, x, self._guide_from(origin, x))

    def __call__(self, responses: Index, x: Array, guide: Expansions) -> Points:
        """Fit, differentiate and score. An inner fit that proves too loose goes further."""
        points = self._at(responses, x, guide, None)
        for _ in range(REFINEMENTS):
            loose = np.flatnonzero(self._are_loose(points))
            if not len(loose):
                return points
            guide = take(points.fit.expansion, loose)
            put(points, loose, self._at(responses[loose], x[loose], guide, TIGHT))
        points.score[self._are_loose(points)] = np.nan
        return points

    def _are_loose(self, points: Points) -> Index:
        """Whether the untaken step of P-IRLS is large enough to spoil each gradient."""
        if self.likelihood.kind.quadratic:
            return np.zeros(len(points.x), bool)
        steepest = np.abs(points.gradient).max(axis=1, initial=0)
        gradient = np.clip(steepest, self.tolerance, COARSEST_GRADIENT)
        too_long = points.fit.decrement > DECREMENT_ALLOWANCE * gradient**2
        return too_long | (points.correction > CORRECTION_ALLOWANCE * gradient)

    def _at(
        self, responses: Index, x: Array, guide: Expansions, tolerance: float | None
    ) -> Points:
        likelihood = replace(self.likelihood.select(responses), parameters=x[:, : self.own])
        fit, passes = pirls(likelihood, self.penalty_at(x), guide, tolerance)
        self.inner_iterations[responses] += passes
        self.evaluations[responses] += 1
        pieces = BatchDerivatives(likelihood, fit, self.penalties, self.sp_at(x), self.free)
        score = self.criterion.score(cast(Derivatives, pieces), None)
        if score is None:
            score = self._undefined(*x.shape)
        value, gradient, hessian = score.jet
        assert hessian is not None
        unit = np.full(len(x), score.unit)
        gradient = (gradient / unit).T
        hessian = (hessian / unit).transpose(2, 0, 1)
        checksum = fit.decrement + gradient.sum(axis=1) + hessian.sum(axis=(1, 2))
        sensitivity, asymptote = tails_of(
            cast(Derivatives, pieces), gradient, self.criterion
        )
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
            sensitivity=sensitivity,
            asymptote=asymptote,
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
        data = likelihood.data
        of_logs = LOG_ROUNDING * np.ravel(data.total_y + data.total_weight)
        return NOISE_MARGIN * (of_sums + of_logs + fit.decrement)

    def _undefined(self, count: int, width: int) -> Score:
        """What stands for the scores where the criterion is defined for no response."""
        values = cast(float, np.full(count, np.nan))
        jet = Jet(values, np.zeros((width, count)), np.zeros((width, width, count)))
        if not isinstance(self.criterion, REML):
            return Score(jet, unit=1.0)
        joint = width + (self.criterion.scale is None)
        return Score(jet, unit=1.0, joint_hessian=np.zeros((joint, joint, count)))
