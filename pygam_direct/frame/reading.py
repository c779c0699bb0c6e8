"""The steps that fitting and predicting share: find columns, drop incomplete rows, check, and code."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Index
from ..errors import DataError
from ..formula.calls import column_names
from ..formula.model import Formula
from .columns import Column, Numeric
from .convert import convert
from .evaluate import Learner
from .levels import coded
from .spec import FrameSpec, Kind
from .tables import Table, row_name
from .text import label_counts, not_numbers
from .values import Labels, Numbers, Value, as_labels, spelt_numbers

_WORDS = {"number": "numbers", "boolean": "booleans", "date": "dates", "duration": "durations"}


def source_names(formula: Formula, labels: Iterable[str]) -> list[str]:
    """The names that the variables read, each once."""
    return list(dict.fromkeys(name for label in labels for name in column_names(formula.expressions[label])))


def read_columns(table: Table) -> tuple[dict[str, Value], dict[str, Index]]:
    """The table's columns, and the mask of missing rows of each that has any."""
    values, gaps = {}, {}
    for name, column in table.columns.items():
        values[name], missing = convert(name, column)
        if missing is not None:
            gaps[name] = missing
    return values, gaps


def complete_rows(gaps: Mapping[str, Index]) -> Index | None:
    """The mask of rows with no missing value, or ``None`` if that is all of them."""
    return ~np.logical_or.reduce(list(gaps.values())) if gaps else None


def kind_of(value: Value) -> Kind:
    """The type of a value."""
    if isinstance(value, Labels):
        return Kind(value.kind)
    return Kind(value.kind, value.zone, value.raw.shape[1] if value.raw.ndim == 2 else None)


def stored_state(spec: FrameSpec) -> Learner:
    """A learner that learns nothing new."""
    return lambda text, call, values: spec.learned[text]


def conformed(name: str, value: Value, kind: Kind, *, days_as_numbers: bool = False) -> Value:
    """A column as the type that it had in the training data, or an error if it cannot mean the same."""
    if isinstance(value, Labels):
        if kind.name in ("text", "category"):
            return replace(value, kind=kind.name)
        if len(value.codes) and not value.numeric:
            use = f"The model, which was fitted with {_WORDS[kind.name]} there,"
            message = not_numbers(name, use, value.labels, label_counts(value), value.kind)
            raise DataError(message.replace(" needs numbers,", " needs the same,", 1))
        value = Numbers(spelt_numbers(value))
    if not len(value.raw):  # a column with no values has no type to speak of
        value = Numbers(
            np.zeros((0, kind.width) if kind.width else 0),
            "number" if kind.name not in _WORDS else kind.name,
            kind.zone,
        )
    if (width := kind_of(value).width) != kind.width:
        raise DataError(
            f"{name!r} has {width or 1} columns, but it had {kind.width or 1} when the model was fitted."
        )
    if kind.name in ("text", "category"):
        return replace(as_labels(value), kind=kind.name)
    if kind.name == "boolean" and value.kind == "number":
        if not np.isin(value.raw, (0, 1)).all():
            raise DataError(
                f"{name!r} was boolean when the model was fitted. Its levels are 'False', 'True'."
            )
    elif value.kind != kind.name and (value.kind, kind.name) != ("boolean", "number"):
        if not (days_as_numbers and value.kind == "number"):
            raise DataError(
                f"{name!r} holds {_WORDS[value.kind]}, but it held {_WORDS[kind.name]} when the model was fitted. "
                "Give it the same type."
            )
    elif (value.zone is None) != (kind.zone is None):
        had, cure = ("none", "None") if kind.zone is None else (repr(kind.zone), repr(kind.zone))
        raise DataError(
            f"The dates in {name!r} have {'a' if value.zone else 'no'} time zone, but had {had} when the model "
            f"was fitted. Use .dt.tz_localize({cure})."
        )
    raw = value.values if (value.kind, kind.name) == ("boolean", "number") else value.raw
    return Numbers(raw, kind.name, kind.zone)


def undefined_rows(value: Value, computed: bool = True) -> Index | None:
    """The mask of rows that are infinite or undefined, or ``None`` if there are none."""
    if isinstance(value, Labels):
        bad = value.codes < 0 if computed else None
        return bad if bad is not None and bad.any() else None
    if value.raw.dtype.kind != "f" or (finite := np.isfinite(value.raw)).all():
        return None
    return ~(finite.all(axis=1) if finite.ndim == 2 else finite)


def undefined_error(label: str, value: Value, bad: Index, index: pd.Index) -> DataError:
    """Name an expression that is not finite, and its first such row."""
    first, count = int(np.argmax(bad)), int(bad.sum())
    infinite = isinstance(value, Numbers) and not np.isnan(value.raw[first]).any()
    return DataError(
        f"{label} is {'infinite' if infinite else 'not a number (NaN)'} at {row_name(index, first)}"
        f"{f', and not finite in {count} rows in all' if count > 1 else ''}. "
        "Correct or remove such rows, or change the expression."
    )


def typed_column(label: str, value: Value, spec: FrameSpec) -> Column:
    """A value as the column that later stages see. It shares no memory with the user's data."""
    if label in spec.factors:
        return coded(as_labels(value), spec.factors[label])
    assert isinstance(value, Numbers)
    return Numeric(np.array(value.raw, dtype=float, order="C"))
