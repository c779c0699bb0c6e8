"""Which levels a factor has, and the coding of values by them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import DataError, listing
from ..linalg.arrays import Index
from .columns import UNSEEN, Categorical
from .readers.text import label_counts
from .spec import Levels
from .values import BOOLEAN_LEVELS, Labels, label_number, recode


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
        mine, theirs = (
            dict(zip(tally.labels, tally.keys, strict=True)) for tally in (self, other)
        )
        keys = theirs | mine
        agreed = all(keys[level] == key for level, key in theirs.items())
        if self.kind == other.kind and agreed and len(set(keys.values())) == len(keys):
            return keys
        longer, shorter = sorted((self.labels, other.labels), key=len, reverse=True)
        if tuple(filter(set(shorter).__contains__, longer)) == shorter:
            return mine if longer is self.labels else theirs
        if self.ordered or other.ordered:
            raise DataError(
                f"Parts of the data order the levels of {label!r} differently: {listing(self.labels)}, and "
                f"{listing(other.labels)}. Give them all one list of categories."
            )
        return {level: (1, position) for position, level in enumerate(mine | theirs)}

    def levels(self, response: bool) -> Levels:
        """Unused levels are dropped, except from a response whose categories have a fixed meaning."""
        if response and self.kind == "boolean":
            return Levels(BOOLEAN_LEVELS, False, True)
        return Levels(
            self.labels if response and self.ordered else self.present,
            self.ordered,
            self.numeric,
        )


def coded(value: Labels, levels: Levels) -> Categorical:
    """Match labels to levels by value, so that ``3``, ``3.0`` and ``"3"`` meet."""
    if value.labels == levels.labels:
        return Categorical(
            np.array(value.codes, dtype=np.intp), levels.labels, levels.ordered
        )
    place = {label: position for position, label in enumerate(levels.labels)}
    table = [place.get(label, UNSEEN) for label in value.labels]
    if UNSEEN in table and (value.numeric or levels.numeric):
        by_number: dict[float, int] = {}
        for position, number in enumerate(map(label_number, levels.labels)):
            if (
                abs(number) < 2.0**53
            ):  # past that, different identifiers are the same double
                by_number[number] = UNSEEN if number in by_number else position
        table = [
            by_number.get(label_number(label), UNSEEN) if code == UNSEEN else code
            for label, code in zip(value.labels, table, strict=True)
        ]
    return Categorical(recode(value.codes, table), levels.labels, levels.ordered)
