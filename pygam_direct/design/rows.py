"""The rows of a model, behind the one protocol through which the engine reads them.

Everything that fitting needs is a sum over rows. ``Rows.total`` applies a function to each
block and adds the results, so one engine serves a dense matrix, a discretised one, and
partitions on other machines.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import reduce
from typing import Any, Protocol, TypeVar

from ..linalg.arrays import Array
from ..linalg.symmetric import Symmetric
from ..linalg.threads import quietly

T = TypeVar("T")


class ModelMatrix(Protocol):
    """The products of an n × q matrix X. Rows run along the last axis of every array.

    With K linear predictors, a value for each row has the shape (K, n) in place of (n,),
    and a weight or leverage has (K, K, n).
    """

    @property
    def count(self) -> int:
        """n."""

    @property
    def dense_size(self) -> int:
        """The number of columns before any sparse ones."""

    def times(self, coefficients: Array) -> Array:
        """Xβ for each β: from shape (..., q) to (..., n)."""

    def transpose_times(self, values: Array) -> Array:
        """Xᵀv for each v: from shape (..., n) to (..., q)."""

    def gram(self, weights: Array) -> Symmetric:
        """XᵀWX for each diagonal W, of either sign: from shape (..., n) to (..., q, q)."""

    def leverage(self, inner: Symmetric) -> Array:
        """The diagonal of XAXᵀ, for a symmetric A."""

    def transposed_rows(self, rows: slice) -> Array:
        """The dense columns at a run of rows, of shape (dense_size, rows)."""


class Rows(Protocol):
    """All the rows."""

    def total(self, function: Callable[..., T], *arguments: Any) -> T:
        """The sum over blocks of ``function(block, *arguments)``, entry by entry."""

    def map(self, function: Callable[..., Any], *arguments: Any) -> Rows:
        """Replace each block by a function of it, and leave out any that gives ``None``."""


def add(left: Any, right: Any) -> Any:
    """Add the results from two blocks."""
    if left is None or right is None:
        return right if left is None else left
    if isinstance(left, tuple):
        sums = [add(a, b) for a, b in zip(left, right, strict=True)]
        return type(left)(*sums) if hasattr(left, "_fields") else tuple(sums)
    return left + right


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
        blocks = [block for block in self._each(function, arguments) if block is not None]
        return LocalRows(blocks, self.pool)

    def total(self, function: Callable[..., T], *arguments: Any) -> T:
        if len(self.blocks) == 1:
            return function(self.blocks[0], *arguments)
        return reduce(add, self._each(function, arguments))
