"""The Gumbel distribution of maxima, with predictors for its location and scale."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, inf, pi, sqrt

import numpy as np
import scipy

from ...linalg.arrays import Array
from ..base import checked_number
from ..distributions.base import Distribution
from ..links import Identity, Link
from ..observations import Observations
from ..special import exp_remainder
from .arguments import checked_links
from .distributions import ExtremeValueDistribution
from .family import DistributionalFamily
from .links import Floored
from .starts import mean_and_spread, reachable_location, reachable_log_scale
from .taylor import Taylor

STANDARD_SPREAD = pi / sqrt(6)
"""The standard deviation of the Gumbel distribution of scale 1."""

SCALE_ROUNDS = 6
"""Steps toward the scale of highest likelihood. A start needs only its order of size."""


def gumbel_start(data: Observations, links: Sequence[Link]) -> tuple[float, float]:
    """The location and log scale of highest likelihood, roughly.

    At that location e^(−z) averages 1, so that no low outlier has a huge loss.
    """
    mean, spread = mean_and_spread(data)
    shares = data.weights / data.total_weight
    scale = spread / STANDARD_SPREAD
    for _ in range(SCALE_ROUNDS):
        # The best scale equals the fall in the mean when rows are weighted by e^(−z).
        # That fall shrinks as the scale grows, so the answer lies between the two.
        tilted = shares * np.exp((data.y.min() - data.y) / scale)
        fall = tilted @ (mean - data.y) / tilted.sum()
        if fall > 0:
            scale = sqrt(scale) * sqrt(fall)
    scale = exp(reachable_log_scale(links[1], scale))
    best = mean - scale * scipy.special.logsumexp((mean - data.y) / scale, b=shares)
    location = reachable_location(links[0], best, spread)
    return location, reachable_log_scale(links[1], scale + abs(location - best))


@dataclass(frozen=True, repr=False)
class GumbelLocationScale(DistributionalFamily):
    """Responses with P(Y ≤ y) = exp(−e^(−z)), where z = (y − location)/scale."""

    link: tuple[str, ...]
    b: float
    name = "gumbls"
    parameter_names = ("location", "log_scale")

    @property
    def links(self) -> tuple[Link, ...]:
        return Identity(), Floored(self.b) if self.link[1] == "log" else Identity()

    def log_density(self, y: Array, parameters: Sequence[Taylor]) -> Taylor:
        location, log_scale = parameters
        minus_z = (location - y) * np.exp(-log_scale)
        return minus_z - np.exp(minus_z) - log_scale

    def starting_parameters(self, data: Observations) -> Sequence[float]:
        return gumbel_start(data, self.links)

    def information(self, y: Array, parameters: Array) -> Array:
        precision = np.exp(-parameters[1])
        information = np.empty((2, *parameters.shape))
        information[0, 0] = precision**2
        information[0, 1] = (np.euler_gamma - 1) * precision
        information[1, 0] = information[0, 1]
        information[1, 1] = (np.euler_gamma - 1) ** 2 + STANDARD_SPREAD**2
        return information

    def distribution(self, eta: Array) -> Distribution:
        location, log_scale = self.parameters_at(eta)
        return ExtremeValueDistribution(location, np.exp(log_scale), 0.0)

    def moments(self, parameters: Array) -> tuple[Array, Array]:
        scale = np.exp(parameters[1])
        return parameters[0] + np.euler_gamma * scale, STANDARD_SPREAD * scale

    def unit_deviance(self, y: Array, parameters: Array) -> Array:
        location, log_scale = parameters
        return 2 * exp_remainder((location - y) * np.exp(-log_scale))

    def deviance_signs(self, y: Array, parameters: Array) -> Array:
        return np.sign(y - parameters[0])


def gumbls(
    link: Sequence[str] = ("identity", "log"), b: float = -7
) -> DistributionalFamily:
    """Gumbel responses, such as yearly maxima, with a formula for location and for scale.

    A prediction has the columns ``location`` and ``log_scale``. The mean is the location
    plus 0.5772 times the scale.

    Parameters
    ----------
    link : list of two str, default ("identity", "log")
        As in mgcv, the second is the link of the log scale. With "log", the scale is
        e^b + e^η₂. With "identity", it is e^η₂.
    b : float, default -7
        The least log scale.
    """
    names = checked_links("gumbls", link, ("identity",), ("log", "identity"))
    return GumbelLocationScale(names, checked_number(b, "gumbls's b", -inf, inf))
