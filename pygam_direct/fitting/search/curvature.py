"""The curvature that steers a search: the exact Hessian, a rough one, or BFGS's."""

from __future__ import annotations

import numpy as np

from ...linalg.arrays import Array, largest
from ..objective import Objective, Point
from .directions import TAIL, Direction, eigen
from .line_search import Accepted

STEP_ERROR = 0.3
"""The share of the gradient that Newton's step leaves, for each unit of its length."""

ROUGH_ERROR = 0.02
"""The further share that it may leave if the Hessian is rough, at most."""

ROUGH_STEPS = 7
"""Rough Hessians that have not found the minimum in so many steps are steering badly."""

SECANT_STEP = 0.03
"""Along a shorter step, the change of gradient tells more than a rough Hessian does."""

FAR_TAIL = TAIL / 10
"""At a smaller sensitivity, the criterion is one exponential in log λ."""

LEAST_EIGENVALUE = 1e-10
"""Keeps the update's divisor above zero."""

DAMPING = 0.2
"""Powell's: the curvature along a step may fall to this share in one update."""


class Curvature:
    """Decides which Hessian each point of one descent gets, and learns from its steps.

    ``guess`` serves for the first step, if that point has no Hessian.
    """

    def __init__(
        self, objective: Objective, by_hessians: bool, guess: Array | None
    ) -> None:
        self.objective = objective
        self.by_hessians = by_hessians
        self._guess = guess
        self._matrix = np.eye(len(objective.lower)) if guess is None else guess
        self._may_be_rough = objective.may_be_rough

    def at(self, point: Point) -> Array:
        """The point's own Hessian, or else what is known so far."""
        if point.hessian is not None:
            self._matrix = point.hessian
        elif self._matrix is not self._guess:
            self._matrix = _with_tails(self._matrix, point)
        return self._matrix

    def is_rough_after(self, point: Point, downhill: Direction) -> bool:
        """Whether a rough Hessian will do. At the minimum the exact one is needed."""
        if not self._may_be_rough:
            return False
        objective = self.objective
        shares = STEP_ERROR * np.abs(downhill.newton)
        if downhill.stride is not None:  # which is as long as a tail needs
            shares[downhill.stride * point.asymptote > np.abs(downhill.newton)] = 0
        if not point.has_exact_hessian:
            # The weights move with β about as much as a row's leverage.
            shares += min(objective.penalties.size / objective.units.count, ROUGH_ERROR)
        return largest(shares * point.gradient) > objective.control.tolerance

    def learn(self, before: Point, accepted: Accepted, steps: int) -> Point:
        """The end of a step, with any rough Hessian made right along it."""
        after = accepted.point
        if accepted.rejected or steps >= ROUGH_STEPS:
            self._may_be_rough = False
        if not self.by_hessians:
            self._matrix = _bfgs_update(self._matrix, before, after)
        if not after.pieces.is_rough or largest(after.x - before.x) > SECANT_STEP:
            return after
        assert after.hessian is not None
        return after._replace(hessian=_bfgs_update(after.hessian, before, after))


def _with_tails(curvature: Array, point: Point) -> Array:
    """Near an asymptote the curvature is the slope, which updates would learn slowly."""
    tail = point.sensitivity < FAR_TAIL
    exponential = np.diag(-point.asymptote * point.gradient)
    return np.where(tail | tail[:, None], exponential, curvature)


def _bfgs_update(curvature: Array, before: Point, after: Point) -> Array:
    """The BFGS update, damped so that the result is positive definite."""
    values, vectors = eigen(curvature)
    curvature = (vectors * np.maximum(np.abs(values), LEAST_EIGENVALUE)) @ vectors.T
    step = after.x - before.x
    change = after.gradient - before.gradient
    predicted_change = curvature @ step
    predicted = step @ predicted_change
    observed = step @ change
    if observed < DAMPING * predicted:
        share = (1 - DAMPING) * predicted / (predicted - observed)
        change = share * change + (1 - share) * predicted_change
    gained = np.outer(change, change) / (step @ change)
    lost = np.outer(predicted_change, predicted_change) / predicted
    return curvature + gained - lost
