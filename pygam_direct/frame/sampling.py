"""The rows that stand for large data while bases are built. Choosing in stages gives the same cover."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from ..linalg.arrays import Array, Index

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""2⁶⁴ over the golden ratio. Its multiples spread evenly, and keep in step with no period in the rows."""
_MOST_COMPARED = 8
"""Up to this many values, as in a binary response, comparing with each is faster than hashing."""


def priorities(positions: Index) -> Index:
    """A rank for each row, such that the lowest of any number are spread evenly over the rows."""
    ranks = positions.astype(np.uint64)
    ranks += np.uint64(1)
    ranks *= _GOLDEN
    return ranks


def lowest(ranks: Index, count: int) -> Index:
    """The mask of the ``count`` lowest ranks."""
    if len(ranks) <= count:
        return np.ones(len(ranks), dtype=bool)
    # Ranks are nearly uniform, so a first cut leaves little to partition.
    candidates = ranks[ranks <= np.uint64(min((2 * count << 64) // len(ranks), 2**64 - 1))]
    candidates = candidates if len(candidates) >= count else ranks
    return ranks <= np.partition(candidates, count - 1)[count - 1]


def witnesses(
    codes: Collection[Index],
    numbers: Mapping[str, Array],
    chosen: Index,
    few: int,
    varied: Collection[str] = (),
) -> tuple[Index, set[str]]:
    """Add to the mask ``chosen`` the rows with extremes, levels and discrete values that it lacks.

    Also returns the labels of the numbers that have more than ``few`` distinct values, ``varied`` among them.
    """
    keep, varied, rows = chosen.copy(), set(varied), np.flatnonzero(chosen)
    if len(rows) == len(chosen):
        return keep, varied
    for column in codes:
        lacking = np.bincount(column) > 0
        lacking[column[rows]] = False
        if lacking.any():
            keep[_firsts(column, lacking[column])] = True
    for label, values in numbers.items():
        flat, width = values.ravel(), values[0].size
        keep[[flat.argmin() // width, flat.argmax() // width]] = True
        if label in varied:
            continue
        # A few rows are enough to show that a continuous variable has many values.
        known = pd.unique(values[rows[: 2 * few + 1]].ravel())
        known = known if len(known) > few else pd.unique(values[rows].ravel())
        if len(known) <= min(few, _MOST_COMPARED) and np.isin(flat, known).all():
            continue
        count = len(known) if len(known) > few else len(pd.unique(flat))
        if count > few:
            varied.add(label)
        elif count > len(known):
            keep[_firsts(flat, pd.Index(known).get_indexer(flat) < 0) // width] = True
    return keep, varied


def _firsts(values: Array, among: Index) -> Index:
    positions = np.flatnonzero(among)
    return positions[np.unique(values[positions], return_index=True)[1]]
