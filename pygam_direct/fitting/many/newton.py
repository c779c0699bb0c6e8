"""Newton's method for a batch, by the rules of `search.newton` and `search.line_search`.

A criterion may have several minima, so only the same steps lead to the same fit as gam's.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from ...linalg.arrays import Array, Index
from ..objective import Point
from ..search import directions
from ..search.line_search import AFTER_FAILURE, FLATTER, LEAST_KEPT, PLATEAU_TRIALS
from .objective import BatchObjective, Points
from .stacks import diagonal_matrices, dots, put, take, times, transposed

MOST_STEPS = 40
"""Nearly every response takes under ten. A slower one is left to the careful engine."""

MOST_TRIALS = 8
"""So is one whose step must be shortened more often than this."""

RECORDED = 4
"""The entries of a step's record that come before x."""


class Descents(NamedTuple):
    """Where each descent is, and how it got there."""

    points: Points
    history: Array
    """Of shape (R, steps, RECORDED + M): the rows of `Convergence.trace`, then x."""
    steps: Index
    """How many of those rows each response has."""

    @classmethod
    def starting_at(cls, points: Points) -> Descents:
        """Before any step. The ``points`` will be overwritten."""
        size, width = points.x.shape
        history = np.zeros((size, MOST_STEPS, RECORDED + width))
        return cls(points, history, np.zeros(size, int))

    def advance(self, responses: Index, ends: Points, rejected: int) -> None:
        """Move some responses to the ends of their steps."""
        steepest = np.abs(ends.gradient).max(axis=1, initial=0) * ends.unit
        length = np.abs(ends.x - self.points.x[responses]).max(axis=1, initial=0)
        record = [ends.score, steepest, length, np.full(len(length), rejected), ends.x]
        self.history[responses, self.steps[responses]] = np.column_stack(record)
        self.steps[responses] += 1
        put(self.points, responses, ends)


def minimise(objective: BatchObjective, descents: Descents) -> Index:
    """Take each descent as far as it goes, and tell which have reached a minimum."""
    converged = np.zeros(len(descents.steps), bool)
    active = np.flatnonzero(np.isfinite(descents.points.score))
    while len(active):
        here = take(descents.points, active)
        stationary = _are_minima(here, objective.tolerance)
        converged[active] = stationary
        # On a plateau the gradient is tiny even if the criterion falls away from it.
        leaving = directions.leaving_plateau(cast(Point, here), here.hessian)
        going = ~stationary | leaving.any(axis=1)
        going &= descents.steps[active] < MOST_STEPS
        newton, stride = _directions(here, leaving, objective.tolerance)
        stride[stationary] = np.where(leaving, stride, 0)[stationary]
        newton[stationary] = stride[stationary]
        active = _line_search(
            objective, descents, active[going], newton[going], stride[going], converged
        )
    return converged


def _are_minima(points: Points, tolerance: float) -> Index:
    level = (np.abs(points.gradient) <= tolerance).all(axis=1)
    values = np.linalg.eigvalsh(points.hessian)
    lowest = values.min(axis=1, initial=0)
    return np.logical_and(level, lowest >= -directions.NEGATIVE_CURVATURE * tolerance)


def eigen_of_moving(points: Points, moving: Index) -> tuple[Array, Array, Array]:
    """The eigenvalues, eigenvectors and slopes along them, in the ``moving`` parameters.

    Each of the others adds an eigenvalue of one, with no slope.
    """
    hessian = points.hessian * (moving[:, None] & moving[..., None])
    values, vectors = np.linalg.eigh(hessian + diagonal_matrices(~moving))
    return values, vectors, times(transposed(vectors), points.gradient * moving)


def _directions(points: Points, leaving: Index, tolerance: float) -> tuple[Array, Array]:
    """Newton's steps, and the same with a stride for each parameter that is in a tail."""
    moving = directions.still_moving(points.gradient, points.hessian, tolerance)
    values, vectors, slopes = eigen_of_moving(points, moving)
    newton = times(vectors, directions.step_lengths(values, slopes, tolerance)) * moving
    entering = directions.entering_plateau(cast(Point, points), points.hessian, newton)
    across = directions.across_tails(cast(Point, points), entering, tolerance)
    return newton, np.where(entering | leaving, across, newton)


def _line_search(
    objective: BatchObjective,
    descents: Descents,
    responses: Index,
    newton: Array,
    stride: Array,
    stationary: Index,
) -> Index:
    """Try any stride, then Newton's step, then shorter ones. Return those that moved.

    ``stationary`` has an entry for every response of the batch.
    """
    moved = np.zeros(len(stationary), bool)
    step = stride
    striding = (stride != newton).any(axis=1)
    for rejected in range(MOST_TRIALS):
        if not len(responses):
            break
        here = take(descents.points, responses)
        trials = objective.after_step(responses, here, step)
        accepted = _are_progress(here, trials, stationary[responses])
        descents.advance(responses[accepted], take(trials, accepted), rejected)
        moved[responses[accepted]] = True

        step = _shares_to_keep(here, trials)[:, None] * step
        if not rejected:
            step[striding] = newton[striding]
        again = ~accepted & ~(stationary[responses] & (rejected + 1 >= PLATEAU_TRIALS))
        responses = responses[again]
        step = step[again]
    return np.flatnonzero(moved)


def _are_progress(here: Points, trials: Points, stationary: Index) -> Index:
    """From a stationary point, only a fall beyond rounding error is accepted."""
    rise = (trials.score - here.score) / here.unit
    noise = here.noise + trials.noise
    squares = dots(trials.gradient, trials.gradient)
    flatter = squares < FLATTER**2 * dots(here.gradient, here.gradient)
    return np.where(stationary, rise < -noise, (rise < 0) | ((rise <= noise) & flatter))


def _shares_to_keep(here: Points, trials: Points) -> Array:
    """The minimum of each parabola through the two scores and the first slope."""
    rise = (trials.score - here.score) / here.unit
    slope = dots(here.gradient, trials.x - here.x)
    parabola = np.maximum(-slope / (2 * (rise - slope)), LEAST_KEPT)
    shares = np.where((slope < 0) & (rise > 0), parabola, 0.5)
    return np.where(np.isnan(rise), AFTER_FAILURE, shares)
