"""Newton's direction where the criterion is indefinite or flat (section 3.4).

Gradients and curvatures are in units of log likelihood, and lengths in units of log λ.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...linalg.arrays import Array, Index
from ..objective import Point

LONGEST_STEP = 4.0
"""Along any eigenvector. A longer step tends to overshoot onto a plateau."""

NEGATIVE_CURVATURE = 10
"""An eigenvalue below minus this many tolerances is materially negative."""

LEAST_CURVATURE = 0.1
"""In tolerances. It keeps a step short where gradient and curvature are both rounding."""

SADDLE_STEP = 0.5
"""The least step along negative curvature, as Newton's own is zero at a saddle."""

TAIL = 0.25
"""A penalty that moves fewer degrees of freedom than this is near an asymptote."""

PLATEAU = TAIL / 5
"""One that moves fewer than this is on it."""

TAIL_STEP = 0.6
"""Along c + a·exp(−x) + b·exp(−2x), Newton's step is over ½ if a > 0. This has a margin."""

STEEPEST_TAIL = 1.0
"""A steeper criterion has too much left to gain for its tail to be extrapolated."""

STRIDE_GRADIENT = 0.05
"""In tolerances: the gradient at which a stride toward an asymptote aims."""

EXPONENTIAL = 0.3
"""A fall is exponential if its curvature is within this share of its slope."""

LEAST_FALL = 1e-2
"""For each degree of freedom moved: a slower fall from a plateau is not worth a stride."""

GRADIENT_ROUNDING = 1e-11
"""The sign of a smaller gradient means nothing."""

SENSITIVITY_ROUNDING = 1e-12
"""A sensitivity is a difference of traces, and a smaller one is their rounding error."""


class Direction(NamedTuple):
    """The steps that a line search may try."""

    newton: Array
    stride: Array | None = None
    """A bolder one to try first, in which some parameters cross a tail at once."""


def eigen(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors, without the overhead of NumPy's wrapper."""
    if not len(matrix):
        return np.empty(0), matrix
    values, vectors, _ = lapack.dsyev(matrix)
    return values, vectors


def direction(
    point: Point, curvature: Array, held: Index, leaving: Index, tolerance: float
) -> Direction:
    """The way down from ``point``.

    ``held`` marks the parameters at a bound, and ``leaving`` those of `leaving_plateau`.
    """
    newton = _newton_step(point.gradient, curvature, held, tolerance)
    if point.sensitivity.min(initial=np.inf) >= TAIL:
        return Direction(newton)
    entering = entering_plateau(point, curvature, newton)
    if not (entering.any() or leaving.any()):
        return Direction(newton)
    stride = np.where(entering | leaving, across_tails(point, entering, tolerance), newton)
    return Direction(newton, stride)


def _newton_step(gradient: Array, curvature: Array, held: Index, tolerance: float) -> Array:
    """−Ξ|Λ|⁻¹Ξᵀg, where ΞΛΞᵀ is the curvature. It is always a direction of descent."""
    moving = ~held & still_moving(gradient, curvature, tolerance)
    if not moving.all():
        curvature = curvature[moving][:, moving]
    values, vectors = eigen(curvature)
    step = np.zeros_like(gradient)
    step[moving] = vectors @ step_lengths(values, gradient[moving] @ vectors, tolerance)
    return step


# The rules below also serve a batch, whose arrays have a first axis of responses.


def still_moving(gradient: Array, curvature: Array, tolerance: float) -> Index:
    """All but the parameters that have converged where the criterion is flat.

    Those would only spoil the quadratic model of the others.
    """
    sloping = np.abs(gradient) > tolerance / 2
    curved = np.abs(curvature.diagonal(0, -2, -1)) > 2 * tolerance
    return sloping | curved


def step_lengths(values: Array, slopes: Array, tolerance: float) -> Array:
    """Along each eigenvector, from its eigenvalue and the slope along it."""
    least = np.maximum(np.abs(slopes) / LONGEST_STEP, LEAST_CURVATURE * tolerance)
    lengths = -slopes / np.maximum(np.abs(values), least)
    concave = values < -NEGATIVE_CURVATURE * tolerance / 2
    at_saddle = concave & (np.abs(lengths) < SADDLE_STEP)
    return np.where(at_saddle, np.copysign(SADDLE_STEP, lengths), lengths)


def across_tails(point: Point, entering: Index, tolerance: float) -> Array:
    """The stride of each parameter onto its plateau if ``entering``, and else off it."""
    # In a tail, gradient and sensitivity change by a factor of e for each unit of log λ.
    to_convergence = np.log(np.abs(point.gradient) / (STRIDE_GRADIENT * tolerance))
    to_tail_end = np.log(TAIL / np.maximum(point.sensitivity, SENSITIVITY_ROUNDING))
    return -np.sign(point.gradient) * np.where(entering, to_convergence, to_tail_end)


def entering_plateau(point: Point, curvature: Array, newton: Array) -> Index:
    """The parameters along which the criterion falls all the way to an asymptote."""
    slope = np.abs(point.gradient)
    bend = curvature.diagonal(0, -2, -1)
    in_tail = (point.sensitivity < TAIL) & (slope < STEEPEST_TAIL)
    outward = point.gradient * point.asymptote < 0
    long_alone = (bend > 0) & (slope > TAIL_STEP * bend)
    long_jointly = -newton * point.gradient > TAIL_STEP * slope
    return in_tail & outward & long_alone & long_jointly


def leaving_plateau(point: Point, curvature: Array) -> Index:
    """The parameters near an asymptote from which the criterion falls exponentially."""
    bend = curvature.diagonal(0, -2, -1)
    concave = bend < 0
    if not concave.any():
        return concave
    slope = np.abs(point.gradient)
    exponential = np.abs(bend + slope) < EXPONENTIAL * slope
    falling = slope > np.maximum(LEAST_FALL * point.sensitivity, GRADIENT_ROUNDING)
    return exponential & falling & (point.sensitivity < PLATEAU)
