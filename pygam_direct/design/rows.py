"""The rows of a model, behind the one protocol through which the engine reads them.

Everything that fitting needs is a sum over rows. ``Rows.total`` applies a function to each block and adds
the results, so the same engine serves a dense matrix, a discretised one, and partitions on other machines.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, Protocol, TypeVar

import numpy as np

from ..families import Observations
from ..linalg.arrays import Array
from ..linalg.arrow import Symmetric

T = TypeVar("T")


class ModelMatrix(Protocol):
    """The products of an n × q matrix X. Rows run along the last axis of every argument and result."""

    def times(self, coefficients: Array) -> Array:
        """Xβ for each β: from shape (..., q) to (..., n)."""

    def transpose_times(self, values: Array) -> Array:
        """Xᵀv for each v: from shape (..., n) to (..., q)."""

    def gram(self, weights: Array) -> Symmetric:
        """XᵀWX for each diagonal W, of either sign: from shape (..., n) to (..., q, q)."""

    def leverage(self, inner: Symmetric) -> Array:
        """The diagonal of XAXᵀ, for a symmetric A."""

    def chunks(self) -> Iterator[tuple[slice, Array]]:
        """Runs of rows, each with its part of Xᵀ as a dense array."""


@dataclass(eq=False)
class Block:
    """Some of the rows."""

    matrix: ModelMatrix
    data: Observations
    offset: Array | None = None
    _latest: dict[str, tuple[Any, Any]] = field(default_factory=dict, repr=False)

    def remember(self, name: str, key: object, compute: Callable[[], T]) -> T:
        """Reuse the last value of ``name`` if it had the same key, as successive passes at one β do."""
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


class Rows(Protocol):
    """All the rows."""

    def total(self, function: Callable[..., T], *arguments: Any) -> T:
        """The sum over blocks of ``function(block, *arguments)``; tuples are added entry by entry."""


def add(left: Any, right: Any) -> Any:
    """Add the results from two blocks."""
    if left is None or right is None:
        return right if left is None else left
    if isinstance(left, tuple):
        sums = [add(a, b) for a, b in zip(left, right, strict=True)]
        return type(left)(*sums) if hasattr(left, "_fields") else tuple(sums)
    return left + right


def quietly(function: Callable[..., T], *arguments: Any) -> T:
    """Call without floating-point warnings: a trial step may overflow, and the engine checks for that."""
    with np.errstate(all="ignore"):
        return function(*arguments)


@dataclass(frozen=True)
class LocalRows:
    """Blocks in this process's memory, shared among threads if there is a ``pool``."""

    blocks: Sequence[Any]
    pool: ThreadPoolExecutor | None = None

    def _each(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> Iterator[T]:
        if self.pool is None or len(self.blocks) == 1:
            return (function(block, *arguments) for block in self.blocks)
        return self.pool.map(
            lambda block: quietly(function, block, *arguments), self.blocks
        )

    def map(self, function: Callable[..., Any], *arguments: Any) -> LocalRows:
        """Replace each block by a function of it, and leave out those that give ``None``."""
        return LocalRows(
            [block for block in self._each(function, arguments) if block is not None],
            self.pool,
        )

    def total(self, function: Callable[..., T], *arguments: Any) -> T:
        if len(self.blocks) == 1:
            return function(self.blocks[0], *arguments)
        return reduce(add, self._each(function, arguments))
