"""The kinds of table that users pass, behind one way to find a column and cut out rows."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...errors import DataError, listing
from .convert import library_of
from .headers import unknown_columns
from .streams import query_columns, read_stream, require_pyarrow, run_query

Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
"""Of Parquet files: a file, a folder or a pattern, or a list of those."""

_KINDS = (
    "a pandas or polars frame, an Arrow table or stream, a dict of arrays, "
    "or the path of Parquet files"
)


@dataclass(frozen=True)
class Table:
    """The wanted columns of a table, still in the user's types."""

    columns: dict[str, Any]
    index: pd.Index
    alignment: pd.Index
    """What a Series of weights is aligned with: ``index``, or that of a dict's Series."""

    def __len__(self) -> int:
        return len(self.index)

    def rows(self, start: int, stop: int) -> Table:
        """A slice of the rows, which copies nothing."""
        columns = {
            name: getattr(column, "iloc", column)[start:stop]
            for name, column in self.columns.items()
        }
        return Table(columns, self.index[start:stop], self.alignment[start:stop])


def open_table(data: Any, names: Iterable[str], optional: Collection[str] = ()) -> Table:
    """Find the named columns, and those of ``optional`` that exist. No other is read.

    A named level of the index serves as a column, as it does once the table is in a file.
    """
    if names_files(data):
        require_pyarrow("Parquet")
        from .parquet import ParquetSource, open_files

        return ParquetSource.of(open_files(data), names, optional).table()
    data = _supported(data)
    keys = _column_keys(data)
    known = [str(key) for key in keys]
    wanted = dict.fromkeys((*names, *optional))
    chosen = {name: keys[known.index(name)] for name in wanted if name in known}
    require_unique(chosen, known)
    if not isinstance(data, pd.DataFrame | Mapping | Table) and query_columns(data):
        # One column is needed to count the rows.
        data = run_query(data, list(chosen) or known[:1])
    index = _index(data)
    columns = {}
    absent = []
    for name in wanted:
        if name in chosen:
            columns[name] = _column(data, chosen[name])
        elif index is not None and list(index.names).count(name) == 1:
            columns[name] = index.get_level_values(name)
        elif name not in optional:
            absent.append(name)
    if absent:
        raise DataError(unknown_columns(absent, list(dict.fromkeys(known)), data))
    if isinstance(data, Table):
        return replace(data, columns=columns)
    if index is None:
        return _dict_table(columns, data)
    return Table(columns, index, index)


def column_names(data: Any) -> list[str]:
    """The names of a table's columns."""
    if names_files(data):
        require_pyarrow("Parquet")
        from .parquet import all_names, open_files

        return all_names(open_files(data))
    return list(dict.fromkeys(map(str, _column_keys(_supported(data)))))


def present_names(
    names: Iterable[str], optional: Collection[str], known: list[str]
) -> list[str]:
    """The names, which must all be known, and those of ``optional`` that are."""
    wanted = dict.fromkeys((*names, *optional))
    if absent := [name for name in wanted if name not in known and name not in optional]:
        raise DataError(unknown_columns(absent, known))
    require_unique(wanted, known)
    return [name for name in wanted if name in known]


def require_unique(names: Iterable[str], known: list[str]) -> None:
    """Refuse a used name that labels several columns."""
    for name in names:
        if (count := known.count(name)) > 1:
            raise DataError(
                f"The data have {count} columns named {name!r}. Rename or drop all but one."
            )


def names_files(data: Any) -> bool:
    """Whether the data are a path, or a list of paths."""
    if isinstance(data, list | tuple):
        return bool(data) and all(isinstance(path, str | os.PathLike) for path in data)
    return isinstance(data, str | os.PathLike)


def _column_keys(data: Any) -> list[Any]:
    """The columns' own keys, which in a frame or a dict need not be text."""
    if isinstance(data, pd.DataFrame):
        return data.columns.tolist()
    if isinstance(data, Mapping):
        return list(data)
    if isinstance(data, Table):
        return list(data.columns)
    if (names := query_columns(data)) is not None:
        return names
    return list(data.columns if library_of(data) == "polars" else data.column_names)


def _column(data: Any, key: Any) -> Any:
    if isinstance(data, Table):
        return data.columns[key]
    if library_of(data) == "pyarrow":
        from .arrow_tables import arrow_column

        return arrow_column(data, key)
    return data[key]


def _index(data: Any) -> pd.Index | None:
    """The labels of the rows. A dict has none until its columns are measured."""
    if isinstance(data, pd.DataFrame | Table):
        return data.index
    if isinstance(data, Mapping):
        return None
    if library_of(data) == "pyarrow":
        from .arrow_tables import arrow_index

        return arrow_index(data)
    return pd.RangeIndex(len(data))


