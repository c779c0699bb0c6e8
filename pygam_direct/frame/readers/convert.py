"""The one reader of column types: every route ends here, as numbers or labels.

Arrow and polars columns are first put in the NumPy or pandas container of the same meaning,
so that what a type means is decided only once. No later stage sees a library's type.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from ...errors import DataError
from ...linalg.arrays import Index
from ..values import BY_POSITION, BY_VALUE, Labels, Numbers, number_labels, sorted_labels
from .arrays import Converted, read_array, read_intervals, read_text
from .chunks import Chunks, joined
from .polars_series import from_polars
from .times import to_days, zone_name


def convert(name: str, column: Any) -> Converted:
    """Read a Series, an array or a list, of any supported library."""
    try:
        if isinstance(column, Chunks):
            value, missing = joined(name, [convert(name, part) for part in column.parts])
        else:
            value, missing = _convert(column)
    except DataError:
        raise
    except (TypeError, ValueError, OverflowError, NotImplementedError) as error:
        raise DataError(
            f"The column {name!r} cannot be read: {str(error).rstrip('.')}. "
            "Give it numbers, booleans, text, categories, dates or durations."
        ) from None
    if missing is None or not missing.any():
        return value, None
    if missing.ndim == 2:
        missing = np.asarray(missing.any(axis=1))
    return value, missing


def library_of(thing: object) -> str:
    """The package that defines an object's class. Optional packages stay unimported."""
    return type(thing).__module__.partition(".")[0].lstrip("_")


def _convert(column: Any) -> Converted:
    if isinstance(column, pd.Series | pd.Index):
        column = column.values if isinstance(column.dtype, np.dtype) else column.array
    if isinstance(column, np.ma.MaskedArray):
        return _masked(column)
    if isinstance(column, np.ndarray):
        return read_array(np.asarray(column))
    if isinstance(column, ExtensionArray):
        return _pandas_array(column)
    if isinstance(column, Labels):
        return column, column.codes < 0
    if library_of(column) == "pyarrow":
        from .arrow_arrays import from_arrow

        return _convert(from_arrow(column))
    if library_of(column) == "polars" and hasattr(column, "dtype"):
        return _convert(from_polars(column))
    if hasattr(column, "__array__"):
        return read_array(np.asarray(column))
    # As objects, so that NumPy does not turn a list of numbers and text into text.
    return read_array(np.fromiter(column, dtype=object, count=len(column)))


def _masked(array: np.ma.MaskedArray) -> Converted:
    masked = np.ma.getmaskarray(array)
    data = np.asarray(array.data)
    if data.dtype.kind in "OUS":
        # What lies under the mask must not decide the type, nor become a level.
        data = np.where(masked, np.array(None), data.astype(object))
    value, missing = read_array(data)
    if missing is not None:
        masked = masked | missing.reshape(masked.shape)
    return value, masked


def _pandas_array(array: ExtensionArray) -> Converted:
    dtype = array.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _categories(array.codes, dtype.categories, bool(dtype.ordered))
    if isinstance(dtype, pd.StringDtype):
        return read_text(array)
    if isinstance(dtype, pd.ArrowDtype):
        return _convert(array.__arrow_array__())
    if isinstance(dtype, pd.DatetimeTZDtype):
        days = to_days(array.tz_convert(None).to_numpy())
        return Numbers(days, "date", zone_name(dtype.tz)), array.isna()
    if isinstance(dtype, pd.PeriodDtype):
        return read_array(array.to_timestamp().to_numpy())
    if isinstance(dtype, pd.IntervalDtype):
        return read_intervals(array)
    if dtype.kind in "iufb" and hasattr(dtype, "numpy_dtype"):
        # Filled, since a NaN would turn long identifiers into doubles.
        filled = array.to_numpy(dtype=dtype.numpy_dtype, na_value=0)
        return _masked(np.ma.MaskedArray(filled, array.isna()))
    return read_array(np.asarray(array))


def _categories(codes: Index, categories: pd.Index, ordered: bool) -> Converted:
    """A factor whose levels are in the order of ``categories``."""
    if isinstance(categories, pd.IntervalIndex | pd.PeriodIndex):
        categories = categories.astype(str)
    value, _ = _convert(categories)
    if isinstance(value, Labels):
        labels = [value.labels[code] for code in value.codes]
        sort_keys = labels
    else:
        labels = number_labels(value)
        sort_keys = value.raw.tolist()
    # Sorted categories were probably inferred, so another part of the data may add others.
    keys: list[tuple[str | int, Any]]
    if not ordered and all(first < second for first, second in pairwise(sort_keys)):
        keys = [(BY_VALUE, key) for key in sort_keys]
    else:
        keys = [(BY_POSITION, position) for position in range(len(labels))]
    factor = replace(
        sorted_labels(codes, labels, keys),
        kind="category",
        ordered=ordered,
        numeric=value.kind in ("number", "boolean"),
    )
    return factor, codes < 0
