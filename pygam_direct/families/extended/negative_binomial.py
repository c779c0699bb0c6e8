"""The negative binomial distribution, with θ known (`negbin`) or estimated (`nb`).

Every form here tends to the Poisson one without cancellation as θ grows.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import exp, inf, log
from typing import Self

import numpy as np

from ...linalg.arrays import Array, Index
from ..base import Family, ParameterDerivatives, Saturated, Working, checked_number
from ..calculus import Tower, chain
from ..distributions import Distribution
from ..distributions.discrete import (
    NegativeBinomialDistribution,
    PerUnit,
    negative_binomial_loss,
)
from ..exponential.counts import total_poisson_peak
from ..exponential.family import ExponentialFamily
from ..exponential.quasi_likelihood import Quasi, outside_counts
from ..links import Link, Log, logistic_derivatives, resolve_link
from ..observations import Observations
from ..roles.simulation import LikelihoodByDensity
from ..special import exp_remainder, log_ratio, stirling
from ..variances import CANCELLED, Variance
from .family import fixed_or_start, one_parameter

POISSON_LIMIT = 1e8
"""θ's working infinity, over the largest count. The variance is Poisson's to 8 digits."""


@dataclass(frozen=True)
class NegativeBinomialVariance(Variance):
    """V = μ + μ²/θ."""

    theta: float
    mean_range = (0, inf)

    def value(self, mu: Array) -> Array:
        return mu * (1 + mu / self.theta)

    def deviance(self, y: Array, mu: Array) -> Array:
        return 2 * negative_binomial_loss(y, mu, self.theta)

    def derivatives(self, mu: Array, order: int) -> Tower:
        return [self.value(mu), 1 + 2 * mu / self.theta, 2 / self.theta, 0.0][: order + 1]

    def label(self) -> str:
        return f"mu+mu^2/{self.theta:.4g}"

    def slopes_in_mean(self, y: Array, mu: Array, order: int) -> Tower:
        near = 1 / mu
        far = 1 / (mu + self.theta)
        rest = [
            c * ((y + self.theta) * far**k - y * near**k)
            for k, c in ((2, -1), (3, 2), (4, -6))[: order - 1]
        ]
        return [(mu - y) * near * far * self.theta, *rest]

    def shares(self, mu: Array) -> tuple[Array, Array]:
        """μ/(μ + θ), the logistic function of log(μ/θ); and its complement."""
        whole = mu + self.theta
        return mu / whole, self.theta / whole

    def slopes(self, link: Link, data: Observations, eta: Array, order: int) -> Tower:
        if type(link) is not Log:
            return super().slopes(link, data, eta, order)
        mu = np.exp(eta)
        size = data.y + self.theta
        share, rest = self.shares(mu)
        return [
            (mu - data.y) * rest,
            *(size * v for v in logistic_derivatives(share, rest, order - 1)[1:]),
        ]

    def higher(self, link: Link, data: Observations, eta: Array) -> Tower:
        if type(link) is not Log:
            return super().higher(link, data, eta)
        size = data.y + self.theta
        _, _, second, third = logistic_derivatives(*self.shares(np.exp(eta)), 3)
        return [size * second, size * third]

    def working(self, link: Link, data: Observations, eta: Array) -> Working:
        if type(link) is not Log:
            return super().working(link, data, eta)
        mu = np.exp(eta)
        size = data.y + self.theta
        whole = mu + self.theta
        error = mu - data.y
        loss = data.total(size * log_ratio(whole, size, error))
        loss -= data.dot(data.weighted_y, eta - data.log_y)
        if data.needs_care(loss < CANCELLED * data.total_y):
            loss = data.total(self.deviance(data.y, mu)) / 2
        rest = data.weigh(self.theta / whole)
        return Working(loss, error * rest, mu / whole * size * rest)

    def expected(self, link: Link, eta: Array, order: int) -> Tower:
        if type(link) is not Log:
            return super().expected(link, eta, order)
        return [
            self.theta * entry
            for entry in logistic_derivatives(*self.shares(np.exp(eta)), order)
        ]


@dataclass(frozen=True, repr=False)
class NegativeBinomial(LikelihoodByDensity, ExponentialFamily):
    """Counts with variance μ + μ²/θ, for a known θ."""

    size: float
    rates: bool = field(default=False, kw_only=True)
    """Whether a response is a count of size ωθ, divided by its weight ω."""
    name = "negbin"
    fixed_scale = takes_rates = True

    @cached_property
    def variance(self) -> NegativeBinomialVariance:
        return NegativeBinomialVariance(self.size)

    @property
    def theta(self) -> float | None:
        return self.size

    def settings(self) -> list[str]:
        return [] if self.theta is None else [f"theta={self.size:.4g}"]

    def with_free_scale(self) -> Family:
        return Quasi(self.link, self.variance)

    def started(self, data: Observations) -> Self:
        return replace(self, rates=data.are_rates)

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return outside_counts(self.name, y)

    def start(self, data: Observations, mean: float) -> Array:
        return super().start(Observations(data.y + 0.1 * min(mean, 1), data.weights), mean)

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        return Saturated.in_scale(self._peak(data)[0])

    def _peak(self, data: Observations) -> tuple[float, float, float]:
        """The saturated log likelihood and its derivatives in log θ.

        A count k of size s has Poisson's, less ½ log(1 + k/s), plus δ(k + s) − δ(s) in
        Stirling's remainder.
        """
        rows = data.distinct
        sizes = np.full((*rows.y.shape[:-1], 1), self.size)
        if self.rates:
            positive = ~data.zero
            rows = Observations(data.weighted_y[positive], np.ones(positive.sum()))
            sizes = self.size * data.weights[positive]
        remainders = stirling(np.concatenate([rows.y + sizes, sizes], axis=-1), 2)
        value, slope, bend = remainders[..., : rows.y.shape[-1]]
        own = remainders[..., rows.y.shape[-1] :]
        share = rows.y / (rows.y + sizes)
        rest = sizes / (rows.y + sizes)
        first = rest * slope - own[1]
        excess = rows.total(value - own[0] - np.log1p(rows.y / sizes) / 2)
        return (
            total_poisson_peak(data, self.rates) + excess,
            rows.total(first + share / 2),
            rows.total(first + rest * (rest * bend - share / 2) - own[2]),
        )

    @property
    def weights_repeat_rows(self) -> bool:
        return not self.rates

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> Distribution:
        mean = self.checked_mean(eta)
        if self.rates:
            counts = NegativeBinomialDistribution(weights * mean, weights * self.size)
            return PerUnit(counts, weights)
        return NegativeBinomialDistribution(mean, self.size)


@dataclass(frozen=True, repr=False)
class EstimatedNegativeBinomial(NegativeBinomial):
    """The same, with log θ as its parameter."""

    free: bool = True
    unset: bool = False
    """Whether θ is still a placeholder."""
    largest: float = 1e12
    name = "nb"

    @property
    def needs_marginal_likelihood(self) -> bool:
        return True

    def with_free_scale(self) -> Family:
        return Family.with_free_scale(self)

    @property
    def theta(self) -> float | None:
        return None if self.unset else self.size

    @property
    def parameters(self) -> Array:
        return np.array([log(self.size)] * self.free)

    @property
    def parameter_bounds(self) -> Array:
        return np.log([[1e-8], [self.largest]])[:, : int(self.free)]

    def with_parameters(self, parameters: Array) -> Self:
        if not self.free:
            return self
        log_size = parameters[0]  # a column, for a stack of responses
        size = np.exp(log_size) if np.ndim(log_size) else exp(log_size)
        return replace(self, size=size, unset=False)

    def started(self, data: Observations) -> Self:
        family = super().started(data)
        if not self.free:
            return family
        largest = POISSON_LIMIT * max(float(data.y.max()), 1.0)
        return replace(
            family, size=min(max(self.size, 1e-8), largest), unset=False, largest=largest
        )

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        if not self.free:
            return super().saturated(data, log_scale)
        value, slope, bend = self._peak(data)
        zero = 0.0 * slope  # φ does not enter
        hessian = np.array([[bend, zero], [zero, zero]])
        return Saturated(value, np.array([slope, zero]), hessian)

    def moment_parameters(self, data: Observations, eta: Array) -> Array:
        """A rough log θ at these means, from E[(y − μ)² − y] = μ²/θ."""
        mu = self.mean(eta)
        squares = data.total(mu * mu)
        excess = data.total((data.y - mu) ** 2 - data.y)
        # The excess of Poisson counts has a variance of 2Σμ². Within a fraction of its
        # standard deviation, the likelihood is too flat in log θ to start a search.
        return np.log(squares / np.maximum(excess, np.sqrt(2 * squares) / 10))

    def parameter_derivatives(self, data: Observations, eta: Array) -> ParameterDerivatives:
        theta = self.size
        mu = self.mean(eta)
        error = mu - data.y
        size = data.y + theta
        share, rest = self.variance.shares(mu)
        first = theta * data.total(exp_remainder(log_ratio(size, mu + theta, -error)))
        second = first - data.total((error * rest) ** 2 / size)
        # In log μ the slope is (μ − y)θ/(μ + θ), and log θ enters the logistic factor as
        # −log μ does.
        _, a, b, c = logistic_derivatives(share, rest, 3)
        once = [error * a, mu * a + error * b, mu * (a + 2 * b) + error * c]
        twice = [-error * b, -mu * b - error * c]
        if type(self.link) is not Log:
            inner = self.link.log_mean(eta, 3)[1:]
            once = chain(once, inner)
            twice = chain(twice, inner)
        return one_parameter(data, first, second, once, twice)


def negbin(theta: float | None = None, *, link: str | Link = "log") -> Family:
    """The negative binomial distribution with a known θ, for counts with variance μ + μ²/θ.

    Parameters
    ----------
    theta : float
        A positive number. Use `nb` to estimate it.
    link : str, default "log"
    """
    size = checked_number(
        theta, "negbin's theta", 0, inf, "Write negbin(theta=3), or use nb to estimate it."
    )
    return NegativeBinomial(resolve_link(link), size)


def nb(theta: float | None = None, *, link: str | Link = "log") -> Family:
    """The negative binomial distribution, for counts with variance μ + μ²/θ.

    REML or ML estimates θ.

    Parameters
    ----------
    theta : float, optional
        A positive number fixes θ. A negative one is minus its starting value.
    link : str, default "log"
    """
    value, free = fixed_or_start(theta, "nb's theta", 0, inf)
    return EstimatedNegativeBinomial(resolve_link(link), value or 1.0, free, value is None)
