"""The levels of a random effect, laid out for a normal quantile plot."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from ...linalg.arrays import Array, Index
from .selection import MOST_INTERVALS

QUANTILE = "Normal quantile"

NORMAL_IQR = 2 * NormalDist().inv_cdf(0.75)


def ranks_with_intervals(scores: Array) -> Index:
    """Every rank; or, of very many, ranks evenly spaced along the axis, tails and all."""
    if len(scores) <= MOST_INTERVALS:
        return np.arange(len(scores))
    marks = np.linspace(scores[0], scores[-1], MOST_INTERVALS)
    return np.unique(np.searchsorted(scores, marks))


def quartile_line(effects: Array) -> tuple[float, float]:
    """The intercept and slope of the line through the quartiles, as R's ``qqline``."""
    first, third = np.quantile(effects, [0.25, 0.75])
    return (first + third) / 2, (third - first) / NORMAL_IQR
