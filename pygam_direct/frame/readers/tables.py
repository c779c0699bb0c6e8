"""The kinds of table that users pass, behind one way to find a column and cut out rows."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError, listing
from .headers import unknown_columns

_KINDS = "a pandas or polars frame, an Arrow table, or a dict of arrays"


@dataclass(frozen=True)
class Table:
    """The wanted columns of a table, still in the user's types."""

    columns: dict[str, Any]
    index: pd.Index
    alignment: pd.Index
    """What a Series of weights is aligned with: ``index``, or that of the Series in a dict."""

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
    """Find the named columns, and those of ``optional`` that exist. No other column is read."""
    data = _native(data)
    keys = _keys(data)
    columns, absent = {}, []
    for name in dict.fromkeys((*names, *optional)):
        found = keys.get(name, ())
        if len(found) > 1:
            raise DataError(
                f"The data have {len(found)} columns named {name!r}. Rename or drop all but one."
            )
        if found:
            columns[name] = data[found[0]]
        elif name not in optional:
            absent.append(name)
    if absent:
        raise DataError(unknown_columns(absent, list(keys), data))
    if isinstance(data, Mapping):
        return _dict_table(columns, data)
    index = data.index if isinstance(data, pd.DataFrame) else pd.RangeIndex(len(data))
    return Table(columns, index, index)


def column_names(data: Any) -> list[str]:
    """The names of a table's columns."""
    return list(_keys(_native(data)))


def _keys(data: Any) -> dict[str, list[Any]]:
    if isinstance(data, pd.DataFrame):
        names = data.columns.tolist()
    else:
        names = (
            data
            if isinstance(data, Mapping)
            else getattr(data, "column_names", None) or data.schema.names
        )
    keys: dict[str, list[Any]] = {}
    for key in names() if callable(names) else names:
        keys.setdefault(str(key), []).append(key)
    return keys


def _native(data: Any) -> Any:
    """The data as a pandas or polars frame, an Arrow table or a mapping."""
    if isinstance(data, pd.DataFrame | Mapping):
        return data
    if isinstance(data, pd.Series) and all(
        isinstance(key, str) for key in data.index
    ):  # one row
        return pd.DataFrame([data.tolist()], columns=data.index, index=[data.name or 0])
    if isinstance(data, np.ndarray) and data.dtype.names:
        return {name: data[name] for name in data.dtype.names}
    library, kind = type(data).__module__.partition(".")[0], type(data).__name__
    if (library, kind) in (
        ("polars", "DataFrame"),
        ("pyarrow", "Table"),
        ("pyarrow", "RecordBatch"),
    ):
        return data
    if isinstance(data, str | os.PathLike):
        raise DataError(
            f"The data must be {_KINDS}. Read the file first; only bam fits from a Parquet path."
        )
    if library in ("dask", "dask_expr"):
        raise DataError(
            f"The data must be {_KINDS}. Use bam for a Dask frame, or call its compute()."
        )
    if kind == "LazyFrame":
        raise DataError("The data are a lazy frame. Call its collect() first.")
    if isinstance(data, list) and data and isinstance(data[0], Mapping):
        raise DataError(
            "The data are a list of records. Make them a table with pd.DataFrame(data)."
        )
    import narwhals

    frame = narwhals.from_native(data, eager_only=True, pass_through=True)
    if isinstance(frame, narwhals.DataFrame):
        return frame.to_pandas()
    raise DataError(f"The data must be {_KINDS}, with named columns, not {kind!r}.")


def _is_single(column: Any) -> bool:
    iterable = hasattr(column, "__len__") or isinstance(column, Iterator)
    return (
        isinstance(column, str | bytes) or not iterable or getattr(column, "ndim", 1) == 0
    )


def _is_sequence(column: Any) -> bool:
    """Whether it has entries in an order, and can be read more than once."""
    sized = hasattr(column, "__len__") and hasattr(column, "__getitem__")
    return sized and not isinstance(column, Mapping) and not _is_single(column)


def _dict_table(columns: dict[str, Any], data: Mapping[Any, Any]) -> Table:
    for name, column in columns.items():
        if not (_is_single(column) or _is_sequence(column)):
            raise DataError(
                f"The column {name!r} is a {type(column).__name__}. Make it a list or an array."
            )
    lengths = {
        name: len(column) for name, column in columns.items() if _is_sequence(column)
    }
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{name!r} has {length}" for name, length in lengths.items())
        raise DataError(
            f"The columns have different lengths: {sizes}. Each needs one entry for each row."
        )
    others = (len(column) for column in data.values() if _is_sequence(column))
    index = pd.RangeIndex(
        next(iter(lengths.values())) if lengths else next(others, 1 if data else 0)
    )
    indexes = {
        name: column.index
        for name, column in columns.items()
        if isinstance(column, pd.Series | pd.DataFrame)
    }
    alignment = next(iter(indexes.values()), index)
    if not all(alignment.equals(other) for other in indexes.values()):
        raise DataError(
            f"The Series {listing(indexes)} have different indexes, so their rows may not match. "
            "Join them in a DataFrame, or pass arrays."
        )
    for name, column in columns.items():
        if name not in lengths:
            single = column[()] if isinstance(column, np.ndarray) else column
            columns[name] = np.broadcast_to(np.array([single], dtype=object), len(index))
    return Table(columns, index, alignment)


def aligned(what: str, given: Any, table: Table) -> Any:
    """An array with an entry for each row. A Series is matched to the rows by its index."""
    if not _is_sequence(given):
        raise DataError(
            f"{what} must be the name of a column, or an array with an entry for each row."
        )
    index = table.alignment
    if isinstance(given, pd.Series) and not given.index.equals(index):
        comparable = (
            given.index.is_unique
            and index.is_unique
            and given.index.nlevels == index.nlevels
        )
        positions = given.index.get_indexer(index) if comparable else None
        if positions is None or (positions < 0).any():
            cause = (
                "it lacks some of the data's labels"
                if comparable
                else "labels are repeated, or of another form"
            )
            raise DataError(
                f"The index of {what} cannot be aligned with that of the data: {cause}. "
                f"To match them by position, pass {what}.to_numpy()."
            )
        return given.iloc[positions]
    if len(given) != len(table):
        raise DataError(
            f"The length of {what} is {len(given)}, but the data have {len(table)} rows."
        )
    return given


def row_name(index: pd.Index, position: int) -> str:
    """A row as the user would look it up."""
    (label,) = index[position : position + 1].tolist()
    return f"row {label!r}" if isinstance(label, str) else f"row {label}"
