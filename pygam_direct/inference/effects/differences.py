"""Derivatives of rows of the model matrix in a covariate, by central differences."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array, Matrix
from ..bands import scaled_rows

STEPS = 2.0 ** -np.arange(9, 28, 3)
"""Shares of a covariate's range to difference over. Powers of two add to it exactly."""


class Ladder(NamedTuple):
    """The falling steps to try along a covariate, and about the width of its range."""

    steps: Array
    width: float


def ladder(low: float, high: float) -> Ladder:
    """For a covariate with this range."""
    width = 2.0 ** round(math.log2(high - low or 1.0))
    # Far from zero, as epoch seconds are, a smaller step than this would be rounded away.
    least = 2 * np.spacing(max(abs(low), abs(high)))
    steps = width * STEPS
    if steps[1] < least:
        steps = least * np.array([8.0, 1.0])
    return Ladder(steps[steps >= least], width)


def differentiate(
    shifted: Callable[[float], Matrix], order: int, along: Ladder
) -> tuple[Matrix, Array]:
    """Each row's derivative, at the step where it has settled, and its relative error.

    No one step suits a skewed covariate, whose knots may be a millionth of its range apart.
    """
    centre = shifted(0.0)
    size = abs(centre).sum(axis=1)

    def difference_at(step: float) -> Matrix:
        above = shifted(step)
        below = shifted(-step)
        if order == 1:
            return (above - below) / (2 * step)
        return (above - 2 * centre + below) / step**2

    least_error = np.full(len(size), np.inf)
    previous = best = difference_at(along.steps[0])
    for step in along.steps[1:]:
        estimate = difference_at(step)
        truncation = abs(estimate - previous).sum(axis=1)
        rounding = np.finfo(float).eps * size / step**order
        magnitude = abs(estimate).sum(axis=1) + size / along.width**order
        error = (truncation + rounding) / (magnitude + np.finfo(float).tiny)
        better = error < least_error
        best = scaled_rows(best, ~better) + scaled_rows(estimate, better)
        least_error[better] = error[better]
        previous = estimate
    return best, least_error
