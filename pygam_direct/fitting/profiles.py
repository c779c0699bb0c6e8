"""The criterion along the whole range of each log λ, with the weights held fixed.

Each such profile has a closed form after one small eigen-decomposition. Its lowest point is a far better
start than any guess. And as the criteria have local minima, most often one wiggly and one smooth for a weak
term, its other valleys are worth a restart once Newton's method has converged.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..linalg.arrays import Array, Index
from .derivatives import Derivatives

SPACING = 0.5

OFFSETS = np.arange(-28.0, 20.1, SPACING)
"""From the present log λ. They reach from working infinity back across the whole range of a large basis."""

HERE = int(np.flatnonzero(OFFSETS == 0)[0])

FACTORS, CHANGE = np.exp(OFFSETS)[:, None], np.expm1(OFFSETS)[:, None]

LARGEST_RANK = 300
"""A larger term is a random effect, whose profile has one valley and whose decomposition is dear."""

MOST_ENTRIES = 2 * 10**7
"""Of the eigenvectors of the profiles that are made together."""

PLATEAU = 0.01
"""A start is kept where log λ moves more degrees of freedom than this, so that it can still go either way."""


class Profile:
    """Changes from the present fit, with a row for each of some parameters and a column for each offset.

    Multiplying λₖ by t makes G into I + (t − 1)Σₖ, which the eigenvectors of Σₖ keep diagonal.
    """

    def __init__(self, pieces: Derivatives, members: Index, used: Index) -> None:
        self.pieces, self.parameters = pieces, pieces.own + members
        parts = pieces.fit.penalty.parts[pieces.free[members, None], used]
        self._shares = (parts / pieces.fit.penalty.diagonal[used])[:, None]
        # Σₖ = EᵀE, and its eigenvectors are Eᵀ times those of the small matrix EEᵀ.
        roots = np.sqrt(parts)
        E = roots[..., None] * pieces.fit.factor.root_rows(used)
        sigma, vectors = np.linalg.eigh(E @ E.swapaxes(1, 2))
        self._sigma = np.minimum(np.maximum(sigma, 0), 1 - 1e-14)
        self._axes = vectors.swapaxes(1, 2) @ E
        self._sizes = ((roots * pieces.beta[used])[:, None] @ vectors)[:, 0]
        flat = self._axes.reshape(used.size, -1)
        images = pieces.Sigma.total.times(flat).reshape(self._axes.shape)
        self._penalty = images @ self._axes.swapaxes(1, 2)
        self._spread = _stretched(self._sigma[:, None])
        self._gains = CHANGE / self._spread
        self.trace = self._summed(self._penalty.diagonal(0, 1, 2) - self._sigma)
        """Of τ, with the weights fixed."""

    def _summed(self, values: Array) -> Array:
        return (self._gains @ values[..., None])[..., 0]

    def linear(self, gradient: Array) -> Array:
        """To first order, the change of what has this gradient in b."""
        return self._summed(-self._sizes * (self._axes @ gradient))

    def loss(self) -> Array:
        information = self._sigma[:, None] * np.eye(self._sigma.shape[1]) - self._penalty
        information *= self._sizes[:, None] * self._sizes[..., None] / 2
        squared = np.einsum("kti,kti->kt", self._gains @ information, self._gains)
        return self.linear(self.pieces.loss_gradient) + squared

    def penalised_loss(self) -> Array:
        return self._summed(self._sizes**2 / 2)

    def log_determinant(self) -> Array:
        """Of log|G| − log|S|₊, with the weights fixed."""
        ones = np.ones(self._sigma.shape[1])
        if (self._shares == 1).all():
            return np.log(self._spread) @ ones - len(ones) * OFFSETS
        return np.log(self._spread / _stretched(self._shares)) @ ones


def profiles(pieces: Derivatives) -> Iterator[Profile]:
    """The profiles of the free smoothing parameters; together where their penalties have one rank."""
    penalties = pieces.fit.penalty.penalties
    used = penalties.diagonals[pieces.free] > 0
    diagonal = (penalties.strengths == penalties.diagonals).all(axis=1)[pieces.free]
    ranks = used.sum(axis=1) * diagonal
    for rank in sorted(set(ranks.tolist())):
        members = np.flatnonzero(ranks == rank)
        if (
            0 < rank <= LARGEST_RANK
            and len(members) * rank * penalties.size <= MOST_ENTRIES
        ):
            yield Profile(pieces, members, used[members].nonzero()[1].reshape(-1, rank))


def _stretched(shares: Array) -> Array:
    """1 + (t − 1)s, in a form that stays accurate where t is tiny and s is one."""
    return (1 - shares) + FACTORS * shares


def lowest_points(rise: Array, trace: Array) -> tuple[Array, Array]:
    """Where each profile is lowest short of its asymptotes, and its curvature there, from a parabola."""
    inside = np.abs(trace[:, 2:] - trace[:, :-2]) > 2 * SPACING * PLATEAU
    inside[:, HERE - 1] = True
    best = (
        np.where(inside & np.isfinite(rise[:, 1:-1]), rise[:, 1:-1], np.inf).argmin(axis=1)
        + 1
    )
    left, middle, right = rise[np.arange(len(rise)), best + np.array([[-1], [0], [1]])]
    bend = left + right - 2 * middle
    shift = np.where(
        (left > middle) & (right > middle) & np.isfinite(bend), (left - right) / bend / 2, 0
    )
    return OFFSETS[best] + SPACING * shift, bend / SPACING**2


def other_valleys(
    rise: Array, trace: Array, margin: float
) -> Iterator[tuple[float, int, float]]:
    """The height, row and offset of each other minimum of some profiles that is lower than ``margin``.

    ``rise`` is in units of log likelihood. An asymptote counts as a minimum if the profile falls toward it.
    """
    # Points that differ by no degrees of freedom are one point: that is how a plateau looks.
    distinct = np.abs(trace[:, 1:] - trace[:, :-1]) > 1e-3
    rise = np.where(np.isfinite(rise), rise, np.inf)
    wanted = (rise < margin) & (np.abs(OFFSETS) > 2 * SPACING) & (np.abs(trace) > 0.2)
    for row in np.flatnonzero(wanted.any(axis=1)).tolist():
        points = np.concatenate([[0], distinct[row].nonzero()[0] + 1])
        heights = np.concatenate([[-np.inf], rise[row, points], [np.inf]])
        lowest = points[(heights[1:-1] < heights[:-2]) & (heights[1:-1] <= heights[2:])]
        yield from ((rise[row, j], row, OFFSETS[j]) for j in lowest[wanted[row, lowest]])
