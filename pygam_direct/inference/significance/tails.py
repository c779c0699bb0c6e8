"""The upper tail of a weighted sum of χ² variables, accurate however far out.

With the largest weight scaled to 1, the tail at x is the integral of M(z)E(z)/(2πiz) up any
path that crosses the real axis between 0 and 1. M(z) = Π(1 − wz)^(−h/2) generates the
moments, and E(z) is exp(−xz/2), or (1 + xz/d)^(−d/2) when x is multiplied by χ²_d/d. The
path starts at the saddlepoint and follows the steepest descent in straight pieces, so the
integrand hardly oscillates and nothing cancels.

Many tails are found together. They lie along the last axis of every array.
"""

from __future__ import annotations

from math import inf, log, pi

import numpy as np
from numpy.typing import ArrayLike

from ...errors import GAMError
from ...linalg.algebra import row_blocks
from ...linalg.arrays import Array
from ...linalg.threads import contained

NEGLIGIBLE = 1e-11
"""The path ends when what is left of the integral is about this share of it."""

ROUNDING = 1e-8
"""A negative weight this small, beside the largest, is an eigenvalue that should be
zero."""

REACH = 0.7
"""Of the way to the nearest singularity: twelve nodes integrate such a piece to 1e-12."""

UNDERFLOW = -800.0
"""An integrand whose log is nowhere above this has an integral of zero."""

WEIGHTS_AT_ONCE = 2**10
"""Each takes a few hundred nodes, and together they should stay in the cache."""

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(12)


def weighted_chi2_tail(
    statistic: float,
    weights: ArrayLike,
    dof: ArrayLike | None = None,
    residual_df: float | None = None,
) -> float:
    """P(Σ wⱼχ²ⱼ > statistic), or P(Σ wⱼχ²ⱼ > statistic × χ²_d/d), for independent χ².

    Parameters
    ----------
    statistic : float
    weights : array_like of shape (m,)
        They are not negative, except by rounding.
    dof : array_like of shape (m,), optional
        The degrees of freedom of each variable, 1 by default. Zero leaves it out.
    residual_df : float, optional
        d, where the scale was estimated.

    Returns
    -------
    float
        In [0, 1], to about ten significant digits. It is 1 for a statistic of zero or less,
        and NaN if any input is NaN or ``residual_df`` is not positive.
    """
    sizes = np.atleast_1d(np.asarray(weights, dtype=float))
    counts = np.broadcast_to(np.asarray(1 if dof is None else dof, float), sizes.shape)
    d = np.array([inf if residual_df is None else residual_df], float)
    x = np.array([statistic], float)
    return float(weighted_chi2_tails(x, sizes[:, None], counts[:, None], d)[0])


@contained
def weighted_chi2_tails(
    statistics: Array, weights: Array, dof: Array, residual_df: Array
) -> Array:
    """`weighted_chi2_tail` for B statistics, each with its own distribution.

    ``weights`` and ``dof`` have the shape (m, B). ``residual_df`` is infinite where the
    scale is known.
    """
    defined = ~np.isnan(statistics) & (residual_df > 0)
    defined &= np.isfinite((weights + dof).sum(axis=0))
    largest = np.where(dof > 0, weights, 0).max(axis=0, initial=0)
    negative = (dof < 0) | ((largest > 0) & (weights < -ROUNDING * largest))
    if (negative & defined).any():
        raise GAMError(
            "The weights and degrees of freedom of a sum of χ² variables cannot be "
            "negative."
        )
    tails = np.where(defined, statistics <= 0, np.nan)
    x = statistics / largest
    used = (weights > 1e-100 * largest) & (dof > 0)
    shares = np.where(used, weights / largest, 0)
    halves = np.where(used, dof / 2, 0)
    inside = np.flatnonzero(defined & (statistics > 0) & (x < inf))
    for block in row_blocks(len(inside), max(len(weights), 1), WEIGHTS_AT_ONCE):
        at = inside[block]
        limit = np.maximum(x[at], 1e-200)
        tails[at] = _tails(limit, shares[:, at], halves[:, at], residual_df[at])
    return tails


