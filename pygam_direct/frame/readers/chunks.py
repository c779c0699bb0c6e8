"""A column in chunks that each have a type of their own, as those of several files do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..values import Labels, Numbers, Value, merged_keys, recode, row_count
from .arrays import Converted


@dataclass(frozen=True)
class Chunks:
    """Columns that follow one another."""

    parts: Sequence[Any]

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    def __getitem__(self, rows: slice) -> Chunks:
        start, stop, _ = rows.indices(len(self))
        parts = []
        for part in self.parts:
            if start < len(part) and stop > 0:
                parts.append(part[max(start, 0) : stop])
            start -= len(part)
            stop -= len(part)
        return Chunks(parts)


def joined(name: str, parts: Sequence[Converted]) -> Converted:
    """One column from the chunks' own, each with a mask of shape (n,) or none."""
    if not parts:
        return Numbers(np.zeros(0)), None
    masks = [
        np.zeros(row_count(value), dtype=bool) if missing is None else missing
        for value, missing in parts
    ]
    # A chunk with no values has no type to speak of.
    typed = [value for (value, _), mask in zip(parts, masks, strict=True) if not mask.all()]
    typed = typed or [parts[0][0]]
    types = list(dict.fromkeys(map(_type_name, typed)))
    if len(types) > 1:
        raise TypeError(
            f"it is of type {types[0]} in one part of the data, and {types[1]} in another"
        )
    values = [
        typed[0].take(np.zeros(len(mask), dtype=np.intp)) if mask.all() else value
        for (value, _), mask in zip(parts, masks, strict=True)
    ]
    missing = np.concatenate(masks)
    factors = [value for value in values if isinstance(value, Labels)]
    if factors:
        factor = _joined_labels(name, factors)
        return replace(factor, codes=np.where(missing, -1, factor.codes)), missing
    numbers = [value for value in values if isinstance(value, Numbers)]
    return _joined_numbers(numbers), missing


def _type_name(value: Value) -> str:
    if isinstance(value, Labels):
        return "text"
    name = value.kind
    if value.zone:
        name += " with a time zone"
    if value.raw.ndim == 2:
        name += f" of width {value.raw.shape[1]}"
    return name


def _joined_labels(name: str, parts: Sequence[Labels]) -> Labels:
    ordered = any(part.ordered for part in parts)
    keys = dict(zip(parts[0].labels, parts[0].keys, strict=True))
    for part in parts[1:]:
        theirs = dict(zip(part.labels, part.keys, strict=True))
        keys = merged_keys(name, keys, theirs, ordered)
    place = {label: position for position, label in enumerate(keys)}
    codes = [recode(part.codes, [place[label] for label in part.labels]) for part in parts]
    return replace(
        parts[0], codes=np.concatenate(codes), labels=tuple(keys), keys=tuple(keys.values())
    )


def _joined_numbers(parts: Sequence[Numbers]) -> Numbers:
    arrays = [part.raw for part in parts]
    kinds = {array.dtype.kind for array in arrays}
    if kinds == {"i", "u"}:
        # NumPy's common type would be a double, in which long identifiers meet.
        arrays = [array.astype(object) for array in arrays]
    return replace(parts[0], raw=np.concatenate(arrays))
