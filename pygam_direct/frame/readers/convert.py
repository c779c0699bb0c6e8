"""One column of any supported type to numbers or labels. No later stage sees a pandas or Arrow type."""

from __future__ import annotations

import datetime
import numbers
from decimal import Decimal
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...errors import DataError
from ...linalg.arrays import Array, Index
from ..values import Labels, Numbers, Value, level_label, number_labels, sorted_labels
from .times import to_days, zone_name

Converted: TypeAlias = tuple[Value, Index | None]
"""A column, and the mask of its missing rows if there are any."""


def convert(name: str, column: Any) -> Converted:
    """Read a Series, an array or a list."""
    try:
        value, missing = _convert(column)
    except (TypeError, ValueError, OverflowError, NotImplementedError) as error:
        cure = "Give it numbers, booleans, text, categories, dates or durations."
        raise DataError(
            f"The column {name!r} cannot be read: {str(error).rstrip('.')}. {cure}"
        ) from None
    if missing is not None and missing.ndim == 2:
        missing = np.asarray(missing.any(axis=1))
    return value, missing if missing is not None and missing.any() else None


def _convert(column: Any) -> Converted:
    if isinstance(column, pd.Series | pd.Index):
        column = column.values if isinstance(column.dtype, np.dtype) else column.array
    if isinstance(column, np.ma.MaskedArray):
        value, missing = _array(np.asarray(column.data))
        masked = np.ma.getmaskarray(column)
        return value, masked if missing is None else masked | missing.reshape(masked.shape)
    if isinstance(column, np.ndarray):
        return _array(np.asarray(column))
    if isinstance(column, pd.api.extensions.ExtensionArray):
        return _extension(column)
    library = type(column).__module__.partition(".")[0]
    if library == "pyarrow":
        return _arrow(column)
    if library == "polars" and hasattr(column, "dtype"):
        return _polars(column)
    # As objects, so that NumPy does not turn a list of numbers and text into text.
    return _array(
        np.asarray(column)
        if hasattr(column, "__array__")
        else np.array(list(column), dtype=object)
    )


def _array(array: Array) -> Converted:
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim not in (1, 2) or 0 in array.shape[1:]:
        raise ValueError(f"its shape is {array.shape}, and it must be a vector or a matrix")
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    kind = array.dtype.kind
    if kind == "f":
        return Numbers(
            array if array.itemsize in (4, 8) else array.astype(float)
        ), np.isnan(array)
    if kind in "iub":
        return Numbers(array, "boolean" if kind == "b" else "number"), None
    if kind in "Mm":
        return Numbers(to_days(array), "date" if kind == "M" else "duration"), np.isnat(
            array
        )
    if kind not in "OUST":
        raise TypeError(f"its type is {array.dtype}")
    if array.ndim == 1:
        return _objects(array.astype(object, copy=False))
    value, missing = _objects(array.astype(object).ravel())
    if not isinstance(value, Numbers) or value.raw.ndim > 1:
        raise TypeError("a matrix must hold numbers")
    shaped = Numbers(value.raw.reshape(array.shape), value.kind, value.zone)
    return shaped, None if missing is None else missing.reshape(array.shape)


def _text(column: Any) -> Converted:
    codes, distinct = pd.factorize(column)
    labels = [level_label(value) for value in distinct.tolist()]
    return sorted_labels(codes, labels, labels), codes < 0


def _objects(array: Array) -> Converted:
    if pd.api.types.infer_dtype(array, skipna=True) == "string":
        return _text(array)
    missing = pd.isna(array)
    present = array[~missing]
    types = set(map(type, present))

    def all_are(*classes: Any) -> bool:
        return all(issubclass(one, classes) for one in types)

    if not types:
        return Numbers(np.zeros(len(array))), missing
    if all_are(bool, np.bool_):
        return Numbers(_spread(present.astype(bool), missing), "boolean"), missing
    if all_are(datetime.timedelta, np.timedelta64):
        return Numbers(
            _spread(to_days(pd.to_timedelta(present).to_numpy()), missing), "duration"
        ), missing
    if all_are(numbers.Real, Decimal, np.bool_):
        return Numbers(
            _spread(_exact(present, all_are(numbers.Integral)), missing)
        ), missing
    if all_are(datetime.date, np.datetime64):
        return _date_objects(present, missing)
    if all_are(datetime.time):
        seconds = [
            t.hour * 3600 + t.minute * 60 + t.second + t.microsecond / 1e6 for t in present
        ]
        return Numbers(_spread(np.array(seconds) / 86400, missing), "duration"), missing
    if all_are(list, tuple, np.ndarray):
        if len(set(map(len, present))) > 1:
            raise ValueError("its rows are lists of different lengths")
        matrix = _spread(
            np.array([np.asarray(row, dtype=float) for row in present]), missing
        )
        matrix[missing] = np.nan
        return _array(matrix)
    if any(issubclass(one, complex | dict | list | set | np.ndarray) for one in types):
        raise TypeError(
            f"it holds values of type {', '.join(sorted(one.__name__ for one in types))}"
        )
    return _text(array)


