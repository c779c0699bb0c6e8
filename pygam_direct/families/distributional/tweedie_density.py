"""The Tweedie density and distribution function, where each row has its own power.

The series and its letters are those of `tweedie_series`, which serves one power for
all rows and stops at second derivatives.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from ...linalg.arrays import Array
from ..distributions.base import invert
from ..distributions.compound import TweedieDistribution
from ..distributions.discrete import PoissonDistribution
from ..extended.tweedie_series import NEGLIGIBLE, _chunks, _counts
from ..special import LOG_2PI, stirling
from .gamma import exp_excess, stirling_of_log
from .taylor import Taylor, scattered, where

SADDLEPOINT_FROM = 250.0
"""Past this y^(2−p)/φ, three corrections make the saddlepoint right to about 1e-12, while
the series' fourth derivatives lose digits as the 2.5th power of it."""


def half_deviance(y: Array, log_mean: Taylor, power: Taylor) -> Taylor:
    """φ times the fall in log density from μ = y."""
    zero = y == 0
    log_y = np.log(y + zero)
    u = log_mean - log_y
    rising = 2 - power
    falling = 1 - power
    gap = exp_excess(rising * u) / rising - exp_excess(falling * u) / falling
    return where(zero, np.exp(rising * log_mean) / rising, np.exp(rising * log_y) * gap)


def log_peak(y: Array, power: Taylor, log_scale: Taylor) -> Taylor:
    """The log density at μ = y, which is zero for a zero response."""
    positive = y > 0
    log_y = np.log(y + ~positive)
    log_size = (2 - power.value) * log_y - log_scale.value
    # Very near p = 1 the density has a ripple, which the saddlepoint misses for longer.
    summed = log_size < np.log(np.maximum(SADDLEPOINT_FROM, 3 / (power.value - 1)))
    # Rows of like size need a like number of terms.
    by_size = np.argsort(log_size)
    by_size = by_size[(positive & summed)[by_size]]
    groups = [(by_size[chunk], _by_series) for chunk in _chunks(len(by_size))]
    groups.append((np.flatnonzero(positive & ~summed), _by_saddlepoint))
    pieces = [
        (rows, method(log_y[rows], power.take(rows), log_scale.take(rows)))
        for rows, method in groups
        if len(rows)
    ]
    return scattered(pieces, len(y), power.order)


def _by_series(log_y: Array, power: Taylor, log_scale: Taylor) -> Taylor:
    shape = (2 - power) / (power - 1)
    log_shape = np.log(shape)
    log_rate = (2 - power) * log_y - log_scale - np.log(2 - power)
    rate = np.exp(log_rate.value)
    sharpness = 1 + shape.value
    j, stride = _counts(rate, NEGLIGIBLE / sharpness, sharpness)

    # j log(j/λ) − j + λ, expanded about λ so that no large terms cancel.
    excess = j - rate
    log_j = np.log(j)
    log_ratio = np.where(rate > 1, np.log1p(excess / rate), log_j - log_rate.value)
    step = log_rate - log_rate.value
    divergence = (j * log_ratio - excess) - excess * step + rate * exp_excess(step)

    remainders = stirling_of_log(log_shape + log_j) + stirling(j.ravel()).reshape(j.shape)
    terms = -(1 + shape) * divergence - remainders
    # With the largest term taken out whole, the derivatives are moments about the peak.
    peak = terms.value.argmax(axis=0)
    columns = np.arange(len(rate))
    top = terms.map(lambda term: np.broadcast_to(term, j.shape)[peak, columns])
    total = np.exp(terms - top).map(lambda term: term.sum(axis=0))
    return top + np.log(total * stride) + 0.5 * log_shape - (LOG_2PI + log_y)


def _by_saddlepoint(log_y: Array, power: Taylor, log_scale: Taylor) -> Taylor:
    """The expansion in ε = φy^(p−2). At p = 2 it is Stirling's series, −ε/12 + ε³/360."""
    q = power * (power - 3)
    small = np.exp(log_scale + (power - 2) * log_y)
    third = (600 + q * (626 + 161 * q)) / 5760
    correction = q * small * (1 / 24 - small * ((q + 2) / 48 - third * small))
    return correction - 0.5 * (LOG_2PI + log_scale + power * log_y)


@dataclass(frozen=True)
class VaryingTweedieDistribution(TweedieDistribution):
    """With a power for each response."""

    power: Array  # type: ignore[assignment]

    def _flattened(self, y: Array) -> tuple[tuple[int, ...], list[Array]]:
        """The common shape, and y, the mean, the power and the scale in one dimension."""
        arrays = np.broadcast_arrays(y, self.mean, self.power, self.scale)
        return arrays[0].shape, [array.ravel() for array in arrays]

    def log_density(self, y: Array) -> Array:
        size, (y, mean, power, scale) = self._flattened(y)
        powers = Taylor({(): power}, 0)
        fall = half_deviance(y, Taylor({(): np.log(mean)}, 0), powers) / scale
        density = log_peak(y, powers, Taylor({(): np.log(scale)}, 0)) - fall
        return density.value.reshape(size)

    def cdf(self, y: Array) -> tuple[Array, Array]:
        size, (amounts, mean, power, scale) = self._flattened(y)
        shape = (2 - power) / (power - 1)
        rate = mean ** (2 - power) / (scale * (2 - power))
        standardised = amounts * rate * shape / mean
        chance = np.exp(-rate) * (amounts >= 0)
        by_rate = np.argsort(rate)
        by_rate = by_rate[((amounts > 0) & (rate > 0) & np.isfinite(rate))[by_rate]]
        for chunk in _chunks(len(by_rate)):
            rows = by_rate[chunk]
            j, stride = _counts(rate[rows], NEGLIGIBLE, 1 + shape[rows])
            of_count = np.exp(PoissonDistribution(rate[rows]).log_density(j))
            given_count = scipy.special.gammainc(j * shape[rows], standardised[rows])
            chance[rows] += stride * (of_count * given_count).sum(axis=0)
        up_to = np.minimum(chance, 1).reshape(size)
        return np.where(y == 0, 0.0, up_to), up_to

    def quantile(self, p: Array) -> Array:
        return invert(lambda y: self.cdf(y)[1], p, 0.0)
