"""Link functions η = g(μ), their derivatives, and their registry."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import inf, pi, prod, sqrt
from typing import ClassVar, TypeVar

import numpy as np
import scipy

from ..errors import GAMError, choose
from ..linalg.arrays import Array
from .calculus import Tower, arctan, differentiate, logarithm, power, reflected
from .special import LOG_2PI, horner


@dataclass(frozen=True, repr=False)
class Link(ABC):
    """A monotone map from the mean μ to the linear predictor η.

    A new link needs a ``name``, ``link`` and ``inverse``. The derivatives are found exactly
    from ``inverse``.

    Attributes
    ----------
    mean_range : tuple of float
        The open interval of the means that the link accepts.
    eta_range : tuple of float
        The open interval of the linear predictors that a fit may use.
    """

    name: ClassVar[str]
    mean_range: ClassVar[tuple[float, float]] = (-inf, inf)
    eta_range: ClassVar[tuple[float, float]] = (-inf, inf)

    def __repr__(self) -> str:
        return repr(self.name)

    @abstractmethod
    def link(self, mu: Array) -> Array:
        """η = g(μ)."""

    @abstractmethod
    def inverse(self, eta: Array) -> Array:
        """μ = g⁻¹(η)."""

    def inverse_derivatives(self, eta: Array, order: int) -> Tower:
        """A list of μ and its first ``order`` ≤ 4 derivatives in η."""
        return differentiate(self.inverse, eta, order)

    def derivatives(self, mu: Array) -> tuple[Array, Array, Array]:
        """The paper's g′(μ), g″(μ) and g‴(μ)."""
        _, first, second, third = self.inverse_derivatives(self.link(mu), 3)
        slope = np.ones_like(mu) / first
        return slope, -second * slope**3, (3 * second**2 * slope - third) * slope**4

    def accepts(self, eta: Array) -> bool:
        """Whether every η is inside ``eta_range``."""
        lower, upper = self.eta_range
        return bool(
            (lower == -inf or (eta > lower).all()) and (upper == inf or (eta < upper).all())
        )

    def log_mean(self, eta: Array, order: int) -> Tower:
        """log μ and its derivatives in η."""
        mu = self.inverse_derivatives(eta, order)
        return logarithm(np.log(mu[0]), mu)

    def log_complement(self, eta: Array, order: int) -> Tower:
        """log(1 − μ) and its derivatives in η."""
        mu, *slopes = self.inverse_derivatives(eta, order)
        return logarithm(np.log1p(-mu), [mu - 1, *slopes])


LINKS: dict[str, Link] = {}

L = TypeVar("L", bound=type[Link])


def register_link(link: L) -> L:
    """Make a link known by its name, to families and saved models. A class decorator.

    Parameters
    ----------
    link : subclass of Link
        It takes no arguments, and its ``name`` is not that of a built-in link.
    """
    if not (
        isinstance(link, type)
        and issubclass(link, Link)
        and isinstance(getattr(link, "name", 0), str)
    ):
        raise GAMError(
            "register_link takes a subclass of Link that sets `name` to a string, not "
            f"{link!r}."
        )
    if link.name in LINKS and type(LINKS[link.name]).__module__ == __name__:
        raise GAMError(f"{link.name!r} is a built-in link. Give yours another name.")
    LINKS[link.name] = link()
    return link


def resolve_link(value: object) -> Link:
    """Return the link that a name or an instance stands for."""
    if isinstance(value, Link):
        return value
    if isinstance(value, type) and issubclass(value, Link):
        return value()
    return LINKS[choose("link", value, LINKS)]


@register_link
class Identity(Link):
    """η = μ."""

    name = "identity"

    def link(self, mu: Array) -> Array:
        return mu

    def inverse(self, eta: Array) -> Array:
        return eta

    def inverse_derivatives(self, eta: Array, order: int) -> Tower:
        return [eta, 1.0, 0.0, 0.0, 0.0][: order + 1]


