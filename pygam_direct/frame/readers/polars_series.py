"""A polars Series in the NumPy or pandas container of the same meaning."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...linalg.arrays import Index
from ..values import text_labels

if TYPE_CHECKING:
    import polars as pl


def from_polars(series: pl.Series) -> object:
    """A column that ``convert`` reads. Only extension types need pyarrow."""
    import polars as pl

    dtype = series.dtype
    if isinstance(dtype, pl.Enum):
        return pd.Categorical.from_codes(_codes(series), dtype.categories.to_list())
    if dtype in (pl.String, pl.Categorical):
        # A polars Categorical has no order of levels, so it sorts as text does.
        text = series.cast(pl.String)
        labels = text.drop_nulls().unique().to_list()
        factor = text_labels(_codes(text.cast(pl.Enum(labels))), labels)
        return factor if dtype == pl.String else replace(factor, kind="category")
    if isinstance(dtype, getattr(pl, "BaseExtension", ())):
        from .arrow_tables import arrow_column

        return arrow_column(series.to_frame().to_arrow(), series.name)
    if isinstance(dtype, pl.Struct):
        raise TypeError("each of its rows is a record, whose fields must become columns")
    if is_wide_integer(dtype) or _is_list_of_objects(dtype):
        return series.to_list()
    if series.null_count() and (dtype.is_integer() or dtype == pl.Boolean):
        filled = series.fill_null(strategy="zero")
        return np.ma.MaskedArray(filled.to_numpy(), series.is_null().to_numpy())
    if isinstance(dtype, pl.Datetime) and dtype.time_zone:
        return pd.DatetimeIndex(series.to_numpy(), tz="UTC").tz_convert(dtype.time_zone)
    return series.to_numpy()


def is_wide_integer(dtype: pl.DataType) -> bool:
    """Whether it has 128 bits, as no integer of NumPy or Arrow does."""
    return str(dtype) in ("Int128", "UInt128")  # by name, since older polars lacks them


def _is_list_of_objects(dtype: pl.DataType) -> bool:
    """Whether it is a list of anything but floats: ``to_numpy`` would lose a time zone."""
    return hasattr(dtype, "inner") and not dtype.inner.is_float()


def _codes(enum: pl.Series) -> Index:
    """Positions in the categories, with -1 for null."""
    import polars as pl

    return enum.to_physical().cast(pl.Int64).fill_null(-1).to_numpy()
