"""Data that are read a part at a time: Parquet files and Dask frames."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from ...errors import DataError, GAMError
from ...formula.expression import PI
from ...formula.model import Formula
from ..reading import source_names
from .headers import unknown_columns

T = TypeVar("T")

BATCH_ROWS = 250_000
_FAN_IN = 8
"""How many results one task of a worker merges."""


@dataclass(frozen=True)
class ParquetFile:
    """One file of a data set."""

    path: str
    keys: dict[str, Any]
    """The values of the columns that its folders name, as in ``year=2020/``."""


@dataclass(frozen=True)
class ParquetSource:
    """Some columns of a Parquet file or folder."""

    files: tuple[ParquetFile, ...]
    columns: tuple[str, ...]
    categorical: tuple[str, ...]
    """Columns that pandas wrote from categories. Parquet itself remembers that only of text."""
    batch_rows: int = BATCH_ROWS

    def tables(self) -> Iterator[pd.DataFrame]:
        """Batches of at most ``batch_rows`` rows, in order, indexed by position in the whole."""
        start = 0
        for table in self._joined():
            frame = table.to_pandas(types_mapper=pd.ArrowDtype, ignore_metadata=True)
            frame.index = pd.RangeIndex(start, start + len(frame))
            for name in self.categorical:
                if frame[name].dtype.kind in "iufbMm":
                    frame[name] = frame[name].astype("category")
            start += len(frame)
            yield frame

    def summarise(self, part: Callable[[Any, int], T], merge: Callable[[T, T], T]) -> T:
        """Merge in order the summaries that ``part`` makes of each table and the number of its first row."""
        summaries = (part(table, table.index.start) for table in self.tables())
        first = next(summaries, None)
        if first is None:
            raise DataError("The data have no rows.")
        return reduce(merge, summaries, first)

    def _joined(self) -> Iterator[Any]:
        """Small files and row groups are joined, so that each batch is worth its overhead."""
        import pyarrow as pa

        waiting: list[Any] = []
        rows = 0
        for batch in (batch for file in self.files for batch in self._batches(file)):
            if waiting and (
                rows + len(batch) > self.batch_rows or not _joinable(waiting[0], batch)
            ):
                yield pa.Table.from_batches(waiting)
                waiting, rows = [], 0
            waiting.append(batch)
            rows += len(batch)
        if waiting:
            yield pa.Table.from_batches(waiting)

    def _batches(self, file: ParquetFile) -> Iterator[Any]:
        import pyarrow as pa
        import pyarrow.parquet as pq

        with _reading(file.path), pq.ParquetFile(file.path, pre_buffer=False) as reader:
            if not reader.metadata.num_rows:
                return
            names = reader.schema_arrow.names
            if absent := [
                name for name in self.columns if name not in names and name not in file.keys
            ]:
                raise DataError(f"In {file.path}: {unknown_columns(absent, names)}")
            stored = [name for name in self.columns if name in names]
            for batch in reader.iter_batches(self.batch_rows, columns=stored):
                arrays = [
                    batch[name]
                    if name in stored
                    else pa.repeat(file.keys[name], len(batch))
                    for name in self.columns
                ]
                yield pa.RecordBatch.from_arrays(arrays, list(self.columns))


def _joinable(first: Any, second: Any) -> bool:
    """Whether two batches have the same types, and the same categories."""
    return bool(first.schema == second.schema) and all(
        left.dictionary.equals(right.dictionary)
        for left, right in zip(first.columns, second.columns, strict=True)
        if hasattr(left, "dictionary")
    )


@dataclass(frozen=True, eq=False)
class DaskSource:
    """Some columns of a Dask frame."""

    frame: Any
    """The user's frame, cut down to the columns that are used."""

    def partitions(self) -> list[Any]:
        """A ``dask.delayed`` pandas frame for each partition."""
        return list(self.frame.to_delayed())

    def summarise(self, part: Callable[[Any, int], T], merge: Callable[[T, T], T]) -> T:
        """As for Parquet, on the workers. Rows are counted first, so that both draw the same sample."""
        from dask import delayed

        # Closures keep Dask from searching the functions' arguments for work of its own.
        summarise = delayed(lambda table, first: part(table, first), name="summarise")
        firsts = accumulate(self.frame.map_partitions(len).compute().tolist(), initial=0)
        level = [
            summarise(table, first)
            for table, first in zip(self.partitions(), firsts, strict=False)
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


Source: TypeAlias = ParquetSource | DaskSource


def open_source(
    data: Any, formula: Formula, *, weights: Any = None, ar_start: Any = None
) -> Source | None:
    """Open data that are not in memory, for the columns that a model uses. No rows are read.

    Parameters
    ----------
    data : path, Dask frame or table
    formula : Formula
    weights, ar_start : str, optional
        Names of further columns to read.

    Returns
    -------
    ParquetSource, DaskSource or None
        ``None`` for a table in memory.
    """
    is_path = isinstance(data, str | os.PathLike)
    if not is_path and type(data).__module__.partition(".")[0] not in ("dask", "dask_expr"):
        return None
    names = source_names(formula, formula.expressions)
    for what, name in (("weights", weights), ("ar_start", ar_start)):
        if name is not None and not isinstance(name, str):
            raise DataError(
                f"With Parquet or Dask data, {what} must be the name of a column."
            )
        names += [] if name is None else [name]
    if is_path:
        return _open_parquet(os.path.abspath(os.path.expanduser(os.fsdecode(data))), names)
    if not hasattr(data, "columns") or not hasattr(data, "to_delayed"):
        raise DataError(
            f"The data must be a Dask DataFrame, not a Dask {type(data).__name__}."
        )
    used = _used(names, list(map(str, data.columns)))
    return DaskSource(data[[key for key in data.columns if str(key) in used]])


def _used(names: list[str], known: list[str]) -> tuple[str, ...]:
    if absent := [
        name for name in dict.fromkeys(names) if name not in known and name not in PI
    ]:
        raise DataError(unknown_columns(absent, known))
    for name in names:
        if known.count(name) > 1:
            raise DataError(
                f"The data have several columns named {name!r}. Rename or drop all but one."
            )
    return tuple(name for name in dict.fromkeys(names) if name in known)


@contextmanager
def _reading(path: str) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (pa.ArrowException, OSError) as error:
        cure = "Read any other format into a frame first, and keep other files out of the folder."
        raise DataError(
            f"{path} cannot be read as Parquet. {cure} The reader said: {error}"
        ) from None


def _natural_order(path: str) -> list[Any]:
    """So that ``part.2`` comes before ``part.10``."""
    return [
        int(piece) if position % 2 else piece
        for position, piece in enumerate(re.split(r"([0-9]+)", path))
    ]


def _open_parquet(path: str, names: list[str]) -> ParquetSource:
    try:
        from pyarrow import dataset
    except ImportError:
        raise GAMError(
            'Reading Parquet needs pyarrow. Run: pip install "pygam_direct[parquet]"'
        ) from None
    if not os.path.exists(path):
        raise DataError(f"There is no file or folder {path}.")
    with _reading(path):
        found = dataset.dataset(
            path, format="parquet", partitioning="hive" if os.path.isdir(path) else None
        )
        fragments = sorted(
            found.get_fragments(), key=lambda fragment: _natural_order(fragment.path)
        )
        files = tuple(
            ParquetFile(f.path, dataset.get_partition_keys(f.partition_expression))
            for f in fragments
        )
    if not files:
        raise DataError(f"The folder {path} has no Parquet files.")
    columns = _used(names, found.schema.names)
    described = (found.schema.pandas_metadata or {}).get("columns", ())
    categorical = {
        column["field_name"]
        for column in described
        if column["pandas_type"] == "categorical"
    }
    return ParquetSource(
        files, columns, tuple(name for name in columns if name in categorical)
    )
