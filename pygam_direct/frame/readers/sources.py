"""Data that are read a part at a time: Parquet files and Dask frames."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from ...errors import DataError
from ...formula.expression import PI
from ...formula.model import Formula
from ...formula.weights import weight_columns
from ..reading import training_names
from .convert import library_of
from .lost_orders import refuse_lost_orders
from .streams import require_pyarrow
from .tables import Paths, names_files, present_names

if TYPE_CHECKING:
    from .parquet import ParquetSource

T = TypeVar("T")

_FAN_IN = 8
"""How many results one task of a worker merges."""


@dataclass(frozen=True, eq=False)
class DaskSource:
    """Some columns of a Dask frame."""

    frame: Any
    """The user's frame, cut down to the columns that are used."""

    def partitions(self) -> list[Any]:
        """A ``dask.delayed`` pandas frame for each partition."""
        return list(self.frame.to_delayed())

    def summarise(self, part: Callable[[Any, int], T], merge: Callable[[T, T], T]) -> T:
        """Merge in order what ``part`` makes of each partition, on the workers.

        Rows are counted first, so that the sample is the one that any other route draws.
        """
        from dask import compute, delayed

        # Closures keep Dask from searching the functions' arguments for work of its own.
        summarise = delayed(lambda table, first: part(table, first), name="summarise")
        partitions = self.partitions()
        (lengths,) = compute([delayed(len)(table) for table in partitions])
        firsts = accumulate(lengths, initial=0)
        level = [
            summarise(table, first)
            for table, first in zip(partitions, firsts, strict=False)
        ]
        return merged(level, merge).compute()


def merged(level: list[Any], merge: Callable[[T, T], T]) -> Any:
    """Merge delayed results in their order, by a tree of tasks."""
    from dask import delayed

    combine = delayed(lambda *results: reduce(merge, results), name="merge")
    while len(level) > 1:
        level = [
            combine(*level[start : start + _FAN_IN])
            for start in range(0, len(level), _FAN_IN)
        ]
    return level[0]


Source: TypeAlias = "ParquetSource | DaskSource"


def open_source(
    data: Any, formula: Formula, *, weights: Any = None, ar_start: Any = None
) -> Source | None:
    """Open data that are not in memory, for the columns that a model uses. No row is read.

    Parameters
    ----------
    data : path, pattern, list of paths, Dask frame or table
    formula : Formula
    weights, ar_start : str, optional
        Names of further columns to read. The weights may be an expression.

    Returns
    -------
    ParquetSource, DaskSource or None
        ``None`` for a table in memory.
    """
    if not names_files(data) and library_of(data) not in ("dask", "dask_expr"):
        return None
    names = training_names(formula)
    for what, name in (("weights", weights), ("ar_start", ar_start)):
        if name is not None and not isinstance(name, str):
            raise DataError(
                f"With Parquet or Dask data, {what} must be the name of a column."
            )
    if ar_start is not None:
        names.append(ar_start)
    if names_files(data):
        return open_parquet(data, formula, names, weights)
    if not hasattr(data, "columns") or not hasattr(data, "to_delayed"):
        raise DataError(
            f"The data must be a Dask DataFrame, not a Dask {type(data).__name__}."
        )
    known = list(map(str, data.columns))
    known += [str(name) for name in data._meta.index.names if name not in (None, *known)]
    names += weight_columns(weights, known)
    used = present_names(names, _constants(names), known)
    return DaskSource(data[[key for key in data.columns if str(key) in used]])


def _constants(names: list[str]) -> list[str]:
    """The names that need not be columns."""
    return [name for name in names if name in PI]


def open_parquet(
    paths: Paths, formula: Formula, names: list[str], weights: str | None = None
) -> ParquetSource:
    """Open the named columns, and refuse a factor whose lost order the model depends on."""
    require_pyarrow("Parquet")
    from .parquet import ParquetSource, all_names, open_files

    files = open_files(paths)
    names = [*names, *weight_columns(weights, all_names(files))]
    source = ParquetSource.of(files, names, _constants(names))
    for file in source.files:
        refuse_lost_orders(formula, file.lost_orders(source.columns))
    return source
