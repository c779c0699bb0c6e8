"""Look for a lower minimum than the one that Newton's method found.

The criteria have local minima, most often one wiggly and one smooth for a weak term. With the weights held
fixed, the whole profile along one log λ has a closed form after a single small eigen-decomposition. Other
valleys of those profiles are worth a restart.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..arrays import Array
from .derivatives import Derivatives

OFFSETS = np.arange(-28.0, 20.5, 0.5)
"""From the present log λ. They reach from working infinity back across the whole range of a large basis."""

HERE = int(np.flatnonzero(OFFSETS == 0)[0])

LARGEST_RANK = 300
"""A larger term is a random effect, whose profile has one valley and whose decomposition is dear."""


class Profile(NamedTuple):
    """Changes from the present fit, at each of ``OFFSETS``."""

    loss: Array
    penalised_loss: Array
    trace: Array
    """Of τ, with the weights fixed."""
    log_determinant: Array
    """Of log|G| − log|S|₊, likewise."""
    through_weights: Array
    """To first order, what the moving weights add to whichever of those two the criterion uses."""


def profile(pieces: Derivatives, k: int) -> Profile | None:
    """The working model along outer parameter ``k``, where G becomes I + (t − 1)Σₖ."""
    penalty, owner = pieces.fit.penalty, pieces.free[k - pieces.own]
    used = np.flatnonzero(penalty.parts[owner])
    if (
        not 0 < len(used) <= LARGEST_RANK
        or (penalty.penalties.strengths[owner] != penalty.penalties.diagonals[owner]).any()
    ):
        return None
    # Σₖ = EᵀE, and its eigenvectors are Eᵀ times those of the small matrix EEᵀ.
    roots = np.sqrt(penalty.parts[owner, used])
    E = roots[:, None] * pieces.P[used]
    sigma, vectors, _ = lapack.dsyev(E @ E.T)
    sigma = np.clip(sigma, 0, 1 - 1e-14)
    axes, sizes = vectors.T @ E, (roots * pieces.fit.expansion.beta[used]) @ vectors
    change = np.expm1(OFFSETS)[:, None]
    spread = (1 - sigma) + np.exp(OFFSETS)[:, None] * sigma
    gains = change / spread
    moves = -gains * sizes
    information = np.diag(sigma) - axes @ pieces.Sigma @ axes.T
    shares = penalty.parts[owner, used] / penalty.diagonal[used]
    return Profile(
        loss=moves @ (axes @ pieces.loss_gradient) + ((moves @ information) * moves).sum(axis=1) / 2,
        penalised_loss=gains @ sizes**2 / 2,
        trace=-gains @ information.diagonal(),
        log_determinant=np.log(spread / ((1 - shares) + np.exp(OFFSETS)[:, None] * shares)).sum(axis=1),
        through_weights=moves @ (axes @ pieces.weight_pull),
    )


def other_valleys(rise: Array, trace: Array, margin: float) -> list[tuple[float, float]]:
    """The heights and offsets of a profile's other minima, if they are lower than ``margin``.

    ``rise`` is in units of log likelihood. An asymptote counts as a minimum if the profile falls toward it.
    """
    rise = np.where(np.isfinite(rise), rise, np.inf)
    # Points that differ by no degrees of freedom are one point: that is how a plateau looks.
    distinct = np.flatnonzero(np.abs(np.diff(trace, prepend=np.inf)) > 1e-3)
    heights = np.concatenate([[-np.inf], rise[distinct], [np.inf]])
    lowest = distinct[(heights[1:-1] < heights[:-2]) & (heights[1:-1] <= heights[2:])]
    return [
        (rise[j], OFFSETS[j])
        for j in lowest
        if rise[j] < margin and abs(j - HERE) > 2 and abs(trace[j]) > 0.2
    ]
