"""Variance functions V(μ). With a link, each gives a deviance and its derivatives in η.

`Variance` composes them by the chain rule. Its subclasses replace that where a link allows
a form that is quicker, or that stays accurate as μ nears the end of its range.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import inf, nan
from typing import ClassVar

import numpy as np

from ..linalg.arrays import Array
from .calculus import Tower, chain, compose, differentiate, power, product
from .links import Identity, Link, Log
from .observations import Observations
from .working import Working

CANCELLED = 0.02
"""A quick form of the loss gives way to the careful one below this share of its terms."""


@dataclass(frozen=True)
class Variance(ABC):
    """How the variance depends on the mean. A new one needs ``value`` and ``deviance``.

    Attributes
    ----------
    mean_range : tuple of float
        The open interval of the valid means.
    """

    mean_range: ClassVar[tuple[float, float]] = (-inf, inf)

    @abstractmethod
    def value(self, mu: Array) -> Array:
        """V(μ)."""

    @abstractmethod
    def deviance(self, y: Array, mu: Array) -> Array:
        """At unit weight: twice the integral of (y − m)/V(m) from μ to y."""

    def derivatives(self, mu: Array, order: int) -> Tower:
        """A list of V and its first ``order`` ≤ 3 derivatives."""
        return differentiate(self.value, mu, order)

    def label(self) -> str:
        """Its name in a summary."""
        return type(self).__name__

    def canonical(self, link: Link) -> bool:
        """Whether the link makes the observed weights equal the expected ones."""
        return False

    def stabilised_by(self, link: Link) -> bool:
        """Whether the link makes the expected weights the same at every η."""
        return False

    def accepts(self, mu: Array) -> bool:
        """Whether every μ is inside ``mean_range``."""
        lower, upper = self.mean_range
        return bool(
            (lower == -inf or (mu > lower).all()) and (upper == inf or (mu < upper).all())
        )

    # All that follows is at unit weight, except `working`.

    def losses(self, link: Link, data: Observations, eta: Array) -> Array:
        """Half of each row's deviance."""
        return self.deviance(data.y, link.inverse(eta)) / 2

    def slopes_in_mean(self, y: Array, mu: Array, order: int) -> Tower:
        """Derivatives 1 to ``order`` of the loss in μ."""
        return product([mu - y, 1.0, 0.0, 0.0], self._precision(mu, order - 1))

    def slopes(self, link: Link, data: Observations, eta: Array, order: int) -> Tower:
        """Derivatives 1 to ``order`` of the loss in η."""
        mu, *inner = link.inverse_derivatives(eta, order)
        return chain(self.slopes_in_mean(data.y, mu, order), inner)

    def higher(self, link: Link, data: Observations, eta: Array) -> Tower:
        """The third and fourth of the `slopes`."""
        return self.slopes(link, data, eta, 4)[2:]

    def working(self, link: Link, data: Observations, eta: Array) -> Working:
        """The weighted loss and its first two derivatives in η."""
        mu, *inner = link.inverse_derivatives(eta, 2)
        slope, curvature = chain(self.slopes_in_mean(data.y, mu, 2), inner)
        loss = (
            data.total(self.losses(link, data, eta))
            if self.accepts(mu) and link.accepts(eta)
            else nan
        )
        return Working(loss, data.weigh(slope), data.weigh(curvature))

    def expected(self, link: Link, eta: Array, order: int) -> Tower:
        """(dμ/dη)²/V and its derivatives in η."""
        mu = link.inverse_derivatives(eta, order + 1)
        return product(product(compose(self._precision(mu[0], order), mu), mu[1:]), mu[1:])

    def pearson(self, link: Link, data: Observations, eta: Array) -> Tower:
        """(y − μ)²/V and its first two derivatives in η."""
        mu = link.inverse_derivatives(eta, 2)
        error = mu[0] - data.y
        return compose(
            product([error * error, 2 * error, 2.0], self._precision(mu[0], 2)), mu
        )

    def residuals(self, link: Link, data: Observations, eta: Array, kind: str) -> Array:
        """Response, Pearson or working residuals, or Fletcher's V′(y − μ)/V."""
        mu, slope = link.inverse_derivatives(eta, 1)
        error = data.y - mu
        if kind == "response":
            return error
        variance, growth = self.derivatives(mu, 1)
        divisor = (
            slope
            if kind == "working"
            else np.sqrt(variance)
            if kind == "pearson"
            else variance
        )
        # A mean that has underflowed to a response of zero leaves no residual.
        return np.where(error == 0, 0.0, error / divisor) * (
            growth if kind == "fletcher" else 1.0
        )

    def _precision(self, mu: Array, order: int) -> Tower:
        """1/V and its derivatives in μ."""
        variance = self.derivatives(mu, order)
        relative = compose(
            (1.0, -1.0, 2.0, -6.0)[: order + 1], [entry / variance[0] for entry in variance]
        )
        return [entry / variance[0] for entry in relative]


@dataclass(frozen=True)
class ConstantVariance(Variance):
    """V = 1."""

    def value(self, mu: Array) -> Array:
        return np.ones_like(mu)

    def deviance(self, y: Array, mu: Array) -> Array:
        return (y - mu) ** 2

    def derivatives(self, mu: Array, order: int) -> Tower:
        return [1.0, *[0.0] * order]

    def label(self) -> str:
        return "constant"

    def canonical(self, link: Link) -> bool:
        return type(link) is Identity

    def slopes_in_mean(self, y: Array, mu: Array, order: int) -> Tower:
        return [mu - y, 1.0, 0.0, 0.0][:order]

    def working(self, link: Link, data: Observations, eta: Array) -> Working:
        if type(link) is not Identity:
            return super().working(link, data, eta)
        error = eta - data.y
        slope = data.weigh(error)
        return Working(data.dot(slope, error) / 2, slope, data.weights)


