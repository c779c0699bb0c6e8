"""The functions of a formula that make or compare factors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError, listing
from ...formula.arithmetic import EXACT_INTEGERS
from ...linalg.arrays import Array
from ..readers.text import label_counts
from ..values import Labels, label_number, level_label, recode, sorted_labels


def with_levels(text: str, value: Labels, levels: Sequence[Any]) -> Labels:
    """``factor(x, levels=)``. R would make other values missing; here they are an error."""
    labels = tuple(dict.fromkeys(map(level_label, levels)))
    place = {label: position for position, label in enumerate(labels)}
    counts = label_counts(value)
    if others := [
        label
        for label, n in zip(value.labels, counts, strict=True)
        if n and label not in place
    ]:
        raise DataError(
            f"{text} does not list {listing(others)}. Its levels are {listing(labels)}."
        )
    codes = recode(value.codes, [place.get(label, -1) for label in value.labels])
    return replace(value, codes=codes, labels=labels, keys=range(len(labels)))


def with_reference(value: Labels, reference: str) -> Labels:
    """``relevel``: the reference level comes first."""
    keys = [
        (label != reference, key)
        for label, key in zip(value.labels, value.keys, strict=True)
    ]
    return sorted_labels(
        value.codes,
        value.labels,
        keys,
        kind="category",
        ordered=value.ordered,
        numeric=value.numeric,
    )


def crossed(text: str, first: Labels, second: Labels) -> Labels:
    """``interaction``: the pairs that occur, with the first factor varying fastest."""
    left, right = np.broadcast_arrays(first.codes, second.codes)
    width = max(len(first.labels), 1)
    absent = (left < 0) | (right < 0)
    codes, pairs = pd.factorize(np.where(absent, 0, left + width * right))
    places = [
        (pair % width, pair // width)
        for pair in pairs.tolist()
        if first.labels and second.labels
    ]
    labels = [f"{first.labels[i]}.{second.labels[j]}" for i, j in places]
    if len(set(labels)) < len(labels):
        raise DataError(
            f"{text} gives two combinations one name, as their levels hold dots. Rename "
            "the levels."
        )
    codes = np.where(absent, -1, codes)
    return sorted_labels(
        codes, labels, [(second.keys[j], first.keys[i]) for i, j in places], kind="category"
    )


def chosen(test: Array, yes: Labels, no: Labels) -> Labels:
    """``ifelse`` between labels."""
    shifted = np.where(no.codes < 0, -1, no.codes + len(yes.labels))
    codes = np.where(np.isnan(test), -1, np.where(test != 0, yes.codes, shifted))
    labels = yes.labels + no.labels
    return sorted_labels(codes, labels, labels, kind="category")


def equal(first: Labels, second: Labels) -> Array:
    """One where the labels are the same, and NaN where either is absent."""
    by_number = first.numeric != second.numeric

    def identity(label: str) -> str:
        number = label_number(label) if by_number else np.nan
        return level_label(number) if abs(number) < EXACT_INTEGERS else label

    place: dict[str, int] = {}
    left, right = (
        recode(
            side.codes,
            [place.setdefault(identity(label), len(place)) for label in side.labels],
        )
        for side in (first, second)
    )
    return np.where((left < 0) | (right < 0), np.nan, left == right)
