"""Smoothing parameters for a likelihood whose Laplace approximation has no minimum.

A penalised likelihood that is not concave can have several modes. As λ moves, a mode may
flatten and vanish. Its log determinant then falls without limit, and draws the search to a
point that the marginal likelihood itself does not favour. With the Hessian held at its
expectation the criterion has no such holes. Minimising that and refitting, in turn, solves
the equations that the method of Wood and Fasiolo (2017) solves.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...linalg.arrays import Array
from ..objective import Objective, Point
from ..pirls import TIGHT, InnerFit
from .newton import Outcome, minimise, record

FIXED_POINT = (
    "the Laplace approximation has no minimum, so the smoothing parameters minimise it "
    "with the Hessian held at its expectation"
)

ROUNDS = 100

SOLVED = 1e-4
"""The gradient, in log likelihood, at which the iteration ends. It converges linearly."""

LONGEST_STEP = 0.5
"""In log λ. A longer step tends to land in another mode, and often a worse one."""


def at_fixed_point(objective: Objective, failed: Outcome, starts: list[Array]) -> Outcome:
    """The best solution from the path of a failed search and from ``starts``, if any.

    Each mode has a solution of its own, and the true criterion chooses among them.
    """
    if not len(objective.free) or len(failed.history) > objective.control.max_iterations:
        return failed
    fits = [(x, objective.inner_fit(x, None)) for x in starts]
    # The search ended on the brink of its mode, and was nearest a minimum before that.
    flattest = min(failed.history, key=lambda step: step.gradient).x
    fits.append((flattest, objective.inner_fit(flattest, failed.point)))
    points = [point for x, fit in fits if (point := _solved(objective, x, fit))]
    if not points:
        return failed
    best = min(points, key=lambda point: point.score)
    history = [*failed.history, record(best, failed.point.x, 0)]
    return Outcome(best, history, True, FIXED_POINT)


def _solved(objective: Objective, x: Array, fit: InnerFit | None) -> Point | None:
    last_step = np.zeros_like(x)
    damping = np.ones_like(x)
    for _ in range(ROUNDS):
        if fit is None or not fit.converged:
            break
        working = _with_expected_weights(objective, fit)
        here = working(x, None, True)
        if here is None:
            break
        if np.abs(here.gradient).max() <= SOLVED:
            return _ended(objective, fit, here)
        step = minimise(working, here, working.control).point.x - x
        # A parameter that swings from side to side takes shorter steps.
        damping = np.where(step * last_step < 0, damping / 2, np.minimum(1.5 * damping, 1))
        last_step = step
        x = x + damping * np.clip(step, -LONGEST_STEP, LONGEST_STEP)
        fit = replace(objective, guide=fit.expansion).inner_fit(x, None, TIGHT)
    return None


def _with_expected_weights(objective: Objective, fit: InnerFit) -> Objective:
    """The criterion of the working linear model about a fit."""
    information = fit.likelihood.expected(fit.expansion)
    guide = fit.expansion._replace(information=information)
    control = replace(objective.control, optimizer="newton", tolerance=SOLVED / 10)
    return replace(objective, guide=guide, control=control).working()


def _ended(objective: Objective, fit: InnerFit, solved: Point) -> Point | None:
    """The true score, with the derivatives of the criterion that was minimised."""
    point = objective.at(solved.x, fit, None, True)
    if point is None:
        return None
    jet = solved.criterion.jet._replace(value=point.score)
    criterion = solved.criterion._replace(jet=jet)
    return point._replace(
        gradient=solved.gradient, hessian=solved.hessian, criterion=criterion
    )
