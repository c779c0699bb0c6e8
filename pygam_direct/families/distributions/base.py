"""What every distribution answers, and a quantile function for those that lack one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import scipy

from ...linalg.arrays import Array

LEAST_TAIL = 1e-300
GREATEST_CHANCE = 1 - 2**-53
"""The probabilities nearest to 0 and 1 that have a finite normal score."""

_SIGN_BIT = np.int64(-(2**63))


class Distribution(ABC):
    """The distributions of some independent responses.

    Its parameters are arrays that broadcast to one shape, with an entry for each response.
    The argument of each method broadcasts against that shape.
    """

    @abstractmethod
    def log_density(self, y: Array) -> Array:
        """The log density at y; or the log probability, where y has one."""

    @abstractmethod
    def cdf(self, y: Array) -> tuple[Array, Array]:
        """P(Y < y) and P(Y ≤ y)."""

    @abstractmethod
    def quantile(self, p: Array) -> Array:
        """The least y with P(Y ≤ y) ≥ p, for 0 < p < 1."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Array:
        """One random value of each response."""

    def normal_scores(self, y: Array, rng: np.random.Generator) -> Array:
        """The quantile residuals of Dunn and Smyth (1996), which are standard normal."""
        below, up_to = self.cdf(y)
        uniform = below + rng.random(np.shape(up_to)) * (up_to - below)
        return scipy.special.ndtri(np.clip(uniform, LEAST_TAIL, GREATEST_CHANCE))


def invert(
    up_to: Callable[[Array], Array], p: Array, lowest: float, highest: float = 1e300
) -> Array:
    """The least float y from ``lowest`` to ``highest`` with ``up_to(y)`` ≥ p.

    Bisecting the floats' ranks needs no guess at the scale, ends in 64 steps, and lands
    exactly on any y that has a probability of its own.
    """
    shape = np.broadcast_shapes(np.shape(p), np.shape(up_to(np.array([lowest]))))
    short = np.full(shape, _rank(lowest) - 1)
    enough = np.full(shape, _rank(highest))
    for _ in range(64):
        # The mean, rounded up, in a form that cannot overflow.
        middle = (short | enough) - ((short ^ enough) >> 1)
        falls_short = up_to(_float_at(middle)) < p
        short = np.where(falls_short, middle, short)
        enough = np.where(falls_short, enough, middle)
    return _float_at(enough)


def _rank(value: float) -> int:
    """A float's place among all the floats, counted from zero."""
    size = int(np.float64(abs(value)).view(np.int64))
    return -size if value < 0 else size


def _float_at(rank: Array) -> Array:
    return np.where(rank < 0, -rank | _SIGN_BIT, rank).view(np.float64)
