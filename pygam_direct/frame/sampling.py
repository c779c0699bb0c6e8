"""The rows that stand for large data while bases are built.

Choosing from each part, and then from those choices, gives the same cover as choosing once.
"""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from ..linalg.arrays import Array, Index

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""2⁶⁴ over the golden ratio. Its multiples spread evenly, in step with no period."""

_MOST_COMPARED = 8
"""Up to this many values, as in a binary response, comparing is faster than hashing."""


def priorities(positions: Index) -> Index:
    """A rank for each row, such that any number of the lowest are spread evenly."""
    ranks = positions.astype(np.uint64)
    ranks += np.uint64(1)
    ranks *= _GOLDEN
    return ranks


def lowest(ranks: Index, count: int) -> Index:
    """The mask of the ``count`` lowest ranks."""
    if len(ranks) <= count:
        return np.ones(len(ranks), dtype=bool)
    # Ranks are nearly uniform, so a first cut leaves little to partition.
    cut = min((2 * count << 64) // len(ranks), 2**64 - 1)
    candidates = ranks[ranks <= np.uint64(cut)]
    if len(candidates) < count:
        candidates = ranks
    return ranks <= np.partition(candidates, count - 1)[count - 1]


def covering_rows(
    codes: Collection[Index],
    numbers: Mapping[str, Array],
    chosen: Index,
    few: int,
    varied: Collection[str] = (),
) -> tuple[Index, set[str]]:
    """Add to the mask ``chosen`` rows with the extremes, levels and values that it lacks.

    Only numbers with at most ``few`` distinct values have them all covered. The labels of
    the others, which include those known to be ``varied``, are returned too.
    """
    keep = chosen.copy()
    varied = set(varied)
    rows = np.flatnonzero(chosen)
    if len(rows) == len(chosen):
        return keep, varied
    for column in codes:
        lacking = np.bincount(column) > 0
        lacking[column[rows]] = False
        if lacking.any():
            keep[_first_of_each(column, lacking[column])] = True
    for label, values in numbers.items():
        width = values[0].size
        keep[[values.argmin() // width, values.argmax() // width]] = True
        if label in varied:
            continue
        entries = _entries_lacking(values, rows, few)
        if entries is None:
            varied.add(label)
        else:
            keep[entries // width] = True
    return keep, varied


def _entries_lacking(values: Array, rows: Index, few: int) -> Index | None:
    """A flat position for each value that ``rows`` lack; ``None`` past ``few`` values."""
    # A few rows are enough to show that a continuous variable has many values.
    for looked_at in (rows[: 2 * few + 1], rows):
        known = pd.unique(values[looked_at].ravel())
        if len(known) > few:
            return None
    flat = values.ravel()
    if len(known) <= _MOST_COMPARED and np.isin(flat, known).all():
        return np.empty(0, np.intp)
    count = len(pd.unique(flat))
    if count > few:
        return None
    if count == len(known):
        return np.empty(0, np.intp)
    return _first_of_each(flat, pd.Index(known).get_indexer(flat) < 0)


def _first_of_each(values: Array, among: Index) -> Index:
    """Where each distinct value first occurs within the mask ``among``."""
    positions = np.flatnonzero(among)
    return positions[np.unique(values[positions], return_index=True)[1]]
