"""The upper tail of a weighted sum of χ² variables, with its relative accuracy kept far out.

With the largest weight scaled to 1, the tail at x is the integral of M(z)E(z)/(2πiz) up any path that crosses
the real axis between 0 and 1. M(z) = Π(1 − wz)^(−h/2) generates the moments, and E(z) is exp(−xz/2), or
(1 + xz/d)^(−d/2) when x is multiplied by χ²_d/d. The path starts at the saddlepoint and follows the steepest
descent in straight pieces, so the integrand hardly oscillates and nothing cancels.
"""

from __future__ import annotations

from math import exp, inf, isnan, log, log1p, nan, pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from ..errors import GAMError
from ..linalg.arrays import Array

NEGLIGIBLE = 1e-11
"""The path ends when what is left of the integral is about this share of it."""

ROUNDING = 1e-8
"""A negative weight this small, beside the largest, is an eigenvalue that should have been zero."""

REACH = 0.7
"""A piece goes at most this far toward the nearest singularity, so twelve nodes integrate it to 1e-12."""

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(12)


def weighted_chi2_tail(
    statistic: float,
    weights: ArrayLike,
    dof: ArrayLike | None = None,
    residual_df: float | None = None,
) -> float:
    """P(Σ wⱼχ²ⱼ > statistic), or P(Σ wⱼχ²ⱼ > statistic × χ²_d/d), for independent χ² variables.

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
        In [0, 1], to about ten significant digits. It is 1 for a statistic of zero or less, and NaN if any
        input is NaN or ``residual_df`` is not positive.
    """
    sizes = np.atleast_1d(np.asarray(weights, dtype=float))
    halves = (
        np.broadcast_to(1.0 if dof is None else np.asarray(dof, dtype=float), sizes.shape)
        / 2
    )
    d = inf if residual_df is None else float(residual_df)
    if isnan(statistic) or not d > 0 or not np.isfinite(sizes.sum() + halves.sum()):
        return nan
    largest = float(sizes[halves > 0].max(initial=0))
    if (halves < 0).any() or (largest > 0 and sizes.min() < -ROUNDING * largest):
        raise GAMError(
            "The weights and degrees of freedom of a sum of χ² variables cannot be negative."
        )
    if statistic <= 0:
        return 1.0
    x = float(statistic) / largest if largest > 0 else inf
    if x == inf:
        return 0.0
    used = (sizes > 1e-100 * largest) & (halves > 0)
    return _tail(max(x, 1e-200), sizes[used] / largest, halves[used], d)


def _tail(x: float, weights: Array, halves: Array, d: float) -> float:
    # Each factor of the integrand is a power of the distance to a point on the real axis.
    right, left = (1 - weights) / weights, np.array([0.0] if d == inf else [0.0, d / x])
    powers = np.concatenate([halves, [1.0, d / 2][: len(left)]])
    rate = x / 2 if d == inf else 0.0
    centre, gap = _saddlepoint(right, left, powers, rate)
    log_peak = -float(halves @ np.log((1 - weights) + weights * gap)) - log(centre)
    log_peak -= rate * centre if d == inf else d / 2 * log1p(x * centre / d)
    if log_peak < -800:
        return 0.0
    inverses = 1 / np.concatenate([right + gap, -left - centre])
    corners = _descent(inverses, powers, rate)
    halfsteps = np.diff(corners)[:, None] / 2
    nodes = (corners[:-1, None] + halfsteps * (1 + _NODES)).ravel()
    integral = (
        np.exp(_exponent(nodes, inverses, powers, rate))
        @ (halfsteps * _NODE_WEIGHTS).ravel()
    ).imag
    return min(exp(log_peak + log(integral / pi)), 1.0)


def _saddlepoint(
    right: Array, left: Array, powers: Array, rate: float
) -> tuple[float, float]:
    """A z in (0, 1) near the integrand's least value, and 1 − z. Singularities lie at 1 + right and −left."""
    lower, upper = -45.0, 45.0
    for _ in range(60):
        logit = (lower + upper) / 2
        centre, gap = 1 / (1 + exp(-logit)), 1 / (1 + exp(logit))
        inverses = 1 / np.concatenate([right + gap, -left - centre])
        slope = powers @ inverses - rate
        if abs(slope) < 0.3 * sqrt(powers @ inverses**2):
            break
        lower, upper = (lower, logit) if slope > 0 else (logit, upper)
    return centre, gap


def _exponent(steps: Array, inverses: Array, powers: Array, rate: float) -> Array:
    """The log of the integrand at complex steps from the saddlepoint, less its value there."""
    real, imaginary = np.outer(steps.real, -inverses), np.outer(steps.imag, -inverses)
    # NumPy's complex log1p loses the digits that a large power would need.
    modulus = np.log1p(real * (2 + real) + imaginary * imaginary) @ powers / 2
    return -modulus - 1j * (np.arctan2(imaginary, 1 + real) @ powers) - rate * steps


def _descent(inverses: Array, powers: Array, rate: float) -> Array:
    """The corners of a path from the saddlepoint into the upper half plane, as steps from the saddlepoint."""
    first = min(REACH / np.abs(inverses).max(), 1.5 / sqrt(powers @ inverses**2))
    corners, floor = [0j, 1j * first], log(NEGLIGIBLE * first)
    while True:
        z = corners[-1]
        factors = 1 - z * inverses
        pulls = inverses / factors
        nearness = np.abs(pulls)
        slope = complex(pulls @ powers) - rate
        length = min(
            REACH / nearness.max(), 1.5 / sqrt(powers @ nearness**2), 6 / abs(slope)
        )
        if log(abs(z)) - powers @ np.log(np.abs(factors)) - rate * z.real < floor:
            return np.array(corners)
        # The slope's imaginary part is positive, so the path always climbs away from the singularities.
        corners.append(z - length * slope.conjugate() / abs(slope))
