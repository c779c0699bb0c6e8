"""Which levels a factor has, and the coding of values by them."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import DataError, listing
from ..linalg.arrays import Index
from .columns import UNSEEN, Categorical
from .readers.text import label_counts
from .spec import Levels
from .values import BOOLEAN_LEVELS, BY_POSITION, Labels, label_number, recode

_INTERVAL = re.compile(r"[(\[]([^,]+), ?([^,]+)[)\]]")
_ZONED_DATE = re.compile(r"\d{4}-\d\d-\d\d [\d:.]+[-+]\d\d:\d\d")


@dataclass(frozen=True)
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
        keys = self._common_keys(other, label)
        labels = tuple(sorted(keys, key=keys.__getitem__))
        totals = np.array([counts[level] for level in labels], dtype=np.intp)
        return replace(
            self, labels=labels, keys=[keys[level] for level in labels], counts=totals
        )

    def _common_keys(self, other: Tally, label: str) -> dict[str, Any]:
        """A sort key for each level of either part."""
        mine = dict(zip(self.labels, self.keys, strict=True))
        theirs = dict(zip(other.labels, other.keys, strict=True))
        keys = theirs | mine
        agreed = all(keys[level] == key for level, key in theirs.items())
        if agreed and _can_sort(list(keys.values())):
            return keys
        for longer, shorter in ((mine, theirs), (theirs, mine)):
            if [level for level in longer if level in shorter] == list(shorter):
                return longer
        if self.ordered or other.ordered:
            raise DataError(
                f"Parts of the data order the levels of {label!r} differently: "
                f"{listing(self.labels)}, and {listing(other.labels)}. "
                "Give them all one list of categories."
            )
        return {level: (BY_POSITION, place) for place, level in enumerate(mine | theirs)}

    def levels(self, response: bool) -> Levels:
        """Unused levels are dropped, except from a response whose categories have a fixed meaning."""
        if response and self.kind == "boolean":
            return Levels(BOOLEAN_LEVELS, False, True)
        return Levels(
            self.labels if response and self.ordered else self.present,
            self.ordered,
            self.numeric,
        )


def _can_sort(keys: list[Any]) -> bool:
    """Whether the keys are all different, and of types that can be compared."""
    try:
        return all(first < second for first, second in pairwise(sorted(keys)))
    except TypeError:
        return False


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
    if numeric:
        number = label_number(label)
        # Past 2⁵³, different identifiers are the same double.
        if abs(number) < 2.0**53 or abs(number) == np.inf:
            return number
    return None
