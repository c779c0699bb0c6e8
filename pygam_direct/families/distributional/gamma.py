"""The gamma distribution, with predictors for its mean and scale."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log

import numpy as np

from ...linalg.arrays import Array, Index
from ..base import checked_number
from ..distributions.base import Distribution
from ..distributions.continuous import GammaDistribution
from ..links import Identity, Link
from ..observations import Observations
from ..special import LOG_2PI, exp_remainder, stirling
from .arguments import checked_links
from .family import DistributionalFamily, with_constants
from .links import Floored
from .starts import reachable_log_scale
from .taylor import Taylor


def stirling_of_log(log_x: Taylor) -> Taylor:
    """δ(x) = log Γ(x) − (x − ½) log x + x − ½ log 2π, from the series of log x."""
    x = np.exp(log_x.value)
    # `stirling` gives the derivatives in x/x₀, whose logarithm is the increment.
    tower = stirling(x.ravel(), log_x.order).reshape(-1, *x.shape)
    return np.exp(log_x - log_x.value).apply(tower)


def exp_excess(u: Taylor) -> Taylor:
    """eᵘ − 1 − u, which keeps its relative accuracy near zero."""
    return u.apply([exp_remainder(u.value), np.expm1(u.value), *[np.exp(u.value)] * 3])


@dataclass(frozen=True, repr=False)
class GammaLocationScale(DistributionalFamily):
    """Positive responses of mean μ = e^η₁ and variance φμ²."""

    link: tuple[str, ...]
    b: float
    name = "gammals"
    parameter_names = ("log_mean", "log_scale")
    column_names = ("mean", "log_scale")

    @property
    def links(self) -> tuple[Link, ...]:
        return Identity(), Floored(self.b) if self.link[1] == "log" else Identity()

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return y <= 0, (
            "The gammals family needs responses above zero. For amounts with exact zeros "
            "use twlss, and for responses of either sign gaulss or shash."
        )

    def log_density(self, y: Array, parameters: Sequence[Taylor]) -> Taylor:
        # Stirling's formula takes out the large terms, which cancel when φ is small.
        log_mean, log_scale = parameters
        log_y = np.log(y)
        at_mean = -0.5 * (log_scale + LOG_2PI) - stirling_of_log(-log_scale) - log_y
        return at_mean - exp_excess(-log_mean + log_y) * np.exp(-log_scale)

    def starting_parameters(self, data: Observations) -> Sequence[float]:
        log_mean = log(data.total(data.y) / data.total_weight)
        deviance = 2 * data.total(exp_remainder(np.log(data.y) - log_mean))
        scale = deviance / data.total_weight or 1.0
        return log_mean, reachable_log_scale(self.links[1], scale)

    def information(self, y: Array, parameters: Array) -> Array:
        shape = np.exp(-parameters[1])
        information = np.zeros((2, *parameters.shape))
        information[0, 0] = shape
        information[1, 1] = 0.5 + stirling(shape, 2)[2]  # shape² ψ′(shape) − shape
        return information

    def columns(self, parameters: Sequence[Taylor]) -> Sequence[Taylor]:
        return parameters[0].exp(), parameters[1]

    def distribution(self, eta: Array) -> Distribution:
        log_mean, log_scale = self.parameters_at(eta)
        return GammaDistribution(np.exp(log_mean), np.exp(-log_scale))

    def moments(self, parameters: Array) -> tuple[Array, Array]:
        log_mean, log_scale = parameters
        return np.exp(log_mean), np.exp(log_mean + log_scale / 2)

    def unit_deviance(self, y: Array, parameters: Array) -> Array:
        log_mean, log_scale = parameters
        return 2 * exp_remainder(np.log(y) - log_mean) * np.exp(-log_scale)

    def null_parameters(self, parameters: Array, averages: Array) -> Array:
        return with_constants(parameters, np.log(averages))


def gammals(
    link: Sequence[str] = ("identity", "log"), b: float = -7
) -> DistributionalFamily:
    """Gamma responses whose log mean and scale φ each have a formula.

    The variance is φμ². A prediction has the columns ``mean`` and ``log_scale``.

    Parameters
    ----------
    link : list of two str, default ("identity", "log")
        As in mgcv, these are the links of log μ and log φ. With "log", φ = e^b + e^η₂.
        With "identity", φ = e^η₂.
    b : float, default -7
        The least log φ.
    """
    names = checked_links("gammals", link, ("identity",), ("log", "identity"))
    return GammaLocationScale(names, checked_number(b, "gammals's b", -inf, inf))
