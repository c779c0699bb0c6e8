"""What conditional predictions and ``with_intercept`` need of the rows, for a file."""

from __future__ import annotations

from dataclasses import dataclass

from ..linalg.arrays import Array


@dataclass(frozen=True)
class NumberSummary:
    """A column of numbers. Dates and durations are in days."""

    median: tuple[float, ...] | None
    """With an entry for each column of a matrix. Format 1 kept none."""
    extent: tuple[float, float]


@dataclass(frozen=True)
class FactorSummary:
    """A column whose values are levels."""

    levels: tuple[str, ...]
    """The reference is the first."""
    commonest: str | None
    """Format 1 kept none."""


@dataclass(frozen=True, eq=False)
class DataSummary:
    """The data's own columns, and the mean row of the model matrix."""

    columns: dict[str, NumberSummary | FactorSummary]
    mean_row: Array | None
    """In the engine's basis, before any shape confines it. Format 1 kept none."""
