"""Data that are read a part at a time: Parquet files and Dask frames."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from ...errors import DataError
from ...formula.calls import bind, column_names
from ...formula.expression import PI, Expression, quoted
from ...formula.model import Formula
from ...formula.weights import weight_columns
from ..reading import source_names
from .convert import library_of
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
    names = source_names(formula, formula.expressions)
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
        for name, ordered in file.lost_orders(source.columns).items():
            _refuse_if_order_matters(formula, name, ordered)
    return source


def _refuse_if_order_matters(formula: Formula, name: str, ordered: bool) -> None:
    """A guess at the order would choose the reference level, or the sign of a response."""
    for label, is_by in _order_dependent(formula):
        node = formula.expressions[label]
        if name not in column_names(node) or (is_by and not ordered):
            continue
        # factor(x) accepts sorted levels, which will not do for the two kinds of use below.
        needs_levels = ordered or label in formula.response
        if node.kind == "name" or (needs_levels and _inherits_order(node)):
            function = "ordered" if ordered else "factor"
            cure = f"{function}({quoted(name)}, levels=c(...))"
            if not needs_levels:
                cure += f", or factor({quoted(name)}) for sorted levels"
            raise DataError(
                f"{name!r} was a categorical, and the order of its levels is lost: Parquet "
                "keeps it only for text that is stored in the files with its dictionary. "
                f"In the formula, write {cure}."
            )


def _order_dependent(formula: Formula) -> Iterator[tuple[str, bool]]:
    """The variables whose first level is special, and whether each is only a ``by``."""
    for label in formula.response:
        yield label, False
    for term in formula.predictor.terms:
        for label in term:
            yield label, False
    for smooth in formula.predictor.smooths:
        if smooth.by is not None:
            yield smooth.by, True


def _inherits_order(node: Expression) -> bool:
    """Whether an expression is a factor with the order of the column that it reads."""
    while node.kind == "call":
        call = bind(node)
        if call.function not in ("factor", "ordered", "I") or "levels" in call.options:
            return False
        node = call.operands[0]
    return node.kind == "name"
