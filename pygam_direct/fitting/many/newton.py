"""Newton's method for a batch. In each round, every unfinished response tries a step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array, Index
from ..objective import CORRECTION_ALLOWANCE, TAIL_RATIO
from ..pirls import TIGHT
from .objective import BatchObjective, Points
from .stacks import put, take, times, transposed

MOST_ROUNDS = 30
"""Nearly every response takes under ten. A slower one is left to the careful engine."""

LONGEST_STEP = 3.0
"""Along any eigenvector of the Hessian."""

TAIL = 0.25
"""A penalty that moves fewer degrees of freedom than this is near an asymptote."""

EXPONENTIAL = 0.6
"""Toward an asymptote Newton's step tends to 1. Past this, the limit is the minimum."""

STRIDE_MARGIN = 20
"""A stride along an asymptote aims at a gradient that is this far inside the tolerance."""

SHORTENING = 0.4
"""Multiplies a step that was rejected."""

SHORTEST = 0.01
"""A step that must be cut to less than this share is given up."""

RESOLVED = 100 * TIGHT
"""The decrement of P-IRLS below which a gradient can be trusted to the tolerance."""

RECORDED = 4
"""The entries of a step's record that come before x."""


class Descents(NamedTuple):
    """Where each descent stopped, and how it got there."""

    points: Points
    converged: Index
    history: Array
    """Of shape (R, rounds, RECORDED + M): the rows of `Convergence.trace`, then x."""
    steps: Index
    """How many of those rows each response has."""


def minimise(
    objective: BatchObjective, points: Points, lower: Array, upper: Array, tolerance: float
) -> Descents:
    """Descend from ``points``, which are overwritten, within bounds of the shape of x."""
    size, width = points.x.shape
    history = np.zeros((size, MOST_ROUNDS, RECORDED + width))
    steps = np.zeros(size, int)
    rejected = np.zeros(size, int)
    lengths = np.ones(size)
    may_stride = np.ones(size, bool)
    for _ in range(MOST_ROUNDS):
        hopeful = np.isfinite(points.score) & (lengths > SHORTEST)
        active = np.flatnonzero(hopeful & ~_are_minima(objective, points, tolerance))
        if not len(active):
            break
        here = take(points, active)
        plain = _newton_steps(here, tolerance)
        strides = _outward(here, plain, objective.own) & may_stride[active, None]
        distance = np.log(STRIDE_MARGIN * np.abs(here.gradient) / tolerance)
        step = np.where(strides, np.copysign(distance, plain), plain)
        x = np.clip(here.x + lengths[active, None] * step, lower[active], upper[active])
        trials = objective(active, x, objective.guide_from(here, x))

        rise = (trials.score - here.score) / here.unit
        # A stride has gone too far if it ends where the criterion rises outward.
        overshot = (strides & (trials.gradient * plain > 0)).any(axis=1)
        accepted = (rise <= here.noise + trials.noise) & ~overshot
        strode = strides.any(axis=1)
        may_stride[active] = accepted | (may_stride[active] & ~strode)
        shortened = np.where(strode, 1.0, SHORTENING * lengths[active])
        lengths[active] = np.where(accepted, 1.0, shortened)

        moved = active[accepted]
        put(points, moved, take(trials, accepted))
        history[moved, steps[moved]] = _records(here, trials, rejected[active])[accepted]
        steps[moved] += 1
        rejected[active] = np.where(accepted, 0, rejected[active] + 1)
    return Descents(points, _are_minima(objective, points, tolerance), history, steps)


def _records(here: Points, trials: Points, rejected: Index) -> Array:
    steepest = np.abs(trials.gradient).max(axis=1, initial=0) * trials.unit
    length = np.abs(trials.x - here.x).max(axis=1, initial=0)
    return np.column_stack([trials.score, steepest, length, rejected, trials.x])


def _are_minima(objective: BatchObjective, points: Points, tolerance: float) -> Index:
    """Whether each gradient is zero, on no saddle, and on no plateau that falls away."""
    found = np.isfinite(points.score) & (np.abs(points.gradient) <= tolerance).all(axis=1)
    if not objective.likelihood.kind.quadratic:
        found &= points.fit.decrement <= RESOLVED
        found &= points.correction <= CORRECTION_ALLOWANCE * tolerance
    hessians = points.hessian[found]
    convex = (np.linalg.eigvalsh(hessians) > -tolerance).all(axis=1)
    # The profiles examine a plateau of λ. One of the family's parameters has only this.
    own = np.einsum("rii->ri", hessians)[:, : objective.own]
    found[found] = convex & (own > 0).all(axis=1)
    return found


def _newton_steps(points: Points, tolerance: float) -> Array:
    """With the eigenvalues made positive."""
    # A parameter that has converged where the criterion is flat would only spoil the model.
    bent = np.abs(np.einsum("rii->ri", points.hessian)) > 2 * tolerance
    moving = bent | (np.abs(points.gradient) > tolerance / 2)
    hessian = points.hessian * (moving[:, None] & moving[..., None])
    values, vectors = np.linalg.eigh(hessian)
    slopes = times(transposed(vectors), points.gradient * moving)
    least = np.maximum(np.abs(slopes) / LONGEST_STEP, tolerance / 10)
    return -times(vectors, slopes / np.maximum(np.abs(values), least))


def _outward(points: Points, step: Array, own: int) -> Index:
    """The parameters along which the criterion falls exponentially to its limit."""
    gradient = points.gradient
    size = np.abs(gradient)
    bend = np.einsum("rii->ri", points.hessian)
    # A penalty that has removed most of what it can lies toward λ = ∞.
    toward_limit = (points.removed > 2 * points.sensitivity) == (gradient < 0)
    near_limit = toward_limit & (points.sensitivity < TAIL) & (size < 1)
    near_limit[:, :own] = TAIL_RATIO * size[:, :own] < TAIL
    exponential = (bend > 0) & (size > EXPONENTIAL * bend)
    return near_limit & exponential & (-step * gradient > EXPONENTIAL * size)
