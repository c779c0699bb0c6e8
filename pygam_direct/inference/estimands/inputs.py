"""The data's own columns: how the model reads them, and their typical values."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from ...design.terms import Term, variables_of
from ...errors import GAMError, listing, suggestion, warn
from ...formula.calls import bind, operands
from ...formula.expression import unbracketed
from ...frame.columns import Columns
from ...frame.functions.evaluate import Evaluator
from ...frame.inputs import as_input
from ...frame.reading import source_names, typed_column
from ...frame.spec import Kind
from ...frame.training import TrainingFrame
from ...frame.values import Numbers, Value, as_labels
from ...linalg.arrays import Array
from ...smooths.term import Smooth
from ..covariance import block_size, rows_at, widest
from ..data_summary import DataSummary, FactorSummary, NumberSummary
from ..model import Model, Statistics
from ..training import Training, fixed_subset

RELABELLINGS = ("factor", "ordered", "relevel", "C")
"""The functions that make a level of each of a column's values."""

MOST_AVERAGED = 500_000
"""Rows behind the mean row. More would move a standard error by less than 1e-4 of it."""

ROUNDING = 1e-12
"""A value that is outside a range by this share of its ends is at its end."""


def kept_terms(model: Model, exclude: Collection[str] = ()) -> list[Term]:
    """The terms that are not excluded."""
    return [term for label, term in model.terms.by_label.items() if label not in exclude]


def variables_read(model: Model, terms: Sequence[Term]) -> list[str]:
    """The labels of the terms' variables, and of the offsets."""
    labels = [label for term in terms for label in variables_of(term)]
    return list(dict.fromkeys([*labels, *model.terms.offsets]))


def variables_of_prediction(model: Model, terms: Sequence[Term]) -> list[str]:
    """The same, with the time and stratum at which a survival model predicts."""
    response = model.formula.response if model.formula.survival else ()
    return list(dict.fromkeys([*variables_read(model, terms), *response]))


def columns_behind(model: Model, labels: Collection[str]) -> list[str]:
    """The names of the data's columns that some variables read."""
    names = source_names(model.formula, labels)
    return [name for name in names if name in model.spec.sources]


def predictor_columns(model: Model) -> list[str]:
    """The names of all the columns that a prediction reads."""
    return columns_behind(model, variables_of_prediction(model, kept_terms(model)))


def checked_column(
    what: str, name: object, known: Collection[str], otherwise: str = ""
) -> str:
    """The name of one of the ``known`` columns. ``otherwise`` is another cure."""
    if isinstance(name, str) and name in known:
        return name
    raise GAMError(
        f"{what} names {name!r}, which is no column that the model predicts from."
        f"{suggestion(name, known)} Use one of {listing(known)}{otherwise}."
    )


def input_of(frame: TrainingFrame, name: str) -> Value:
    """One of the data's columns, at the rows of a frame."""
    if name in frame.inputs:
        return frame.inputs[name]
    return as_input(frame.columns[name], frame.spec.sources[name])


def offset_columns(model: Model, frame: TrainingFrame) -> Columns:
    """Each offset by itself. The frame keeps only their sum."""
    evaluate = Evaluator(frame.inputs, len(frame), model.spec.learned)
    return {
        label: typed_column(label, evaluate(model.formula.expressions[label]), model.spec)
        for label in model.terms.offsets
    }


def input_extents(frame: TrainingFrame) -> dict[str, tuple[float, float]]:
    """The range of each numeric column that is not a variable itself."""
    return {
        name: (float(value.values.min()), float(value.values.max()))
        for name, value in frame.inputs.items()
        if isinstance(value, Numbers) and name not in frame.columns
    }


def summarise_data(model: Model, training: Training) -> DataSummary:
    """Of the rows that have weight. Where they are in parts, of their sample."""
    frame = training.frame.weighted()
    columns: dict[str, NumberSummary | FactorSummary] = {}
    for name in predictor_columns(model):
        value = input_of(frame, name)
        factor = _factor_of(model, name)
        if isinstance(value, Numbers) and factor is None and value.kind != "boolean":
            x = value.values
            extent = training.extremes.get(name, (float(x.min()), float(x.max())))
            median = np.median(x, axis=0).ravel()
            columns[name] = NumberSummary(tuple(median.tolist()), extent)
        else:
            columns[name] = _factor_summary(model, training, value, factor)
    return DataSummary(columns, _mean_row(widest(model), frame))