@register_link
class Log(Link):
    """η = log μ."""

    name = "log"
    mean_range = (0, inf)

    def link(self, mu: Array) -> Array:
        return np.log(mu)

    def inverse(self, eta: Array) -> Array:
        return np.exp(eta)

    def inverse_derivatives(self, eta: Array, order: int) -> Tower:
        return [np.exp(eta)] * (order + 1)

    def log_mean(self, eta: Array, order: int) -> Tower:
        return [eta, 1.0, 0.0, 0.0, 0.0][: order + 1]

    def log_complement(self, eta: Array, order: int) -> Tower:
        mu = np.exp(eta)
        below = np.expm1(eta)
        return logarithm(
            np.where(mu < 0.5, np.log1p(-mu), np.log(-below)), [below, *[mu] * order]
        )


class SymmetricLink(Link):
    """The quantile function of a distribution that is symmetric about zero."""

    mean_range = (0, 1)

    def log_complement(self, eta: Array, order: int) -> Tower:
        return reflected(self.log_mean(-eta, order))


def logistic(eta: Array) -> tuple[Array, Array]:
    """1/(1 + e^(−η)) and its complement, each with full relative accuracy."""
    odds = np.exp(np.minimum(eta, 700.0))
    complement = np.reciprocal(odds + 1)
    odds *= complement
    return odds, complement


def logistic_derivatives(mu: Array, complement: Array, order: int) -> Tower:
    """The tower of the logistic function, from its value and its complement."""
    slope = mu * complement
    tower = [mu, slope]
    if order > 1:
        tower.append((complement - mu) * slope)
    if order > 2:
        tower.append((-6 * slope + 1) * slope)
    if order > 3:
        tower.append((-12 * slope + 1) * tower[2])
    return tower[: order + 1]


@register_link
class Logit(SymmetricLink):
    """η = log(μ/(1 − μ))."""

    name = "logit"

    def link(self, mu: Array) -> Array:
        return scipy.special.logit(mu)

    def inverse(self, eta: Array) -> Array:
        return scipy.special.expit(eta)

    def inverse_derivatives(self, eta: Array, order: int) -> Tower:
        return logistic_derivatives(*logistic(eta), order)

    def log_mean(self, eta: Array, order: int) -> Tower:
        value = np.minimum(eta, 0) - np.log1p(np.exp(-np.abs(eta)))
        return (
            [value, *reflected(self.inverse_derivatives(-eta, order - 1))]
            if order
            else [value]
        )


def _normal_tail_series(terms: int) -> list[float]:
    """The coefficients of x⁻², x⁻⁴, ... in log(xΦ(−x)/φ(x)) = log(1 − x⁻² + 3x⁻⁴ ...)."""
    series = [prod(-(2 * i + 1) for i in range(k)) for k in range(terms + 1)]
    logs = [0.0]
    for k in range(1, terms + 1):
        logs.append(series[k] - sum(j * logs[j] * series[k - j] for j in range(1, k)) / k)
    return logs[1:]


_NORMAL_TAIL = _normal_tail_series(16)

FAR_TAIL = -12.0
"""Below this η the derivatives of log Φ cancel, and its asymptotic series is exact."""


@register_link
class Probit(SymmetricLink):
    """η = Φ⁻¹(μ)."""

    name = "probit"

    def link(self, mu: Array) -> Array:
        return scipy.special.ndtri(mu)

    def inverse(self, eta: Array) -> Array:
        return scipy.special.ndtr(eta)

    def inverse_derivatives(self, eta: Array, order: int) -> Tower:
        square = eta * eta
        density = np.exp(-(square + LOG_2PI) / 2)
        hermite = [1.0, -eta, square - 1, eta * (3 - square)]
        return [scipy.special.ndtr(eta), *(density * factor for factor in hermite[:order])]

    def log_mean(self, eta: Array, order: int) -> Tower:
        if order == 0:
            return [scipy.special.log_ndtr(eta)]
        hazard = sqrt(2 / pi) / scipy.special.erfcx(eta * -sqrt(0.5))
        excess = hazard + eta
        tower = [scipy.special.log_ndtr(eta), hazard, -hazard * excess]
        if order > 2:
            tower.append(-tower[2] * excess - hazard * (1 + tower[2]))
            tower.append(-tower[3] * (excess + hazard) - 2 * tower[2] * (1 + tower[2]))
        far = eta < FAR_TAIL
        if far.any():
            x = eta[far]
            for k in range(2, order + 1):
                series = [
                    c * prod(-(2 * j + 2 + i) for i in range(k))
                    for j, c in enumerate(_NORMAL_TAIL)
                ]
                tower[k][far] = horner([(1, -2, 6)[k - 2], *series], x**-2.0) / x**k - (
                    k == 2
                )
        return tower[: order + 1]


