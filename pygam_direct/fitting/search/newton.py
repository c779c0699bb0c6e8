"""Newton's method on a criterion, and its first-derivative variant (section 3.4).

Each round tests for a minimum, chooses a direction, and searches along it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np

from ...linalg.arrays import Array, Index, largest
from ..control import Control
from ..objective import Objective, Point
from .curvature import Curvature
from .directions import NEGATIVE_CURVATURE, Direction, direction, eigen, leaving_plateau
from .line_search import Accepted, line_search
from .path import published_steps

FALL_FACTOR = 3
"""A descent is taken to gain at most this many times what its slope promises in a step."""

FALL_MARGIN = 0.01
"""In log likelihood: what it may gain besides, where that slope is nearly zero."""

WIDEST_TOLERANCE = 100
"""The most by which rounding error may multiply the tolerance."""

FALLING_AT_BOUND = 1e-2
"""With a steeper gradient at a bound, the bound is no stand-in for an asymptote."""

STEEPENING_STEPS = 4
"""Near a minimum the gradient shrinks. If it grows in this many cut steps, none is near."""

MINIMUM = "the gradient is zero and the Hessian has no negative eigenvalue"
AT_BOUND = "the criterion is still falling at the limit of a parameter's range"
NO_STEP = "no step lowers the criterion, though its gradient is not zero"
NO_MINIMUM = "the criterion falls ever more steeply toward a mode that is about to vanish"
ABOVE_TARGET = "the minimum ahead is no lower than one already found"


class Step(NamedTuple):
    """One row of an optimizer's history."""

    score: float
    gradient: float
    length: float
    rejected: int
    x: Array


Report: TypeAlias = Callable[[Step], None] | None
"""What to call after each step."""


@dataclass(frozen=True)
class Outcome:
    """Where an optimizer stopped, and how it got there."""

    point: Point
    history: list[Step]
    converged: bool
    message: str


def minimise(
    objective: Objective,
    point: Point,
    control: Control,
    report: Report = None,
    target: float = math.inf,
    guess: Array | None = None,
) -> Outcome:
    """Descend until the gradient is zero and the Hessian has no negative eigenvalue.

    Parameters
    ----------
    target : float
        The descent is given up as soon as it clearly will not get below this score.
    guess : ndarray, optional
        The curvature for the first step, if ``point`` has no Hessian.
    """
    tolerance = control.tolerance
    history = [record(point, point.x, 0)]

    def note(accepted: Accepted) -> None:
        history.append(record(accepted.point, history[-1].x, accepted.rejected))
        if report is not None:
            report(history[-1])

    if not objective.criterion.lowest_is_best:
        for published in islice(published_steps(objective, point), control.max_iterations):
            note(published)
            point = published.point

    steering = Curvature(objective, control.optimizer == "newton", guess)
    while True:
        # Test. Only the exact Hessian can confirm a minimum.
        held = _at_bounds(objective, point)
        out_of_steps = len(history) > control.max_iterations
        if out_of_steps or _is_level(point, held, tolerance):
            point = _with_hessian(objective, point)
        curvature = steering.at(point)
        stationary = _is_minimum(point, held, tolerance)
        # On a plateau the gradient is tiny even if the criterion falls away from it.
        leaving = leaving_plateau(point, curvature) & ~held
        if stationary and (out_of_steps or not leaving.any()):
            return _at_minimum(point, history)
        if out_of_steps:
            message = f"it reached max_iterations={control.max_iterations}"
            return Outcome(point, history, False, message)

        if objective.likelihood.multimodal and _falls_into_hole(history, point.unit):
            return Outcome(point, history, False, NO_MINIMUM)

        # Choose a direction.
        downhill = direction(point, curvature, held, leaving, tolerance)
        if _lowest_in_reach(point, downhill.newton) > target:
            return Outcome(point, history, False, ABOVE_TARGET)
        if stationary and downhill.stride is not None:
            downhill = Direction(np.where(leaving, downhill.stride, 0))

        # Search along it.
        rough = steering.is_rough_after(point, downhill)
        accepted = line_search(
            objective, point, downhill, steering.by_hessians, stationary, rough
        )
        if accepted is None:
            if not point.has_exact_hessian:  # the fault may lie with the curvature
                point = _with_hessian(objective, point)
                if point.has_exact_hessian:
                    continue
            if _is_minimum(point, held, _widened(tolerance, point)):
                return _at_minimum(point, history)
            return Outcome(point, history, False, NO_STEP)
        point = steering.learn(point, accepted, len(history))
        note(accepted)


def record(point: Point, origin: Array, rejected: int) -> Step:
    """The history's row for a step from ``origin`` to ``point``."""
    gradient = largest(point.gradient) * point.unit
    return Step(point.score, gradient, largest(point.x - origin), rejected, point.x)


def _falls_into_hole(history: list[Step], unit: float) -> bool:
    """Whether the search is drawn to a singular Hessian, as `fixed_point` describes."""
    cut = [step.gradient for step in history[-STEEPENING_STEPS:] if step.rejected]
    return len(cut) == STEEPENING_STEPS and cut == sorted(cut) and cut[-1] > unit


def _with_hessian(objective: Objective, point: Point) -> Point:
    """The point with its exact Hessian."""
    if point.has_exact_hessian:
        return point
    return objective.at(point.x, point.fit, point, True) or point


def _at_bounds(objective: Objective, point: Point) -> Index:
    """The parameters that press against a bound."""
    rising = point.gradient < 0
    return np.where(rising, point.x >= objective.upper, point.x <= objective.lower)


def _is_level(point: Point, held: Index, tolerance: float) -> bool:
    return largest(point.gradient[~held]) <= tolerance


def _is_minimum(point: Point, held: Index, tolerance: float) -> bool:
    if not point.has_exact_hessian or not _is_level(point, held, tolerance):
        return False
    assert point.hessian is not None
    values, _ = eigen(point.hessian[~held][:, ~held])
    return bool(values.min(initial=0) >= -NEGATIVE_CURVATURE * tolerance)


def _widened(tolerance: float, point: Point) -> float:
    """A gradient is as good as zero if the fall that it promises is lost in rounding."""
    return max(tolerance, min(math.sqrt(point.noise), WIDEST_TOLERANCE * tolerance))


def _lowest_in_reach(point: Point, step: Array) -> float:
    """A generous guess at the score in which this descent will end."""
    fall = FALL_MARGIN - FALL_FACTOR * float(point.gradient @ step)
    return point.score - fall * point.unit


def _at_minimum(point: Point, history: list[Step]) -> Outcome:
    if largest(point.gradient) > FALLING_AT_BOUND:
        return Outcome(point, history, False, AT_BOUND)
    return Outcome(point, history, True, MINIMUM)
