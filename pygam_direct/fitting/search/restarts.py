"""Descend to a minimum of the criterion, then try the valleys that its profiles reveal."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...linalg.arrays import Array
from ..objective import Objective, Point
from ..profiles import Valley, other_valleys, profiles
from ..semidefinite import is_indefinite
from .newton import Outcome, Report, Step, minimise, record

MARGIN = 0.5
"""In log likelihood: a valley this much higher may be lower once the other λ follow."""

RESTARTS = 6
"""Bounds the cost for a model with many weak terms."""

LEAST_GAIN = 1e-3
"""In log likelihood: a smaller gain is the same minimum again."""

SAME_VALLEY = 1.0
"""In log λ: a start this near to an earlier one would end where that did."""


def descend(
    objective: Objective, point: Point, report: Report, guess: Array | None
) -> Outcome:
    """The minimum below ``point``, or a lower one if that makes a better fit."""
    best = minimise(objective, point, objective.control, report, guess=guess)
    if not objective.criterion.lowest_is_best:
        return best
    H = best.point.fit.expansion.information.matrix
    if objective.likelihood.multimodal and isinstance(H, np.ndarray) and is_indefinite(H):
        return best  # its profiles have holes where H + S is singular, and not valleys
    visited = [best.point.x]
    starts = _starts(objective, best.point, visited)
    for _ in range(RESTARTS):
        if not best.converged or len(best.history) > objective.control.max_iterations:
            break
        x = next(starts, None)
        if x is None:
            break
        visited.append(x)
        lower = _restart(objective, best, x, report)
        if lower is not None:
            best = lower
            visited.append(best.point.x)
            starts = _starts(objective, best.point, visited)
    return best


def _starts(objective: Objective, point: Point, visited: list[Array]) -> Iterator[Array]:
    """Points in other valleys, the lowest first. ``visited`` may grow between them."""
    valleys: list[Valley] = []
    for along in profiles(point.pieces):
        rise = objective.criterion.rise(point.pieces, along)
        valleys += other_valleys(along, rise, MARGIN)
    for valley in sorted(valleys):
        x = point.x.copy()
        x[valley.parameter] += valley.offset
        x = objective.bounded(x)
        if all(np.abs(x - earlier).max() >= SAME_VALLEY for earlier in visited):
            yield x


def _restart(
    objective: Objective, best: Outcome, x: Array, report: Report
) -> Outcome | None:
    """The minimum below ``x``, if it is lower than ``best``."""
    control = objective.control
    start = objective(x, best.point, control.optimizer == "newton")
    if start is None:
        return None
    target = best.point.score - LEAST_GAIN * best.point.unit

    def report_if_lower(step: Step) -> None:
        if report is not None and step.score < target:
            report(step)

    limited = replace(control, max_iterations=control.max_iterations - len(best.history))
    other = minimise(objective, start, limited, report_if_lower, target)
    if not other.converged or other.point.score >= target:
        return None
    # The history never rises: a restart enters it at its first lower point.
    steps = [record(start, best.point.x, 0), *other.history[1:]]
    lower = [step for step in steps if step.score < best.point.score]
    return replace(other, history=best.history + lower)
