"""The steps that fitting and predicting share: find columns, drop incomplete rows, check, and code."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from ..errors import DataError
from ..formula.calls import column_names
from ..formula.faults import brief
from ..formula.model import Formula
from ..linalg.arrays import Index
from .columns import Column, Numeric
from .functions.evaluate import Learner
from .levels import coded
from .readers.convert import convert
from .readers.tables import Table, row_name
from .readers.text import diagnose, label_counts
from .spec import FrameSpec, Kind
from .values import Labels, Numbers, Value, as_labels, spelt_numbers

_WORDS = {
    "number": "numbers",
    "boolean": "booleans",
    "date": "dates",
    "duration": "durations",
}


def source_names(formula: Formula, labels: Iterable[str]) -> list[str]:
    """The names that the variables read, each once."""
    return list(
        dict.fromkeys(
            name for label in labels for name in column_names(formula.expressions[label])
        )
    )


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
    return ~reduce(np.logical_or, gaps.values()) if gaps else None


def kind_of(value: Value) -> Kind:
    """The type of a value."""
    if isinstance(value, Labels):
        return Kind(value.kind)
    return Kind(value.kind, value.zone, value.raw.shape[1] if value.raw.ndim == 2 else None)


def stored_state(spec: FrameSpec) -> Learner:
    """A learner that learns nothing new."""
    return lambda text, call, values: spec.learned[text]


def conformed(
    name: str, value: Value, kind: Kind, *, days_as_numbers: bool = False
) -> Value:
    """A column as the type that it had in the training data, or an error if it cannot mean the same."""
    factor = kind.name not in _WORDS
    if isinstance(value, Labels) and factor:
        return replace(value, kind=kind.name)
    if not len(
        value.codes if isinstance(value, Labels) else value.raw
    ):  # no values, so no type to speak of
        empty = Numbers(np.zeros((0, kind.width) if kind.width else 0))
        return (
            as_labels(empty) if factor else replace(empty, kind=kind.name, zone=kind.zone)
        )
    if isinstance(value, Labels):
        value = _from_labels(name, value, kind)
    if (width := kind_of(value).width) != kind.width:
        raise _changed(
            name, f"{width or 1} columns", f"{kind.width or 1}", "Give it the same shape."
        )
    if factor:
        return replace(as_labels(value), kind=kind.name)
    if (value.kind, kind.name) == ("boolean", "number"):
        return Numbers(value.values)
    if value.kind == "number" and (
        np.isin(value.raw, (0, 1)).all() if kind.name == "boolean" else days_as_numbers
    ):
        return Numbers(value.raw, kind.name, kind.zone)
    if value.kind != kind.name:
        raise _changed(
            name, _WORDS[value.kind], _WORDS[kind.name], "Give it the same type."
        )
    if (value.zone is None) != (kind.zone is None):
        now, then = (
            f"the time zone {zone}" if zone else "no time zone"
            for zone in (value.zone, kind.zone)
        )
        raise _changed(name, now, then, f"Use .dt.tz_localize({kind.zone!r}).")
    return Numbers(value.raw, kind.name, kind.zone)


def _from_labels(name: str, value: Labels, kind: Kind) -> Numbers:
    if value.numeric:
        return Numbers(spelt_numbers(value))
    counts = label_counts(value)
    diagnosis = diagnose(value.labels, counts)
    example = f"text such as {brief(value.labels[value.codes[0]], 40)!r}"
    raise _changed(
        name,
        example,
        _WORDS[kind.name],
        diagnosis.advice if diagnosis else "Give it the same type.",
    )


def _changed(name: str, now: str, then: str, cure: str) -> DataError:
    return DataError(
        f"{name!r} has {now}, but it had {then} when the model was fitted. {cure}"
    )


def undefined_rows(value: Value, computed: bool = True) -> Index | None:
    """The mask of rows that are infinite or undefined, or ``None`` if there are none."""
    if isinstance(value, Labels):
        bad = value.codes < 0 if computed else None
        return bad if bad is not None and bad.any() else None
    if value.raw.dtype.kind != "f" or (finite := np.isfinite(value.raw)).all():
        return None
    return np.asarray(~finite.reshape(len(finite), -1).all(axis=1))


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
    values, width = np.array(value.raw, dtype=float, order="C"), spec.numbers[label].width
    return Numeric(values if width is None else values.reshape(len(values), width))
