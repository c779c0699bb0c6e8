"""The Tweedie density and distribution function, for a power 1 < p < 2.

The response is a sum of j gamma variables of shape α = (2 − p)/(p − 1), where j is Poisson
with mean λ = μ^(2−p)/(φ(2 − p)). With μ = y, and δ for Stirling's remainder, the density is

    y f = (√α/2π) Σⱼ exp(−(1 + α)(j log(j/λ) − j + λ) − δ(j) − δ(jα))

in which no term is large. The terms form a bell about λ of width √(λ/(1 + α)). Where it is
wide, a sum over every s-th term times s is exact to rounding, so a row never needs more
than about fifty.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import log

import numpy as np
import scipy

from ...linalg.arrays import Array
from ..observations import Observations
from ..special import LOG_2PI, stirling

NEGLIGIBLE = 36.0
"""Terms that are this far below the largest, in the log, are left out."""

PER_WIDTH = 1.5
"""Terms for each width of the bell. Skipping the others costs exp(−2π² × 1.5²) = 5e-20."""

SADDLEPOINT_FROM = 2000.0
"""Past this y^(2−p)/φ, the twice corrected saddlepoint formula is right to 1e-12."""

CHUNK = 512
"""Rows at a time, which keeps the table of terms in the processor's cache."""


def _chunks(count: int) -> Iterator[slice]:
    return (slice(start, start + CHUNK) for start in range(0, count, CHUNK))


def _counts(rate: Array, reach: float, sharpness: float) -> tuple[Array, Array]:
    """The values of j to sum over, of shape (terms, rows), and each row's stride.

    They cover j log(j/λ) − j + λ ≤ ``reach``, finely enough for a bell of variance
    λ/``sharpness``.
    """
    centre = np.maximum(rate, 1)
    spread = np.sqrt(2 * reach * centre)
    stride = np.maximum(np.floor(np.sqrt(rate / sharpness) / PER_WIDTH), 1)
    first = np.maximum(np.floor(rate - spread), 1)
    terms = int(((centre + spread + reach / 3 - first) / stride).max()) + 2
    return first + stride * np.arange(terms)[:, None], stride


def _remainders(j: Array, shape: float) -> Array:
    """δ(j) + δ(jα), and α and α² times its derivatives in α; tabulated if j repeats."""
    lowest = j[0].min()
    highest = j[-1].max()
    tabulate = highest - lowest < j.size
    values = np.arange(lowest, highest + 1) if tabulate else j.ravel()
    table = stirling(values * shape, 2)
    table[0] += stirling(values)[0]
    return (
        table.take((j - lowest).astype(np.intp), axis=1)
        if tabulate
        else table.reshape(3, *j.shape)
    )


def _series(log_rate: Array, shape: float) -> Array:
    """The log of the sum, and its derivatives in a = log λ and b = α.

    The rows are the value, a, b, aa, ab and bb.
    """
    rate = np.exp(log_rate)
    sharpness = 1 + shape
    j, stride = _counts(rate, NEGLIGIBLE / sharpness, sharpness)
    excess = j - rate
    divergence = (
        j * (np.log1p(excess / rate) if rate.min() > 1e-290 else np.log(j) - log_rate)
        - excess
    )
    remainder, slope, bend = _remainders(j, shape)
    terms = -sharpness * divergence - remainder
    top = terms.max(axis=0)
    terms = np.exp(terms - top, out=terms)
    total = terms.sum(axis=0)

    def mean(values: Array, weights: Array = terms) -> Array:
        return np.einsum("jn,jn->n", weights, values) / total

    in_shape = -divergence - slope / shape
    a = mean(excess)
    b = mean(in_shape)
    excess -= a
    in_shape -= b
    weighted = terms * excess
    aa = sharpness * (sharpness * mean(excess, weighted) - rate)
    ab = sharpness * mean(in_shape, weighted) + a
    bb = mean(in_shape * in_shape - bend / shape**2)
    return np.array([top + np.log(total * stride), sharpness * a, b, aa, ab, bb])


