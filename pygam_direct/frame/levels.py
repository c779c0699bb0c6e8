"""Which levels a factor has, and the coding of values by them."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from ..linalg.arrays import Index
from .columns import UNSEEN, Categorical
from .readers.text import label_counts
from .spec import Levels
from .values import (
    BOOLEAN_LEVELS,
    EXACT_INTEGERS,
    Labels,
    label_number,
    level_label,
    merged_keys,
    recode,
)

_INTERVAL = re.compile(r"[(\[]([^,]+), ?([^,]+)[)\]]")
_ZONED_DATE = re.compile(r"\d{4}-\d\d-\d\d [\d:.]+[-+]\d\d:\d\d")


@dataclass(frozen=True, eq=False)
class Tally:
    """How many fitted rows have each label of a factor."""

    labels: tuple[str, ...]
    keys: Sequence[Any]
    counts: Index
    kind: str
    """Of the variable, before it was made a factor."""
    ordered: bool
    numeric: bool

    @classmethod
    def of(cls, value: Labels, kind: str, active: Index | None) -> Tally:
        """Count the active rows."""
        return cls(
            value.labels,
            value.keys,
            label_counts(value, active),
            kind,
            value.ordered,
            value.numeric,
        )

    @property
    def present(self) -> tuple[str, ...]:
        """The labels that occur."""
        return tuple(
            label
            for label, count in zip(self.labels, self.counts.tolist(), strict=True)
            if count
        )

    def merged(self, other: Tally, label: str) -> Tally:
        """The tally of two parts of the data together."""
        counts = dict(zip(self.labels, self.counts.tolist(), strict=True))
        for level, count in zip(other.labels, other.counts.tolist(), strict=True):
            counts[level] = counts.get(level, 0) + count
        keys = merged_keys(
            label,
            dict(zip(self.labels, self.keys, strict=True)),
            dict(zip(other.labels, other.keys, strict=True)),
            ordered=self.ordered or other.ordered,
        )
        totals = np.array([counts[level] for level in keys], dtype=np.intp)
        return replace(self, labels=tuple(keys), keys=list(keys.values()), counts=totals)

    def levels(self, response: bool) -> Levels:
        """Unused levels are dropped, except from a response whose categories are fixed."""
        if response and self.kind == "boolean":
            return Levels(BOOLEAN_LEVELS, ordered=False, numeric=True)
        if response and self.ordered:
            return Levels(self.labels, self.ordered, self.numeric)
        return Levels(self.present, self.ordered, self.numeric)


def coded(value: Labels, levels: Levels) -> Categorical:
    """Match labels to levels by value, so that ``3``, ``3.0`` and ``"3"`` meet."""
    if value.labels == levels.labels:
        codes = np.array(value.codes, dtype=np.intp)
        return Categorical(codes, levels.labels, levels.ordered)
    place = {label: position for position, label in enumerate(levels.labels)}
    table = [place.get(label, UNSEEN) for label in value.labels]
    if UNSEEN in table:
        numeric = value.numeric or levels.numeric
        by_value: dict[Hashable, int] = {}
        for position, label in enumerate(levels.labels):
            if (meaning := _meaning(label, numeric)) is not None:
                # A value that two levels spell matches neither.
                by_value[meaning] = UNSEEN if meaning in by_value else position
        for position, label in enumerate(value.labels):
            if table[position] == UNSEEN:
                table[position] = by_value.get(_meaning(label, numeric), UNSEEN)
    return Categorical(recode(value.codes, table), levels.labels, levels.ordered)


def _meaning(label: str, numeric: bool) -> Hashable | None:
    """The interval, the instant or, if ``numeric``, the number that a label spells."""
    if interval := _INTERVAL.fullmatch(label):
        ends = [_meaning(end, True) for end in interval.groups()]
        return None if None in ends else (label[0], *ends, label[-1])
    if _ZONED_DATE.fullmatch(label):
        with suppress(ValueError):
            return datetime.fromisoformat(label)
    if not numeric:
        return None
    number = label_number(label)
    if abs(number) < EXACT_INTEGERS:
        return _as_typed(number)
    return number if abs(number) == np.inf else None


def _as_typed(number: float) -> float:
    """0.1 for 0.100000001490116, which is what a float32 becomes in a list or a double."""
    single = np.float32(number)
    if not number.is_integer() and level_label(float(single)) == level_label(number):
        return float(str(single))
    return number
