"""The user's groups of the rows of a fit."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import DataError, GAMError
from ...frame.readers.convert import convert
from ...frame.readers.tables import Table, aligned
from ...frame.reading import kind_of
from ...frame.values import as_labels
from ...linalg.arrays import Index
from ..estimands.inputs import checked_column, input_of, predictor_columns
from ..model import Model
from ..training import Training


def require_rows_in_memory(what: str, training: Training) -> None:
    """Refuse what cannot be matched to rows that are read in parts."""
    if training.parts is not None:
        raise GAMError(
            f"{what} needs the rows in one frame, and this model was fitted to Parquet or "
            "Dask. Fit it to a table in memory."
        )


def group_codes(what: str, given: Any, model: Model, training: Training) -> Index:
    """Codes from 0 for the rows that have weight, from a column's name or an array."""
    require_rows_in_memory(what, training)
    frame = training.frame
    if isinstance(given, str):
        otherwise = f", or pass the column itself, as in {what}=data[{given!r}]"
        checked_column(what, given, predictor_columns(model), otherwise)
        value = input_of(frame, given)
    else:
        if frame.dropped and not hasattr(given, "iloc") and np.size(given) != len(frame):
            raise DataError(
                f"{what} has {np.size(given)} entries, but the fit kept {len(frame)} rows "
                f"and dropped {frame.dropped}. Pass a pandas Series, which is matched by "
                "its index."
            )
        value, gaps = convert(
            what, aligned(what, given, Table({}, frame.index, frame.index))
        )
        if gaps is not None:
            raise DataError(f"{what} is missing in {gaps.sum()} rows. Give each a group.")
    if kind_of(value).width:
        raise DataError(f"{what} must have one label for each row, but it is a matrix.")
    codes = as_labels(value).codes
    if frame.active is not None:
        codes = codes[frame.active]
    return np.unique(codes, return_inverse=True)[1]
