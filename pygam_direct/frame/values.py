"""The two kinds of value that an expression can have, before levels are fixed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..linalg.arrays import Array, Index
from .readers.times import from_days

BOOLEAN_LEVELS = ("False", "True")
BY_VALUE = 0
"""Starts the sort key of a level that is placed by its value."""
BY_POSITION = 1
"""Starts the sort key of a level that is placed where its list of categories has it."""
_LEVEL_DIGITS = 15
"""As in R, numbers that agree to this many digits are one level."""


@dataclass(frozen=True)
class Numbers:
    """Numbers of shape (n,) or (n, width), or a single one."""

    raw: Array
    """In the type they came in, so that long identifiers stay distinct. It may be the user's memory."""
    kind: str = "number"
    """``number``, ``boolean``, or, counted in days, ``date`` or ``duration``."""
    zone: str | None = None

    @property
    def values(self) -> Array:
        """As doubles."""
        return np.asarray(self.raw, dtype=float)

    def take(self, rows: Index | slice) -> Numbers:
        """The same value at some of its rows."""
        return Numbers(self.raw[rows], self.kind, self.zone)


@dataclass(frozen=True)
class Labels:
    """Positions in ``labels``, with -1 where there is no value."""

    codes: Index
    labels: tuple[str, ...]
    """In the order that levels should have. Some may be unused."""
    keys: Sequence[Any]
    """What sorts the labels into that order, so that parts of a table can agree on it."""
    kind: str = "text"
    """``text`` if nothing says that it was meant as a factor, else ``category``."""
    ordered: bool = False
    numeric: bool = False
    """Whether the labels were made from numbers or booleans."""

    def take(self, rows: Index | slice) -> Labels:
        """The same value at some of its rows."""
        return replace(self, codes=self.codes[rows])


Value: TypeAlias = Numbers | Labels


def level_label(value: Any) -> str:
    """The canonical text of a level, in which ``3`` and ``3.0`` are the same."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, float | np.floating | Decimal):
        if abs(float(value)) < 2.0**64 and value == int(value):
            return str(int(value))
        return f"{float(str(value)):.{_LEVEL_DIGITS}g}"
    return str(value)


def recode(codes: Index, table: Any) -> Index:
    """Look codes up in a table, and keep -1 as it is."""
    return np.append(np.asarray(table, dtype=np.intp), -1)[codes]


def sorted_labels(
    codes: Index, labels: Sequence[str], keys: Sequence[Any], **traits: Any
) -> Labels:
    """Labels in the order of their keys, with equal ones merged."""
    first: dict[str, Any] = {}
    for position in sorted(range(len(labels)), key=keys.__getitem__):
        first.setdefault(labels[position], keys[position])
    place = {label: position for position, label in enumerate(first)}
    codes = recode(codes, [place[label] for label in labels])
    return Labels(codes, tuple(first), tuple(first.values()), **traits)


def text_labels(codes: Index, labels: Sequence[str]) -> Labels:
    """Labels in the order of their code points."""
    return sorted_labels(codes, labels, [(BY_VALUE, label) for label in labels])


def number_labels(numbers: Numbers) -> list[str]:
    """The label of each entry of a vector."""
    if numbers.kind == "boolean":
        return [BOOLEAN_LEVELS[bool(value)] for value in numbers.raw]
    if numbers.kind == "date":
        stamps = from_days(numbers.values, "date", numbers.zone)
        return [str(stamp).removesuffix(" 00:00:00") for stamp in stamps]
    if numbers.raw.dtype.kind in "iu":
        return list(map(str, numbers.raw.tolist()))
    return [level_label(value) for value in numbers.raw]


def as_labels(value: Value) -> Labels:
    """A vector as a factor, with numbers in rising order."""
    if isinstance(value, Labels):
        return value
    codes, distinct = pd.factorize(value.raw.ravel())
    labels = number_labels(replace(value, raw=distinct))
    numbers = distinct.tolist()
    if value.kind == "number" and distinct.dtype.kind == "f":
        numbers = list(map(float, labels))  # one key for numbers that share a label
    keys = [(BY_VALUE, number) for number in numbers]
    codes = codes.reshape(value.raw.shape)
    return sorted_labels(codes, labels, keys, kind="category", numeric=value.kind != "date")


def label_number(label: str) -> float:
    """The number that a label spells, or NaN."""
    if label in BOOLEAN_LEVELS:
        return float(BOOLEAN_LEVELS.index(label))
    try:
        return np.nan if "_" in label else float(label)
    except ValueError:
        return np.nan


def spelt_numbers(value: Labels) -> Array:
    """The number that each row's label spells, or NaN."""
    return np.array([*map(label_number, value.labels), np.nan])[value.codes]
