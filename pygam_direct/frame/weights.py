"""Prior weights that are an expression, such as ``w / mean(w)``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError
from ..formula.calls import all_operands
from ..formula.calls import column_names as names_in
from ..formula.expression import PI, Expression, deparse
from ..formula.weights import parse_weights
from ..linalg.arrays import Array
from .functions.learning import Part, Rereadable, TrainingRows, learn
from .readers.tables import Table, column_names, open_table
from .reading import undefined_error, undefined_rows
from .spec import Learned
from .values import Numbers

_PREFIX = "weights="
"""Sets the weights' calls apart from the formula's, which pass over rows of zero weight."""


def table_names(data: Any) -> list[str]:
    """The names that can stand for a column: those of a pandas index's levels too."""
    levels = data.index.names if isinstance(data, pd.DataFrame) else []
    return [*column_names(data), *(name for name in levels if isinstance(name, str))]


def learn_weights(expression: Expression, data: Rereadable) -> dict[str, Learned]:
    """The state of the calls in the weights, from every row that has their columns."""

    def read(table: Any) -> TrainingRows:
        part = _part(expression, table)
        everywhere = np.ones(len(part.index), dtype=bool)
        return TrainingRows(part, part.rows_with(names_in(expression)), everywhere)

    learned = learn([expression], data, read, {})
    return {_PREFIX + text: state for text, state in learned.items()}


def weights_at(weights: Any, table: Table, learned: Mapping[str, Learned]) -> Any:
    """The values of an expression, NaN where a column is missing. Other weights pass."""
    expression = weights_expression(weights, list(table.columns))
    if expression is None:
        return weights
    own = {
        text.removeprefix(_PREFIX): state
        for text, state in learned.items()
        if text.startswith(_PREFIX)
    }
    return _values(expression, _part(expression, table), own)


def weights_expression(weights: Any, columns: list[str]) -> Expression | None:
    """The expression, unless the weights are absent, an array or a column's name."""
    return parse_weights(weights, columns) if isinstance(weights, str) else None


def _part(expression: Expression, table: Any) -> Part:
    names = names_in(expression, all_operands)
    return Part(open_table(table, names, optional=[name for name in names if name in PI]))


def _values(expression: Expression, part: Part, learned: Mapping[str, Learned]) -> Array:
    rows = part.rows_with(names_in(expression))
    weights = np.full(len(rows), np.nan)
    if not rows.any():
        return weights
    label = _PREFIX + deparse(expression)
    value = part.value(expression, rows, learned)
    if not isinstance(value, Numbers) or value.raw.ndim != 1 or value.kind == "date":
        raise DataError(f"{label} must give one number for each row.")
    # An undefined weight is a mistake, and must not pass for a missing one.
    if (bad := undefined_rows(value)) is not None:
        raise undefined_error(label, value, bad, part.index[rows])
    weights[rows] = value.values
    return weights