def summary_without_rows(model: Model, statistics: Statistics) -> DataSummary:
    """The ranges and levels that a file of format 1 tells."""
    columns: dict[str, NumberSummary | FactorSummary] = {}
    for name in predictor_columns(model):
        if (factor := _factor_of(model, name)) is not None:
            columns[name] = FactorSummary(model.spec.factors[factor].labels, None)
        elif name in statistics.extents:
            columns[name] = NumberSummary(None, statistics.extents[name])
    return DataSummary(columns, None)


def _factor_summary(
    model: Model, training: Training, value: Value, factor: str | None
) -> FactorSummary:
    labels = as_labels(value)
    counts = np.bincount(labels.codes, minlength=len(labels.labels))
    levels = tuple(labels.labels[code] for code in np.flatnonzero(counts))
    commonest = labels.labels[int(counts.argmax())]
    # The factor knows the reference and every level, unless ``labels=`` renamed them.
    if factor is not None and set(levels) <= set(model.spec.factors[factor].labels):
        levels = model.spec.factors[factor].labels
        commonest = training.commonest.get(factor, commonest)
    return FactorSummary(levels, commonest)


def _factor_of(model: Model, name: str) -> str | None:
    """The variable whose levels are a column's values, if the column acts as a factor.

    In ``s(year) + s(factor(year), bs="re")`` it acts as a number.
    """
    terms = kept_terms(model)
    fixed = [term for term in terms if not (isinstance(term, Smooth) and term.random)]
    for label in variables_of_prediction(model, fixed):
        if _relabels(model, label, name):
            return label
    labels = variables_read(model, terms)
    readers = [label for label in labels if name in columns_behind(model, [label])]
    if all(label in model.spec.factors for label in readers):
        return next((label for label in readers if _relabels(model, label, name)), None)
    return name if name in model.spec.factors else None


def _relabels(model: Model, label: str, name: str) -> bool:
    if label not in model.spec.factors:
        return False
    node = unbracketed(model.formula.expressions[label])
    while node.kind == "call" and bind(node).function in RELABELLINGS:
        node = unbracketed(operands(node)[0])
    return bool(node.kind == "name" and node.value == name)


def _mean_row(model: Model, frame: TrainingFrame) -> Array:
    chosen = fixed_subset(len(frame), MOST_AVERAGED)
    total = np.zeros(len(model.posterior.beta))
    step = block_size(model)
    for start in range(0, len(chosen), step):
        block = chosen[start : start + step]
        columns = {label: column.take(block) for label, column in frame.columns.items()}
        total += rows_at(model, columns, len(block)).sum(axis=0)
    return total / len(chosen)


def as_times(name: str, values: Sequence[object], kind: Kind) -> pd.Index:
    """The user's values of a column. Text may spell a date or a duration."""
    if kind.name not in ("date", "duration") or not all(isinstance(v, str) for v in values):
        return pd.Index(values)
    try:
        if kind.name == "duration":
            return pd.to_timedelta(list(map(str, values)))
        dates = pd.to_datetime(list(map(str, values)), format="ISO8601")
    except ValueError:
        raise GAMError(
            f"{name!r} holds {kind.name}s, and {values[0]!r} is none. Write it as in "
            f"{'2020-03-31' if kind.name == 'date' else '90min'!r}."
        ) from None
    return dates.tz_localize(kind.zone) if dates.tz is None else dates


def warn_of_extrapolation(what: str, values: Array, extent: tuple[float, float]) -> None:
    """Warn if any of the values is outside the range of the data."""
    low, high = extent
    margin = ROUNDING * max(abs(low), abs(high))
    if values.min() < low - margin or values.max() > high + margin:
        warn(
            f"{what} outside the range of the data, so the result is extrapolated. "
            "Choose a value that the data cover."
        )
