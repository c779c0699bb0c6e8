"""Exact quantiles of data that come in parts, in bounded memory.

Doubles are mapped to integers of the same order. A pass counts these by their leading
bits, and the next pass looks only inside the bins that hold a wanted rank.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...errors import DataError
from ...linalg.arrays import Array, Index

MOST_BINS = 2**16
"""Far more than the ranks of the most knots, so that each pass resolves several bits."""

_MAGNITUDE = np.int64(2**63 - 1)


_MOST_DENOMINATOR = 10**9


def as_fractions(probabilities: Sequence[float]) -> list[Fraction]:
    """The fractions that were meant, so that 0.3 of ten steps falls on a value."""
    return [Fraction(p).limit_denominator(_MOST_DENOMINATOR) for p in probabilities]


def _sortable(bits: Index) -> Index:
    """Reverse the order of the negative doubles' bits. This is its own inverse."""
    return np.where(bits < 0, bits ^ _MAGNITUDE, bits)


@dataclass(frozen=True, eq=False)
class Histogram:
    """How many values have each of the rising ``keys``, less ``shift`` trailing bits."""

    keys: Index
    counts: Index
    shift: int = 0

    def merged(self, other: Histogram) -> Histogram:
        """The histogram of two parts together."""
        shift = max(self.shift, other.shift)
        keys = np.concatenate([part.keys >> (shift - part.shift) for part in (self, other)])
        counts = np.concatenate([self.counts, other.counts])
        order = np.argsort(keys, kind="stable")
        return _binned(keys[order], counts[order], shift)


def _binned(keys: Index, counts: Index, shift: int) -> Histogram:
    """Add up equal neighbours among sorted keys, in the finest bins that are few enough."""
    # Two neighbours share a bin once the highest bit in which they differ is dropped.
    differences = (keys[1:] ^ keys[:-1]).view(np.uint64)
    dropped = 0
    if len(differences) >= MOST_BINS:
        dropped = int(np.partition(differences, -MOST_BINS)[-MOST_BINS]).bit_length()
    is_first = np.ones(len(keys), dtype=bool)
    is_first[1:] = differences >> np.uint64(dropped) != 0
    firsts = np.flatnonzero(is_first)
    totals = np.add.reduceat(counts, firsts)
    return Histogram(keys[firsts] >> dropped, totals, shift + dropped)


@dataclass(frozen=True, eq=False)
class QuantileSearch:
    """One pass of the search for R's default quantiles, which interpolate between ranks."""

    probabilities: Sequence[Fraction]
    total: int = 0
    """The number of values, once the first pass has counted them."""
    bins: Histogram | None = None
    """The bins that hold the wanted ranks. The first pass looks at every value."""
    ranks: Index | None = None
    """Among the values in ``bins``: the ranks below and above each quantile, (m, 2)."""

    def summarise(self, values: Array) -> Histogram:
        """Count the values of one part that are still in question."""
        keys = _sortable((values + 0.0).view(np.int64))  # the sum makes -0.0 into 0.0
        if self.bins is not None:
            keys = keys[np.isin(keys >> self.bins.shift, self.bins.keys)]
        keys.sort()
        return _binned(keys, np.ones(len(keys), dtype=np.int64), 0)

    def conclude(self, histogram: Histogram) -> Array | QuantileSearch:
        """The quantiles, or the narrower search that must come next."""
        if self.bins is not None and histogram.counts.sum() != self.bins.counts.sum():
            raise DataError(
                "The data gave other values when they were read again. "
                "They must not change during a fit."
            )
        total = self.total or int(histogram.counts.sum())
        places = [probability * (total - 1) for probability in self.probabilities]
        ranks = self.ranks
        if ranks is None:
            ranks = np.array([(place // 1, -(-place // 1)) for place in places])
        ends = np.cumsum(histogram.counts)
        holders = np.searchsorted(ends, ranks, side="right")
        if histogram.shift == 0:
            below, above = _sortable(histogram.keys[holders]).view(np.float64).T
            share = np.array([float(place % 1) for place in places])
            return np.where(below == above, below, (1 - share) * below + share * above)
        kept = np.unique(holders)
        bins = Histogram(histogram.keys[kept], histogram.counts[kept], histogram.shift)
        kept_ends = np.cumsum(bins.counts)[np.searchsorted(kept, holders)]
        passed_over = ends[holders] - kept_ends
        return QuantileSearch(self.probabilities, total, bins, ranks - passed_over)
