"""The steps that fitting and predicting share: convert, check and code columns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from ..errors import DataError
from ..formula.calls import all_operands, column_names
from ..formula.faults import brief
from ..formula.model import Formula
from ..linalg.arrays import Index
from .columns import Column, Numeric
from .levels import coded
from .readers.convert import convert
from .readers.tables import Table, row_name
from .readers.text import diagnose, label_counts
from .spec import FrameSpec, Kind
from .values import Labels, Numbers, Value, as_labels, row_count, spelt_numbers

_WORDS = {
    "number": "numbers",
    "boolean": "booleans",
    "date": "dates",
    "duration": "durations",
}


def source_names(formula: Formula, labels: Iterable[str]) -> list[str]:
    """The names that the variables read, each once."""
    nodes = (formula.expressions[label] for label in labels)
    return list(dict.fromkeys(name for node in nodes for name in column_names(node)))


def training_names(formula: Formula) -> list[str]:
    """The names that a fit reads: also those of which it takes only a mean or the like."""
    nodes = formula.expressions.values()
    names = (name for node in nodes for name in column_names(node, all_operands))
    return list(dict.fromkeys(names))


def read_columns(table: Table) -> tuple[dict[str, Value], dict[str, Index]]:
    """The table's columns, and the mask of missing rows of each that has any."""
    values = {}
    gaps = {}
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
    width = value.raw.shape[1] if value.raw.ndim == 2 else None
    return Kind(value.kind, value.zone, width)


def conformed(
    name: str, value: Value, kind: Kind, *, days_as_numbers: bool = False
) -> Value:
    """A column in its training type, or an error if it cannot mean the same."""
    was_factor = kind.name not in _WORDS
    if isinstance(value, Labels) and was_factor:
        return replace(value, kind=kind.name)
    if not row_count(value):
        return _empty(kind)  # with no values, it has no type to speak of
    if isinstance(value, Labels):
        value = _from_labels(name, value, kind)
    if (width := kind_of(value).width) != kind.width:
        now = f"{width or 1} columns"
        raise _changed(name, now, f"{kind.width or 1}", "Give it the same shape.")
    if was_factor:
        return replace(as_labels(value), kind=kind.name)
    return _conformed_numbers(name, value, kind, days_as_numbers)


def _empty(kind: Kind) -> Value:
    numbers = Numbers(np.zeros((0, kind.width) if kind.width else 0))
    if kind.name not in _WORDS:
        return as_labels(numbers)
    return replace(numbers, kind=kind.name, zone=kind.zone)


def _conformed_numbers(
    name: str, value: Numbers, kind: Kind, days_as_numbers: bool
) -> Numbers:
    if value.kind == "boolean" and kind.name == "number":
        return Numbers(value.values)
    if value.kind == "number":
        is_flag = kind.name == "boolean" and np.isin(value.raw, (0, 1)).all()
        is_days = kind.name in ("date", "duration") and days_as_numbers
        if is_flag or is_days:
            return Numbers(value.raw, kind.name, kind.zone)
    if value.kind != kind.name:
        cure = "Give it the same type."
        raise _changed(name, _WORDS[value.kind], _WORDS[kind.name], cure)
    # Two zones name the same instants, but a date with no zone names none.
    if (value.zone is None) != (kind.zone is None):
        cure = f"Use .dt.tz_localize({kind.zone!r})."
        raise _changed(name, _zone_words(value.zone), _zone_words(kind.zone), cure)
    return Numbers(value.raw, kind.name, kind.zone)


def _zone_words(zone: str | None) -> str:
    return f"the time zone {zone}" if zone else "no time zone"


def _from_labels(name: str, value: Labels, kind: Kind) -> Numbers:
    """The numbers that a factor was made from. Text is refused."""
    if value.numeric:
        return Numbers(spelt_numbers(value))
    diagnosis = diagnose(value.labels, label_counts(value))
    cure = diagnosis.advice if diagnosis else "Give it the same type."
    example = f"text such as {brief(value.labels[value.codes[0]], 40)!r}"
    raise _changed(name, example, _WORDS[kind.name], cure)


def _changed(name: str, now: str, then: str, cure: str) -> DataError:
    return DataError(
        f"{name!r} has {now}, but it had {then} when the model was fitted. {cure}"
    )


def undefined_rows(value: Value, computed: bool = True) -> Index | None:
    """The mask of rows that are infinite or undefined, or ``None`` if there are none.

    A factor can have such rows only if it was ``computed``, and not read from a column.
    """
    if isinstance(value, Labels):
        if not computed:
            return None
        undefined = value.codes < 0
        return undefined if undefined.any() else None
    if value.raw.dtype.kind != "f":
        return None
    finite = np.isfinite(value.raw)
    if finite.all():
        return None
    return np.asarray(~finite.reshape(len(finite), -1).all(axis=1))


def undefined_error(label: str, value: Value, bad: Index, index: pd.Index) -> DataError:
    """Name an expression that is not finite, and its first such row."""
    first = int(np.argmax(bad))
    count = int(bad.sum())
    if isinstance(value, Labels) and "cut(" in label:
        others = f", and in {count} rows in all" if count > 1 else ""
        return DataError(
            f"{label} has no interval for the value at {row_name(index, first)}{others}. "
            "Widen the breaks, to -Inf and Inf if need be. "
            "A value on the first break needs include.lowest=TRUE."
        )
    infinite = isinstance(value, Numbers) and not np.isnan(value.raw[first]).any()
    fault = "infinite" if infinite else "not a number (NaN)"
    others = f", and not finite in {count} rows in all" if count > 1 else ""
    return DataError(
        f"{label} is {fault} at {row_name(index, first)}{others}. "
        "Correct or remove such rows, or change the expression."
    )


def typed_column(label: str, value: Value, spec: FrameSpec) -> Column:
    """A value as the column that later stages see. It shares no memory with the user's."""
    if label in spec.factors:
        return coded(as_labels(value), spec.factors[label])
    assert isinstance(value, Numbers)
    values = np.array(value.raw, dtype=float, order="C")
    width = spec.numbers[label].width
    return Numeric(values if width is None else values.reshape(len(values), width))
