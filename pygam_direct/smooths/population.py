"""Where bases are built on a sample of the rows, how they learn about all of them.

Knots are order statistics of the distinct points. Those of a sample would differ from
those of all the rows, and with the luck of the sample.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from ..frame.columns import Column, Numeric
from ..linalg.arrays import Array, Index

PooledLabels: TypeAlias = tuple[tuple[str, ...], ...]
"""For each coordinate of a point, the labels of the variables that are pooled in it."""


class SortedPoints(Protocol):
    """Distinct points, sorted by their first coordinate, then their second, and so on."""

    def __len__(self) -> int:
        """How many there are."""

    def __getitem__(self, ranks: Index, /) -> Array:
        """The points at some rising ranks, of shape (ranks, coordinates)."""


class Population(Protocol):
    """All the rows."""

    def points(self, coordinates: PooledLabels) -> SortedPoints:
        """The distinct points of some variables. Each entry of a matrix is a point."""


@dataclass(frozen=True)
class Sampled(Numeric):
    """A covariate at a sample of the rows."""

    labels: tuple[str, ...]
    """The variable, or the several whose values are pooled."""
    population: Population


def population_points(columns: Sequence[Column]) -> SortedPoints | None:
    """The distinct points of all the rows; ``None`` unless the columns are a sample."""
    sampled = [column for column in columns if isinstance(column, Sampled)]
    if len(sampled) < len(columns):
        return None
    return sampled[0].population.points(tuple(column.labels for column in sampled))


def pooled_numbers(columns: Sequence[Numeric]) -> Numeric:
    """All the entries of some vectors or matrices, as one vector."""
    entries = np.concatenate([column.values.ravel() for column in columns])
    sampled = [column for column in columns if isinstance(column, Sampled)]
    if not sampled:
        return Numeric(entries)
    labels = tuple(label for column in sampled for label in column.labels)
    return Sampled(entries, labels, sampled[0].population)


def even_ranks(count: int, most: int) -> Index:
    """The ranks below ``count``, or ``most`` evenly spaced from the first to the last."""
    return np.rint(np.linspace(0, count - 1, min(count, most))).astype(np.intp)
