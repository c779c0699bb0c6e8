"""Checks on what scikit-learn passes, and the terms of a model without a formula."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array, check_consistent_length

from ..errors import DataError, FormulaError
from ..formula.expression import quoted
from ..formula.parse import parse
from ..frame.readers.tables import open_table
from ..frame.reading import read_columns
from ..frame.values import Labels
from ..linalg.arrays import Array

LEAST_DISTINCT = 10
"""Without a formula, a numeric column gets a smooth if it has as many distinct values as
the default basis has functions."""


def refuse_masked(name: str, values: Any) -> None:
    """scikit-learn would read the numbers beneath a mask."""
    if np.ma.is_masked(values):
        raise DataError(
            f"{name} has masked entries. Remove their rows, or use gam(), which drops them."
        )


def checked_weights(columns: dict[str, Any], y: Array, sample_weight: Any) -> Array | None:
    """A weight for each row, or ``None``. X, y and the weights must have one length."""
    check_consistent_length(*list(columns.values())[:1], y)
    if sample_weight is None:
        return None
    refuse_masked("sample_weight", sample_weight)
    if np.isscalar(sample_weight):
        sample_weight = np.full(len(y), sample_weight)
    weights = check_array(
        sample_weight, ensure_2d=False, dtype=float, input_name="sample_weight"
    )
    if weights.shape != y.shape:
        raise DataError(
            f"sample_weight has shape {weights.shape}, "
            f"but needs one number for each of {len(y)} rows."
        )
    if not weights.any():
        raise DataError(
            "Every sample weight is zero, so no rows are left. "
            "At least one must be positive."
        )
    return weights


def has_response(formula: str) -> bool:
    """Whether the text is a whole formula, and not a right-hand side."""
    try:
        return not formula.lstrip().startswith("~") and bool(parse(formula).response)
    except FormulaError:
        return False


def default_terms(columns: dict[str, Any], names: list[str], weights: Array | None) -> str:
    """A term for each column that varies among the rows that will be fitted."""
    values, gaps = read_columns(open_table(columns, names))
    unused = list(gaps.values())
    if weights is not None:
        unused.append(weights == 0)
    used = ~np.logical_or.reduce(unused, initial=False)
    terms = []
    for name, value in values.items():
        entries = value.codes if isinstance(value, Labels) else value.values
        if entries.ndim > 1:
            raise DataError(
                f"The column {name!r} of X is a matrix, which has no default term. "
                "Give a formula."
            )
        distinct = len(pd.unique(entries[np.broadcast_to(used, len(entries))]))
        if distinct >= LEAST_DISTINCT and not isinstance(value, Labels):
            terms.append(f"s({quoted(name)})")
        elif distinct > 1 or name in gaps:
            terms.append(quoted(name))
    return " + ".join(terms) or "1"


def require_complete(values: Array, cure: str) -> None:
    """Refuse predictions, of shape (n,) or (n, classes), if any row has none."""
    gaps = np.isnan(values).any(axis=tuple(range(1, values.ndim)))
    if gaps.any():
        raise DataError(
            f"X has a missing value (NaN) in row {int(gaps.argmax())}, counted from 0. "
            + cure
        )
