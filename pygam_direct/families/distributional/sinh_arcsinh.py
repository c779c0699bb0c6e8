"""The sinh-arcsinh distribution of Jones and Pewsey (2009), with four predictors.

With tail weight δ, skewness ε and z = (y − location)/(σδ), the variable
sinh(δ asinh z − ε) is standard normal.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, pi, sqrt

import numpy as np
import scipy

from ...linalg.arrays import Array
from ..distributions.base import Distribution
from ..links import Identity, Link
from ..observations import Observations
from ..special import LOG_2PI
from .arguments import checked_links, not_negative
from .distributions import SinhArcsinhDistribution
from .family import DistributionalFamily
from .links import floored_at
from .starts import mean_and_spread, reachable_log_scale
from .taylor import Taylor

QUADRATURE_NODES = 16
"""Gauss–Hermite nodes for the information, which only has to give a sound step."""


def _distribution(parameters: Array) -> SinhArcsinhDistribution:
    location, log_scale, skewness, log_tail = parameters
    return SinhArcsinhDistribution(location, np.exp(log_scale), skewness, np.exp(log_tail))


def _mean_cosh(q: Array) -> Array:
    """The mean of cosh(q asinh Z), for a standard normal Z."""
    bessels = scipy.special.kv((q + 1) / 2, 0.25) + scipy.special.kv((q - 1) / 2, 0.25)
    return bessels * exp(0.25) / sqrt(8 * pi)


@dataclass(frozen=True, repr=False)
class SinhArcsinh(DistributionalFamily):
    """Responses with a location, a scale σ = b + e^η₂, a skewness and δ = e^η₄."""

    link: tuple[str, ...]
    b: float
    phiPen: float
    name = "shash"
    parameter_names = ("location", "log_scale", "skewness", "log_tail_lightness")

    @property
    def links(self) -> tuple[Link, ...]:
        return Identity(), floored_at(self.b), Identity(), Identity()

    def log_density(self, y: Array, parameters: Sequence[Taylor]) -> Taylor:
        location, log_scale, skewness, log_tail = parameters
        angle = np.arcsinh((y - location) * np.exp(-log_scale - log_tail))
        turned = np.exp(log_tail) * angle - skewness
        # The normal variable is sinh(turned), and √(1 + z²) is cosh(angle).
        return _log_normal_of_sinh(turned) - _log_cosh(angle) - log_scale

    def losses(self, y: Array, eta: Array, order: int) -> Taylor:
        parameters = self.expanded(eta, order)
        ridge = self.phiPen * parameters[3] * parameters[3]
        return ridge - self.log_density(y, parameters)

    def starting_parameters(self, data: Observations) -> Sequence[float]:
        mean, spread = mean_and_spread(data)
        return mean, reachable_log_scale(self.links[1], spread), 0.0, 0.0

    def information(self, y: Array, parameters: Array) -> Array:
        centred = parameters.copy()
        centred[0] = 0  # a large location would round the nodes
        distribution = _distribution(centred)
        nodes, weights = scipy.special.roots_hermitenorm(QUADRATURE_NODES)
        information = np.zeros((4, *parameters.shape))
        for node, weight in zip(nodes, weights / weights.sum(), strict=True):
            response = distribution.from_normal(node)
            information += weight * super().information(response, centred)
        information[3, 3] += 2 * self.phiPen
        return information

    def distribution(self, eta: Array) -> Distribution:
        return _distribution(self.parameters_at(eta))

    def moments(self, parameters: Array) -> tuple[Array, Array]:
        location, log_scale, skewness, log_tail = parameters
        q = np.exp(-log_tail)
        mean = np.sinh(q * skewness) * _mean_cosh(q)
        mean_square = (np.cosh(2 * q * skewness) * _mean_cosh(2 * q) - 1) / 2
        unit = np.exp(log_scale + log_tail)
        return location + unit * mean, unit * np.sqrt(mean_square - mean**2)

    def unit_deviance(self, y: Array, parameters: Array) -> Array:
        # mgcv has no saturated model here, and counts nothing where the density passes 1.
        return np.maximum(super().unit_deviance(y, parameters), 0)


def _log_cosh_tower(x: Array) -> list[Array]:
    decay = np.exp(-2 * np.abs(x))
    value = np.abs(x) + np.log((1 + decay) / 2)
    slope = np.tanh(x)
    bend = 4 * decay / (1 + decay) ** 2
    return [value, slope, bend, -2 * slope * bend, bend * (4 - 6 * bend)]


def _log_cosh(x: Taylor) -> Taylor:
    return x.apply(_log_cosh_tower(x.value))


def _log_normal_of_sinh(x: Taylor) -> Taylor:
    """The log density of x, where sinh x is standard normal."""
    odd = np.sinh(2 * x.value)
    even = np.cosh(2 * x.value)
    normal_loss = [(np.sinh(x.value) ** 2 + LOG_2PI) / 2, odd / 2, even, 2 * odd, 4 * even]
    pairs = zip(_log_cosh_tower(x.value), normal_loss, strict=True)
    return x.apply([jacobian - loss for jacobian, loss in pairs])


def shash(
    link: Sequence[str] = ("identity", "logeb", "identity", "identity"),
    b: float = 0.01,
    phiPen: float = 0.001,
) -> DistributionalFamily:
    """Sinh-arcsinh responses, with formulas for location, scale, skewness and tails.

    With σ = b + e^η₂, δ = e^η₄ and z = (y − η₁)/(σδ), sinh(δ asinh z − η₃) is standard
    normal. A prediction has the columns ``location``, ``log_scale``, ``skewness`` and
    ``log_tail_lightness``, which is log δ: below zero, the tails are heavier than normal.

    Parameters
    ----------
    link : list of four str, default ("identity", "logeb", "identity", "identity")
        There is no other choice.
    b : float, default 0.01
        The least σ, in the units of the response.
    phiPen : float, default 0.001
        The fit takes phiPen Σ η₄² off the log likelihood, which keeps δ finite.
    """
    identity = ("identity",)
    names = checked_links("shash", link, identity, ("logeb",), identity, identity)
    b = not_negative(b, "shash's b")
    return SinhArcsinh(names, b, not_negative(phiPen, "shash's phiPen"))
