"""Descend to a minimum of the criterion, then try the other valleys that a scan reveals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...linalg.arrays import Array
from ..objective import Objective, Point
from ..profiles import other_valleys, profiles
from .newton import Outcome, Report, Step, minimise, record

MARGIN = 0.5
"""A valley that seems this much higher, in log likelihood, may be lower once the other parameters follow."""

RESTARTS = 6

GAIN = 1e-3
"""A smaller gain than this, in log likelihood, is the same minimum again."""


def descend(
    objective: Objective, point: Point, report: Report, guess: Array | None
) -> Outcome:
    """The lowest minimum found. Its history never rises: a restart enters it at its first lower point."""
    control = objective.control
    best = minimise(objective, point, control, report, guess=guess)
    visited, candidates = [best.point.x], _restarts(objective, best.point)
    for _ in range(RESTARTS):
        steps_left = control.max_iterations - len(best.history)
        if not best.converged or steps_left < 0:
            break
        if (
            x := next(
                (x for x in candidates if not any(_near(x, seen) for seen in visited)), None
            )
        ) is None:
            break
        visited.append(x)
        start = objective(x, best.point, control.optimizer == "newton")
        if start is None:
            continue
        target, limited = (
            best.point.score - GAIN * best.point.unit,
            replace(control, max_iterations=steps_left),
        )
        other = minimise(objective, start, limited, _below(target, report), target)
        if other.converged and other.point.score < target:
            jump = record(start, float(np.abs(x - best.point.x).max()), 0)
            lower = [
                step for step in [jump, *other.history[1:]] if step.score < best.point.score
            ]
            best = replace(other, history=best.history + lower)
            visited.append(best.point.x)
            candidates = _restarts(objective, best.point)
    return best


def _below(target: float, report: Report) -> Report:
    """Report only the steps of a restart that improve on the minimum already found."""

    def filtered(step: Step) -> None:
        if report is not None and step.score < target:
            report(step)

    return filtered


def _near(x: Array, other: Array) -> bool:
    return bool(np.abs(x - other).max() < 1)


def _restarts(objective: Objective, point: Point) -> Iterator[Array]:
    """Starting points in other valleys, the most promising first."""
    pieces, found = point.pieces, []
    for along in profiles(pieces):
        valleys = other_valleys(
            objective.criterion.rise(pieces, along), along.trace, MARGIN
        )
        found += [
            (height, along.parameters[row], offset) for height, row, offset in valleys
        ]
    for _, k, offset in sorted(found):
        x = point.x.copy()
        x[k] = np.clip(x[k] + offset, objective.lower[k], objective.upper[k])
        yield x
