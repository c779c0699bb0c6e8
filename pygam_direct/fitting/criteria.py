"""Criteria of the whole model, each with its exact gradient and Hessian (section 2.1; Wood 2011)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..linalg.arrays import Array
from .derivatives import Derivatives
from .jet import Jet, compose
from .scan import Profile

SCALE_STEPS = 50
SCALE_TOLERANCE = 1e-8
"""The last step in log φ goes through the quadratic model, and leaves the Hessian this relative error."""


class Score(NamedTuple):
    """A criterion at one fit."""

    jet: Jet
    unit: float
    """The change of score that is worth one unit of log likelihood."""
    scale: float | None = None
    """The estimate of φ, if the criterion makes one."""
    joint_hessian: Array | None = None
    """The Hessian with a last row and column for log φ, before that is profiled out."""


@dataclass(frozen=True)
class Criterion(ABC):
    """Turns the pieces of a fit into a score. ``scale`` is φ where it is known."""

    count: int
    gamma: float
    scale: float | None
    floor: float
    """A smaller loss is rounding error, and is held here so that a perfect fit has a finite optimum."""

    @abstractmethod
    def score(self, pieces: Derivatives, previous: Score | None) -> Score | None:
        """The score, or ``None`` where it is not defined."""

    def rise(self, pieces: Derivatives, along: Profile) -> Array:
        """The approximate change of score along a profile, in units of log likelihood."""
        trace = along.trace + along.linear(pieces.weight_pull)
        if self.scale is not None:
            return along.loss() / self.scale + self.gamma * trace
        left = self.count - self.gamma * (len(pieces.Sigma) - pieces.Sigma.trace())
        loss = max(pieces.fit.expansion.loss, self.floor)
        return self.count * (
            np.log1p(along.loss() / loss) / 2 - np.log1p(-self.gamma * trace / left)
        )

    def _floored(self, jet: Jet, floor: float) -> Jet:
        if jet.value > floor or self.scale is not None:
            return jet
        return Jet(
            floor, 0 * jet.gradient, None if jet.hessian is None else 0 * jet.hessian
        )


class UBRE(Criterion):
    """D/n + 2γτφ/n − φ: the paper's AIC."""

    def score(self, pieces: Derivatives, previous: Score | None) -> Score | None:
        jets = pieces.prediction_pieces(with_pearson=False)
        if jets is None:
            return None
        assert self.scale is not None
        n, cost = self.count, 2 * self.gamma * self.scale
        value = (jets[0].value + cost * jets[1].value) / n - self.scale
        return Score(
            compose(value, [1 / n, cost / n], [[0, 0], [0, 0]], jets), 2 * self.scale / n
        )


class GCV(Criterion):
    """nD/(n − γτ)²."""

    def score(self, pieces: Derivatives, previous: Score | None) -> Score | None:
        jets = pieces.prediction_pieces(with_pearson=False)
        if jets is None or self.gamma * jets[1].value >= self.count * (1 - 1e-9):
            return None
        deviance, trace = self._floored(jets[0], 2 * self.floor), jets[1]
        n, left = self.count, self.count - self.gamma * trace.value
        value, rate = n * deviance.value / left**2, 2 * self.gamma / left
        mixed = rate * n / left**2
        second = [[0, mixed], [mixed, 1.5 * rate**2 * value]]
        return Score(
            compose(value, [n / left**2, rate * value], second, [deviance, trace]),
            2 * value / n,
        )


class GACV(Criterion):
    """D/n + 2γτP/(n(n − γτ))."""

    def score(self, pieces: Derivatives, previous: Score | None) -> Score | None:
        jets = pieces.prediction_pieces(with_pearson=True)
        if jets is None or self.gamma * jets[1].value >= self.count * (1 - 1e-9):
            return None
        deviance, trace, pearson = (
            self._floored(jets[0], 2 * self.floor),
            jets[1],
            self._floored(jets[2], 2 * self.floor),
        )
        n, left = self.count, self.count - self.gamma * trace.value
        share, rate = 2 * self.gamma * trace.value / (n * left), 2 * self.gamma / left**2
        value = deviance.value / n + share * pearson.value
        second: list[list[float]] = [
            [0, 0, 0],
            [0, 2 * self.gamma * rate * pearson.value / left, rate],
            [0, rate, 0],
        ]
        jet = compose(
            value, [1 / n, rate * pearson.value, share], second, [deviance, trace, pearson]
        )
        return Score(jet, 2 * value / n)


