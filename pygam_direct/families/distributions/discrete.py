"""Distributions of counts, of counts over a known size, and of ordered categories.

A log probability is its value where the mean equals the count, less half a deviance, so no
large terms cancel however large the counts are.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy

from ...linalg.arrays import Array
from ..links import Cloglog
from ..special import log_ratio, poisson_peak, stirling_remainder
from .base import Distribution, invert

LARGEST_POISSON = 1e18
"""NumPy draws no Poisson count with a larger mean. Its skewness is then below 1e-9."""


def snapped(counts: Array) -> Array:
    """Counts, with the rounding error of a product such as (k/n)n taken out."""
    whole = np.rint(counts)
    return np.where(np.abs(counts - whole) <= 1e-9 + 1e-14 * whole, whole, counts)


def poisson_draw(mu: Array, rng: np.random.Generator) -> Array:
    """Poisson counts as floats, for any finite mean."""
    counts = np.asarray(rng.poisson(np.minimum(mu, LARGEST_POISSON)), dtype=float)
    huge = mu > LARGEST_POISSON
    return np.where(huge, rng.normal(mu, np.sqrt(mu)), counts) if huge.any() else counts


def _poisson_loss(k: Array, log_mean: Array) -> Array:
    """Half the Poisson deviance of a count k."""
    gap = log_mean - np.log(k + (k == 0))
    return np.where(k == 0, np.exp(log_mean), k * (np.expm1(gap) - gap))


class Counts(Distribution):
    """A distribution on 0, 1, 2, ..."""

    @abstractmethod
    def up_to(self, k: Array) -> Array:
        """P(Y ≤ k), for whole k ≥ 0."""

    def cdf(self, y: Array) -> tuple[Array, Array]:
        y = snapped(y)
        below, at = (
            np.where(k < 0, 0.0, self.up_to(np.maximum(k, 0)))
            for k in (np.ceil(y) - 1, np.floor(y))
        )
        return below, at

    def quantile(self, p: Array) -> Array:
        return invert(lambda y: self.up_to(np.floor(y)), p, 0.0)


@dataclass(frozen=True, eq=False)
class PoissonDistribution(Counts):
    """With variance equal to the mean."""

    mean: Array

    def log_density(self, y: Array) -> Array:
        return poisson_peak(y) - _poisson_loss(y, np.log(self.mean))

    def up_to(self, k: Array) -> Array:
        return scipy.special.gammaincc(k + 1, self.mean)

    def draw(self, rng: np.random.Generator) -> Array:
        return poisson_draw(self.mean, rng)


def negative_binomial_loss(y: Array, mu: Array, size: Array | float) -> Array:
    """Half the deviance, from two logs of ratios that are each exact to rounding."""
    error = mu - y
    odds = log_ratio(mu * (y + size), y * (mu + size), size * error)
    return size * log_ratio(mu + size, y + size, error) - np.where(y == 0, 0.0, y * odds)


@dataclass(frozen=True, eq=False)
class NegativeBinomialDistribution(Counts):
    """With variance mean + mean²/size."""

    mean: Array
    size: Array | float

    def log_density(self, y: Array) -> Array:
        remainders = stirling_remainder(y + self.size) - stirling_remainder(self.size)
        peak = poisson_peak(y) + remainders - np.log1p(y / self.size) / 2
        return peak - negative_binomial_loss(y, self.mean, self.size)

    def up_to(self, k: Array) -> Array:
        share = self.mean / (self.mean + self.size)
        rest = self.size / (self.mean + self.size)
        # Pass the smaller of the two, which has kept its digits.
        return np.where(
            share < rest,
            scipy.special.betaincc(k + 1, self.size, share),
            scipy.special.betainc(self.size, k + 1, rest),
        )

    def draw(self, rng: np.random.Generator) -> Array:
        return poisson_draw(rng.gamma(self.size, self.mean / self.size), rng)


@dataclass(frozen=True, eq=False)
class BinomialDistribution(Counts):
    """Successes in some trials, given the log chances of a success and of a failure."""

    log_success: Array
    log_failure: Array
    trials: Array

    def log_density(self, y: Array) -> Array:
        failures = np.maximum(self.trials - y, 0)
        if not (y * failures).any():
            return self.trials * np.where(y > 0, self.log_success, self.log_failure)
        log_trials = np.log(self.trials)
        peak = poisson_peak(y) + poisson_peak(failures) - poisson_peak(self.trials)
        return (
            peak
            - _poisson_loss(y, log_trials + self.log_success)
            - _poisson_loss(failures, log_trials + self.log_failure)
        )

    def up_to(self, k: Array) -> Array:
        chance = scipy.special.betainc(self.trials - k, k + 1, np.exp(self.log_failure))
        return np.where(k >= self.trials, 1.0, chance)

    def draw(self, rng: np.random.Generator) -> Array:
        successes = rng.binomial(self.trials.astype(np.int64), np.exp(self.log_success))
        return np.asarray(successes, dtype=float)


@dataclass(frozen=True, eq=False)
class HurdlePoissonDistribution(Counts):
    """Zero with probability exp(−e^ζ), and otherwise a positive Poisson count."""

    log_rate: Array
    zeta: Array

    def _log_ratio(self) -> Array:
        """Of the chances of a positive count: ours to Poisson's."""
        link = Cloglog()
        return link.log_mean(self.zeta, 0)[0] - link.log_mean(self.log_rate, 0)[0]

    def log_density(self, y: Array) -> Array:
        positive = self._log_ratio() + poisson_peak(y) - _poisson_loss(y, self.log_rate)
        return np.where(y == 0, -np.exp(self.zeta), positive)

    def up_to(self, k: Array) -> Array:
        above = np.exp(self._log_ratio()) * scipy.special.gammainc(
            k + 1, np.exp(self.log_rate)
        )
        return np.where(k == 0, np.exp(-np.exp(self.zeta)), np.maximum(1 - above, 0))

    def draw(self, rng: np.random.Generator) -> Array:
        rate = np.exp(self.log_rate)
        # Draw the time of the first event in the unit interval, and then count the rest.
        first = -np.log1p(rng.random(np.shape(rate)) * np.expm1(-rate))
        positive = 1 + poisson_draw(np.maximum(rate - first, 0), rng)
        is_positive = rng.random(np.shape(rate)) < -np.expm1(-np.exp(self.zeta))
        return np.where(is_positive, positive, 0.0)


