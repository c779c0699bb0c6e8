"""Round a covariate to a grid that is fine where the data are dense, and not coarse where they are sparse."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...linalg.arrays import Array, Index

LOOKUP_CELLS = 2**16
"""An even grid this fine places nearly every value by arithmetic, which is far quicker than a search."""


@dataclass(frozen=True)
class Grid:
    """The values, in rising order, to the nearest of which a covariate is rounded."""

    values: Array

    @cached_property
    def edges(self) -> Array:
        """Halfway between the values."""
        return (self.values[1:] + self.values[:-1]) / 2

    @cached_property
    def _lookup(self) -> Index:
        """The position of all the values in each even cell, or −1 for a cell that an edge may cross."""
        low, high = self.values[0], self.values[-1]
        corners, slack = (
            np.linspace(low, high, LOOKUP_CELLS + 1),
            1e-15 * (abs(low) + abs(high)),
        )
        first, last = np.searchsorted(
            self.edges, [corners[:-1] - slack, corners[1:] + slack]
        )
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


def place_grid(sample: Array, bins: int) -> Grid:
    """At most ``bins`` values; all the sample's own if there are no more than that.

    Half of them follow the quantiles. The rest follow the cube root of the density, which minimises the mean
    squared rounding error and so serves a long tail.
    """
    ordered = np.sort(sample)
    gaps = np.diff(ordered)
    if np.count_nonzero(gaps) < bins:
        return Grid(ordered[np.append(True, gaps > 0)])
    spread = gaps ** (2 / 3)
    measure = np.append(0, np.cumsum(spread / spread.sum() + 1 / len(gaps)))
    return Grid(np.unique(np.interp(np.linspace(0, measure[-1], bins), measure, ordered)))


def calibrated(sample: Array, grid: Grid, counts: Array) -> Array:
    """Move a sample's values, keeping their order and extremes, to the quantiles of all the rows.

    Knots that are placed on the result then come from all the data, and not from the luck of the sample.
    ``counts`` holds the number of rows at each value of the grid. A sample with many ties is left alone.
    """
    order = np.argsort(sample)
    if np.count_nonzero(np.diff(sample[order])) < 0.9 * len(sample):
        return sample
    corners = np.concatenate([grid.values[:1], grid.edges, grid.values[-1:]])
    shares = np.append(0, np.cumsum(counts + 1e-9))
    moved = np.empty_like(sample)
    moved[order] = np.interp(np.linspace(0, shares[-1], len(sample)), shares, corners)
    return moved
