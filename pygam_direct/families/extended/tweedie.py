"""The Tweedie distribution, with its power known (`Tweedie`) or estimated (`tw`)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import exp, log
from typing import Self

import numpy as np

from ...linalg.arrays import Array, Index
from ..base import Family, ParameterDerivatives, Saturated, checked_number
from ..calculus import chain
from ..distributions import Distribution
from ..distributions.compound import TweedieDistribution
from ..exponential.family import ExponentialFamily
from ..exponential.quasi_likelihood import outside_counts
from ..links import Link, Log, resolve_link
from ..observations import Observations
from ..roles.simulation import LikelihoodByDensity
from ..special import exp_remainder
from ..variances import PowerVariance
from . import tweedie_series
from .family import fixed_or_start, one_parameter

LIMIT = 18.0
"""The working infinity of the power's logit, which puts it within 2e-8 of an end."""


@dataclass(frozen=True, repr=False)
class TweedieFamily(LikelihoodByDensity, ExponentialFamily):
    """Amounts with variance φμᵖ and a chance of exactly zero, for a known p."""

    power: float
    name = "Tweedie"

    @cached_property
    def variance(self) -> PowerVariance:
        return PowerVariance(self.power)

    @property
    def theta(self) -> float | None:
        return self.power

    def settings(self) -> list[str]:
        return [] if self.theta is None else [f"p={self.power:.4g}"]

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return outside_counts(self.name, y)

    def _peak(self, data: Observations, log_scale: float) -> tuple[float, Array, Array]:
        key = (self.power, log_scale)
        return data.remember("tweedie", key, lambda: tweedie_series.peak(data, *key))

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        value, gradient, hessian = self._peak(data, log_scale)
        return Saturated.in_scale(value, gradient[1], hessian[1, 1])

    def _scales(self, weights: Array, scale: float) -> Array:
        """Each row's scale. In Pearson's estimate of φ a weight divides the variance."""
        return scale / weights

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> Distribution:
        scales = self._scales(weights, scale)
        return TweedieDistribution(self.checked_mean(eta), self.power, scales)


def _integrals(c: float, u: Array) -> tuple[Array, Array, Array]:
    """(e^(cu) − 1)/c − u and its first two derivatives in c."""
    x = c * u
    remainder = exp_remainder(x)
    once = x * (x + remainder) - remainder
    twice = x * x * (x + remainder) - 2 * (x - 1) * remainder - x * x
    return remainder / c, once / c**2, twice / c**3


@dataclass(frozen=True, repr=False)
class EstimatedTweedie(TweedieFamily):
    """The same, with the logit of p's place in its range as its parameter."""

    free: bool = True
    unset: bool = False
    """Whether p is still a placeholder."""
    lowest: float = 1.01
    highest: float = 1.99
    name = "tw"
    reports_reml_scale = True

    @property
    def needs_marginal_likelihood(self) -> bool:
        return True

    @property
    def theta(self) -> float | None:
        return None if self.unset else self.power

    @property
    def parameters(self) -> Array:
        if not self.free:
            return np.empty(0)
        return np.array([log((self.power - self.lowest) / (self.highest - self.power))])

    @property
    def parameter_bounds(self) -> Array:
        return np.array([[-LIMIT], [LIMIT]])[:, : int(self.free)]

    def with_parameters(self, parameters: Array) -> Self:
        if not self.free:
            return self
        power = self.lowest + (self.highest - self.lowest) / (1 + exp(-parameters[0]))
        return replace(self, power=power, unset=False)

    def started(self, data: Observations) -> Self:
        return replace(self, unset=False)

    def _scales(self, weights: Array, scale: float) -> Array:
        """The likelihood that estimates φ takes a weight to repeat its row."""
        return np.full(np.shape(weights), scale)

    def _power_slopes(self) -> tuple[float, float]:
        """The first two derivatives of p in the working parameter."""
        above = self.power - self.lowest
        below = self.highest - self.power
        width = self.highest - self.lowest
        return above * below / width, above * below * (below - above) / width**2

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        if not self.free:
            return super().saturated(data, log_scale)
        value, gradient, hessian = self._peak(data, log_scale)
        slope, bend = self._power_slopes()
        jacobian = np.array([slope, 1.0])
        hessian = hessian * jacobian * jacobian[:, None]
        hessian[0, 0] += bend * gradient[0]
        return Saturated(value, gradient * jacobian, hessian)

    def _loss_in_power(
        self, data: Observations, log_mu: Array, rising: Array
    ) -> tuple[float, float]:
        """The first two derivatives of the total loss in p."""
        c = 2 - self.power
        log_y = data.log_y
        u = np.where(data.zero, 0.0, log_mu - log_y)
        value, once, twice = (
            a - b for a, b in zip(_integrals(c, u), _integrals(c - 1, u), strict=True)
        )
        size = np.exp(c * log_y)
        at_zero = data.zero * rising / c
        lever = log_mu - 1 / c
        first = size * (log_y * value + once) + at_zero * lever
        second = size * (log_y * (log_y * value + 2 * once) + twice) + at_zero * (
            lever * lever + 1 / c**2
        )
        return -data.total(first), data.total(second)

    def parameter_derivatives(self, data: Observations, eta: Array) -> ParameterDerivatives:
        log_mu, *inner = self.link.log_mean(eta, 3)
        p = self.power
        slope, bend = self._power_slopes()
        rising, falling = self.variance.terms(data, log_mu)
        first, second = self._loss_in_power(data, log_mu, rising)
        # The slope in log μ is proportional to μ^(−p), so a derivative in p multiplies it
        # by −log μ.
        a, b, c = ((2 - p) ** k * rising - (1 - p) ** k * falling for k in range(3))
        factor = -slope * log_mu
        square = factor * factor - bend * log_mu
        square_slope = -2 * slope * factor - bend
        once = [factor * a, factor * b - slope * a, factor * c - 2 * slope * b]
        twice = [square * a, square * b + square_slope * a]
        if type(self.link) is not Log:
            once = chain(once, inner)
            twice = chain(twice, inner)
        return one_parameter(
            data, first * slope, second * slope**2 + first * bend, once, twice
        )


def Tweedie(p: float | None = None, *, link: str | Link = "log") -> Family:
    """The Tweedie distribution with a known p, for amounts with exact zeros.

    Its variance is φμᵖ.

    Parameters
    ----------
    p : float
        Strictly between 1 and 2. Use `tw` to estimate it.
    link : str, default "log"
    """
    cure = (
        "Write Tweedie(p=1.5), or use tw to estimate it. For p = 1 use quasipoisson, and "
        "for p = 2 Gamma."
    )
    return TweedieFamily(resolve_link(link), checked_number(p, "Tweedie's p", 1, 2, cure))


def tw(
    theta: float | None = None,
    *,
    link: str | Link = "log",
    a: float = 1.01,
    b: float = 1.99,
) -> Family:
    """The Tweedie distribution, for amounts with exact zeros. REML or ML estimates p.

    Parameters
    ----------
    theta : float, optional
        A positive number fixes the power. A negative one is minus its starting value.
    link : str, default "log"
    a, b : float, default 1.01 and 1.99
        The limits of the power, with 1 < a < b < 2.
    """
    a = checked_number(a, "tw's lower limit a", 1, 2)
    b = checked_number(b, "tw's upper limit b", a, 2)
    value, free = fixed_or_start(theta, "tw's power theta", 1, 2)
    if value is not None and free:
        checked_number(
            value, "tw's starting power", a, b, "Move it, or the limits a and b."
        )
    return EstimatedTweedie(
        resolve_link(link), value or (a + b) / 2, free, value is None, a, b
    )
