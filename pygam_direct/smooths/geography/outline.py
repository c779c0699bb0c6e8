"""An area of the plane, given by the closed loops that bound it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...linalg.arrays import Array, Index

MOST_PAIRS = 2_000_000
"""Of an edge and a point level with it, held at once."""


@dataclass(frozen=True, eq=False)
class Outline:
    """The points that lie within an odd number of some loops.

    So a loop within another is a hole, and a loop within a hole is an island.
    """

    loops: tuple[Array, ...]
    """Each of shape (vertices, 2). The last vertex joins the first, and is not a copy."""

    @cached_property
    def vertices(self) -> Array:
        """Those of all the loops. Each starts an edge."""
        return np.vstack(self.loops)

    @cached_property
    def edge_ends(self) -> Array:
        """The vertex that follows each of `vertices` in its loop."""
        return np.vstack([np.roll(loop, -1, axis=0) for loop in self.loops])

    @property
    def corners(self) -> tuple[Array, Array]:
        """The lower left and upper right of the smallest rectangle around it."""
        return self.vertices.min(axis=0), self.vertices.max(axis=0)

    def contains(self, points: Array) -> Index:
        """The mask of the points within it. One on an edge may fall either way.

        A point is inside if an odd number of edges pass to its right. With the points in
        order of height, those that are level with an edge are consecutive.
        """
        order = np.argsort(points[:, 1])
        x, y = points[order].T
        start = self.vertices
        end = self.edge_ends
        first = np.searchsorted(y, np.minimum(start[:, 1], end[:, 1]))
        counts = np.searchsorted(y, np.maximum(start[:, 1], end[:, 1])) - first
        passing = np.zeros(len(points), np.intp)
        batches = np.flatnonzero(np.diff(counts.cumsum() // MOST_PAIRS)) + 1
        for edges in np.split(np.arange(len(counts)), batches):
            edge = np.repeat(edges, counts[edges])
            point = first[edge] + places_within(counts[edges])
            step = end[edge] - start[edge]
            crossing = (y[point] - start[edge, 1]) / step[:, 1] * step[:, 0]
            to_right = crossing > x[point] - start[edge, 0]
            passing += np.bincount(point[to_right], minlength=len(points))
        inside = np.empty(len(points), bool)
        inside[order] = passing % 2 == 1
        return inside

    def oriented(self) -> list[Array]:
        """The loops, each turning so that the area is on its left, as filling needs."""
        loops = []
        for position, loop in enumerate(self.loops):
            others = self.loops[:position] + self.loops[position + 1 :]
            # A hole may touch its surround, so one vertex cannot decide.
            is_hole = bool(others) and Outline(others).contains(loop).mean() > 0.5
            is_clockwise = signed_area(loop) < 0
            loops.append(loop if is_clockwise == is_hole else loop[::-1])
        return loops


def signed_area(loop: Array) -> float:
    """The area within a loop; negative if it turns clockwise."""
    x, y = (loop - loop[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def places_within(counts: Index) -> Index:
    """0, 1, …, count − 1 for each of ``counts`` in turn."""
    return np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
