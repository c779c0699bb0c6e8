"""What was learned from the training data, as plain data that a model file can hold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

from ..linalg.arrays import Array
from .readers.times import from_days


@dataclass(frozen=True)
class Kind:
    """The type of a column or of a variable."""

    name: str
    """``number``, ``boolean``, ``date``, ``duration``, ``text`` or ``category``."""
    zone: str | None = None
    """The time zone of dates."""
    width: int | None = None
    """The number of columns of a matrix."""


@dataclass(frozen=True)
class Levels:
    """The levels of a factor."""

    labels: tuple[str, ...]
    ordered: bool = False
    numeric: bool = False
    """Whether they were made from numbers or booleans."""


@dataclass(frozen=True)
class Recurrence:
    """Orthonormal polynomials, by their three-term recurrence.

    ``norms[j] p[j+1] = (x - centres[j]) p[j] - norms[j-1] p[j-1]``, and ``p[0]`` is
    ``first``. ``scale`` is the case of degree one, with ``first`` equal to one.
    """

    centres: tuple[float, ...]
    norms: tuple[float, ...]
    first: float = 1.0


@dataclass(frozen=True)
class Statistic:
    """The value of ``mean``, ``sd``, ``min`` or ``max``."""

    value: float


@dataclass(frozen=True)
class RegressionSpline:
    """The basis of ``ns``, which is ``natural``, or of ``bs``."""

    natural: bool
    degree: int
    intercept: bool
    interior: tuple[float, ...]
    """The knots between the ``boundary`` knots."""
    boundary: tuple[float, float]
    extent: tuple[float, float]
    """The range of the training values, over which the term is shown."""


@dataclass(frozen=True)
class Breaks:
    """The rising ends of the intervals of ``cut``."""

    points: tuple[float, ...]


Learned: TypeAlias = Recurrence | Statistic | RegressionSpline | Breaks
"""The state of one call in a formula."""


@dataclass(frozen=True)
class FrameSpec:
    """All that is needed to read new data as the training data were read."""

    sources: dict[str, Kind]
    """By the name of each column that the formula read."""
    numbers: dict[str, Kind]
    """By the label of each numeric variable."""
    factors: dict[str, Levels]
    """By the label of each factor, the response included."""
    learned: dict[str, Learned]
    """By the text of each call that depends on the training data as a whole."""

    def levels(self, label: str) -> tuple[str, ...] | None:
        """The levels of a variable, or ``None`` if it is not a factor."""
        return self.factors[label].labels if label in self.factors else None

    def restore(self, label: str, values: Array) -> Any:
        """Counts of days as a pandas index of dates or durations. Other numbers pass."""
        kind = self.numbers.get(label)
        if kind is None or kind.name not in ("date", "duration"):
            return values
        return from_days(values, kind.name, kind.zone)
