"""Rows that stay on Dask's workers, so that only coefficient-sized sums travel."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeVar

from ..rows import add, quietly

T = TypeVar("T")

FAN_IN = 8
"""How many results one task adds."""


class _Call:
    """A function and its other arguments, in a form that Dask does not search for work of its own."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function, self.arguments = function, arguments


def _apply(part: Any, call: _Call) -> Any:
    return None if part is None else quietly(call.function, part, *call.arguments)


def _add_all(*results: Any) -> Any:
    return reduce(add, results)


@dataclass(frozen=True)
class PartitionedRows:
    """A ``dask.delayed`` object for each partition, which is ``None`` where that is empty.

    They are persisted with their graphs, so the scheduler rebuilds the ones that a lost worker held.
    """

    parts: tuple[Any, ...]

    def _each(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> list[Any]:
        from dask import delayed

        call = delayed(_Call(function, arguments), traverse=False)
        return [delayed(_apply)(part, call) for part in self.parts]

    def map(self, function: Callable[..., Any], *arguments: Any) -> PartitionedRows:
        """Replace each part by a function of it, and keep the results on the workers."""
        from dask import persist

        return PartitionedRows(persist(*self._each(function, arguments), optimize_graph=False))

    def total(self, function: Callable[..., T], *arguments: Any) -> T:
        from dask import delayed

        level = self._each(function, arguments)
        while len(level) > 1:
            level = [
                delayed(_add_all)(*level[start : start + FAN_IN]) for start in range(0, len(level), FAN_IN)
            ]
        return level[0].compute(optimize_graph=False)
