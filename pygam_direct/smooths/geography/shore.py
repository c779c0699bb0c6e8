"""A boundary in short pieces, so that what lies near a point can be found quickly.

Lengths here are in cells of the grid that the boundary cuts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array, Index
from .outline import Outline, places_within

LEAST_PIECES = 200
"""Of one loop, so that a spline around even a small island is nearly linear on each."""

REACH = 2.0
"""A piece's middle is this near any point whose ray it meets: a ray is at most a cell's
diagonal, and half a piece is at most half a cell."""

TOUCHING = 1e-7
"""A point or a ray this close to the boundary is on it, whichever way rounding fell."""

POINTS_AT_ONCE = 1000
"""A detailed coast can have a thousand pieces near each point."""


class Contacts(NamedTuple):
    """Where some rays or points meet the boundary."""

    which: Index
    """The positions of those that do."""
    distance: Array
    """For a ray, as a share of its length."""
    piece: Index
    along: Array
    """The share of the way from the piece's start to its end."""


class Shore:
    """The loops of an outline, with posts along them no more than a cell apart.

    Attributes
    ----------
    posts : ndarray of shape (posts, 2)
        Each starts the piece of the same number.
    following : ndarray of shape (posts,)
        The post at which each piece ends.
    arcs : list of ndarray
        For each loop, how far along it each of its posts is, and last its whole length.
    """

    def __init__(self, outline: Outline) -> None:
        from scipy.spatial import KDTree

        loops = [_with_posts(loop) for loop in outline.loops]
        self.posts = np.vstack(loops)
        ends = np.cumsum([len(loop) for loop in loops])
        numbers = np.split(np.arange(len(self.posts)), ends[:-1])
        self.following = np.concatenate([np.roll(own, -1) for own in numbers])
        self._steps = self.posts[self.following] - self.posts
        lengths = np.hypot(*self._steps.T)
        self.arcs = [np.append(0, lengths[own].cumsum()) for own in numbers]
        self._middles = KDTree(self.posts + self._steps / 2)

    def _near(self, points: Array) -> list[tuple[Index, Index]]:
        """Batches of pairs of a point and a piece within reach. There is at least one."""
        from scipy.spatial import KDTree

        distances = self._middles.query(points, distance_upper_bound=REACH)[0]
        coastal = np.flatnonzero(np.isfinite(distances))
        batches = []
        for some in np.array_split(coastal, len(coastal) // POINTS_AT_ONCE + 1):
            pairs = KDTree(points[some]).sparse_distance_matrix(
                self._middles, REACH, output_type="ndarray"
            )
            batches.append((some[pairs["i"]], pairs["j"]))
        return batches

    def touching(self, points: Array) -> Contacts:
        """The points that lie on the boundary."""
        found = []
        for point, piece in self._near(points):
            offset = points[point] - self.posts[piece]
            step = self._steps[piece]
            along = np.clip((offset * step).sum(axis=1) / (step**2).sum(axis=1), 0, 1)
            distance = np.hypot(*(offset - along[:, None] * step).T)
            on = distance <= TOUCHING
            found.append(Contacts(point[on], distance[on], piece[on], along[on]))
        return _nearest(found)

    def first_crossings(self, points: Array, rays: Array) -> Contacts:
        """Where rays first meet the boundary.

        ``rays`` has shape (points, directions, 2), and they are numbered in that order.
        """
        found = []
        for point, piece in self._near(points):
            offset = (self.posts[piece] - points[point])[:, None]
            step = self._steps[piece][:, None]
            ray = rays[point]
            # Solve point + distance × ray = post + along × step. Parallels give no answer.
            with np.errstate(divide="ignore", invalid="ignore"):
                determinant = _cross(ray, step)
                distance = _cross(offset, step) / determinant
                along = _cross(offset, ray) / determinant
            pair, direction = np.nonzero(_is_share(distance) & _is_share(along))
            found.append(
                Contacts(
                    point[pair] * rays.shape[1] + direction,
                    distance[pair, direction],
                    piece[pair],
                    np.clip(along[pair, direction], 0, 1),
                )
            )
        return _nearest(found)


def _with_posts(loop: Array) -> Array:
    """The loop with each edge cut into equal pieces."""
    steps = np.roll(loop, -1, axis=0) - loop
    lengths = np.hypot(*steps.T)
    longest = min(1.0, lengths.sum() / LEAST_PIECES)
    # An edge whose ends differ only by rounding gets no piece.
    counts = np.ceil(lengths / longest - TOUCHING).astype(np.intp)
    edge = np.repeat(np.arange(len(loop)), counts)
    return loop[edge] + steps[edge] * (places_within(counts) / counts[edge])[:, None]


def _cross(first: Array, second: Array) -> Array:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _is_share(values: Array) -> Index:
    return (values >= -TOUCHING) & (values <= 1 + TOUCHING)


def _nearest(found: list[Contacts]) -> Contacts:
    """The nearest contact of each point or ray."""
    contacts = Contacts(*map(np.concatenate, zip(*found, strict=True)))
    order = np.lexsort([contacts.piece, contacts.distance, contacts.which])
    first = order[np.diff(contacts.which[order], prepend=-1) != 0]
    return Contacts(*(values[first] for values in contacts))