def _supported(data: Any) -> Any:
    """The data as a pandas or polars frame, an Arrow table, a query or a mapping."""
    if isinstance(data, pd.DataFrame | Mapping | Table):
        return data
    if isinstance(data, pd.Series) and all(isinstance(key, str) for key in data.index):
        # One row, as ``frame.iloc[0]`` gives it.
        return pd.DataFrame([data.tolist()], columns=data.index, index=[data.name or 0])
    if isinstance(data, np.ndarray) and data.dtype.names:
        return {name: data[name] for name in data.dtype.names}
    library = library_of(data)
    kind = type(data).__name__
    if (library, kind) in (("polars", "DataFrame"), ("pyarrow", "Table")):
        return data
    if query_columns(data) is not None:
        return data
    if library in ("dask", "dask_expr"):
        raise DataError(
            f"The data must be {_KINDS}. Use bam for a Dask frame, or call its compute()."
        )
    if isinstance(data, list) and data and isinstance(data[0], Mapping):
        raise DataError(
            "The data are a list of records. Make them a table with pd.DataFrame(data)."
        )
    if library != "pyarrow":
        import narwhals

        frame = narwhals.from_native(data, eager_only=True, pass_through=True)
        if isinstance(frame, narwhals.DataFrame):
            if frame.implementation.is_pandas_like():
                return frame.to_pandas()
            return _supported(frame.to_native())
    # A single column has a stream too.
    if hasattr(data, "__arrow_c_stream__") and kind not in ("Series", "ChunkedArray"):
        return read_stream(data)
    raise DataError(f"The data must be {_KINDS}, with named columns, not {kind!r}.")


def _is_single(column: Any) -> bool:
    if isinstance(column, str | bytes) or getattr(column, "ndim", 1) == 0:
        return True
    return not hasattr(column, "__len__") and not isinstance(column, Iterator)


def _is_sequence(column: Any) -> bool:
    """Whether it has entries in an order, and can be read more than once."""
    sized = hasattr(column, "__len__") and hasattr(column, "__getitem__")
    return sized and not isinstance(column, Mapping) and not _is_single(column)


def _dict_table(columns: dict[str, Any], data: Mapping[Any, Any]) -> Table:
    """The wanted columns of a dict, in which a single value stands for every row."""
    lengths = {}
    for name, column in columns.items():
        if _is_sequence(column):
            lengths[name] = len(column)
        elif not _is_single(column):
            raise DataError(
                f"The column {name!r} is a {type(column).__name__}. "
                "Make it a list or an array."
            )
    index = pd.RangeIndex(_dict_length(lengths, data))
    alignment = _shared_index(columns)
    for name in columns.keys() - lengths.keys():
        columns[name] = _repeated(columns[name], len(index))
    return Table(columns, index, index if alignment is None else alignment)


def _repeated(single: Any, rows: int) -> np.ndarray:
    """One value as a column. It stays an object, so that it is typed as in a list."""
    holder = np.empty(1, dtype=object)
    holder[0] = single[()] if isinstance(single, np.ndarray) else single
    return np.broadcast_to(holder, rows)


def _dict_length(lengths: Mapping[str, int], data: Mapping[Any, Any]) -> int:
    """That of the wanted columns, or if those are single values, of any other."""
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{name!r} has {length}" for name, length in lengths.items())
        raise DataError(
            f"The columns have different lengths: {sizes}. "
            "Each needs one entry for each row."
        )
    if lengths:
        return next(iter(lengths.values()))
    for column in data.values():
        if _is_sequence(column):
            return len(column)
    return 1 if data else 0


def _shared_index(columns: Mapping[str, Any]) -> pd.Index | None:
    """The index of the Series among the columns, which must all have the same."""
    indexes = {
        name: column.index
        for name, column in columns.items()
        if isinstance(column, pd.Series | pd.DataFrame)
    }
    first = next(iter(indexes.values()), None)
    if not all(other.equals(first) for other in indexes.values()):
        raise DataError(
            f"The Series {listing(indexes)} have different indexes, so their rows may not "
            "match. Join them in a DataFrame, or pass arrays."
        )
    return first


def aligned(what: str, given: Any, table: Table) -> Any:
    """An array with an entry for each row. A Series is matched to the rows by its index."""
    if not _is_sequence(given):
        raise DataError(
            f"{what} must be the name of a column, or an array with an entry for each row."
        )
    if isinstance(given, pd.Series) and not given.index.equals(table.alignment):
        return _reindexed(what, given, table.alignment)
    if len(given) != len(table):
        raise DataError(
            f"The length of {what} is {len(given)}, but the data have {len(table)} rows."
        )
    return given


def _reindexed(what: str, given: pd.Series, index: pd.Index) -> pd.Series:
    cause = "labels are repeated, or of another form"
    if given.index.is_unique and index.is_unique and given.index.nlevels == index.nlevels:
        positions = given.index.get_indexer(index)
        if (positions >= 0).all():
            return given.iloc[positions]
        cause = "it lacks some of the data's labels"
    raise DataError(
        f"The index of {what} cannot be aligned with that of the data: {cause}. "
        f"To match them by position, pass {what}.to_numpy()."
    )


def row_name(index: pd.Index, position: int) -> str:
    """A row as the user would look it up."""
    (label,) = index[position : position + 1].tolist()
    return f"row {label!r}" if isinstance(label, str) else f"row {label}"