@register_link
class Cloglog(Link):
    """η = log(−log(1 − μ))."""

    name = "cloglog"
    mean_range = (0, 1)

    @staticmethod
    def _rate(eta: Array) -> Array:
        """e^η, held short of overflow and underflow, where μ has long reached its limit."""
        return np.exp(np.minimum(np.maximum(eta, -700.0), 700.0))

    def link(self, mu: Array) -> Array:
        return np.log(-np.log1p(-mu))

    def inverse(self, eta: Array) -> Array:
        return -np.expm1(-np.exp(np.minimum(eta, 700.0)))

    def inverse_derivatives(self, eta: Array, order: int) -> Tower:
        x = np.exp(np.minimum(eta, 10.0))
        density = x * np.exp(-x)
        factors = [1.0, 1 - x, 1 + x * (x - 3), 1 + x * (x * (6 - x) - 7)]
        return [-np.expm1(-x), *(density * factor for factor in factors[:order])]

    def log_mean(self, eta: Array, order: int) -> Tower:
        x = self._rate(eta)
        mu = -np.expm1(-x)
        complement = np.exp(-x)
        small = x < 0.05
        value = np.where(small, eta + np.log(mu / x), np.log1p(-complement))
        slope = x * complement / mu
        if order < 2:
            return [value, slope][: order + 1]
        # The derivative of log(slope) is 1 − x − slope, which needs its series where x is
        # small.
        growth = np.where(
            small,
            -x * (0.5 + x * horner((1 / 12, -1 / 720, 1 / 30240), x * x)),
            1 - x - slope,
        )
        second = slope * growth
        if order == 2:
            return [value, slope, second]
        third = second * growth - slope * (x + second)
        fourth = third * growth - 2 * second * (x + second) - slope * (x + third)
        return [value, slope, second, third, fourth][: order + 1]

    def log_complement(self, eta: Array, order: int) -> Tower:
        return [-self._rate(eta)] * (order + 1)


@register_link
class Cauchit(SymmetricLink):
    """η = tan(π(μ − ½))."""

    name = "cauchit"

    def link(self, mu: Array) -> Array:
        return np.copysign(1 / np.tan(pi * np.minimum(mu, 1 - mu)), mu - 0.5)

    def inverse(self, eta: Array) -> Array:
        return np.arctan2(1, -eta) / pi

    def inverse_derivatives(self, eta: Array, order: int) -> Tower:
        return [self.inverse(eta), *(entry / pi for entry in arctan(eta)[1 : order + 1])]

    def log_mean(self, eta: Array, order: int) -> Tower:
        mu = self.inverse_derivatives(eta, order)
        return logarithm(
            np.where(eta > 0, np.log1p(-self.inverse(-eta)), np.log(mu[0])), mu
        )


class _Power(Link):
    """η is a power of μ."""

    exponent: ClassVar[float]
    mean_range = eta_range = (0.0, inf)

    def link(self, mu: Array) -> Array:
        return mu**self.exponent

    def inverse(self, eta: Array) -> Array:
        return eta ** (1 / self.exponent)

    def inverse_derivatives(self, eta: Array, order: int) -> Tower:
        if self.exponent > 0:
            return power(eta, 1 / self.exponent, order)
        tower = [self.inverse(eta)]
        reciprocal = 1 / eta
        for k in range(order):
            tower.append(tower[k] * reciprocal * (1 / self.exponent - k))
        return tower


@register_link
class Inverse(_Power):
    """η = 1/μ, of either sign."""

    name = "inverse"
    exponent = -1.0
    mean_range = eta_range = (-inf, inf)


@register_link
class Sqrt(_Power):
    """η = √μ."""

    name = "sqrt"
    exponent = 0.5


@register_link
class InverseSquare(_Power):
    """η = 1/μ²."""

    name = "1/mu^2"
    exponent = -2.0
