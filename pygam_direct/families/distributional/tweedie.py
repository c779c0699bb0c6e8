"""The Tweedie distribution, with predictors for its mean, power and scale."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import log

import numpy as np

from ...linalg.arrays import Array, Index
from ..base import checked_number
from ..distributions.base import Distribution
from ..links import Identity, Link
from ..observations import Observations
from .arguments import checked_links
from .family import DistributionalFamily, with_constants
from .links import Bounded
from .taylor import Taylor
from .tweedie_density import VaryingTweedieDistribution, half_deviance, log_peak


@dataclass(frozen=True, repr=False)
class TweedieLocationScale(DistributionalFamily):
    """Amounts of mean μ = e^η₁ and variance φμᵖ, where φ = e^η₃ and a < p < b."""

    link: tuple[str, ...]
    a: float
    b: float
    name = "twlss"
    parameter_names = ("log_mean", "logit_power", "log_scale")
    column_names = ("mean", "logit_power", "log_scale")

    @property
    def links(self) -> tuple[Link, ...]:
        return (Identity(),) * 3

    @property
    def power_link(self) -> Link:
        """The link between p and η₂."""
        return Bounded(self.a, self.b)

    def _power(self, logit: Taylor) -> Taylor:
        return logit.apply(self.power_link.inverse_derivatives(logit.value, logit.order))

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return y < 0, (
            "The twlss family needs responses of zero or more. For responses of either "
            "sign use gaulss or shash."
        )

    def log_density(self, y: Array, parameters: Sequence[Taylor]) -> Taylor:
        log_mean, logit_power, log_scale = parameters
        power = self._power(logit_power)
        fall = half_deviance(y, log_mean, power) * np.exp(-log_scale)
        return log_peak(y, power, log_scale) - fall

    def starting_parameters(self, data: Observations) -> Sequence[float]:
        log_mean = log(data.total(data.y) / data.total_weight or 1.0)
        at_unit_scale = with_constants(np.zeros((3, len(data.y))), [log_mean])
        scale = data.total(self.unit_deviance(data.y, at_unit_scale)) / data.total_weight
        return log_mean, 0.0, log(scale or 1.0)

    def information(self, y: Array, parameters: Array) -> Array:
        # The mean is orthogonal to the rest, whose information has no closed form.
        log_mean, logit_power, log_scale = parameters
        power = self.power_link.inverse(logit_power)
        information = super().information(y, parameters)
        information[0] = 0
        information[:, 0] = 0
        information[0, 0] = np.exp((2 - power) * log_mean - log_scale)
        return information

    def columns(self, parameters: Sequence[Taylor]) -> Sequence[Taylor]:
        return parameters[0].exp(), *parameters[1:]

    def distribution(self, eta: Array) -> Distribution:
        power = self.power_link.inverse(eta[1])
        return VaryingTweedieDistribution(np.exp(eta[0]), power, np.exp(eta[2]))

    def moments(self, parameters: Array) -> tuple[Array, Array]:
        log_mean, logit_power, log_scale = parameters
        power = self.power_link.inverse(logit_power)
        return np.exp(log_mean), np.exp((log_scale + power * log_mean) / 2)

    def unit_deviance(self, y: Array, parameters: Array) -> Array:
        log_mean, logit_power, log_scale = self.expanded(parameters, 0)
        half = half_deviance(y, log_mean, self._power(logit_power))
        return 2 * half.value * np.exp(-log_scale.value)

    def null_parameters(self, parameters: Array, averages: Array) -> Array:
        return with_constants(parameters, np.log(averages))


def twlss(
    link: Sequence[str] = ("log", "identity", "identity"), a: float = 1.01, b: float = 1.99
) -> DistributionalFamily:
    """Tweedie amounts with exact zeros, with formulas for the mean, power and scale.

    The variance is φμᵖ, with μ = e^η₁, p = (a + b e^η₂)/(1 + e^η₂) and φ = e^η₃. A
    prediction has the columns ``mean``, ``logit_power`` (η₂) and ``log_scale``.

    Parameters
    ----------
    link : list of three str, default ("log", "identity", "identity")
        There is no other choice.
    a, b : float, default 1.01 and 1.99
        The limits of the power, with 1 < a < b < 2.
    """
    names = checked_links("twlss", link, ("log",), ("identity",), ("identity",))
    a = checked_number(a, "twlss's lower limit a", 1, 2)
    b = checked_number(b, "twlss's upper limit b", a, 2)
    return TweedieLocationScale(names, a, b)
