"""Round a covariate to a grid: fine where the data are dense, and nowhere coarse."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...linalg.arrays import Array, Index

LOOKUP_CELLS = 2**16
"""An even grid this fine places nearly every value by arithmetic, without a search."""

JOINT_SHARE = 5
"""A surface with too many pairs of values has this many times fewer along each side."""

LEAST_JOINT_BINS = 200
"""Along each side of a surface. The table then has 40,000 rows, which cost little."""


@dataclass(frozen=True, eq=False)
class RoundingGrid:
    """The values, in rising order, to the nearest of which a covariate is rounded."""

    values: Array

    @cached_property
    def edges(self) -> Array:
        """Halfway between the values."""
        return (self.values[1:] + self.values[:-1]) / 2

    @cached_property
    def _lookup(self) -> Index:
        """The position of each even cell's values, or −1 where an edge may cross it."""
        low, high = self.values[[0, -1]]
        corners = np.linspace(low, high, LOOKUP_CELLS + 1)
        rounding = 1e-15 * (abs(low) + abs(high))
        first = np.searchsorted(self.edges, corners[:-1] - rounding)
        last = np.searchsorted(self.edges, corners[1:] + rounding)
        return np.where(first == last, first, -1).astype(np.int32)

    def locate(self, x: Array) -> Index:
        """Each value's position, in the narrowest integers that hold it."""
        width = self.values[-1] - self.values[0]
        if len(x) < LOOKUP_CELLS // 4 or width == 0:
            return compact(np.searchsorted(self.edges, x), len(self.values))
        cells = ((x - self.values[0]) * (LOOKUP_CELLS / width)).astype(np.intp)
        found = self._lookup.take(cells, mode="clip")
        unsure = np.flatnonzero(found < 0)
        found[unsure] = np.searchsorted(self.edges, x[unsure])
        return compact(found, len(self.values))


def compact(positions: Index, count: int) -> Index:
    """Positions below ``count``, in two bytes where that is enough."""
    return positions.astype(np.uint16 if count <= 2**16 else np.int32)


def joint_bins(bins: int) -> int:
    """How many values each covariate of a surface keeps, of ``bins``."""
    return min(bins, max(bins // JOINT_SHARE, LEAST_JOINT_BINS))


def place_grid(sample: Array, bins: int) -> RoundingGrid:
    """At most ``bins`` values; all the sample's own if there are no more than that.

    Half of them follow the quantiles. The rest follow the cube root of the density, which
    minimises the mean squared rounding error and so serves a long tail.
    """
    ordered = np.sort(sample)
    gaps = np.diff(ordered)
    if np.count_nonzero(gaps) < bins:
        return RoundingGrid(ordered[np.append(True, gaps > 0)])
    spread = gaps ** (2 / 3)
    measure = np.append(0, np.cumsum(spread / spread.sum() + 1 / len(gaps)))
    return RoundingGrid(
        np.unique(np.interp(np.linspace(0, measure[-1], bins), measure, ordered))
    )
