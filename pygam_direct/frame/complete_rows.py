"""A table's complete rows with every variable computed, before levels are fixed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, choose
from ..formula.expression import PI
from ..formula.model import Formula
from ..linalg.arrays import Array, Index
from .functions.evaluate import Evaluator
from .inputs import computed_from
from .readers.convert import convert, library_of
from .readers.lost_orders import refuse_lost_orders
from .readers.sources import open_parquet
from .readers.tables import Table, aligned, names_files, open_table, row_name
from .readers.text import label_counts, not_numbers
from .reading import (
    complete_rows,
    kind_of,
    read_columns,
    source_names,
    training_names,
    undefined_error,
    undefined_rows,
)
from .roles import predictor_labels
from .spec import Kind, Learned
from .status import event_flags
from .values import Labels, Numbers, Value

_WEIGHTS = "weights="
"""Stands for an array of weights among the columns, in messages too."""


@dataclass(frozen=True, eq=False)
class Variables:
    """The variables at the complete rows. Arrays may still be the user's memory."""

    values: dict[str, Value]
    weights: Array
    active: Index | None
    """The mask of rows with a positive weight and a trial, or ``None`` if that is all."""
    index: pd.Index
    sources: dict[str, Kind]
    """The type of each column that was read."""
    kept: Index | None
    """The mask of these rows in the table, or ``None`` if they are all of it."""
    total: int
    """The number of rows in the table."""
    gaps: dict[str, int]
    """How many values each incomplete column lacked."""
    inputs: dict[str, Value]
    """The columns that some predictor is computed from."""

    @property
    def active_count(self) -> int:
        """The number of active rows."""
        return len(self.index) if self.active is None else int(self.active.sum())


def open_training(formula: Formula, data: Any, *columns: Any) -> Table:
    """Find the formula's columns, and those of the further arguments that are names."""
    names = training_names(formula)
    optional = [name for name in names if name in PI]
    further = [name for name in columns if isinstance(name, str)]
    if names_files(data):
        return open_parquet(data, formula, [*names, *further]).table()
    if library_of(data) == "pyarrow" and hasattr(data, "schema"):
        from .readers.arrow_tables import bare_categoricals

        refuse_lost_orders(formula, bare_categoricals(data.schema))
    return open_table(data, [*names, *further], optional)


@dataclass(frozen=True, eq=False)
class CompleteRows:
    """The columns that a formula reads, at the rows where none is missing.

    The other fields are those of ``Variables``.
    """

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
    names = source_names(formula, formula.expressions)
    names = [name for name in names if name in table.columns]  # pi need not be a column
    wanted = {name: table.columns[name] for name in names}
    weights_name = weights if isinstance(weights, str) else _WEIGHTS
    if weights is not None:
        wanted[weights_name] = _column_or_array("weights", weights, table)
    columns, gaps = read_columns(Table(wanted, table.index, table.alignment))

    index = table.index
    kept = complete_rows(gaps)
    if kept is not None:
        if missing == "raise":
            raise DataError(_missing_message(gaps, index))
        index = index[kept]
        columns = {name: value.take(kept) for name, value in columns.items()}

    if weights is None:
        prior = np.ones(len(index))
    elif formula.survival:
        prior = event_flags(repr(weights_name), columns[weights_name], index)
    else:
        prior = _checked_weights(weights_name, columns[weights_name], index)
    counts = {name: int(gap.sum()) for name, gap in gaps.items()}
    return CompleteRows({name: columns[name] for name in names}, prior, index, kept, counts)


def observe(
    formula: Formula, rows: CompleteRows, learned: Mapping[str, Learned]
) -> Variables:
    """Compute the variables, and refuse any that is not finite."""
    prior = rows.weights
    index = rows.index
    kept = rows.kept
    total = len(index if kept is None else kept)
    values, active = _variables(formula, rows, learned)
    if formula.status is not None:
        prior = event_flags(formula.status, values.pop(formula.status), index)
    usable = _usable_rows(formula, values, active, index)
    inputs = computed_from(formula, rows.columns)
    if usable is not None:
        assert active is not None
        values = {label: value.take(usable) for label, value in values.items()}
        inputs = {name: value.take(usable) for name, value in inputs.items()}
        prior = prior[usable]
        index = index[usable]
        active = active[usable]
        kept = np.ones(total, dtype=bool) if kept is None else kept.copy()
        kept[np.flatnonzero(kept)] = usable
    if active is not None and active.all():
        active = None
    sources = {name: kind_of(value) for name, value in rows.columns.items()}
    return Variables(values, prior, active, index, sources, kept, total, rows.gaps, inputs)


