"""What a plot of a contrast reads from its two tables. It needs no matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ...errors import GAMError
from ...frame.readers.tables import open_table
from ...inference.data_summary import DataSummary, FactorSummary
from .values import LONGEST_NOTE, brief


def contrast_axes(data: DataSummary, a: Any, x: Any, index: pd.Index) -> pd.DataFrame:
    """The columns ``x`` of ``a``; by default the one that varies, or else the rows."""
    names = [x] if isinstance(x, str) else list(x or ())
    if names:
        columns = _vectors(a, names, ())
        if len(columns) < len(names):
            raise GAMError("x names a matrix. Name a column with one value for each row.")
    else:
        predictors = _vectors(a, (), list(data.columns))
        columns = {name: own for name, own in predictors.items() if own.nunique() > 1}
        if len(columns) != 1:
            return pd.DataFrame({"Row": [str(label) for label in index]})
    table = pd.DataFrame({name: columns[name] for name in names or columns})
    first = table.columns[0]
    if isinstance(data.columns.get(first), FactorSummary):  # levels may be numbers
        return table.astype({first: str})
    return table


def contrasted_values(data: DataSummary, a: Any, b: Any) -> str:
    """Such as "dose = 2 against 0", if ``b`` differs by constants and there is room."""
    first = _vectors(a, (), list(data.columns))
    second = _vectors(b, (), list(data.columns))
    parts = []
    for name, column in first.items():
        if name not in second or column.equals(second[name]):
            continue
        own, other = (side.dropna().unique() for side in (column, second[name]))
        if len(other) != 1:
            return ""
        if len(own) != 1:
            parts.append(f"against {name} = {brief(other[0])}")
        elif own[0] != other[0]:
            parts.append(f"{name} = {brief(own[0])} against {brief(other[0])}")
    words = ", ".join(parts)
    return words if len(words) <= 2 * LONGEST_NOTE else ""


def _vectors(
    table: Any, required: Sequence[str], optional: Sequence[str]
) -> dict[str, pd.Series]:
    return {
        name: pd.Series(column).reset_index(drop=True)
        for name, column in open_table(table, required, optional).columns.items()
        if getattr(column, "ndim", 1) == 1
    }
