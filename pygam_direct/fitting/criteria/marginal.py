"""The Laplace approximations to the marginal likelihood (Wood 2011).

With L the penalised loss and Mₚ the number of unpenalised coefficients, the score is

    (L/φ − l_sat)/γ + ½ log|G| − ½ log|S|₊ − (Mₚ/2) log(2πφ/γ).
"""

from __future__ import annotations

import math

import numpy as np

from ...families.working import Saturated
from ...linalg.arrays import Array
from ..derivatives import Derivatives
from ..jet import Jet, nowhere
from ..likelihood import Likelihood
from ..profiles import Profile
from .base import Criterion, Score

SCALE_STEPS = 50

SCALE_TOLERANCE = 1e-8
"""The last step in log φ goes through the quadratic model, and leaves this relative
error."""

LONGEST_SCALE_STEP = 2.0
"""In log φ."""


class REML(Criterion):
    """The restricted likelihood. An unknown φ is profiled out."""

    has_lower_asymptote = False  # −½ log|S|₊ rises without limit
    lowest_is_best = True
    restricted = True

    def score(self, pieces: Derivatives, previous: Score | None) -> Score | None:
        loss = self._floored(pieces.penalised_loss(), self.floor)
        null = pieces.unpenalised if self.restricted else 0
        if self.scale is not None:
            log_scale = math.log(self.scale)
            saturated = pieces.likelihood.saturated(log_scale)
            jet = self._at_scale(pieces, loss, null, log_scale, saturated)
            return Score(jet, unit=1.0, joint_hessian=jet.hessian)

        if self.count <= self.gamma * null or nowhere(loss.value < math.inf):
            return None
        gaussian = np.log(2 * loss.value / (self.count - self.gamma * null))
        best: tuple[float, Saturated] | None
        if pieces.likelihood.normal_scale:  # then that estimate is exact
            best = (gaussian, pieces.likelihood.saturated(gaussian))
        else:
            guess = gaussian + (0.0 if previous is None else previous.scale_excess)
            best = self.best_scale(pieces.likelihood, loss.value, null, guess)
        if best is None:
            return None
        log_scale, saturated = best
        jet = self._at_scale(pieces, loss, null, log_scale, saturated)

        # Profile log φ out, by one more Newton step within the quadratic model.
        slope, curvature = self._scale_derivatives(loss.value, null, log_scale, saturated)
        mixed = -np.exp(-log_scale) / self.gamma * loss.gradient
        if pieces.own:
            mixed[: pieces.own] -= saturated.hessian[: pieces.own, -1] / self.gamma
        step = -slope / curvature
        hessian = joint = None
        if jet.hessian is not None:
            hessian = jet.hessian - mixed[:, None] * (mixed / curvature)
            joint = _bordered(jet.hessian, mixed, curvature)
        profiled = Jet(jet.value + slope * step / 2, jet.gradient + mixed * step, hessian)
        log_scale = log_scale + step
        return Score(profiled, 1.0, np.exp(log_scale), joint, log_scale - gaussian)

    def _at_scale(
        self,
        pieces: Derivatives,
        loss: Jet,
        null: int,
        log_scale: float,
        saturated: Saturated,
    ) -> Jet:
        """The score with φ held."""
        G = pieces.log_determinant(range_only=not self.restricted)
        S = pieces.penalty_log_determinant
        weight = np.exp(-log_scale) / self.gamma
        own = pieces.own
        value = weight * loss.value - saturated.value / self.gamma + (G.value - S.value) / 2
        value -= null / 2 * (math.log(2 * math.pi / self.gamma) + log_scale)
        gradient = weight * loss.gradient + (G.gradient - S.gradient) / 2
        if own:
            gradient[:own] -= saturated.gradient[:own] / self.gamma
        if loss.hessian is None or G.hessian is None or S.hessian is None:
            return Jet(value, gradient, None)
        hessian = weight * loss.hessian + (G.hessian - S.hessian) / 2
        if own:
            hessian[:own, :own] -= saturated.hessian[:own, :own] / self.gamma
        return Jet(value, gradient, hessian)

    def _scale_derivatives(
        self, loss: float, null: int, log_scale: float, saturated: Saturated
    ) -> tuple[float, float]:
        """The score's slope and curvature in log φ."""
        scaled = loss * np.exp(-log_scale)
        slope = -(scaled + saturated.gradient[-1]) / self.gamma - null / 2
        curvature = (scaled - saturated.hessian[-1, -1]) / self.gamma
        return slope, curvature

    def best_scale(
        self, likelihood: Likelihood, loss: float, null: int, log_scale: float
    ) -> tuple[float, Saturated] | None:
        """Newton's method in log φ, within a bracket that each step narrows."""
        low = -math.inf
        high = math.inf
        for _ in range(SCALE_STEPS):
            saturated = likelihood.saturated(log_scale)
            slope, curvature = self._scale_derivatives(loss, null, log_scale, saturated)
            if not math.isfinite(slope + curvature) or not (slope or curvature):
                return None
            if abs(slope) < SCALE_TOLERANCE * curvature:
                return log_scale, saturated
            if slope > 0:
                high = log_scale
            else:
                low = log_scale
            log_scale -= slope / max(abs(curvature), abs(slope) / LONGEST_SCALE_STEP)
            if not low < log_scale < high:
                log_scale = (low + high) / 2
        return None

    def rise(self, pieces: Derivatives, along: Profile) -> Array:
        determinants = (along.log_determinant() + along.linear(pieces.weight_gradient)) / 2
        if self.scale is not None:
            return along.penalised_loss() / (self.scale * self.gamma) + determinants
        left = self.count / self.gamma - pieces.unpenalised
        loss = np.maximum(pieces.fit.penalised_loss, self.floor)
        return left / 2 * np.log1p(along.penalised_loss() / loss) + determinants


class ML(REML):
    """As REML, with the unpenalised coefficients maximised over, not integrated out."""

    restricted = False


def _bordered(matrix: Array, border: Array, corner: float) -> Array:
    """A symmetric matrix with one more row and column."""
    joint = np.empty((len(border) + 1, len(border) + 1, *border.shape[1:]))
    joint[:-1, :-1] = matrix
    joint[-1, :-1] = joint[:-1, -1] = border
    joint[-1, -1] = corner
    return joint
