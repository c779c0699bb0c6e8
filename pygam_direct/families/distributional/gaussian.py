"""The normal distribution, with predictors for its mean and standard deviation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...linalg.arrays import Array
from ..distributions.base import Distribution
from ..distributions.continuous import NormalDistribution
from ..links import Link, resolve_link
from ..observations import Observations
from ..special import LOG_2PI
from ..working import Working
from .arguments import checked_links, not_negative
from .family import DistributionalFamily, with_constants
from .links import floored_at
from .starts import mean_and_spread, reachable_location, reachable_log_scale
from .taylor import Taylor


@dataclass(frozen=True, repr=False)
class GaussianLocationScale(DistributionalFamily):
    """Normal responses of mean μ and standard deviation σ = b + e^η₂."""

    link: tuple[str, ...]
    b: float
    name = "gaulss"
    parameter_names = ("mean", "log_scale")
    column_names = ("mean", "precision")

    @property
    def links(self) -> tuple[Link, ...]:
        return resolve_link(self.link[0]), floored_at(self.b)

    def log_density(self, y: Array, parameters: Sequence[Taylor]) -> Taylor:
        mean, log_scale = parameters
        residual = y - mean
        half_square = 0.5 * residual * residual
        return -LOG_2PI / 2 - log_scale - half_square * np.exp(-2 * log_scale)

    def starting_parameters(self, data: Observations) -> Sequence[float]:
        mean, spread = mean_and_spread(data)
        start = reachable_location(self.links[0], mean, spread)
        return start, reachable_log_scale(self.links[1], np.hypot(spread, start - mean))

    def working(self, data: Observations, eta: Array) -> Working:
        if self.link[0] != "identity":
            return super().working(data, eta)
        excess = np.exp(eta[1])
        scale = excess + self.b
        precision = 1 / scale
        share = excess * precision  # the derivative of log σ in η₂
        z = (data.y - eta[0]) * precision
        square = z * z
        loss = data.total(np.log(scale) + 0.5 * square) + data.total_weight * LOG_2PI / 2

        slope = np.empty(eta.shape)
        slope[0] = -z * precision
        slope[1] = (1 - square) * share
        curvature = np.empty((2, *eta.shape))
        curvature[0, 0] = precision * precision
        curvature[0, 1] = -2 * share * slope[0]
        curvature[1, 0] = curvature[0, 1]
        curvature[1, 1] = 2 * square * share * share + slope[1] * self.b * precision
        return Working(loss, data.weigh(slope), data.weigh(curvature))

    def information(self, y: Array, parameters: Array) -> Array:
        information = np.zeros((2, *parameters.shape))
        information[0, 0] = np.exp(-2 * parameters[1])
        information[1, 1] = 2
        return information

    def columns(self, parameters: Sequence[Taylor]) -> Sequence[Taylor]:
        return parameters[0], np.exp(-parameters[1])

    def distribution(self, eta: Array) -> Distribution:
        return NormalDistribution(*self.moments(self.parameters_at(eta)))

    def moments(self, parameters: Array) -> tuple[Array, Array]:
        return parameters[0], np.exp(parameters[1])

    def unit_deviance(self, y: Array, parameters: Array) -> Array:
        mean, scale = self.moments(parameters)
        return ((y - mean) / scale) ** 2

    def null_parameters(self, parameters: Array, averages: Array) -> Array:
        return with_constants(parameters, averages)


def gaulss(
    link: Sequence[str] = ("identity", "logb"), b: float = 0.01
) -> DistributionalFamily:
    """Normal responses whose mean and standard deviation σ each have a formula.

    A prediction has the columns ``mean`` and ``precision``, which is 1/σ.

    Parameters
    ----------
    link : list of two str, default ("identity", "logb")
        The mean's may also be "log", "inverse" or "sqrt". With "logb", σ = b + e^η₂.
    b : float, default 0.01
        The least σ, in the units of the response.
    """
    for_mean = ("identity", "log", "inverse", "sqrt")
    names = checked_links("gaulss", link, for_mean, ("logb",))
    return GaussianLocationScale(names, not_negative(b, "gaulss's b"))
