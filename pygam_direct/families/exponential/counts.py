"""The binomial and Poisson families."""

from __future__ import annotations

from math import inf

import numpy as np
from scipy import special

from ...linalg.arrays import Array, Index
from ..base import Family, Saturated
from ..binomial_variance import BinomialVariance
from ..links import Link, resolve_link
from ..observations import Observations
from ..special import poisson_peak
from ..variances import PowerVariance
from .family import ExponentialFamily, checked_means
from .quasi_likelihood import (
    outside_counts,
    outside_proportions,
    quasibinomial,
    quasipoisson,
)

LARGEST_POISSON = 1e18
"""NumPy draws no Poisson count with a larger mean. Its skewness is then below 1e-9."""


def snapped(counts: Array) -> Array:
    """Counts, with the rounding error of a product such as (k/n)n taken out."""
    whole = np.rint(counts)
    return np.where(np.abs(counts - whole) <= 1e-9 + 1e-14 * whole, whole, counts)


def neighbours(counts: Array) -> tuple[Array, Array]:
    """The largest whole numbers below each count, and not above it."""
    counts = snapped(counts)
    return np.ceil(counts) - 1, np.floor(counts)


def poisson_cdf(k: Array, mu: Array) -> Array:
    """P(Y ≤ k), for whole k."""
    return np.where(k < 0, 0.0, special.gammaincc(np.maximum(k, 0) + 1, mu))


def poisson_draw(mu: Array, rng: np.random.Generator) -> Array:
    """Poisson counts as floats, for any finite mean."""
    counts = np.asarray(rng.poisson(np.minimum(mu, LARGEST_POISSON)), dtype=float)
    huge = mu > LARGEST_POISSON
    return np.where(huge, rng.normal(mu, np.sqrt(mu)), counts) if huge.any() else counts


def _sizes(weights: Array) -> Array:
    """The trials that weights stand for. Fractional ones are survey weights on single trials."""
    sizes = snapped(np.asarray(weights, dtype=float))
    return sizes if (sizes == np.rint(sizes)).all() else np.ones_like(sizes)


class Binomial(ExponentialFamily):
    """Proportions of ω trials."""

    name = "binomial"
    variance = BinomialVariance()
    fixed_scale = is_binomial = whole_numbers = True

    def with_free_scale(self) -> Family:
        return quasibinomial(self.link)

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

    def cdf(self, data: Observations, eta: Array, scale: float) -> tuple[Array, Array]:
        sizes = _sizes(data.weights) if data.trials is None else data.trials
        failure = np.exp(self.link.log_complement(eta, 0)[0])

        def up_to(k: Array) -> Array:
            return np.where(
                k < 0,
                0.0,
                np.where(k >= sizes, 1.0, special.betainc(sizes - k, k + 1, failure)),
            )

        below, at = neighbours(data.y * sizes)
        return up_to(below), up_to(at)

    def draw(
        self, eta: Array, weights: Array, scale: float, rng: np.random.Generator
    ) -> Array:
        sizes = np.maximum(_sizes(weights), 1)
        return (
            rng.binomial(sizes.astype(np.int64), checked_means(self, eta, (0, 1))) / sizes
        )


class Poisson(ExponentialFamily):
    """Counts with variance μ."""

    name = "poisson"
    variance = PowerVariance(1.0)
    fixed_scale = whole_numbers = True

    def with_free_scale(self) -> Family:
        return quasipoisson(self.link)

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return outside_counts(self.name, y)

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        return Saturated.in_scale(total_poisson_peak(data))

    def cdf(self, data: Observations, eta: Array, scale: float) -> tuple[Array, Array]:
        mu, (below, at) = self.mean(eta), neighbours(data.y)
        return poisson_cdf(below, mu), poisson_cdf(at, mu)

    def draw(
        self, eta: Array, weights: Array, scale: float, rng: np.random.Generator
    ) -> Array:
        return poisson_draw(checked_means(self, eta, (0, inf)), rng)


def total_poisson_peak(data: Observations) -> float:
    """The saturated Poisson log likelihood."""
    return data.remember(
        "poisson", None, lambda: data.distinct.total(poisson_peak(data.distinct.y))
    )


def binomial(link: str | Link = "logit") -> Family:
    """The binomial distribution, for binary responses, ``cbind(successes, failures)`` or proportions.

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
