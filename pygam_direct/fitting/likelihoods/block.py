"""A block of rows with its responses, and the count of passes over such blocks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from ...design.matrices.confined import ConfinedMatrix
from ...design.matrices.dense import chunks
from ...design.rows import ModelMatrix, Rows
from ...families import Observations
from ...linalg.arrays import Array, triangular

T = TypeVar("T")


@dataclass(eq=False)
class Block:
    """Some of the rows."""

    matrix: ModelMatrix
    data: Observations
    offset: Array | None = None
    _latest: dict[str, tuple[object, Any]] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return self.matrix.count

    def remember(self, name: str, key: object, compute: Callable[[], T]) -> T:
        """Reuse the last value of ``name`` if its key is the same, as at one β."""
        latest = self._latest.get(name)
        if latest is None or latest[0] != key:
            latest = self._latest[name] = (key, compute())
        return latest[1]

    def eta(self, beta: Array) -> Array:
        """The linear predictor."""

        def compute() -> Array:
            eta = self.matrix.times(beta)
            return eta if self.offset is None else eta + self.offset

        return self.remember("eta", beta.tobytes(), compute)


def confined(block: Block, lift: Array) -> Block:
    """The block with its dense coefficients confined to the span of ``lift``."""
    return Block(ConfinedMatrix(block.matrix, lift), block.data, block.offset)


@dataclass(frozen=True)
class Sizes:
    """What is known of the responses before any fit."""

    count: int
    mean: float
    saturated: float | None = None
    """The saturated log likelihood at φ = 1, where whitened rows cannot give it."""


class CountedRows:
    """Rows that count the passes over them."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.passes = 0

    def total(self, function: Callable[..., T], *arguments: object) -> T:
        """As `Rows.total`."""
        self.passes += 1
        return self.rows.total(function, *arguments)


@dataclass(frozen=True, eq=False)
class Triangle:
    """The R factor of some rows. Adding two gives the factor of the rows of both."""

    R: Array

    def __add__(self, other: Triangle) -> Triangle:
        return Triangle(triangular(np.vstack([self.R, other.R])))


def weighted_triangles(matrix: ModelMatrix, weights: Array) -> tuple[Triangle, Triangle]:
    """R₊ and R₋ with XᵀWX = R₊ᵀR₊ − R₋ᵀR₋, found without forming that product."""
    positive = negative = Triangle(np.empty((0, matrix.dense_size)))
    for rows, chunk in chunks(matrix):
        weighted = (chunk * np.sqrt(np.abs(weights[rows]))).T
        is_negative = weights[rows] < 0
        positive += Triangle(weighted[~is_negative])
        negative += Triangle(weighted[is_negative])
    return positive, negative
