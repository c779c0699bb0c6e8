"""The censored normal distribution: y ~ N(μ, σ²/ω), seen exactly or between two limits.

A censored row's loss is −log P(lower < y < upper). An exact row's is z²/2, and the rest of
its log density, which has no μ in it, is the saturated log likelihood.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import exp, inf, log, nan, sqrt
from typing import Self

import numpy as np

from ...linalg.arrays import Array, Index
from ..base import Family, ParameterDerivatives, Saturated, Working
from ..calculus import Tower, compose, product
from ..distributions import Distribution
from ..distributions.continuous import NormalDistribution
from ..exponential.family import starting_eta
from ..links import Identity, Link, resolve_link
from ..observations import Observations
from ..special import LOG_2PI
from .censored_probability import draw_between, log_probability
from .censored_rows import limits_of
from .family import LikelihoodFamily, fixed_or_start

LOG_SIGMA_RANGE = 25.0
"""How far log σ may go from the log of the responses' spread: its working infinities."""


def _plausible_values(data: Observations) -> Array:
    """The point of each interval that is nearest to the middle of the data.

    Midpoints would be wild where a huge number stands for an open end.
    """
    lower, upper = limits_of(data)
    ends = np.concatenate([lower, upper])
    return np.clip(np.median(ends[np.isfinite(ends)]), lower, upper)