@dataclass(frozen=True, eq=False)
class PerUnit(Distribution):
    """A count over its known size: a rate over its exposure, or a proportion of trials."""

    counts: Counts
    size: Array

    def log_density(self, y: Array) -> Array:
        return self.counts.log_density(snapped(y * self.size))

    def cdf(self, y: Array) -> tuple[Array, Array]:
        # A rate that was saved with few digits still stands for a whole count.
        return self.counts.cdf(np.rint(y * self.size))

    def quantile(self, p: Array) -> Array:
        return self.counts.quantile(p) / self.size

    def draw(self, rng: np.random.Generator) -> Array:
        return self.counts.draw(rng) / self.size


@dataclass(frozen=True, eq=False)
class OrderedDistribution(Distribution):
    """The interval, from 1 up, between ``edges`` in which a logistic variable falls."""

    centre: Array
    edges: Array
    """The cut points, between −∞ and ∞."""

    def _interval(self, y: Array) -> tuple[Array, Array]:
        codes = np.asarray(y).astype(np.intp)
        return self.edges[codes - 1], self.edges[codes]

    def log_density(self, y: Array) -> Array:
        lower, upper = self._interval(y)
        return (
            scipy.special.log_expit(upper - self.centre)
            + scipy.special.log_expit(self.centre - lower)
            + np.log(-np.expm1(lower - upper))
        )

    def cdf(self, y: Array) -> tuple[Array, Array]:
        lower, upper = self._interval(y)
        return scipy.special.expit(lower - self.centre), scipy.special.expit(
            upper - self.centre
        )

    def quantile(self, p: Array) -> Array:
        return np.searchsorted(self.edges, self.centre + scipy.special.logit(p)).astype(
            float
        )

    def draw(self, rng: np.random.Generator) -> Array:
        return np.searchsorted(self.edges, rng.logistic(self.centre)).astype(float)
