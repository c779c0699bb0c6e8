"""The published steps, which decide in which minimum of GCV or UBRE a search ends.

These criteria often have several minima, and the lowest tends to overfit. Cautious steps
from a balanced start lead to a better fit, and to the one that other software reports.
The rules are those of section 3.4, and of Wood (2004) for a sum of squares. They are
followed only until the valley is plain, as `minimise` reaches its floor sooner.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...linalg.arrays import Array, Index
from ..objective import Objective, Point
from .directions import eigen
from .line_search import Accepted

PUBLISHED_STEPS = 20
"""Steepest descent can zigzag for long. By then the valley has been chosen."""

PUBLISHED_CAP = 5.0
"""On any element of Newton's step. The whole step is scaled to meet it."""

CONVERGED = 1e-4
"""A parameter with a smaller gradient, in log likelihood, is left out of the step."""

LEAST_CURVATURE = 1e-12
"""In log likelihood. A smaller eigenvalue is rounding error, and is not divided by."""

SETTLED_STEP = 1.2
"""A convex criterion with a shorter step has one valley ahead. In a tail the step is 1."""

HALVINGS = 4
"""A direction that fails at a sixteenth of its length is given up."""


def published_steps(objective: Objective, point: Point) -> Iterator[Accepted]:
    """Take Newton's step if it serves, and else one of steepest descent."""
    for _ in range(PUBLISHED_STEPS):
        moving = np.abs(point.gradient) > CONVERGED
        if point.hessian is None or not moving.any():
            return
        newton, convex = _newton_step(point.gradient, point.hessian, moving)
        length = np.abs(newton).max()
        if convex and length < SETTLED_STEP:
            return

        lower = None
        # Wood (2004) leaves an indefinite Hessian unused, where section 3.4 mends it.
        if convex or not objective.likelihood.quadratic:
            lower = _halved(objective, point, newton * min(1, PUBLISHED_CAP / length))
        if lower is None:
            steepest = -point.gradient / np.abs(point.gradient).max()
            lower = _halved(objective, point, steepest)
        if lower is None:
            return
        yield lower
        point = lower.point


def _halved(objective: Objective, point: Point, step: Array) -> Accepted | None:
    """The end of the step, halved until the criterion falls."""
    for rejected in range(HALVINGS + 1):
        trial = objective(objective.bounded(point.x + step), point, True)
        if trial is not None and trial.score < point.score:
            return Accepted(trial, rejected)
        step = step / 2
    return None


def _newton_step(gradient: Array, hessian: Array, moving: Index) -> tuple[Array, bool]:
    """−Ξ|Λ|⁻¹Ξᵀg in the moving parameters, and whether their Hessian is definite."""
    values, vectors = eigen(hessian[moving][:, moving])
    slopes = gradient[moving] @ vectors
    step = np.zeros(len(moving))
    step[moving] = -vectors @ (slopes / np.maximum(np.abs(values), LEAST_CURVATURE))
    return step, bool(values[0] > 0)
