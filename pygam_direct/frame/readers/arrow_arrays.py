"""An Arrow array in the NumPy or pandas container of the same meaning.

This module needs pyarrow, so it is imported on first use.
"""

from __future__ import annotations

from contextlib import suppress
from functools import reduce

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.extensions import ExtensionArray
from pyarrow import types

from ...linalg.arrays import Array
from ..values import EXACT_INTEGERS, recode

_TEXT = (pa.string(), pa.large_string(), pa.string_view())


def from_arrow(array: pa.Array | pa.ChunkedArray) -> Array | ExtensionArray:
    """A column that ``convert`` reads."""
    if not isinstance(array, pa.ChunkedArray):
        array = pa.chunked_array([array])
    if not array.num_chunks:
        array = pa.chunked_array([pa.nulls(0, array.type)])
    kind = array.type
    if isinstance(kind, pa.BaseExtensionType):
        return _extension(array)
    if types.is_dictionary(kind):
        return _dictionary(array)
    if types.is_run_end_encoded(kind):
        return from_arrow(pc.run_end_decode(array))
    if kind in (pa.string(), pa.large_string()):
        return pd.arrays.ArrowStringArray(array.cast(pa.large_string()))
    if kind == pa.string_view():
        with suppress(pa.ArrowNotImplementedError):  # older releases have no such cast
            return from_arrow(array.cast(pa.large_string()))
        return _objects(array)
    if types.is_struct(kind) or types.is_map(kind):
        raise TypeError("each of its rows is a record, whose fields must become columns")
    if types.is_decimal(kind):
        return _decimals(array)
    if types.is_temporal(kind):
        return _times(array)
    if types.is_boolean(kind) and array.null_count:
        return pd.BooleanDtype().__from_arrow__(array)
    if types.is_integer(kind) and array.null_count:
        filled = array.fill_null(0).to_numpy()
        return pd.arrays.IntegerArray(filled, array.is_null().to_numpy())
    if types.is_float16(kind):
        return array.to_numpy().astype(float)
    if types.is_primitive(kind) or _is_list_of_floats(kind):
        return array.to_numpy()
    return _objects(array)


def _objects(array: pa.ChunkedArray) -> Array:
    """Python objects, which are slow but lose nothing."""
    return np.fromiter(array.to_pylist(), dtype=object, count=len(array))


def _is_list_of_floats(kind: pa.DataType) -> bool:
    listed = types.is_list(kind) or types.is_large_list(kind)
    return (listed or types.is_fixed_size_list(kind)) and types.is_floating(kind.value_type)


def _extension(array: pa.ChunkedArray) -> Array | ExtensionArray:
    name = array.type.extension_name
    storage = pa.chunked_array([chunk.storage for chunk in array.chunks])
    if name == "pandas.interval":
        # pandas' own reader overlooks a null whose ends are not null too.
        left, right = (ends.to_pandas() for ends in storage.flatten())
        return pd.arrays.IntervalArray.from_arrays(left, right, closed=array.type.closed)
    if name == "pandas.period":
        return array.type.to_pandas_dtype().__from_arrow__(array)
    if name == "arrow.uuid":
        return _objects(array)
    if name == "arrow.opaque":
        raise TypeError(f"its type, {array.type}, is known only to the system that made it")
    if name == "arrow.bool8":
        storage = storage.cast(pa.bool_())
    return from_arrow(storage)


def _decimals(array: pa.ChunkedArray) -> Array | ExtensionArray:
    # By way of text: Arrow's direct cast can miss the nearest double, and split a level.
    doubles = array.cast(pa.string()).cast(pa.float64()).to_numpy()
    if (np.abs(doubles) >= EXACT_INTEGERS).any():  # long identifiers must stay distinct
        return _objects(array)
    return doubles


