"""A table's complete rows with every variable computed: all that comes before levels are fixed."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, choose
from ..formula.calls import Call
from ..formula.expression import PI
from ..formula.model import Formula
from ..linalg.arrays import Array, Index
from .functions.evaluate import Evaluator
from .readers.convert import convert
from .readers.tables import Table, aligned, open_table, row_name
from .readers.text import label_counts, not_numbers
from .reading import (
    complete_rows,
    kind_of,
    read_columns,
    source_names,
    undefined_error,
    undefined_rows,
)
from .spec import Kind, Recurrence
from .values import Labels, Numbers, Value

Teacher = Callable[[str, Call, Array], Recurrence]
"""A learner that is shown the finite values of the active rows only."""

_WEIGHTS = "weights="
"""Stands for an array of weights among the columns, in messages too."""


@dataclass(frozen=True)
class Variables:
    """The variables at the complete rows. Arrays may still be the user's memory."""

    values: dict[str, Value]
    weights: Array
    active: Index | None
    index: pd.Index
    sources: dict[str, Kind]
    kept: Index | None
    """The mask of these rows in the table, or ``None`` if they are all of it."""
    total: int
    """The number of rows in the table."""
    gaps: dict[str, int]
    """How many values each incomplete column lacked."""

    @property
    def active_count(self) -> int:
        """The number of active rows."""
        return len(self.index) if self.active is None else int(self.active.sum())


def open_training(formula: Formula, data: Any, *columns: Any) -> Table:
    """Find the formula's columns, and those of the further arguments that are names."""
    names = source_names(formula, formula.expressions)
    optional = [name for name in names if name in PI]
    return open_table(
        data, [*names, *(name for name in columns if isinstance(name, str))], optional
    )


@dataclass(frozen=True)
class CompleteRows:
    """The columns that a formula reads, at the rows where none is missing. Other fields are as above."""

    columns: dict[str, Value]
    weights: Array
    index: pd.Index
    kept: Index | None
    gaps: dict[str, int]

    @property
    def weighted(self) -> Index | None:
        """The mask of rows with a positive weight, or ``None`` if that is all of them."""
        return None if self.weights.all() else self.weights > 0


def read_complete(
    formula: Formula, table: Table, weights: Any, missing: str
) -> CompleteRows:
    """Convert the formula's columns and the weights, and drop or refuse incomplete rows."""
    choose("value of missing", missing, ("drop", "raise"))
    names = [
        name for name in source_names(formula, formula.expressions) if name in table.columns
    ]
    wanted = {name: table.columns[name] for name in names}
    key = weights if isinstance(weights, str) else _WEIGHTS
    if weights is not None:
        wanted[key] = (
            table.columns[key]
            if isinstance(weights, str)
            else aligned("weights", weights, table)
        )
    columns, gaps = read_columns(Table(wanted, table.index, table.alignment))
    index, kept = table.index, complete_rows(gaps)
    if kept is not None:
        if missing == "raise":
            raise DataError(_missing_message(gaps, index))
        index, columns = (
            index[kept],
            {name: value.take(kept) for name, value in columns.items()},
        )
    prior = (
        np.ones(len(index))
        if weights is None
        else _checked_weights(key, columns[key], index)
    )
    counts = {name: int(gap.sum()) for name, gap in gaps.items()}
    return CompleteRows({name: columns[name] for name in names}, prior, index, kept, counts)


def observe(formula: Formula, rows: CompleteRows, teacher: Teacher) -> Variables:
    """Compute the variables, and refuse any that is not finite."""
    prior, index, kept = rows.weights, rows.index, rows.kept
    total = len(index if kept is None else kept)
    values, active = _variables(formula, rows, teacher)
    if (usable := _usable_rows(formula, values, active, index)) is not None:
        assert active is not None
        values = {label: value.take(usable) for label, value in values.items()}
        prior, index, active = prior[usable], index[usable], active[usable]
        kept = np.ones(total, dtype=bool) if kept is None else kept.copy()
        kept[np.flatnonzero(kept)] = usable
    active = None if active is None or active.all() else active
    sources = {name: kind_of(value) for name, value in rows.columns.items()}
    return Variables(values, prior, active, index, sources, kept, total, rows.gaps)


