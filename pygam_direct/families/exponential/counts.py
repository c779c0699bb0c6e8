"""The binomial and Poisson families."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ...linalg.arrays import Array, Index
from ..base import Family, Saturated
from ..binomial_variance import BinomialVariance
from ..distributions import Distribution
from ..distributions.discrete import (
    BinomialDistribution,
    PerUnit,
    PoissonDistribution,
    snapped,
)
from ..links import Link, resolve_link
from ..observations import Observations
from ..roles.simulation import LikelihoodByDensity
from ..special import poisson_peak
from ..variances import PowerVariance
from .family import ExponentialFamily
from .quasi_likelihood import (
    outside_counts,
    outside_proportions,
    quasibinomial,
    quasipoisson,
)


@dataclass(frozen=True, repr=False)
class Binomial(LikelihoodByDensity, ExponentialFamily):
    """Proportions of ω trials; or ω copies of a ``cbind`` row, or of a single trial."""

    single_trials: bool = field(default=False, kw_only=True, compare=False)
    """Whether the fit's responses were all 0 or 1, so that a weight repeats its row.

    It describes those rows alone, so a saved model does not need it.
    """

    name = "binomial"
    variance = BinomialVariance()
    fixed_scale = is_binomial = whole_numbers = True

    def with_free_scale(self) -> Family:
        return quasibinomial(self.link)

    def started(self, data: Observations) -> Self:
        binary = not data.unweighted and data.failure_sign is not None
        return replace(self, single_trials=binary)

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return outside_proportions(self.name, y)

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        def value() -> float:
            if data.failure_sign is not None:
                return 0.0
            sizes = data.weights if data.trials is None else data.trials
            peaks = (
                poisson_peak(sizes * data.y)
                + poisson_peak(sizes * (1 - data.y))
                - poisson_peak(sizes)
            )
            return data.total(np.where(sizes > 0, peaks / sizes, 0.0))

        return Saturated.in_scale(data.remember("binomial", None, value))

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> Distribution:
        self.checked_mean(eta)
        if trials is None:
            trials = np.ones(1) if self.single_trials else weights
        return self._proportions(eta, np.maximum(np.rint(trials), 1))

    def replicate_weights(self, data: Observations) -> Array:
        if self.single_trials and data.trials is None:
            return np.sign(data.weights)
        return super().replicate_weights(data)

    def _proportions(self, eta: Array, trials: Array) -> Distribution:
        log_success = self.link.log_mean(eta, 0)[0]
        log_failure = self.link.log_complement(eta, 0)[0]
        return PerUnit(BinomialDistribution(log_success, log_failure, trials), trials)

    def log_likelihood(self, data: Observations, eta: Array, scale: float) -> float:
        # The density is defined for fractional trials too, so they are not rounded here.
        trials = snapped(data.weights if data.trials is None else data.trials)
        repeats = data.weights / trials
        return float(repeats @ self._proportions(eta, trials).log_density(data.y))


@dataclass(frozen=True, repr=False)
class Poisson(LikelihoodByDensity, ExponentialFamily):
    """Counts with variance μ; or rates, with variance μ/ω."""

    rates: bool = field(default=False, kw_only=True)
    """Whether a response is a count divided by its weight."""

    name = "poisson"
    variance = PowerVariance(1.0)
    fixed_scale = whole_numbers = takes_rates = True

    def with_free_scale(self) -> Family:
        return quasipoisson(self.link)

    def started(self, data: Observations) -> Self:
        return replace(self, rates=data.are_rates)

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return outside_counts(self.name, y)

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        return Saturated.in_scale(total_poisson_peak(data, self.rates))

    @property
    def weights_repeat_rows(self) -> bool:
        return not self.rates

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> Distribution:
        mean = self.checked_mean(eta)
        if self.rates:
            return PerUnit(PoissonDistribution(weights * mean), weights)
        return PoissonDistribution(mean)


def total_poisson_peak(data: Observations, rates: bool = False) -> float:
    """The saturated Poisson log likelihood, of the responses or of the counts ωy."""

    def total() -> float:
        if rates:
            return data.sum(poisson_peak(data.weighted_y))
        return data.distinct.total(poisson_peak(data.distinct.y))

    return data.remember("poisson", rates, total)


def binomial(link: str | Link = "logit") -> Family:
    """The binomial distribution, for binary responses, ``cbind`` or proportions.

    Parameters
    ----------
    link : str, default "logit"
    """
    return Binomial(resolve_link(link))


def poisson(link: str | Link = "log") -> Family:
    """The Poisson distribution, for counts.

    Parameters
    ----------
    link : str, default "log"
    """
    return Poisson(resolve_link(link))
