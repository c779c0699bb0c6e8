"""NumPy arrays, those of Python objects too, as numbers or labels."""

from __future__ import annotations

import datetime
import numbers
from dataclasses import replace
from decimal import Decimal
from typing import TypeAlias

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from ...linalg.arrays import Array, Index
from ..values import BY_VALUE, Numbers, Value, level_label, sorted_labels, text_labels
from .times import to_days, zone_name

Converted: TypeAlias = tuple[Value, Index | None]
"""A column, and the mask of its missing entries if it can have any."""

_NO_LEVEL = (complex, dict, list, set, np.ndarray, pd.DateOffset)
"""Objects that are not numbers, and whose text would make no sense as a level."""


def read_array(array: Array) -> Converted:
    """Read a vector of shape (n,), or a matrix of shape (n, width)."""
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim not in (1, 2) or 0 in array.shape[1:]:
        raise ValueError(f"its shape is {array.shape}, and it must be a vector or a matrix")
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    match array.dtype.kind:
        case "f":
            if array.itemsize not in (4, 8):
                array = array.astype(float)
            return Numbers(array), np.isnan(array)
        case "i" | "u":
            return Numbers(array), None
        case "b":
            return Numbers(array, "boolean"), None
        case "M":
            return Numbers(to_days(array), "date"), np.isnat(array)
        case "m":
            return Numbers(to_days(array), "duration"), np.isnat(array)
        case "O" | "U" | "S" | "T" if array.ndim == 1:
            return _objects(array.astype(object, copy=False))
        case "O" | "U" | "S" | "T":
            return _object_matrix(array.astype(object, copy=False))
    raise TypeError(f"its type is {array.dtype}")


def read_text(column: Array | ExtensionArray) -> Converted:
    """A factor whose levels are the values' texts, sorted by code point."""
    codes, distinct = pd.factorize(column)
    labels = [level_label(value) for value in distinct.tolist()]
    return text_labels(codes, labels), codes < 0


def read_intervals(column: Array | ExtensionArray) -> Converted:
    """A factor whose levels are intervals, in rising order."""
    codes, distinct = pd.factorize(column)
    labels = [str(interval) for interval in distinct]
    keys = [(BY_VALUE, interval) for interval in distinct]
    return sorted_labels(codes, labels, keys, kind="category"), codes < 0


def _object_matrix(array: Array) -> Converted:
    value, missing = _objects(array.ravel())
    if not isinstance(value, Numbers) or value.raw.ndim > 1:
        raise TypeError("a matrix must hold numbers")
    if missing is not None:
        missing = missing.reshape(array.shape)
    return replace(value, raw=value.raw.reshape(array.shape)), missing


def _objects(array: Array) -> Converted:
    if pd.api.types.infer_dtype(array, skipna=True) == "string":
        return read_text(array)
    missing = pd.isna(array)
    present = array[~missing]
    types = set(map(type, present))

    def all_are(*classes: type) -> bool:
        return all(issubclass(one, classes) for one in types)

    if type(np.ma.masked) in types:
        unmasked = (None if entry is np.ma.masked else entry for entry in array)
        return _objects(np.fromiter(unmasked, dtype=object))
    if not types:
        value = Numbers(np.zeros(0))
    elif all_are(bool, np.bool_):
        value = Numbers(present.astype(bool), "boolean")
    elif all_are(datetime.timedelta, np.timedelta64):
        value = Numbers(to_days(pd.to_timedelta(present).to_numpy()), "duration")
    elif all_are(numbers.Integral):
        value = _integers(present)
    elif all_are(numbers.Integral, Decimal) and all(map(_is_whole, present)):
        value = _integers(np.array([int(entry) for entry in present], dtype=object))
    elif all_are(numbers.Real, Decimal, np.bool_):
        value = Numbers(present.astype(float))
    elif all_are(datetime.date, np.datetime64):
        value = _dates(present)
    elif all_are(pd.Period):
        value = _dates(np.array([period.start_time for period in present], dtype=object))
    elif all_are(datetime.time):
        value = _times_of_day(present)
    elif all_are(pd.Interval):
        return read_intervals(array)
    elif all_are(list, tuple, np.ndarray):
        return _matrix_rows(present, missing)
    elif any(issubclass(one, _NO_LEVEL) for one in types):
        names = ", ".join(sorted(one.__name__ for one in types))
        raise TypeError(f"it holds values of type {names}")
    else:
        return read_text(array)
    return replace(value, raw=_with_zeros(value.raw, missing)), missing


def _with_zeros(present: Array, missing: Index) -> Array:
    """The present rows in their places, with zeros between."""
    full = np.zeros((len(missing), *present.shape[1:]), dtype=present.dtype)
    full[~missing] = present
    return full


def _is_whole(number: Decimal | int) -> bool:
    if isinstance(number, Decimal):
        return abs(float(number)) < np.inf and number == number.to_integral_value()
    return True


def _integers(present: Array) -> Numbers:
    """Kept exact, since long identifiers that differ can be the same double."""
    if max(map(abs, present)) < 2**63:
        return Numbers(present.astype(np.int64))
    present.astype(float)  # refuses what no double can hold
    return Numbers(present)


def _dates(present: Array) -> Numbers:
    zones = [getattr(date, "tzinfo", None) for date in present]
    if len({zone is None for zone in zones}) > 1:
        raise ValueError("only some of its dates have a time zone")
    if zones[0] is None:
        return Numbers(to_days(present.astype("M8[us]")), "date")
    in_utc = pd.to_datetime(present, utc=True).tz_localize(None)
    return Numbers(to_days(in_utc.to_numpy()), "date", zone_name(zones[0]))


def _times_of_day(present: Array) -> Numbers:
    """As the time since midnight."""
    microseconds = [
        ((time.hour * 60 + time.minute) * 60 + time.second) * 10**6 + time.microsecond
        for time in present
    ]
    return Numbers(to_days(np.array(microseconds, dtype="m8[us]")), "duration")


def _matrix_rows(present: Array, missing: Index) -> Converted:
    """A matrix that is given as a list for each row."""
    if len(set(map(len, present))) > 1:
        raise ValueError("its rows are lists of different lengths")
    matrix = np.array(present.tolist())
    if matrix.dtype.kind in "US":
        matrix = np.array(present.tolist(), dtype=object)
    value, gaps = read_array(matrix)
    incomplete = np.array([np.ma.is_masked(row) for row in present])
    if gaps is not None:
        incomplete |= gaps.reshape(len(matrix), -1).any(axis=1)
    # A missing row repeats the one before it, and is masked.
    rows = np.maximum(np.cumsum(~missing) - 1, 0)
    return value.take(rows), missing | incomplete[rows]
