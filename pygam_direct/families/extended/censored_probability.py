"""The probability that a normal variable lies between two limits, and its derivatives.

Limits are in standard deviations from the mean, and derivatives are in a shift δ of the
mean. If Z is standard normal and confined to the interval, log P(δ) + δ²/2 is its cumulant
generating function, but for a constant. So the derivatives are Z's cumulants, less 1 for
the second.
"""

from __future__ import annotations

from math import comb

import numpy as np
import scipy

from ...linalg.arrays import Array
from ..special import LOG_2PI

NARROW = 1.0
FAR = 3.0
"""In an interval narrower than `NARROW`, or further than `FAR` from the mean, the closed
forms are small differences of large terms, and quadrature takes over."""

NO_DENSITY = 40.0
"""The normal density underflows to zero here, so this can stand in for an infinite
limit."""

NEGLIGIBLE = 50.0
"""Quadrature stops where the log density has fallen by this much from the near limit."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
"""Enough to give six moments of a density that falls so far, to about 13 digits."""

CHUNK = 2048
"""Rows at a time, which keeps the table of nodes in the processor's cache."""


def log_probability(lower: Array, upper: Array, width: Array, order: int) -> Array:
    """log P(lower < Z < upper), and its derivatives in the mean.

    Parameters
    ----------
    lower, upper : ndarray of shape (n,)
        One of each pair may be infinite.
    width : ndarray of shape (n,)
        upper − lower, found before the mean was subtracted and rounded it away.
    order : int

    Returns
    -------
    ndarray of shape (order + 1, n)
    """
    near, far, side = _reflected(lower, upper)
    tower = np.empty((order + 1, len(near)))
    delicate = (width < NARROW) | (near > FAR)
    plain = np.flatnonzero(~delicate)
    tower[:, plain] = _in_closed_form(near[plain], far[plain], order)
    remaining = np.flatnonzero(delicate)
    for start in range(0, len(remaining), CHUNK):
        rows = remaining[start : start + CHUNK]
        tower[:, rows] = _by_quadrature(near[rows], width[rows], order)
    tower[1::2] *= side
    return tower


def draw_between(lower: Array, upper: Array, rng: np.random.Generator) -> Array:
    """Standard normal values, each given that it lies between its limits."""
    near, far, side = _reflected(lower, upper)
    share = rng.random(len(near))
    log_tail = np.logaddexp(
        np.log1p(-share) + scipy.special.log_ndtr(-near),
        np.log(share) + scipy.special.log_ndtr(-far),
    )
    return side * np.clip(-scipy.special.ndtri_exp(log_tail), near, far)


def _reflected(lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """The limits with each midpoint turned above zero, and −1 where that took a turn."""
    side = np.where(upper < -lower, -1.0, 1.0)
    return np.maximum(lower, -upper), np.maximum(upper, -lower), side


def _cumulants(moments: list[Array]) -> list[Array]:
    """Cumulants from moments, from the first on: the derivatives of log f from f⁽ᵏ⁾/f."""
    cumulants: list[Array] = []
    for k, moment in enumerate(moments):
        earlier = sum(comb(k, j) * cumulants[j] * moments[k - 1 - j] for j in range(k))
        cumulants.append(moment - earlier)
    return cumulants


def _in_closed_form(near: Array, far: Array, order: int) -> list[Array]:
    """The k-th derivative of P is the fall in Heₖ₋₁(z) φ(z), with Hermite's polynomials."""
    ends = np.clip([near, far], -NO_DENSITY, NO_DENSITY)
    near_tail, far_tail = scipy.special.ndtr(-np.abs(ends))
    # Where the interval holds the mean, P may be 1 but for tails that must not be lost.
    log_mass = np.where(
        near < 0, np.log1p(-near_tail - far_tail), np.log(near_tail - far_tail)
    )
    current = np.exp(-(ends * ends + LOG_2PI) / 2 - log_mass)
    previous = np.zeros(ends.shape)
    ratios = []
    for k in range(order):
        ratios.append(current[0] - current[1])
        following = ends * current - k * previous
        previous = current
        current = following
    return [log_mass, *_cumulants(ratios)]


def _by_quadrature(near: Array, width: Array, order: int) -> list[Array]:
    """In the distance u from the near limit, whose density is as exp(−u(near + u/2))."""
    reach = 2 * NEGLIGIBLE / (near + np.hypot(near, np.sqrt(2 * NEGLIGIBLE)))
    half_span = np.minimum(width, reach) / 2
    distance = (1 + _NODES[:, None]) * half_span
    density = np.exp(-distance * (near + distance / 2))
    total = _WEIGHTS @ density
    log_mass = np.log(total * half_span) - (near * near + LOG_2PI) / 2
    if order == 0:
        return [log_mass]

    mean = _WEIGHTS @ (density * distance) / total
    distance -= mean
    integrand = density * distance
    central_moments = [np.zeros(len(near))]
    for _ in range(1, order):
        integrand *= distance
        central_moments.append(_WEIGHTS @ integrand / total)
    tower = [log_mass, near + mean, *_cumulants(central_moments)[1:]]
    if order > 1:
        tower[2] = tower[2] - 1
    return tower