def _exact(present: Array, whole: bool) -> Array:
    if whole and max(map(abs, present)) >= 2**63:
        present.astype(float)  # refuses what no double can hold
        return present
    return present.astype(np.int64 if whole else float)


def _spread(present: Array, missing: Index) -> Array:
    full = np.zeros((len(missing), *present.shape[1:]), dtype=present.dtype)
    full[~missing] = present
    return full


def _date_objects(present: Array, missing: Index) -> Converted:
    zones = [getattr(value, "tzinfo", None) for value in present]
    if len({zone is None for zone in zones}) > 1:
        raise ValueError("only some of its dates have a time zone")
    if zones[0] is None:
        return Numbers(_spread(to_days(present.astype("M8[us]")), missing), "date"), missing
    days = to_days(pd.to_datetime(present, utc=True).tz_localize(None).to_numpy())
    return Numbers(_spread(days, missing), "date", zone_name(zones[0])), missing


def _categories(codes: Index, categories: Any, ordered: bool) -> Converted:
    if isinstance(categories, pd.IntervalIndex | pd.PeriodIndex):
        categories = categories.astype(str)
    value, absent = _convert(categories)
    if isinstance(value, Labels):
        labels = [value.labels[code] if code >= 0 else "" for code in value.codes]
    else:
        labels = number_labels(value)
    missing = codes < 0 if absent is None else np.append(absent, True)[codes]
    # Categories in sorted order were probably inferred, and another part of the data may have others.
    natural = labels if isinstance(value, Labels) else value.raw.tolist()
    inferred = not ordered and all(first < second for first, second in pairwise(natural))
    keys = (
        [(0, key) for key in natural]
        if inferred
        else [(1, position) for position in range(len(labels))]
    )
    numeric = value.kind in ("number", "boolean")
    return sorted_labels(
        codes, labels, keys, kind="category", ordered=ordered, numeric=numeric
    ), missing


def _extension(array: Any) -> Converted:
    dtype = array.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _categories(array.codes, dtype.categories, bool(dtype.ordered))
    if isinstance(dtype, pd.StringDtype):
        return _text(array)
    if isinstance(dtype, pd.ArrowDtype):
        return _arrow(array.__arrow_array__())
    if isinstance(dtype, pd.DatetimeTZDtype):
        days = to_days(array.tz_convert(None).to_numpy())
        return Numbers(days, "date", zone_name(dtype.tz)), array.isna()
    if isinstance(dtype, pd.PeriodDtype):
        return _array(array.to_timestamp().to_numpy())
    if dtype.kind in "iufb" and hasattr(dtype, "numpy_dtype"):
        return _with_nulls(
            array.to_numpy(dtype=dtype.numpy_dtype, na_value=0), array.isna()
        )
    return _array(np.asarray(array))


def _with_nulls(filled: Array, nulls: Index) -> Converted:
    value, missing = _array(filled)
    return value, nulls if missing is None else nulls | missing


def _arrow(array: Any) -> Converted:
    import pyarrow as pa

    kind = array.type
    if pa.types.is_dictionary(kind):
        if isinstance(array, pa.ChunkedArray):
            array = array.unify_dictionaries().combine_chunks()
        codes = array.indices.cast(pa.int64()).fill_null(-1).to_numpy()
        return _categories(codes, array.dictionary, kind.ordered)
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        return _text(pd.arrays.ArrowExtensionArray(array))
    if array.null_count and (pa.types.is_integer(kind) or pa.types.is_boolean(kind)):
        filled = array.fill_null(False if pa.types.is_boolean(kind) else 0)
        return _with_nulls(np.asarray(filled), np.asarray(array.is_null()))
    value, missing = _array(np.asarray(array))
    if isinstance(value, Numbers) and pa.types.is_timestamp(kind):
        value = Numbers(value.raw, "date", kind.tz)
    return value, missing


def _polars(series: Any) -> Converted:
    import polars as pl

    dtype = series.dtype
    if dtype == pl.Enum:
        codes = series.to_physical().cast(pl.Int64).fill_null(-1).to_numpy()
        return _categories(codes, dtype.categories.to_list(), False)
    if dtype in (pl.String, pl.Categorical):
        # A polars Categorical has no order of levels, so it sorts as text does.
        text = series.cast(pl.String)
        labels = sorted(text.drop_nulls().unique().to_list())
        codes = (
            text.cast(pl.Enum(labels)).to_physical().cast(pl.Int64).fill_null(-1).to_numpy()
        )
        return Labels(
            codes, tuple(labels), labels, "text" if dtype == pl.String else "category"
        ), codes < 0
    if series.null_count() and (dtype.is_integer() or dtype == pl.Boolean):
        filled = series.fill_null(False if dtype == pl.Boolean else 0)
        return _with_nulls(filled.to_numpy(), series.is_null().to_numpy())
    value, missing = _array(series.to_numpy())
    if isinstance(value, Numbers) and dtype == pl.Datetime:
        value = Numbers(value.raw, "date", dtype.time_zone)
    return value, missing
