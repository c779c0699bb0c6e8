"""The criterion along the whole range of each log λ, with the weights held fixed.

Each such profile has a closed form after one small eigen-decomposition. Its lowest point is a far better
start than any guess. And as the criteria have local minima, most often one wiggly and one smooth for a weak
term, its other valleys are worth a restart once Newton's method has converged.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Index
from .derivatives import Derivatives

SPACING = 0.5

OFFSETS = np.arange(-28.0, 20.1, SPACING)
"""From the present log λ. They reach from working infinity back across the whole range of a large basis."""

HERE = int(np.flatnonzero(OFFSETS == 0)[0])

CHANGE = np.expm1(OFFSETS)[:, None]

LARGEST_RANK = 300
"""A larger term is a random effect, whose profile has one valley and whose decomposition is dear."""

PLATEAU = 0.01
"""A start is kept where log λ moves more degrees of freedom than this, so that it can still go either way."""


class Profile(NamedTuple):
    """Changes from the present fit, with a row for each of some parameters and a column for each offset."""

    parameters: Index
    loss: Array
    penalised_loss: Array
    trace: Array
    """Of τ, with the weights fixed."""
    log_determinant: Array
    """Of log|G| − log|S|₊, likewise."""
    through_weights: Array
    """To first order, what the moving weights add to whichever of those two the criterion uses."""


def profiles(pieces: Derivatives) -> Iterator[Profile]:
    """The profiles of the free smoothing parameters; together where their penalties have one rank."""
    penalties = pieces.fit.penalty.penalties
    used = penalties.diagonals[pieces.free] > 0
    diagonal = (penalties.strengths == penalties.diagonals).all(axis=1)[pieces.free]
    ranks = used.sum(axis=1) * diagonal
    for rank in sorted(set(ranks.tolist())):
        if 0 < rank <= LARGEST_RANK:
            members = np.flatnonzero(ranks == rank)
            yield _profile(pieces, members, used[members].nonzero()[1].reshape(-1, rank))


def _profile(pieces: Derivatives, members: Index, used: Index) -> Profile:
    """Multiplying λₖ by t makes G into I + (t − 1)Σₖ, which the eigenvectors of Σₖ keep diagonal."""
    penalty = pieces.fit.penalty
    parts = penalty.parts[pieces.free[members, None], used]
    # Σₖ = EᵀE, and its eigenvectors are Eᵀ times those of the small matrix EEᵀ.
    roots = np.sqrt(parts)
    E = roots[..., None] * pieces.P[used]
    sigma, vectors = np.linalg.eigh(E @ E.swapaxes(1, 2))
    sigma = np.minimum(np.maximum(sigma, 0), 1 - 1e-14)[:, None]
    axes, sizes = vectors.swapaxes(1, 2) @ E, (roots * pieces.beta[used])[:, None] @ vectors
    information = sigma * np.eye(used.shape[1]) - axes @ pieces.Sigma @ axes.swapaxes(1, 2)
    spread, shares = _stretched(sigma), (parts / penalty.diagonal[used])[:, None]
    gains = CHANGE / spread
    moves = gains * -sizes
    linear = moves @ (axes @ np.array([pieces.loss_gradient, pieces.weight_pull]).T)
    squared = gains @ np.concatenate([sizes**2 / 2, -information.diagonal(0, 1, 2)[:, None]], 1).swapaxes(
        1, 2
    )
    return Profile(
        pieces.own + members,
        loss=linear[..., 0] + np.einsum("kti,kti->kt", moves @ information, moves) / 2,
        penalised_loss=squared[..., 0],
        trace=squared[..., 1],
        log_determinant=np.log(spread / _stretched(shares)) @ np.ones(used.shape[1]),
        through_weights=linear[..., 1],
    )


def _stretched(shares: Array) -> Array:
    """1 + (t − 1)s, in a form that stays accurate where t is tiny and s is one."""
    return (1 - shares) + np.exp(OFFSETS)[:, None] * shares


def lowest_offsets(rise: Array, trace: Array) -> Array:
    """For each row, where the profile is lowest short of its asymptotes, from a parabola through the grid."""
    inside = np.abs(trace[:, 2:] - trace[:, :-2]) > 2 * SPACING * PLATEAU
    inside[:, HERE - 1] = True
    best = np.where(inside & np.isfinite(rise[:, 1:-1]), rise[:, 1:-1], np.inf).argmin(axis=1) + 1
    left, middle, right = rise[np.arange(len(rise)), best + np.array([[-1], [0], [1]])]
    shift = np.where((left > middle) & (right > middle), (left - right) / (left + right - 2 * middle) / 2, 0)
    return OFFSETS[best] + SPACING * np.where(np.isfinite(shift), shift, 0)


def other_valleys(rise: Array, trace: Array, margin: float) -> Iterator[tuple[float, int, float]]:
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