def _missing_message(gaps: Mapping[str, Index], index: pd.Index) -> str:
    places = [
        f"{name!r} ({gap.sum()}, the first at {row_name(index, int(gap.argmax()))})"
        for name, gap in gaps.items()
    ]
    cure = 'Fill them, or pass missing="drop" to drop their rows.'
    return f"There are missing values in {', '.join(places)}. {cure}"


def _checked_weights(name: str, value: Value, index: pd.Index) -> Array:
    if not len(index):
        return np.ones(0)
    if isinstance(value, Labels):
        raise DataError(
            not_numbers(
                name, "A prior weight", value.labels, label_counts(value), value.kind
            )
        )
    if value.raw.ndim != 1 or value.kind == "date":
        raise DataError("The weights must be one number for each row.")
    weights = np.array(value.raw, dtype=float)
    if weights.min() < 0 or weights.max() == np.inf:
        bad = (weights < 0) | (weights == np.inf)
        first = int(bad.argmax())
        named = "" if name == _WEIGHTS else f" {name!r}"
        raise DataError(
            f"The weights{named} are negative or infinite in {bad.sum()} of the rows: the first is "
            f"{row_name(index, first)}, with {weights[first]:g}. Use zero to leave a row out."
        )
    return weights


def active_rows(weighted: Index | None, response: Sequence[Value]) -> Index | None:
    """Narrow the rows with a positive weight to those with trials, if the response counts any."""
    counts = [
        value.values
        for value in response
        if isinstance(value, Numbers) and value.raw.ndim == 1
    ]
    if len(counts) != 2:
        return weighted
    tried = (counts[0] != 0) | (counts[1] != 0)
    return tried if weighted is None else weighted & tried


def learnable(values: Array, active: Index | None) -> Array:
    """The values from which ``poly`` and ``scale`` learn."""
    return values[np.isfinite(values) if active is None else np.isfinite(values) & active]


def _variables(
    formula: Formula, rows: CompleteRows, teacher: Teacher
) -> tuple[dict[str, Value], Index | None]:
    if not len(rows.index):
        return {label: Numbers(np.zeros(0)) for label in formula.expressions}, None
    active = rows.weighted

    def learner(text: str, call: Call, values: Array) -> Recurrence:
        return teacher(text, call, learnable(values, active))

    evaluate = Evaluator(rows.columns, len(rows.index), learner)
    values = {label: evaluate(formula.expressions[label]) for label in formula.response}
    _require_vectors(values, "The response")
    active = active_rows(active, [values[label] for label in formula.response])
    values |= {
        label: evaluate(node)
        for label, node in formula.expressions.items()
        if label not in values
    }
    _require_vectors(
        {label: values[label] for label in formula.predictor.offsets}, "The term"
    )
    return values, active


def _require_vectors(values: Mapping[str, Value], what: str) -> None:
    for label, value in values.items():
        if isinstance(value, Numbers) and value.raw.ndim > 1:
            cure = (
                " For binomial counts, write cbind(successes, failures)."
                if what == "The response"
                else ""
            )
            raise DataError(
                f"{what} {label} must have one value for each row, but it is a matrix.{cure}"
            )


def _usable_rows(
    formula: Formula, values: Mapping[str, Value], active: Index | None, index: pd.Index
) -> Index | None:
    """Refuse what is not finite. An idle row counts as absent, so it is dropped if it cannot be predicted."""
    lost = {}
    for label, value in values.items():
        bad = undefined_rows(value, formula.expressions[label].kind != "name")
        if bad is None:
            continue
        if active is None or (bad & active).any():
            raise undefined_error(
                label, value, bad if active is None else bad & active, index
            )
        if label not in formula.response:
            lost[label] = bad
    return complete_rows(lost)


def series_starts(ar_start: Any, table: Table) -> Index:
    """The mask of the table's rows at which a series starts."""
    given = (
        table.columns[ar_start]
        if isinstance(ar_start, str)
        else aligned("ar_start", ar_start, table)
    )
    value, missing = convert(ar_start if isinstance(ar_start, str) else "ar_start", given)
    if missing is not None:
        raise DataError(
            f"ar_start is missing at {row_name(table.index, int(missing.argmax()))}. Give True or False."
        )
    if (
        isinstance(value, Labels)
        or value.raw.ndim > 1
        or not np.isin(value.raw, (0, 1)).all()
    ):
        raise DataError(
            "ar_start must be True at the first row of each series and False elsewhere. "
            'From a column of groups, make it with data["group"] != data["group"].shift().'
        )
    return np.array(value.raw, dtype=bool)
