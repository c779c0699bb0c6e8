"""The two kinds of value that an expression can have, before levels are fixed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..errors import DataError, listing
from ..linalg.arrays import Array, Index
from .readers.times import from_days

BOOLEAN_LEVELS = ("False", "True")
EXACT_INTEGERS = 2.0**53
"""From here on, different whole numbers can be the same double."""
BY_VALUE = "value"
"""Starts the sort key of a level that is placed by its value."""
BY_POSITION = 1
"""Starts the sort key of a level that is placed where its list of categories has it.

It cannot be compared with ``BY_VALUE``, since keys of the two sorts imply no joint order.
"""
_LEVEL_DIGITS = 15
"""As in R, numbers that agree to this many digits are one level."""


@dataclass(frozen=True, eq=False)
class Numbers:
    """Numbers of shape (n,) or (n, width), or a single one."""

    raw: Array
    """In their own type, to keep long identifiers distinct. Maybe the user's memory."""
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


@dataclass(frozen=True, eq=False)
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


def row_count(value: Value) -> int:
    """The length of a vector or a matrix."""
    return len(value.codes if isinstance(value, Labels) else value.raw)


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


def recode(codes: Index, table: Sequence[int] | Index) -> Index:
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


def merged_keys(
    name: str, first: dict[str, Any], second: dict[str, Any], ordered: bool
) -> dict[str, Any]:
    """The levels of two parts of the data in one order, each with its sort key.

    Levels that each part sorted are sorted together. Otherwise a list that holds the other
    in order serves for both, and failing that, new levels follow those of the first part.
    """
    keys = second | first
    agreed = all(keys[level] == key for level, key in second.items())
    if agreed and _can_sort(list(keys.values())):
        return {level: keys[level] for level in sorted(keys, key=keys.__getitem__)}
    for longer, shorter in ((first, second), (second, first)):
        if [level for level in longer if level in shorter] == list(shorter):
            return longer
    if ordered:
        raise DataError(
            f"Parts of the data order the levels of {name!r} differently: "
            f"{listing(first)}, and {listing(second)}. "
            "Give them all one list of categories."
        )
    return {level: (BY_POSITION, place) for place, level in enumerate(first | second)}


def _can_sort(keys: list[Any]) -> bool:
    """Whether the keys are all different, and of types that can be compared."""
    try:
        return all(first < second for first, second in pairwise(sorted(keys)))
    except TypeError:
        return False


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
