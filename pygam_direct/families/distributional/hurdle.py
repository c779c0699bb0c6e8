"""The hurdle Poisson distribution, with predictors for its rate and for presence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import log

import numpy as np
import scipy

from ...errors import DataError
from ...linalg.arrays import Array, Index
from ..distributions.base import Distribution
from ..distributions.discrete import HurdlePoissonDistribution
from ..links import Cloglog, Link, resolve_link
from ..observations import Observations
from ..special import poisson_peak
from .arguments import checked_links
from .family import DistributionalFamily, with_constants
from .gamma import exp_excess
from .taylor import Taylor, where

_CLOGLOG = Cloglog()

LEAST_EXCESS = 1e-8
"""A mean this near 1 gives its rate by a series: Lambert's W has a branch point at 1."""

LOG_OF_NO_RATE = -40.0
"""At this log rate a positive count is 1 to rounding, as it is in the limit."""


def _log_positive(log_rate: Taylor) -> Taylor:
    """The log of the chance that a Poisson count is positive."""
    return log_rate.apply(_CLOGLOG.log_mean(log_rate.value, log_rate.order))


def _log_truncated(y: Array, log_rate: Taylor) -> Taylor:
    """The log probability of a Poisson count y, given that it is positive."""
    poisson = poisson_peak(y) - y * exp_excess(log_rate - np.log(y))
    return poisson - _log_positive(log_rate)


def _log_rate_with_mean(mean: Array) -> Array:
    """The log of the λ at which positive counts have this mean, λ/(1 − e^(−λ))."""
    rate = mean + scipy.special.lambertw(-mean * np.exp(-mean)).real
    rate = np.where(mean - 1 < LEAST_EXCESS, 2 * (mean - 1), rate)
    return np.where(mean > 1, np.log(rate), LOG_OF_NO_RATE)


def _positive_moments(log_rate: Array) -> tuple[Array, Array]:
    """The mean and variance of a count, given that it is positive."""
    _, slope, bend = _CLOGLOG.log_mean(log_rate, 2)
    rate = np.exp(log_rate)
    return rate + slope, rate + bend


@dataclass(frozen=True, repr=False)
class HurdlePoisson(DistributionalFamily):
    """Counts with P(y > 0) = 1 − exp(−e^η₂), and then Poisson of rate e^η₁ without zero."""

    link: tuple[str, ...]
    name = "ziplss"
    parameter_names = ("log_rate", "cloglog_presence")
    column_names = ("mean",)

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return (y < 0) | (y != np.rint(y)), (
            "The ziplss family needs whole numbers of zero or more. For amounts with exact "
            "zeros use twlss; for rates, model the counts with an offset."
        )

    def log_density(self, y: Array, parameters: Sequence[Taylor]) -> Taylor:
        log_rate, presence = parameters
        zero = y == 0
        positive = _log_positive(presence) + _log_truncated(y + zero, log_rate)
        return where(zero, -np.exp(presence), positive)

    def starting_parameters(self, data: Observations) -> Sequence[float]:
        # Half a zero and half a 2 are added, which keeps both parameters finite.
        half_row = data.total_weight / len(data.y) / 2
        present = data.total(1.0 - data.zero) + half_row
        mean = (data.total(data.y) + 2 * half_row) / present
        share = present / (data.total_weight + 2 * half_row)
        return float(_log_rate_with_mean(np.array(mean))), log(-log(1 - share))

    def information(self, y: Array, parameters: Array) -> Array:
        log_rate, presence = parameters
        log_slope = _CLOGLOG.log_mean(presence, 1)[1]
        information = np.zeros((2, *parameters.shape))
        information[0, 0] = _CLOGLOG.inverse(presence) * _positive_moments(log_rate)[1]
        # p′²/(p(1 − p)), as the product of the slopes of log p and of −log(1 − p).
        information[1, 1] = -log_slope * _CLOGLOG.log_complement(presence, 1)[1]
        return information

    def columns(self, parameters: Sequence[Taylor]) -> Sequence[Taylor]:
        log_rate, presence = parameters
        return [np.exp(log_rate - _log_positive(log_rate) + _log_positive(presence))]

    @property
    def column_link(self) -> Link:
        return resolve_link("log")

    def distribution(self, eta: Array) -> Distribution:
        return HurdlePoissonDistribution(*eta)

    def moments(self, parameters: Array) -> tuple[Array, Array]:
        log_rate, presence = parameters
        mean, variance = _positive_moments(log_rate)
        present = _CLOGLOG.inverse(presence)
        absent = np.exp(-np.exp(presence))
        return present * mean, np.sqrt(present * (variance + absent * mean**2))

    def unit_deviance(self, y: Array, parameters: Array) -> Array:
        # The saturated model is sure of presence or absence, and has y as its mean.
        counts = np.maximum(y, 1)
        best_rate = Taylor({(): _log_rate_with_mean(counts)}, 0)
        saturated = np.where(y > 1, _log_truncated(counts, best_rate).value, 0.0)
        return 2 * (saturated - self.log_densities(y, parameters))

    def null_statistics(self, y: Array) -> Array:
        return np.array([y, y == 0, y > 0])

    def null_parameters(self, parameters: Array, averages: Array) -> Array:
        mean, absent, present = averages
        log_rate = _log_rate_with_mean(mean / present)
        return with_constants(parameters, [float(log_rate), np.log(-np.log(absent))])

    def review(self, averages: Array) -> None:
        if averages[0] == 0:
            raise DataError(
                "Every count is zero, which leaves the ziplss family no rate to estimate. "
                "Check the column and any filter applied to the data."
            )


def ziplss(link: Sequence[str] = ("identity", "identity")) -> DistributionalFamily:
    """Counts with a hurdle: one formula for the rate, and one for the chance of presence.

    A count is positive with probability 1 − exp(−e^η₂). It then follows the Poisson
    distribution of rate e^η₁, without its zero. A prediction has one column, ``mean``.

    Parameters
    ----------
    link : list of two str, default ("identity", "identity")
        There is no other choice.
    """
    return HurdlePoisson(checked_links("ziplss", link, ("identity",), ("identity",)))