class REML(Criterion):
    """The negative Laplace-approximate restricted log likelihood. An unknown φ is profiled out."""

    restricted = True

    def score(self, pieces: Derivatives, previous: Score | None) -> Score | None:
        loss = self._floored(pieces.penalised_loss(), self.floor)
        G, S = (
            pieces.log_determinant(range_only=not self.restricted),
            pieces.penalty_log_determinant(),
        )
        null = len(pieces.fit.penalty.penalties.unpenalised) if self.restricted else 0
        found = self._log_scale(pieces, loss.value, null, previous)
        if found is None:
            return None
        log_scale, (saturated, saturated_gradient, saturated_hessian) = found
        own, weight = pieces.own, np.exp(-log_scale) / self.gamma
        value = weight * loss.value - saturated / self.gamma + (G.value - S.value) / 2
        value -= null / 2 * (np.log(2 * np.pi / self.gamma) + log_scale)
        gradient = weight * loss.gradient + (G.gradient - S.gradient) / 2
        hessian = None
        if loss.hessian is not None and G.hessian is not None and S.hessian is not None:
            hessian = weight * loss.hessian + (G.hessian - S.hessian) / 2
        if own:
            gradient[:own] -= saturated_gradient[:own] / self.gamma
            if hessian is not None:
                hessian[:own, :own] -= saturated_hessian[:own, :own] / self.gamma
        if self.scale is not None:
            return Score(Jet(float(value), gradient, hessian), 1.0, None, hessian)
        slope = -weight * loss.value - saturated_gradient[-1] / self.gamma - null / 2
        curvature = weight * loss.value - saturated_hessian[-1, -1] / self.gamma
        mixed = -weight * loss.gradient
        mixed[:own] -= saturated_hessian[:own, -1] / self.gamma
        step, joint = -slope / curvature, None
        if hessian is not None:
            joint = np.empty((len(mixed) + 1,) * 2)
            joint[:-1, :-1], joint[-1, :-1], joint[:-1, -1], joint[-1, -1] = (
                hessian,
                mixed,
                mixed,
                curvature,
            )
            hessian = hessian - np.outer(mixed, mixed / curvature)
        jet = Jet(float(value + slope * step / 2), gradient + mixed * step, hessian)
        return Score(jet, 1.0, float(np.exp(log_scale + step)), joint)

    def rise(self, pieces: Derivatives, along: Profile) -> Array:
        determinants = (along.log_determinant() + along.linear(pieces.weight_pull)) / 2
        if self.scale is not None:
            return along.penalised_loss() / (self.scale * self.gamma) + determinants
        left = self.count / self.gamma - len(pieces.fit.penalty.penalties.unpenalised)
        return (
            left
            / 2
            * np.log1p(along.penalised_loss() / max(pieces.fit.penalised_loss, self.floor))
            + determinants
        )

    def _log_scale(
        self, pieces: Derivatives, loss: float, null: int, previous: Score | None
    ) -> tuple[float, tuple[float, Array, Array]] | None:
        """The best log φ, by Newton's method from the Gaussian one, and the saturated likelihood."""
        likelihood, family = pieces.likelihood, pieces.fit.family
        if self.scale is not None:
            return np.log(self.scale), likelihood.saturated(
                family, float(np.log(self.scale))
            )
        if self.count <= self.gamma * null:
            return None
        log_scale = float(np.log(2 * loss / (self.count - self.gamma * null)))
        normal_form = (
            family.gaussian_likelihood or not family.has_likelihood or likelihood.linear
        )
        if previous is not None and previous.scale is not None and not normal_form:
            log_scale = float(np.log(previous.scale))
        low, high = -np.inf, np.inf
        for _ in range(SCALE_STEPS):
            saturated = likelihood.saturated(family, log_scale)
            scaled = loss * np.exp(-log_scale)
            slope = -scaled - saturated.gradient[-1] - self.gamma * null / 2
            curvature = scaled - saturated.hessian[-1, -1]
            if not np.isfinite(slope + curvature):
                return None
            if curvature > 0 and abs(slope) < SCALE_TOLERANCE * curvature:
                return log_scale, saturated
            low, high = (low, log_scale) if slope > 0 else (log_scale, high)
            log_scale -= slope / max(abs(curvature), abs(slope) / 2)
            if not low < log_scale < high:
                log_scale = (low + high) / 2
        return None


class ML(REML):
    """As REML, with the unpenalised coefficients maximised over, not integrated out."""

    restricted = False


CRITERIA: dict[str, type[Criterion]] = {
    "UBRE": UBRE,
    "GCV": GCV,
    "GACV": GACV,
    "REML": REML,
    "ML": ML,
}
