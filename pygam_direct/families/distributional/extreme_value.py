"""The generalized extreme value distribution, with predictors for all three parameters.

With z = (y − location)/scale and shape ξ, the variable w = log(1 + ξz)/ξ has the standard
Gumbel distribution. The support is 1 + ξz > 0. Every formula here holds at ξ = 0 too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import factorial, inf, perm, pi

import numpy as np
import scipy

from ...linalg.arrays import Array
from ..distributions.base import Distribution
from ..links import Identity, Link, resolve_link
from ..observations import Observations
from ..special import horner
from .arguments import checked_links
from .distributions import ExtremeValueDistribution
from .family import DistributionalFamily
from .gumbel import gumbel_start
from .links import Bounded
from .taylor import Taylor, where

SERIES_WITHIN = 0.1
"""Nearer zero than this the closed forms cancel, and 24 terms are exact to rounding."""

_POWERS = range(24)
_LOG_RATIO_SERIES = [
    [(-1) ** (j + k) * perm(j + k, k) / (j + k + 1) for j in _POWERS] for k in range(5)
]

INFORMATION_SHAPES = (-0.45, 2.0)
"""The information is infinite from ξ = −½ down, so other shapes borrow the nearest here."""

INFORMATION_GAP = 0.004
"""Within this of ξ = 0 the information cancels. A straight line is right to about 1e-4."""


def _log_ratio(u: Taylor) -> Taylor:
    """g(u) = log(1 + u)/u."""
    x = u.value
    tower = [np.log1p(x) / x]
    reciprocal = -1 / (1 + x)
    for k in range(1, u.order + 1):
        # The k-th derivative of u g(u) = log(1 + u).
        of_log = -factorial(k - 1) * reciprocal**k
        tower.append((of_log - k * tower[-1]) / x)
    near = np.flatnonzero(np.abs(x) < SERIES_WITHIN)
    for entry, series in zip(tower, _LOG_RATIO_SERIES, strict=False):
        entry[near] = horner(series, x[near])
    return u.apply(tower)


def _log_gamma_excess(shape: Array) -> Array:
    """(log Γ(1 − ξ) − γξ)/ξ², where γ is Euler's constant."""
    direct = (scipy.special.gammaln(1 - shape) - np.euler_gamma * shape) / shape**2
    series = [float(scipy.special.zeta(j + 2)) / (j + 2) for j in _POWERS]
    return np.where(np.abs(shape) < SERIES_WITHIN, horner(series, shape), direct)


def _standard_information(shape: Array) -> Array:
    """The information in location, log scale and ξ at σ = 1 (Prescott and Walden 1980)."""
    gamma = scipy.special.gamma(2 + shape)
    p = (1 + shape) ** 2 * scipy.special.gamma(1 + 2 * shape)
    q = gamma * (scipy.special.digamma(1 + shape) + 1 + 1 / shape)
    lever = 1 - np.euler_gamma + 1 / shape
    information = np.empty((3, 3, len(shape)))
    information[0, 0] = p
    information[1, 1] = (1 - 2 * gamma + p) / shape**2
    information[2, 2] = (pi**2 / 6 + lever**2 - 2 * q / shape + p / shape**2) / shape**2
    information[0, 1] = information[1, 0] = (gamma - p) / shape
    information[0, 2] = information[2, 0] = (p / shape - q) / shape
    information[1, 2] = information[2, 1] = (q - lever + (gamma - p) / shape) / shape**2
    return information


@dataclass(frozen=True, repr=False)
class GeneralizedExtremeValue(DistributionalFamily):
    """Responses with P(Y ≤ y) = exp(−(1 + ξz)^(−1/ξ))."""

    link: tuple[str, ...]
    name = "gevlss"
    parameter_names = ("location", "log_scale", "shape")

    @property
    def links(self) -> tuple[Link, ...]:
        for_shape = Bounded(-1.0, 0.5) if self.link[2] == "logit" else Identity()
        return resolve_link(self.link[0]), Identity(), for_shape

    def log_density(self, y: Array, parameters: Sequence[Taylor]) -> Taylor:
        location, log_scale, shape = parameters
        z = (y - location) * np.exp(-log_scale)
        u = shape * z
        w = z * _log_ratio(u)
        density = -log_scale - (1 + shape) * w - np.exp(-w)
        outside = u.value <= -1
        return where(outside, -inf, density) if outside.any() else density

    def starting_parameters(self, data: Observations) -> Sequence[float]:
        # Only at ξ = 0 does the support hold every row, including those not in the sample.
        return *gumbel_start(data, self.links), 0.0

    def information(self, y: Array, parameters: Array) -> Array:
        shape = np.clip(parameters[2], *INFORMATION_SHAPES)
        information = _standard_information(shape)
        near = np.abs(shape) < INFORMATION_GAP
        ends = _standard_information(np.array([-INFORMATION_GAP, INFORMATION_GAP]))
        place = (1 + shape[near] / INFORMATION_GAP) / 2
        information[..., near] = ends @ np.array([1 - place, place])
        precision = np.exp(-parameters[1])
        information[0] *= precision
        information[:, 0] *= precision
        return information

    def distribution(self, eta: Array) -> Distribution:
        location, log_scale, shape = self.parameters_at(eta)
        return ExtremeValueDistribution(location, np.exp(log_scale), shape)

    def moments(self, parameters: Array) -> tuple[Array, Array]:
        location, log_scale, shape = parameters
        scale = np.exp(log_scale)
        # The mean of the standard variable is (Γ(1 − ξ) − 1)/ξ.
        excess = _log_gamma_excess(shape)
        rate = np.euler_gamma + shape * excess
        mean = rate * scipy.special.exprel(shape * rate)
        # Its variance is (Γ(1 − 2ξ) − Γ(1 − ξ)²)/ξ².
        gap = 4 * _log_gamma_excess(2 * shape) - 2 * excess
        spread = np.exp(shape * rate) * np.sqrt(gap * scipy.special.exprel(shape**2 * gap))
        return (
            np.where(shape < 1, location + scale * mean, inf),
            np.where(shape < 0.5, scale * spread, inf),
        )

    def unit_deviance(self, y: Array, parameters: Array) -> Array:
        # mgcv reports the fall from the mode's log density, without the usual factor of 2.
        _, log_scale, shape = parameters
        at_mode = scipy.special.xlog1py(1 + shape, shape) - (1 + shape) - log_scale
        return at_mode - self.log_densities(y, parameters)


def gevlss(link: Sequence[str] = ("identity", "identity", "logit")) -> DistributionalFamily:
    """Generalized extreme values, with formulas for the location, log scale and shape ξ.

    A prediction has the columns ``location``, ``log_scale`` and ``shape``. A positive ξ
    gives a heavy upper tail, and a negative one an upper limit. As in mgcv, the deviance
    is the fall in log likelihood from each row's mode, not twice that.

    Parameters
    ----------
    link : list of three str, default ("identity", "identity", "logit")
        The location's may also be "log". "logit" keeps ξ between −1 and 0.5, as
        1.5 logistic(η₃) − 1; "identity" leaves it free.
    """
    choices = ("identity", "log"), ("identity",), ("logit", "identity")
    return GeneralizedExtremeValue(checked_links("gevlss", link, *choices))