def _times(array: pa.ChunkedArray) -> Array | ExtensionArray:
    kind = array.type
    if types.is_interval(kind):
        return _calendar_intervals(array)
    ticks = array.cast(pa.int32() if kind.bit_width == 32 else pa.int64())
    if types.is_time(kind):
        return ticks.cast(pa.int64()).cast(pa.duration(kind.unit)).to_numpy()
    # DuckDB and PostgreSQL write an infinite date as the largest integer.
    largest = 2 ** (kind.bit_width - 1) - 1
    if pc.any(pc.equal(pc.abs(ticks), largest)).as_py():
        raise ValueError("it holds an infinite date, which must be replaced or left out")
    if types.is_timestamp(kind) and kind.tz:
        return pd.DatetimeIndex(array.to_numpy(), tz="UTC").tz_convert(kind.tz).array
    return array.to_numpy()


def _calendar_intervals(array: pa.ChunkedArray) -> Array:
    """SQL's intervals, of months, days and nanoseconds, as durations."""
    microseconds: list[int | None] = []
    for interval in array.to_pylist():
        if interval is None:
            microseconds.append(None)
        elif interval.months:
            raise ValueError("it holds intervals of months, which have no fixed length")
        else:
            microseconds.append(
                interval.days * 86_400 * 10**6 + interval.nanoseconds // 1000
            )
    return np.array(microseconds, dtype="m8[us]")


def _dictionary(array: pa.ChunkedArray) -> Array | ExtensionArray:
    """A dictionary is either a factor, or only a way to compress a column.

    Arrow gives an unordered dictionary's order no meaning, yet pandas, R and DuckDB keep a
    factor's levels in one. They use the narrowest indices that will do. Indices of 32 bits
    come from ``dictionary_encode``, Parquet readers and a polars Categorical, whose entries
    are in the order in which they were met, which must not choose a reference level.
    """
    kind = array.type
    if kind.ordered or kind.index_type.bit_width != 32:
        return _factor(array)
    if kind.value_type in _TEXT:
        factor = _factor(array)
        return factor.reorder_categories(sorted(factor.categories))
    return from_arrow(decoded(array))


def decoded(array: pa.ChunkedArray) -> pa.ChunkedArray:
    """The values of a dictionary array, one for each row."""
    kind = array.type.value_type
    if kind in _TEXT:
        kind = pa.large_string()  # Arrow cannot take from a string view
    chunks = [chunk.dictionary.cast(kind).take(chunk.indices) for chunk in array.chunks]
    return pa.chunked_array(chunks, kind)


def _factor(array: pa.ChunkedArray) -> pd.Categorical:
    # polars marks an Enum as ordered when it exports one, and alone gives such a dictionary
    # unsigned indices. An Enum is read as unordered by every route.
    ordered = array.type.ordered and types.is_signed_integer(array.type.index_type)
    first = array.chunk(0).dictionary
    if all(chunk.dictionary.equals(first) for chunk in array.chunks):
        indices = pa.chunked_array([chunk.indices for chunk in array.chunks])
        return _categorical(indices, first, ordered)
    parts = [
        _categorical(chunk.indices, chunk.dictionary, ordered) for chunk in array.chunks
    ]
    categories = reduce(
        lambda left, right: _united(left, right, ordered), (p.categories for p in parts)
    )
    codes = [recode(part.codes, categories.get_indexer(part.categories)) for part in parts]
    return pd.Categorical.from_codes(np.concatenate(codes), categories, ordered)


def _categorical(
    indices: pa.Array | pa.ChunkedArray, dictionary: pa.Array, ordered: bool
) -> pd.Categorical:
    # A dictionary may repeat a value, or hold a null.
    positions, categories = pd.factorize(pd.Index(from_arrow(dictionary)))
    codes = recode(indices.cast(pa.int64()).fill_null(-1).to_numpy(), positions)
    return pd.Categorical.from_codes(codes, categories, ordered)


def _united(left: pd.Index, right: pd.Index, ordered: bool) -> pd.Index:
    """The categories of two chunks, by the rule of ``merged_keys``."""
    if not ordered and left.is_monotonic_increasing and right.is_monotonic_increasing:
        return left.union(right)
    for longer, shorter in ((left, right), (right, left)):
        if longer[longer.isin(shorter)].equals(shorter):
            return longer
    if ordered:
        raise ValueError("its chunks order their categories differently")
    return left.union(right, sort=False)
