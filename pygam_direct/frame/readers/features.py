"""The X and y of scikit-learn as columns, with the types that its own checks would lose."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
import pandas as pd

from ...linalg.arrays import Array
from ..values import EXACT_INTEGERS, Numbers
from .convert import convert, library_of
from .streams import query_columns, read_stream
from .tables import column_names, open_table

_TIMES = (
    datetime.date,
    datetime.time,
    datetime.timedelta,
    np.datetime64,
    np.timedelta64,
    pd.Period,
)


def is_table(X: Any) -> bool:
    """Whether X has named columns."""
    import narwhals as nw

    if isinstance(X, np.ndarray):
        return X.dtype.names is not None
    if nw.dependencies.is_into_series(X):
        return False
    if query_columns(X) is not None or nw.dependencies.is_dask_dataframe(X):
        return True
    return hasattr(X, "__arrow_c_stream__") or nw.dependencies.is_into_dataframe(X)


def table_columns(X: Any) -> dict[str, Any]:
    """A table's columns, without those in which Arrow keeps a pandas index."""
    if library_of(X) in ("dask", "dask_expr"):
        X = X.compute().reset_index(drop=True)
    elif query_columns(X) is None and not hasattr(X, "shape"):
        X = read_stream(X)
    names = column_names(X)
    if library_of(X) == "pyarrow":
        from .arrow_tables import index_fields

        levels = index_fields(X.schema)
        names = [name for name in names if name not in levels]
    return open_table(X, names).columns


def keeps_types(X: Any) -> Any:
    """A list or an array-like as an array that has each entry's type. Else X itself."""
    if isinstance(X, list | tuple):
        # By entries, since NumPy turns a row of dates in nanoseconds into integers.
        rows = [list(row) if getattr(row, "ndim", 0) else row for row in X]
        return np.array(rows, dtype=object)
    return np.asanyarray(X) if hasattr(X, "__array__") else X


def array_columns(X: Array) -> list[Array]:
    """An array has one type for all its columns, so one of text may stand for numbers."""
    return [_numbers_if_possible(column) for column in X.T]


def days_if_times(name: str, values: Any) -> Any:
    """Dates or durations as days, where NumPy would give ticks of any unit."""
    if not _holds_times(values):
        return values
    value, missing = convert(name, values)
    if not isinstance(value, Numbers):
        return values
    return value.values if missing is None else np.where(missing, np.nan, value.values)


def _holds_times(values: Any) -> bool:
    array = np.asarray(values)
    if array.dtype.kind == "O":
        return any(isinstance(entry, _TIMES) for entry in array.ravel())
    return array.dtype.kind in "Mm"


def _numbers_if_possible(column: Array) -> Array:
    if column.dtype.kind not in "OUS" or _holds_times(column):
        return column
    entries = np.asarray(column).astype(object)
    missing = np.ma.getmaskarray(column) | pd.isna(entries)
    missing |= np.array([entry is np.ma.masked for entry in entries], dtype=bool)
    entries[missing] = np.nan
    if any(isinstance(entry, pd.Interval) for entry in entries):
        return entries
    try:
        numbers = entries.astype(float)
    except ValueError:
        return entries
    if column.dtype.kind == "O" and (np.abs(numbers) >= EXACT_INTEGERS).any():
        return entries  # long identifiers must stay distinct
    return numbers
