"""The links that keep a scale above a floor, or a shape between two limits."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf, log

import numpy as np
import scipy

from ...linalg.arrays import Array
from ..calculus import Tower
from ..links import Link, logistic, logistic_derivatives


@dataclass(frozen=True, repr=False)
class Floored(Link):
    """For the log of a scale: the scale is e^floor + e^η, so it cannot collapse to zero."""

    floor: float
    name = "floored"

    def link(self, mu: Array) -> Array:
        return mu + np.log(-np.expm1(self.floor - mu))

    def inverse(self, eta: Array) -> Array:
        return np.logaddexp(self.floor, eta)

    def inverse_derivatives(self, eta: Array, order: int) -> Tower:
        if order == 0:
            return [self.inverse(eta)]
        share, rest = logistic(eta - self.floor)
        return [self.inverse(eta), *logistic_derivatives(share, rest, order - 1)]


def floored_at(least_scale: float) -> Floored:
    """The link of the log of a scale that is ``least_scale`` + e^η."""
    return Floored(log(least_scale) if least_scale > 0 else -inf)


@dataclass(frozen=True, repr=False)
class Bounded(Link):
    """η is the logit of a parameter's place between two limits."""

    lower: float
    upper: float
    name = "bounded"

    def link(self, mu: Array) -> Array:
        return np.log((mu - self.lower) / (self.upper - mu))

    def inverse(self, eta: Array) -> Array:
        return self.lower + (self.upper - self.lower) * scipy.special.expit(eta)

    def inverse_derivatives(self, eta: Array, order: int) -> Tower:
        width = self.upper - self.lower
        tower = [width * entry for entry in logistic_derivatives(*logistic(eta), order)]
        return [self.lower + tower[0], *tower[1:]]