@dataclass(frozen=True, repr=False)
class CensoredNormal(LikelihoodFamily):
    """Normal responses, of which some are censored. Its parameter is log σ.

    A prior weight divides the variance, so it is inside `losses` and multiplies nothing.
    """

    log_spread: float = 0.0
    """The log of the responses' standard deviation, which sets the range of σ."""
    name = "cnorm"
    links = ("identity", "log", "sqrt")
    is_censored = True
    has_r2 = False

    @property
    def sigma(self) -> float:
        """The standard deviation of a row of unit weight."""
        return exp(self.values[0])

    @property
    def theta(self) -> float | None:
        return None if self.unset else self.sigma

    def settings(self) -> list[str]:
        return [] if self.unset else [f"sigma={self.sigma:.4g}"]

    # Starting

    def bounds(self) -> list[tuple[float, float]]:
        return [(self.log_spread - LOG_SIGMA_RANGE, self.log_spread + LOG_SIGMA_RANGE)]

    def starting_values(self, data: Observations) -> Sequence[float]:
        return [self.log_spread]

    def started(self, data: Observations) -> Self:
        values = _plausible_values(data)
        centred = values - data.total(values) / data.total_weight
        spread = sqrt(data.total(centred * centred) / len(values))
        scaled = replace(self, log_spread=log(spread or 1.0))
        return super(CensoredNormal, scaled).started(data)

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return ~np.isfinite(y), (
            "The cnorm family needs a finite value, or at least one finite limit in "
            "cbind(lower, upper). Correct or drop those rows."
        )

    def start(self, data: Observations, mean: float) -> Array:
        values = _plausible_values(data)
        return starting_eta(self.link, (-inf, inf), values, float(values.mean()))

    # The loss

    def _precision(self, data: Observations) -> Array:
        """√ω/σ. A row of zero weight is not fitted, and has residuals as if ω were 1."""
        return np.sqrt(np.where(data.weights > 0, data.weights, 1.0)) / self.sigma

    def _standard_losses(self, data: Observations, mu: Array, order: int) -> Array:
        """The losses and their derivatives in μ√ω/σ, of shape (order + 1, n)."""
        lower, upper = limits_of(data)
        precision = self._precision(data)
        z = (lower - mu) * precision
        tower = np.zeros((order + 1, len(z)))
        for row, exact in zip(tower, (z * z / 2, -z, 1.0), strict=False):
            row[:] = exact
        rows = np.flatnonzero(lower < upper)
        if len(rows):
            z_upper = (upper[rows] - mu[rows]) * precision[rows]
            width = (upper[rows] - lower[rows]) * precision[rows]
            tower[:, rows] = -log_probability(z[rows], z_upper, width, order)
        return tower

    def _in_eta(self, data: Observations, eta: Array, tower: Sequence[Array]) -> Tower:
        """A tower in η, from one in μ√ω/σ."""
        precision = self._precision(data)
        in_mu = [entry * precision**k for k, entry in enumerate(tower)]
        if type(self.link) is Identity:
            return in_mu
        return compose(in_mu, self.link.inverse_derivatives(eta, len(tower) - 1))

    def losses(self, data: Observations, eta: Array, order: int) -> Tower:
        tower = self._standard_losses(data, self.mean(eta), order)
        return self._in_eta(data, eta, list(tower))

    def working(self, data: Observations, eta: Array) -> Working:
        losses, slope, curvature = self.losses(data, eta, 2)
        loss = float(losses.sum()) if self.link.accepts(eta) else nan
        return Working(loss, slope, curvature)

    def higher(self, data: Observations, eta: Array) -> tuple[Array, Array]:
        *_, third, fourth = self.losses(data, eta, 4)
        return third, fourth

    def expected(self, data: Observations, eta: Array) -> Array:
        # A true expectation would need to know how rows come to be censored. The observed
        # curvature in μ stands in for it, as in mgcv, and is never negative.
        curvature = self._standard_losses(data, self.mean(eta), 2)[2]
        return curvature * (self._precision(data) * self.mean_slope(eta)) ** 2

    def parameter_derivatives(self, data: Observations, eta: Array) -> ParameterDerivatives:
        # A normal probability obeys the heat equation, so with t = log σ its negative log
        # has ℓₜ = ℓ″ − ℓ′², and from that ℓₜₜ = 2ℓₜ + ℓₜ″ − 2ℓ′ℓₜ′.
        loss = list(self._standard_losses(data, self.mean(eta), 6))
        once = np.array(loss[2:]) - product(loss[1:6], loss[1:6])
        twice = 2 * once[:3] + once[2:] - 2 * np.array(product(loss[1:4], list(once[1:4])))
        lower, upper = limits_of(data)
        once[0] -= lower == upper  # an exact row's log σ is in `saturated`
        t, et, eet, eeet = (row[None] for row in self._in_eta(data, eta, list(once[:4])))
        tt, ett, eett = (row[None, None] for row in self._in_eta(data, eta, list(twice)))
        return ParameterDerivatives(t.sum(-1), tt.sum(-1), et, eet, eeet, ett, eett)

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        lower, upper = limits_of(data)
        precision = self._precision(data)[lower == upper]
        value = float(np.sum(np.log(precision) - LOG_2PI / 2))
        if not self.free:
            return self.constant(value)
        return Saturated(value, np.array([-len(precision), 0.0]), np.zeros((2, 2)))

    # Measures of fit

    def log_likelihood(self, data: Observations, eta: Array, scale: float) -> float:
        return self.saturated(data, 0.0).value - float(self.losses(data, eta, 0)[0].sum())

    def least_losses(self, data: Observations) -> Array:
        # A closed interval is likeliest with μ at its midpoint. An open one can be certain.
        lower, upper = limits_of(data)
        width = (upper - lower) * self._precision(data)
        rows = np.flatnonzero((width > 0) & (width < inf))
        half = width[rows] / 2
        least = np.zeros(len(width))
        least[rows] = -log_probability(-half, half, width[rows], 0)[0]
        return least

    def deviance(self, data: Observations, eta: Array) -> Array:
        excess = self.losses(data, eta, 0)[0] - self.least_losses(data)
        return 2 * np.maximum(excess, 0) * (data.weights > 0)

    def variances(self, eta: Array) -> float:
        return self.sigma**2

    def errors(self, data: Observations, eta: Array) -> Array:
        """The mean of y − μ, given that y is between its limits."""
        return -self._standard_losses(data, self.mean(eta), 1)[1] / self._precision(data)

    @property
    def plotted_residuals(self) -> str:
        # Those of the other kinds bunch where many rows share a limit, however good the
        # fit.
        return "quantile"

    # Draws and quantile residuals

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> Distribution:
        """That of the responses before any censoring."""
        return NormalDistribution(self.checked_mean(eta), self.sigma / np.sqrt(weights))

    def quantile_residuals(
        self, data: Observations, eta: Array, scale: float, rng: np.random.Generator
    ) -> Array:
        """The standardised error, drawn between its limits where it is censored."""
        lower, upper = (np.array(limits_of(data)) - self.mean(eta)) * self._precision(data)
        return draw_between(lower, upper, rng)


def cnorm(theta: float | None = None, *, link: str | Link = "identity") -> Family:
    """Normal responses that may be censored, as below a limit of detection.

    The response is ``cbind(lower, upper)``, in either order. Equal limits are an exact
    value, and one limit may be infinite. A plain response is exact in every row. REML or
    ML estimates σ, and a prior weight ω makes a row's variance σ²/ω.

    Parameters
    ----------
    theta : float, optional
        A positive number fixes σ. A negative one is minus its starting value.
    link : {"identity", "log", "sqrt"}, default "identity"
    """
    sigma, free = fixed_or_start(theta, "cnorm's theta", 0, inf)
    return CensoredNormal(resolve_link(link), (log(sigma or 1.0),), free, sigma is None)
