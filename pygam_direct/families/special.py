"""Small differences of special functions, in forms that do not cancel."""

from __future__ import annotations

from collections.abc import Sequence
from math import factorial, log, pi, prod

import numpy as np
import scipy

from ..linalg.arrays import Array

LOG_2PI = log(2 * pi)

STIRLING_FROM = 12.0
"""From here up, eight terms of Stirling's series are exact to rounding."""

_STIRLING = (
    1 / 12,
    -1 / 360,
    1 / 1260,
    -1 / 1680,
    1 / 1188,
    -691 / 360360,
    1 / 156,
    -3617 / 122400,
)
_STIRLING_TOWER = np.array(
    [
        [c * prod(-(2 * j + 1 + i) for i in range(k)) for j, c in enumerate(_STIRLING)]
        for k in range(5)
    ]
)
_EXP_SERIES = tuple(1 / factorial(k) for k in range(2, 8))


def horner(coefficients: Sequence[float], x: Array) -> Array:
    """A polynomial, from its coefficients in rising order."""
    total = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    return total + coefficients[0]


def exp_remainder(u: Array) -> Array:
    """eᵘ − 1 − u, with its relative accuracy kept near zero."""
    result = np.expm1(u) - u
    small = np.abs(u) < 0.01
    if small.any():
        v = u[small]
        result[small] = v * v * horner(_EXP_SERIES, v)
    return result


def log_ratio(a: Array, b: Array, difference: Array) -> Array:
    """log(a/b) of positive numbers, to full relative accuracy given an accurate a − b."""
    return np.copysign(np.log1p(np.abs(difference) / np.minimum(a, b)), difference)


def stirling(x: Array | float, order: int = 0) -> Array:
    """The remainder δ(x) = log Γ(x) − (x − ½) log x + x − ½ log 2π, and its derivatives.

    Returns
    -------
    ndarray of shape (order + 1, *x.shape)
        xᵏ times the k-th derivative, for k from 0 to ``order`` ≤ 4.
    """
    x = np.atleast_1d(x)
    result = np.empty((order + 1, *x.shape))
    large = x >= STIRLING_FROM
    count = np.count_nonzero(large)
    if count:
        inverse = 1 / x[large]
        powers = np.empty((len(_STIRLING), count))
        powers[0] = inverse
        powers[1:] = inverse * inverse
        result[:, large] = _STIRLING_TOWER[: order + 1] @ np.multiply.accumulate(
            powers, out=powers
        )
    if count < x.size:
        result[:, ~large] = _stirling_directly(x[~large], order)
    return result


def _stirling_directly(x: Array, order: int) -> list[Array]:
    """Through Γ(x + 1), which has no pole at zero."""
    log_x = np.log(x)
    shifted = x + 1
    tower = [scipy.special.gammaln(shifted) - (x + 0.5) * log_x + x - LOG_2PI / 2]
    if order:
        tower.append(x * (scipy.special.digamma(shifted) - log_x) - 0.5)
    for k in range(2, order + 1):
        tower.append(
            (-1) ** k
            * factorial(k - 1)
            * (x**k * scipy.special.zeta(k, shifted) + 0.5 - x / (k - 1))
        )
    return tower


def stirling_remainder(x: Array | float) -> Array:
    """δ(x), in the shape of x."""
    return stirling(np.ravel(x))[0].reshape(np.shape(x))


def poisson_peak(y: Array) -> Array:
    """The log of the Poisson probability of y when the mean is y."""
    positive = y > 0
    result = np.zeros(y.shape)
    result[positive] = -(LOG_2PI + np.log(y[positive])) / 2 - stirling(y[positive])[0]
    return result
