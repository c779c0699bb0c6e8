"""What a criterion is: a way from the pieces of a fit to a score."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from ...linalg.arrays import Array
from ..derivatives import Derivatives
from ..jet import Jet
from ..profiles import Profile


class Score(NamedTuple):
    """A criterion at one fit."""

    jet: Jet
    unit: float
    """The change of score that is worth one unit of log likelihood."""
    scale: float | None = None
    """The estimate of φ, if the criterion makes one."""
    joint_hessian: Array | None = None
    """The Hessian with a last row and column for log φ, before that is profiled out."""
    scale_excess: float = 0.0
    """log φ less the estimate that a Gaussian likelihood would give."""


@dataclass(frozen=True)
class Criterion(ABC):
    """A criterion for ``count`` rows. ``scale`` is φ where it is known.

    Its formulas also serve a batch of responses, which lie along a last axis of every
    number. A response of a batch whose score is not defined gets NaN.
    """

    count: int
    gamma: float
    scale: float | None
    floor: float
    """A smaller loss is rounding error. It is held here, so a perfect fit has an
    optimum."""

    has_lower_asymptote: ClassVar[bool]
    """Whether the score levels off as a λ falls to zero."""

    lowest_is_best: ClassVar[bool] = False
    """Whether, of several minima, the lowest makes the best fit."""

    @abstractmethod
    def score(self, pieces: Derivatives, previous: Score | None) -> Score | None:
        """The score, or ``None`` where it is not defined. ``previous`` is a nearby one."""

    @abstractmethod
    def rise(self, pieces: Derivatives, along: Profile) -> Array:
        """The approximate change of score along a profile, in units of log likelihood."""

    def _floored(self, jet: Jet, floor: float) -> Jet:
        return jet if self.scale is not None else jet.at_least(floor)