def _by_series(log_y: Array, p: float, log_scale: Array | float) -> Array:
    """log f and its derivatives in p and s = log φ: rows value, p, s, pp, ps, ss."""
    shape = (2 - p) / (p - 1)
    shape_p = -1 / (p - 1) ** 2
    shape_pp = 2 / (p - 1) ** 3
    value, a, b, aa, ab, bb = _series((2 - p) * log_y - log_scale - log(2 - p), shape)
    b = b + 0.5 / shape
    bb = bb - 0.5 / shape**2
    rate_p = 1 / (2 - p) - log_y
    pp = (
        (aa * rate_p + 2 * ab * shape_p) * rate_p
        + bb * shape_p**2
        + a / (2 - p) ** 2
        + b * shape_pp
    )
    value += log(shape) / 2 - LOG_2PI - log_y
    return np.array(
        [value, a * rate_p + b * shape_p, -a, pp, -aa * rate_p - ab * shape_p, aa]
    )


def _by_saddlepoint(log_y: Array, p: float, log_scale: Array | float) -> Array:
    """The same rows, from log f = −½ log(2πφyᵖ) + qε/24 − q(q + 2)ε²/48.

    Here q = p(p − 3) and ε = φy^(p−2).
    """
    q = p * (p - 3)
    q_p = 2 * p - 3
    zero = np.zeros_like(log_y)
    rows = (
        -np.array([LOG_2PI + log_scale + p * log_y, log_y, zero + 1, zero, zero, zero]) / 2
    )
    first = q / 24, q_p / 24, 1 / 12
    second = -q * (q + 2) / 48, -(q + 1) * q_p / 24, -(q_p * q_p + 2 * (q + 1)) / 24
    for k, (c, c_p, c_pp) in enumerate((first, second), start=1):
        small = np.exp(k * (log_scale + (p - 2) * log_y))
        lever = k * log_y
        term = c * small
        term_p = (c_p + c * lever) * small
        rows += [
            term,
            term_p,
            k * term,
            (c_pp + c_p * lever) * small + term_p * lever,
            k * term_p,
            k * k * term,
        ]
    return rows


def _saddlepoint_from(p: float, log_scale: Array | float) -> Array | float:
    """The log y past which the saddlepoint formula serves."""
    # Very near p = 1 the density has a ripple, which it misses until the bell is wide.
    return (log(max(SADDLEPOINT_FROM, 3 / (p - 1))) + log_scale) / (2 - p)


def row_peaks(log_y: Array, p: float, log_scale: Array) -> Array:
    """log f(y) with μ = y, for each positive response at its own scale."""
    result = np.empty(len(log_y))
    far = log_y >= _saddlepoint_from(p, log_scale)
    result[far] = _by_saddlepoint(log_y[far], p, log_scale[far])[0]
    near = np.flatnonzero(~far)
    near = near[np.argsort(log_y[near])]  # so that a chunk's rows need as many terms
    for chunk in _chunks(len(near)):
        rows = near[chunk]
        result[rows] = _by_series(log_y[rows], p, log_scale[rows])[0]
    return result


def peak(data: Observations, p: float, log_scale: float) -> tuple[float, Array, Array]:
    """Σ ω log f(y) at μ = y > 0, with its gradient and Hessian in (p, log φ)."""
    rows = data.distinct
    split = int(np.searchsorted(rows.log_y, _saddlepoint_from(p, log_scale)))
    total = np.zeros(6)
    if split < len(rows.y):
        total += _by_saddlepoint(rows.log_y[split:], p, log_scale) @ rows.weights[split:]
    log_y = rows.log_y[:split]
    weights = rows.weights[:split]
    for chunk in _chunks(split):
        total += _by_series(log_y[chunk], p, log_scale) @ weights[chunk]
    return float(total[0]), total[1:3], total[[[3, 4], [4, 5]]]


def cdf(y: Array, mu: Array, p: float, scale: Array) -> Array:
    """P(Y ≤ y)."""
    shape = (2 - p) / (p - 1)
    rates = mu ** (2 - p) / (scale * (2 - p))
    result = np.exp(-rates)
    order = np.argsort(rates)
    order = order[(y[order] > 0) & (rates[order] > 0) & np.isfinite(rates[order])]
    for chunk in _chunks(len(order)):
        rows = order[chunk]
        rate = rates[rows]
        j, stride = _counts(rate, NEGLIGIBLE, 1 + shape)
        divergence = j * np.log1p((j - rate) / rate) - (j - rate)
        chance = np.exp(
            -divergence - stirling(j.ravel()).reshape(j.shape) - (LOG_2PI + np.log(j)) / 2
        )
        below = scipy.special.gammainc(j * shape, rate * shape * y[rows] / mu[rows])
        result[rows] += stride * (chance * below).sum(axis=0)
    return np.minimum(result, 1)
