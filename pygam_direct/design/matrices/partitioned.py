"""Rows that stay on Dask's workers, so that only coefficient-sized sums travel."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from ...frame.readers.schedulers import where_rows_are_kept
from ...frame.readers.sources import merged
from ...linalg.threads import quietly
from ..rows import LocalRows, add

T = TypeVar("T")

ROW_BYTES = 40
"""Roughly what a row takes. A scheduler that thought the parts small would move them
between workers."""


class _Call:
    """A function and its arguments, in a form that Dask does not search for tasks."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function, self.arguments = function, arguments


class _Part:
    """The blocks of one partition."""

    def __init__(self, blocks: Sequence[Any]) -> None:
        self.rows = LocalRows(blocks)

    def __sizeof__(self) -> int:
        return ROW_BYTES * sum(len(block) for block in self.rows.blocks)


def _read(table: Any, call: _Call) -> _Part:
    return _Part(quietly(call.function, table, *call.arguments))


def _map(part: _Part, call: _Call) -> _Part:
    return _Part(quietly(part.rows.map, call.function, *call.arguments).blocks)


def _total(part: _Part, call: _Call) -> Any:
    return (
        quietly(part.rows.total, call.function, *call.arguments)
        if part.rows.blocks
        else None
    )


def _tasks(task: Callable[..., Any], parts: Sequence[Any], call: _Call) -> list[Any]:
    from dask import delayed

    shared = delayed(call, traverse=False)
    return [delayed(task)(part, shared) for part in parts]


@dataclass(frozen=True)
class PartitionedRows:
    """A ``dask.delayed`` object for each partition.

    They are persisted with their graphs, so the scheduler rebuilds the ones that a lost
    worker held.
    """

    parts: tuple[Any, ...]

    @classmethod
    def _kept(cls, tasks: list[Any], **options: Any) -> PartitionedRows:
        from dask import persist

        return cls(persist(*tasks, optimize_graph=False, **options))

    @classmethod
    def read(
        cls, tables: Sequence[Any], function: Callable[..., Any], *arguments: Any
    ) -> PartitionedRows:
        """From a delayed table for each partition, and a function to its blocks."""
        return cls._kept(_tasks(_read, tables, _Call(function, arguments)))

    def map(self, function: Callable[..., Any], *arguments: Any) -> PartitionedRows:
        """Replace each block by a function of it, and keep the results on the workers."""
        tasks = _tasks(_map, self.parts, _Call(function, arguments))
        return self._kept(tasks, **where_rows_are_kept())

    def total(self, function: Callable[..., T], *arguments: Any) -> T:
        sums = _tasks(_total, self.parts, _Call(function, arguments))
        return merged(sums, add).compute(optimize_graph=False, **where_rows_are_kept())
