"""The zero-inflated (hurdle) Poisson distribution.

A count is positive with probability 1 − exp(−e^ζ), where ζ = t₁ + (b + e^t₂)η. It then
follows the Poisson distribution of rate e^η, without its zero.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, inf, log

import numpy as np

from ...linalg.arrays import Array, Index
from ..base import Family, ParameterDerivatives, Saturated, checked_number
from ..binomial_variance import BinomialVariance
from ..calculus import Tower
from ..distributions import Distribution
from ..distributions.discrete import HurdlePoissonDistribution
from ..exponential.counts import total_poisson_peak
from ..links import Cloglog, Link, resolve_link
from ..observations import Observations
from ..variances import power_losses
from .family import LikelihoodFamily, least_of_rows, numbers, several_parameters

_CLOGLOG = Cloglog()


@dataclass(frozen=True, repr=False)
class ZeroInflatedPoisson(LikelihoodFamily):
    """Counts whose chance of zero follows their rate. Its parameters are t₁ and t₂."""

    least_slope: float = 0.0
    name = "ziP"
    links = ("identity",)
    has_r2 = False

    @property
    def slope(self) -> float:
        """The derivative of ζ in η."""
        return self.least_slope + exp(self.values[1])

    @property
    def theta(self) -> tuple[float, ...] | None:
        return None if self.unset else (self.values[0], self.slope)

    def settings(self) -> list[str]:
        return (
            []
            if self.unset
            else [f"intercept={self.values[0]:.4g}", f"slope={self.slope:.4g}"]
        )

    def bounds(self) -> list[tuple[float, float]]:
        return [(-1e4, 1e4), (-20.0, 7.0)]

    def starting_values(self, data: Observations) -> Sequence[float]:
        # Match the share of positive counts at their typical rate, with a gentle slope.
        rows = data.distinct
        row_weight = data.total_weight / len(data.y)
        share = (rows.total_weight + row_weight / 2) / (data.total_weight + row_weight)
        level = rows.total(rows.log_y) / (rows.total_weight or 1.0)
        return [log(-log(1 - share)) - (self.least_slope + exp(-0.5)) * level, -0.5]

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return (y < 0) | (y != np.rint(y)), (
            "The ziP family needs whole numbers of zero or more. For amounts with exact "
            "zeros use tw; for rates, model the counts with an offset."
        )

    def start(self, data: Observations, mean: float) -> Array:
        at_zero = min(log(max(mean, 0.05)), max(-self.values[0] / self.slope, -3.0))
        return np.where(data.zero, at_zero, data.log_y)

    def _zeta(self, eta: Array) -> Array:
        return self.values[0] + self.slope * eta

    def _hurdle(self, data: Observations, eta: Array, order: int) -> Tower:
        """The tower in ζ of the loss of being zero or not."""
        zeta = self._zeta(eta)
        rate = np.exp(zeta)
        return [
            np.where(data.zero, rate, -entry) for entry in _CLOGLOG.log_mean(zeta, order)
        ]

    def losses(self, data: Observations, eta: Array, order: int) -> Tower:
        rate = np.exp(eta)
        poisson = [power_losses(data, eta, 1), rate - data.y, rate, rate, rate]
        parts = zip(
            self._hurdle(data, eta, order),
            poisson,
            _CLOGLOG.log_mean(eta, order),
            strict=False,
        )
        return [
            self.slope**k * a + np.where(data.zero, 0.0, b + c)
            for k, (a, b, c) in enumerate(parts)
        ]

    def parameter_derivatives(self, data: Observations, eta: Array) -> ParameterDerivatives:
        f = self._hurdle(data, eta, 4)
        slope = self.slope
        free_slope = exp(self.values[1])
        once = np.empty((4, 2, len(eta)))
        twice = np.empty((3, 2, 2, len(eta)))
        # The k-th derivative in η is slopeᵏ f[k], and t₂ moves both the slope and ζ.
        share = free_slope / slope
        lever = free_slope * eta
        for k in range(4):
            once[k] = slope**k * f[k + 1], slope**k * (k * share * f[k] + lever * f[k + 1])
        for k in range(3):
            twice[k, 0, 0] = slope**k * f[k + 2]
            twice[k, 0, 1] = twice[k, 1, 0] = (
                k * share * once[k, 0] + lever * twice[k, 0, 0]
            )
            twice[k, 1, 1] = (1 + (k - 1) * share) * once[k, 1] + lever * (
                twice[k, 0, 1] + share * once[k, 0]
            )
        return several_parameters(data, once, twice)

    def expected(self, data: Observations, eta: Array) -> Array:
        zeta = self._zeta(eta)
        hurdle = self.slope**2 * BinomialVariance().expected(_CLOGLOG, zeta, 0)[0]
        return data.weigh(hurdle + _CLOGLOG.inverse(zeta) * self._positive_variance(eta))

    @staticmethod
    def _positive_variance(eta: Array) -> Array:
        return np.exp(eta) + _CLOGLOG.log_mean(eta, 2)[2]

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        return self.constant(total_poisson_peak(data))

    def least_losses(self, data: Observations) -> Array:
        rows = data.distinct
        least = least_of_rows(lambda eta: self.losses(rows, eta, 2), rows.log_y)
        return np.append(0.0, least)[np.searchsorted(rows.y, data.y, side="right")]

    def _log_mean(self, eta: Array, order: int) -> Tower:
        hurdle = _CLOGLOG.log_mean(self._zeta(eta), order)
        truncation = _CLOGLOG.log_mean(eta, order)
        return [
            self.slope**k * hurdle[k] + (eta, 1.0)[k] - truncation[k]
            for k in range(order + 1)
        ]

    def mean(self, eta: Array) -> Array:
        return np.exp(self._log_mean(eta, 0)[0])

    def mean_slope(self, eta: Array) -> Array:
        log_mean, slope = self._log_mean(eta, 1)
        return np.exp(log_mean) * slope

    def variances(self, eta: Array) -> Array:
        zeta = self._zeta(eta)
        positive_mean = np.exp(eta - _CLOGLOG.log_mean(eta, 0)[0])
        spread = self._positive_variance(eta) + np.exp(-np.exp(zeta)) * positive_mean**2
        return _CLOGLOG.inverse(zeta) * spread

    def edge_responses(self, eta: Array) -> Array:
        return np.zeros_like(eta)

    def row_losses(self, data: Observations, eta: Array) -> Array:
        # The deviance would cost a search for each row's least loss.
        return data.weigh(self.losses(data, eta, 0)[0])

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> Distribution:
        return HurdlePoissonDistribution(eta, self._zeta(eta))


def ziP(
    theta: Sequence[float] | None = None, *, link: str | Link = "identity", b: float = 0
) -> Family:
    """Poisson counts of rate e^η, with P(y > 0) = 1 − exp(−exp(t₁ + (b + e^t₂)η)).

    REML or ML estimates t.

    Parameters
    ----------
    theta : (float, float), optional
        Fixes t₁ and t₂.
    link : {"identity"}
    b : float, default 0
        The least slope of the chance of a positive count in η. It is not negative.
    """
    b = 0.0 if b == 0 else checked_number(b, "ziP's b, unless it is zero,", 0, inf)
    values = (0.0, 0.0) if theta is None else tuple(numbers(theta, "ziP's theta", 2))
    checked_number(
        values[1], "The second entry of ziP's theta, the log of a slope,", -inf, 100
    )
    return ZeroInflatedPoisson(resolve_link(link), values, theta is None, theta is None, b)
