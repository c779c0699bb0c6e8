"""The published steps of `search.path` for a batch, which choose the valley of GCV."""

from __future__ import annotations

import numpy as np

from ...linalg.arrays import Array, Index
from ..search.path import (
    CONVERGED,
    HALVINGS,
    LEAST_CURVATURE,
    PUBLISHED_CAP,
    PUBLISHED_STEPS,
    SETTLED_STEP,
)
from .newton import Descents, eigen_of_moving
from .objective import BatchObjective
from .stacks import take, times


def follow_published_steps(objective: BatchObjective, descents: Descents) -> None:
    """Take Newton's step where it serves, and else one of steepest descent."""
    active = np.flatnonzero(np.isfinite(descents.points.score))
    for _ in range(PUBLISHED_STEPS):
        if not len(active):
            return
        here = take(descents.points, active)
        values, vectors, slopes = eigen_of_moving(here, np.abs(here.gradient) > CONVERGED)
        newton = -times(vectors, slopes / np.maximum(np.abs(values), LEAST_CURVATURE))
        length = np.abs(newton).max(axis=1, initial=0, keepdims=True)
        convex = (values > 0).all(axis=1)
        going = ~convex | (length[:, 0] >= SETTLED_STEP)

        before = descents.steps[active]
        tried = going & (convex | (not objective.likelihood.kind.quadratic))
        capped = newton * np.minimum(1, PUBLISHED_CAP / length)
        _halve(objective, descents, active[tried], capped[tried])
        stuck = going & (descents.steps[active] == before)
        stuck &= np.isfinite(descents.points.score[active])
        gradient = here.gradient[stuck]
        steepest = -gradient / np.abs(gradient).max(axis=1, initial=0, keepdims=True)
        _halve(objective, descents, active[stuck], steepest)
        active = active[descents.steps[active] > before]


def _halve(
    objective: BatchObjective, descents: Descents, responses: Index, step: Array
) -> None:
    """Advance each response along its step, halved until its criterion falls."""
    for rejected in range(HALVINGS + 1):
        if not len(responses):
            return
        here = take(descents.points, responses)
        trials = objective.after_step(responses, here, step)
        lower = trials.score < here.score
        descents.advance(responses[lower], take(trials, lower), rejected)
        # Where a batch cannot fit, the careful engine may, and would go on from there.
        failed = np.isnan(trials.score)
        descents.points.score[responses[failed]] = np.nan
        responses = responses[~lower & ~failed]
        step = step[~lower & ~failed] / 2
