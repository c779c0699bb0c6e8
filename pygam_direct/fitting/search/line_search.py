"""Shorten a step until the criterion falls."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...linalg.arrays import largest
from ..objective import Objective, Point
from .directions import Direction

TRIALS = 20
"""Each at most half as long as the last, so the final one is a millionth of the step."""

PLATEAU_TRIALS = 3
"""From a point that already passes for a minimum, only a long step can gain anything."""

SHORTEST_STEP = 1e-9
"""In log λ. A shorter one changes no score."""

AFTER_FAILURE = 0.3
"""What is kept of a step at which P-IRLS failed."""

LEAST_KEPT = 0.15
"""Of a step at which the score rose. A parabola through a steep rise would keep less."""

FLATTER = 0.9
"""Where rounding hides the change of score, the gradient must shrink by this factor."""


class Accepted(NamedTuple):
    """The end of a step."""

    point: Point
    rejected: int
    """The number of trials before it."""


def line_search(
    objective: Objective,
    point: Point,
    direction: Direction,
    second_order: bool,
    stationary: bool,
    rough: bool = False,
) -> Accepted | None:
    """Try any stride, then Newton's step, then ever shorter ones.

    From a ``stationary`` point, only a fall beyond rounding error is accepted.
    """
    striding = direction.stride is not None
    step = direction.newton if direction.stride is None else direction.stride
    for rejected in range(PLATEAU_TRIALS if stationary else TRIALS):
        x = objective.bounded(point.x + step)
        if not largest(x - point.x) > SHORTEST_STEP:
            break
        trial = objective(x, point, second_order, rough)
        if trial is not None and _is_progress(point, trial, stationary):
            return Accepted(trial, rejected)
        if striding:
            step = direction.newton
            striding = False
        else:
            step = _share_to_keep(point, trial) * step
    return None


def _is_progress(point: Point, trial: Point, stationary: bool) -> bool:
    rise = (trial.score - point.score) / point.unit
    noise = point.noise + trial.noise
    if stationary:
        return rise < -noise
    if rise < 0:
        return True
    flatter = np.linalg.norm(trial.gradient) < FLATTER * np.linalg.norm(point.gradient)
    return bool(rise <= noise and flatter)


def _share_to_keep(point: Point, trial: Point | None) -> float:
    """The minimum of the parabola through the two scores and the first slope."""
    if trial is None:
        return AFTER_FAILURE
    rise = (trial.score - point.score) / point.unit
    slope = float(point.gradient @ (trial.x - point.x))
    if not slope < 0 < rise:
        return 0.5
    return max(-slope / (2 * (rise - slope)), LEAST_KEPT)
