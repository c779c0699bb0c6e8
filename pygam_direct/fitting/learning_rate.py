"""The bandwidth and learning rate of a quantile's loss, from standardised residuals.

With ψ the slope of the loss at σ = 1, the estimate has the variance Eψ²/(Eψ′)² for each
unit of information, and the posterior has σ/Eψ′. They agree at σ = Eψ²/Eψ′. Fasiolo and
others (2021) search for that agreement; where the rows differ only in location and spread,
it has this closed form.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy

from ..design.rows import Rows
from ..families.quantile import Calibration
from ..linalg.arrays import Array
from .likelihoods.block import Block

LEAST_SCORE = 0.5
"""At the mode, rounding the loss has no bias to first order, and the best bandwidth would
be infinite. A quantile whose normal score is smaller than this gets the one for this."""

BIAS_SHARE = 0.25
"""The bias that rounding may add, in standard errors of a typical fitted value."""

REFERENCE = 0.5
"""The loss is tilted to give the overall level that this share of its bandwidth would.
The bias goes as the square, so that leaves a quarter of it."""

NARROWINGS = np.geomspace(1, 1 / 4, 5)
"""Of the bandwidth, tried in turn. A narrower one leaves too few rows to give curvature."""


MOST_RESIDUALS = 200_000
"""Rows that are gathered in one place. They fix the learning rate to about 1%."""

Sample: TypeAlias = tuple[list[Array], list[Array]]
"""Values and their weights. Lists join when the results of blocks are added."""


def sampled(values: Array, block: Block, count: int) -> Sample:
    """A block's share of a sample from ``count`` rows."""
    stride = math.ceil(count / MOST_RESIDUALS)
    if stride == 1:
        return [values], [block.data.weights]
    # Every so many rows in their own order could fall in step with a cycle.
    chosen = np.random.default_rng(len(values)).permutation(len(values))[::stride]
    return [values[chosen]], [block.data.weights[chosen]]


def gathered_responses(rows: Rows, count: int) -> Residuals:
    """The responses, less any offset."""
    return Residuals.joined(rows.total(_responses, count))


def _responses(block: Block, count: int) -> Sample:
    offset = 0.0 if block.offset is None else block.offset
    return sampled(block.data.y - offset, block, count)


class Residuals(NamedTuple):
    """Those of all the rows, or of a large sample."""

    values: Array
    weights: Array

    @classmethod
    def joined(cls, sample: Sample) -> Residuals:
        """Those of all the blocks."""
        values, weights = sample
        return cls(np.concatenate(values), np.concatenate(weights))

    def least_pinball(self, tau: float) -> float:
        """A constant whose pinball loss is least."""
        order = np.argsort(self.values)
        totals = np.cumsum(self.weights[order])
        return float(self.values[order[np.searchsorted(totals, tau * totals[-1])]])

    def mean(self, values: Array) -> float:
        """The weighted mean of a value for each row."""
        return float(self.weights @ values / self.weights.sum())

    def quantiles(self, shares: list[float]) -> Array:
        """Weighted, and linear between the midpoints of the rows' weights."""
        order = np.argsort(self.values)
        weights = self.weights[order]
        midpoints = (np.cumsum(weights) - weights / 2) / weights.sum()
        return np.interp(shares, midpoints, self.values[order])

    def spread(self) -> float:
        """The median deviation from the median; or the mean one, if most rows are tied."""
        deviations = np.abs(self.values - self.quantiles([0.5]))
        median = float(Residuals(deviations, self.weights).quantiles([0.5])[0])
        tied = self.mean(deviations == 0)
        return median if tied < 0.4 else self.mean(deviations)

    def share_below(self, level: float, bandwidth: float) -> float:
        """Their distribution function, blurred as the loss blurs it."""
        return self.mean(scipy.special.expit((level - self.values) / bandwidth))


def calibrate(
    residuals: Residuals, tau: float, edf_share: float, spread: float
) -> tuple[Calibration, float]:
    """The loss for a model with ``edf_share`` degrees of freedom for each row.

    Also returns the constant that minimises that loss on the residuals.
    """
    from scipy.optimize import brentq  # slow to import

    bandwidth = _bandwidth(residuals, tau, edf_share)
    reach = bandwidth * (abs(scipy.special.logit(tau)) + 1)
    level = brentq(
        lambda at: residuals.share_below(at, REFERENCE * bandwidth) - tau,
        residuals.values.min() - reach,
        residuals.values.max() + reach,
        maxiter=1000,
    )
    below = scipy.special.expit((level - residuals.values) / bandwidth)
    tilt = residuals.mean(below)
    density = residuals.mean(below * (1 - below)) / bandwidth
    # In a gap between rows, the density is no less than that of one row over the gap.
    gap = float(np.abs(residuals.values - level).min())
    density = max(density, 1 / (len(below) * 4 * (gap + bandwidth)))
    sigma = residuals.mean(residuals.weights * (below - tilt) ** 2) / density
    return Calibration(spread, bandwidth, sigma, density, tilt), level


def _bandwidth(residuals: Residuals, tau: float, edf_share: float) -> float:
    """That of least mean squared error for normal errors, narrowed if its bias shows."""
    score = max(abs(scipy.special.ndtri(tau)), LEAST_SCORE)
    density = math.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
    for_normal = (9 * edf_share / (math.pi**4 * score**2 * density)) ** (1 / 3)

    # Stretch it as the residuals near this quantile are stretched beside normal ones.
    half = min(tau, 1 - tau) / 2
    shares = [tau - half, tau, tau + half]
    lower, level, upper = residuals.quantiles(shares)
    stretch = (upper - lower) / np.ptp(scipy.special.ndtri(shares))
    widest = for_normal * max(stretch, NARROWINGS[-1] ** 2)

    allowed = BIAS_SHARE * math.sqrt(tau * (1 - tau) * edf_share)
    for bandwidth in widest * NARROWINGS:
        if abs(residuals.share_below(level, bandwidth) - tau) <= allowed:
            break
    return float(bandwidth)