def _column_or_array(what: str, given: Any, table: Table) -> Any:
    """The entries of an argument that is a column's name, or has a value for each row."""
    if isinstance(given, str):
        return table.columns[given]
    return aligned(what, given, table)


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
        counts = label_counts(value)
        raise DataError(
            not_numbers(name, "A prior weight", value.labels, counts, value.kind)
        )
    if value.raw.ndim != 1 or value.kind == "date":
        raise DataError("The weights must be one number for each row.")
    weights = np.array(value.raw, dtype=float)
    if weights.min() < 0 or weights.max() == np.inf:
        bad = (weights < 0) | (weights == np.inf)
        first = int(bad.argmax())
        named = "" if name == _WEIGHTS else f" {name!r}"
        raise DataError(
            f"The weights{named} are negative or infinite in {bad.sum()} of the rows: "
            f"the first is {row_name(index, first)}, with {weights[first]:g}. "
            "Use zero to leave a row out."
        )
    return weights


def active_rows(weighted: Index | None, response: Sequence[Value]) -> Index | None:
    """The rows of positive weight, less those where ``cbind`` counts no trials."""
    counts = [
        value.values
        for value in response
        if isinstance(value, Numbers) and value.raw.ndim == 1
    ]
    if len(counts) != 2:
        return weighted
    tried = (counts[0] != 0) | (counts[1] != 0)
    return tried if weighted is None else weighted & tried


def _variables(
    formula: Formula, rows: CompleteRows, learned: Mapping[str, Learned]
) -> tuple[dict[str, Value], Index | None]:
    """Each variable's value, and the mask of active rows."""
    if not len(rows.index):
        return {label: Numbers(np.zeros(0)) for label in formula.expressions}, None
    active = None if formula.survival else rows.weighted  # a censored row counts
    evaluate = Evaluator(rows.columns, len(rows.index), learned)
    values = {label: evaluate(formula.expressions[label]) for label in formula.response}
    for label, value in values.items():
        cure = " For binomial counts, write cbind(successes, failures)."
        _require_vector(f"The response {label}", value, cure)
    if formula.counts_trials:
        active = active_rows(active, [values[label] for label in formula.response])
    for label, node in formula.expressions.items():
        if label not in values:
            values[label] = evaluate(node)
    for label in formula.predictor.offsets:
        _require_vector(f"The term {label}", values[label])
    return values, active


def _require_vector(what: str, value: Value, cure: str = "") -> None:
    if isinstance(value, Numbers) and value.raw.ndim > 1:
        raise DataError(
            f"{what} must have one value for each row, but it is a matrix.{cure}"
        )


def _usable_rows(
    formula: Formula, values: Mapping[str, Value], active: Index | None, index: pd.Index
) -> Index | None:
    """Refuse an active row that is not finite, and give the mask of rows to keep.

    An inactive row counts as absent, so it is dropped if it cannot be predicted.
    """
    unpredictable = {}
    for label, value in values.items():
        bad = undefined_rows(value, formula.expressions[label].kind != "name")
        if bad is None:
            continue
        if _is_censoring_limit(formula, label) and isinstance(value, Numbers):
            bad = np.isnan(value.raw)  # the open end of a censored value is infinite
        refused = bad if active is None else bad & active
        if refused.any():
            raise undefined_error(label, value, refused, index)
        if label not in formula.response:
            unpredictable[label] = bad
    return complete_rows(unpredictable)


def _is_censoring_limit(formula: Formula, label: str) -> bool:
    """Whether a variable is an end of a censored response, and has no other use."""
    if not formula.censored or label not in formula.response:
        return False
    return label not in predictor_labels(formula)


def series_starts(ar_start: Any, table: Table) -> Index:
    """The mask of the table's rows at which a series starts."""
    name = ar_start if isinstance(ar_start, str) else "ar_start"
    value, missing = convert(name, _column_or_array("ar_start", ar_start, table))
    if missing is not None:
        row = row_name(table.index, int(missing.argmax()))
        raise DataError(f"ar_start is missing at {row}. Give True or False.")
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