def _tails(x: Array, weights: Array, halves: Array, d: Array) -> Array:
    # Each factor of the integrand is a power of the distance to a point on the real axis.
    # An infinitely distant point stands for a factor that is absent.
    known = d == inf
    right = (1 - weights) / weights
    left = np.array([np.zeros(len(x)), d / x])
    powers = np.vstack([halves, np.ones(len(x)), np.where(known, 0, d / 2)])
    rate = np.where(known, x / 2, 0)
    centre, gap = _saddlepoint(right, left, powers, rate)
    log_peak = -(halves * np.log((1 - weights) + weights * gap)).sum(axis=0)
    log_peak -= np.log(centre) + rate * centre + powers[-1] * np.log1p(x * centre / d)

    tails = np.zeros(len(x))
    at = log_peak > UNDERFLOW
    if at.any():
        inverses = 1 / np.concatenate([right + gap, -left - centre])
        integral = _integral(inverses[:, at], powers[:, at], rate[at])
        tails[at] = np.minimum(np.exp(log_peak[at] + np.log(integral / pi)), 1.0)
    return tails


def _saddlepoint(
    right: Array, left: Array, powers: Array, rate: Array
) -> tuple[Array, Array]:
    """A z in (0, 1) near the integrand's least value, and 1 − z, by bisection of its logit.

    Singularities lie at 1 + right and −left.
    """
    logit = np.zeros(len(rate))
    step = 22.5
    for _ in range(60):
        odds = np.exp(logit)
        gap = 1 / (1 + odds)
        centre = odds * gap
        inverses = 1 / np.concatenate([right + gap, -left - centre])
        pulls = powers * inverses
        slope = np.add.reduce(pulls) - rate
        far = np.abs(slope) >= 0.3 * np.sqrt(np.add.reduce(pulls * inverses))
        if not far.any():
            break
        logit -= np.copysign(step, slope) * far
        step /= 2
    return centre, gap


def _integral(inverses: Array, powers: Array, rate: Array) -> Array:
    """The imaginary part of the integral along each path, relative to its peak."""
    strides = _descent(inverses, powers, rate)
    ends = strides.cumsum(axis=0)
    piece, path = strides.nonzero()
    halves = strides[piece, path] / 2
    nodes = ends[piece, path] + halves * (_NODES[:, None] - 1)
    exponent = _exponent(nodes, inverses[:, None, path], powers[:, path], rate[path])
    return np.bincount(path, (_NODE_WEIGHTS @ np.exp(exponent) * halves).imag)


def _exponent(steps: Array, inverses: Array, powers: Array, rate: Array) -> Array:
    """The log of the integrand at complex steps from the saddlepoint, less that there."""
    real = -inverses * steps.real
    imaginary = -inverses * steps.imag
    # NumPy's complex log1p loses the digits that a large power would need.
    moduli = np.log1p(real * (2 + real) + imaginary * imaginary)
    modulus = np.einsum("mnp,mp->np", moduli, powers) / 2
    angle = np.einsum("mnp,mp->np", np.arctan2(imaginary, 1 + real), powers)
    return -modulus - 1j * angle - rate * steps


def _descent(inverses: Array, powers: Array, rate: Array) -> Array:
    """The pieces of paths from the saddlepoint into the upper half plane, in rows.

    A path that has ended has pieces of length zero.
    """
    first = _safe_length(np.abs(inverses), powers)
    floor = log(NEGLIGIBLE) + np.log(first)
    z = 1j * first
    strides = [z]
    while True:
        factors = 1 - z * inverses
        height = -np.add.reduce(powers * np.log(np.abs(factors))) - rate * z.real
        going = np.log(np.abs(z)) + height >= floor
        if not going.any():
            return np.array(strides)
        pulls = inverses / factors
        slope = np.add.reduce(pulls * powers) - rate
        steepness = np.abs(slope)
        length = np.minimum(_safe_length(np.abs(pulls), powers), 6 / steepness)
        # The slope's imaginary part is positive, so the path climbs away from
        # singularities.
        strides.append(slope.conjugate() * (-length / steepness * going))
        z = z + strides[-1]


def _safe_length(nearness: Array, powers: Array) -> Array:
    """Of a piece: short of every singularity, and of the scale of the curvature."""
    curvature = np.add.reduce(powers * nearness**2)
    return np.minimum(REACH / np.maximum.reduce(nearness), 1.5 / np.sqrt(curvature))