def power_losses(data: Observations, log_mu: Array, p: float) -> Array:
    """Half the deviance of V = μᵖ, in u = log(μ/y) so that large responses keep digits."""
    u = log_mu - data.log_y
    if p == 2:
        return np.expm1(-u) + u
    if p == 1:
        return np.where(data.zero, np.exp(log_mu), data.y * (np.expm1(u) - u))
    losses = np.exp((2 - p) * data.log_y) * (
        np.expm1((2 - p) * u) / (2 - p) - np.expm1((1 - p) * u) / (1 - p)
    )
    return np.where(data.zero, np.exp((2 - p) * log_mu) / (2 - p), losses)


@dataclass(frozen=True)
class PowerVariance(Variance):
    """V = μᵖ, for p ≥ 1."""

    p: float
    mean_range = (0, inf)

    def value(self, mu: Array) -> Array:
        return mu**self.p

    def deviance(self, y: Array, mu: Array) -> Array:
        return 2 * power_losses(Observations(y, np.ones_like(y)), np.log(mu), self.p)

    def derivatives(self, mu: Array, order: int) -> Tower:
        return power(mu, self.p, order)

    def label(self) -> str:
        return "mu" if self.p == 1 else f"mu^{self.p:g}"

    def canonical(self, link: Link) -> bool:
        return (self.p, link.name) in ((1, "log"), (2, "inverse"), (3, "1/mu^2"))

    def stabilised_by(self, link: Link) -> bool:
        return self.p == 2 and type(link) is Log

    def losses(self, link: Link, data: Observations, eta: Array) -> Array:
        return power_losses(data, link.log_mean(eta, 0)[0], self.p)

    def slopes_in_mean(self, y: Array, mu: Array, order: int) -> Tower:
        # The loss has slope μ^(1−p) − yμ^(−p), and each further derivative brings down both
        # exponents.
        term = mu**-self.p
        own = 1.0
        theirs = 1.0
        tower = []
        for k in range(order):
            tower.append((own * mu - theirs * y) * term)
            term = term / mu
            own = own * (1 - self.p - k)
            theirs = theirs * (-self.p - k)
        return tower

    def terms(self, data: Observations, log_mu: Array) -> tuple[Array, Array]:
        """μ^(2−p) and yμ^(1−p), whose difference is the slope of the loss in log μ."""
        if self.p == 1:
            return np.exp(log_mu), data.y
        if self.p == 2:
            return np.ones_like(log_mu), np.exp(data.log_y - log_mu)
        return np.exp((2 - self.p) * log_mu), data.y * np.exp((1 - self.p) * log_mu)

    def slopes(self, link: Link, data: Observations, eta: Array, order: int) -> Tower:
        if type(link) is not Log:
            return super().slopes(link, data, eta, order)
        rising, falling = self.terms(data, eta)
        if self.p == 1:
            return [rising - falling, *[rising] * (order - 1)]
        return [
            (2 - self.p) ** k * rising - (1 - self.p) ** k * falling for k in range(order)
        ]

    def higher(self, link: Link, data: Observations, eta: Array) -> Tower:
        if type(link) is not Log or self.p not in (1, 2):
            return super().higher(link, data, eta)
        if self.p == 1:
            return [np.exp(eta)] * 2
        ratio = np.exp(data.log_y - eta)
        return [-ratio, ratio]

    def working(self, link: Link, data: Observations, eta: Array) -> Working:
        p = self.p
        if type(link) is not Log:
            return super().working(link, data, eta)
        if p == 2:
            u = data.log_y - eta
            excess = np.expm1(u)
            loss = data.total(np.subtract(excess, u, out=u))
            return Working(
                loss, data.weigh(np.negative(excess, out=u)), data.weigh(excess + 1)
            )
        if p == 1:
            curvature = data.weigh(np.exp(eta))
            slope = curvature - data.weighted_y
            size = data.total_y
            loss = data.sum(slope) - data.dot(data.weighted_y, eta - data.log_y)
        else:
            rising, falling = (data.weigh(term) for term in self.terms(data, eta))
            slope = rising - falling
            curvature = (2 - p) * rising + (p - 1) * falling
            size = data.remember("power", p, lambda: data.total(data.y ** (2 - p))) / (
                (2 - p) * (p - 1)
            )
            loss = (
                float(np.add.reduce(rising) / (2 - p) + np.add.reduce(falling) / (p - 1))
                - size
            )
        if data.needs_care(loss < CANCELLED * abs(size)):
            loss = data.total(power_losses(data, eta, p))
        return Working(loss, slope, curvature)

    def expected(self, link: Link, eta: Array, order: int) -> Tower:
        if type(link) is not Log:
            return super().expected(link, eta, order)
        if self.p == 1:
            return [np.exp(eta)] * (order + 1)
        if self.p == 2:
            return [1.0, *[0.0] * order]
        weights = np.exp((2 - self.p) * eta)
        return [weights, *((2 - self.p) ** k * weights for k in range(1, order + 1))]

    def pearson(self, link: Link, data: Observations, eta: Array) -> Tower:
        if type(link) is not Log:
            return super().pearson(link, data, eta)
        p = self.p
        a = np.exp((1 - p / 2) * eta)
        b = np.where(data.zero, 0.0, np.exp(data.log_y - p / 2 * eta))
        root = [(1 - p / 2) ** k * a - (-p / 2) ** k * b for k in range(3)]
        return product(root, root)
