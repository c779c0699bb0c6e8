"""The criterion along the whole range of each log λ, with the weights held fixed.

Each such profile has a closed form after one small eigen-decomposition. Its lowest point
is a far better start than any guess. A weak term may have a wiggly minimum and a smooth
one, and its profile shows the other once Newton's method has converged to either.

The letters are those of `Derivatives`. A profile holds m parameters, whose penalties each
have rank r, at J offsets.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..linalg.arrays import Array, Index
from .derivatives import Derivatives

SPACING = 0.5
"""In log λ. A valley is several units wide."""

OFFSETS = np.arange(-28.0, 20.0 + SPACING, SPACING)
"""From the present log λ. They reach from working infinity back across a large basis."""

PRESENT = int(np.flatnonzero(OFFSETS == 0)[0])
"""The place of the present λ among them."""

MULTIPLIERS = np.exp(OFFSETS)[:, None]
"""t, which multiplies λ."""

INCREMENTS = np.expm1(OFFSETS)[:, None]
"""t − 1."""

LARGEST_RANK = 300
"""A larger term is a random effect, which has one valley and a dear decomposition."""

MOST_ENTRIES = 2 * 10**7
"""Of the eigenvectors of the profiles that are made together, to bound their memory."""

LARGEST_SHRINKAGE = 1 - 1e-14
"""An eigenvalue of Σₖ is below 1, and rounding must not make G singular as t falls."""

LEAST_SENSITIVITY = 0.01
"""A start stays where log λ moves this many degrees of freedom, and can go either way."""

SAME_POINT = 1e-3
"""Neighbouring offsets that differ by fewer degrees of freedom lie on one plateau."""

OTHER_FIT = 0.2
"""Another valley differs from the present fit by more degrees of freedom than this."""

OTHER_OFFSET = 2 * SPACING
"""And by more than this in log λ, as a profile's own minimum is a little displaced."""


class PenalisedCoefficients(NamedTuple):
    """The r coefficients that each of m penalties acts on."""

    parts: Array  # (m, r), the diagonal of λₖSₖ
    totals: Array  # (m, r), that of all of S
    beta: Array  # (m, r)
    root_rows: Array  # (m, r, width), their rows of P


class Profile:
    """Changes from the present fit, each of shape (m, J).

    Multiplying λₖ by t makes G into I + (t − 1)Σₖ. Along an eigenvector of Σₖ whose
    eigenvalue is σ, its inverse therefore loses σ times the gain (t − 1)/(1 + (t − 1)σ).

    The m profiles are those of several parameters of one fit, or of one parameter of
    several fits. In the second case the last two arguments have a first axis of m too.

    Parameters
    ----------
    parameters : ndarray of shape (m,)
        Their places among the outer parameters.
    penalised : PenalisedCoefficients
    times_total : callable
        Multiplies whitened rows, of shape (m, r, width), by Σ.
    loss_gradient : ndarray of shape (width,)

    Attributes
    ----------
    trace : ndarray of shape (m, J)
        The change of τ.
    """

    def __init__(
        self,
        parameters: Index,
        penalised: PenalisedCoefficients,
        times_total: Callable[[Array], Array],
        loss_gradient: Array,
    ) -> None:
        self.parameters = parameters
        self._shares = (penalised.parts / penalised.totals)[:, None]

        # Σₖ = EᵀE, and its eigenvectors are Eᵀ times those of the small matrix EEᵀ.
        roots = np.sqrt(penalised.parts)
        E = roots[..., None] * penalised.root_rows
        sigma, vectors = np.linalg.eigh(E @ E.swapaxes(1, 2))
        sigma = np.minimum(np.maximum(sigma, 0), LARGEST_SHRINKAGE)
        self._axes = vectors.swapaxes(1, 2) @ E  # (m, r, width), of squared length σ
        root_beta = roots * penalised.beta
        self._effects = (root_beta[:, None] @ vectors)[:, 0]  # (m, r), b on those axes
        self._stretches = _stretched(sigma[:, None])  # (m, J, r), the eigenvalues of G
        self._gains = INCREMENTS / self._stretches

        # F = I − Σ on the axes, of shape (m, r, r): the Hessian of the loss.
        self._information = sigma[..., None] * np.eye(sigma.shape[1])
        self._information -= times_total(self._axes) @ self._axes.swapaxes(1, 2)
        self._loss_gradient = loss_gradient
        self.trace = -self._summed(self._information.diagonal(0, 1, 2))

    def _summed(self, values: Array) -> Array:
        """The sum over the axes of their gains times ``values``, of shape (m, r)."""
        return (self._gains @ values[..., None])[..., 0]

    def linear(self, gradient: Array) -> Array:
        """To first order, the change of what has this gradient in b."""
        return self._summed(-self._effects * (self._axes @ gradient[..., None])[..., 0])

    def loss(self) -> Array:
        """The change of the loss."""
        moves = self._gains * self._effects[:, None]  # (m, J, r), of b along the axes
        quadratic = np.einsum("kjr,kjr->kj", moves @ self._information, moves) / 2
        return self.linear(self._loss_gradient) + quadratic

    def penalised_loss(self) -> Array:
        """The change of the loss plus ½βᵀSβ."""
        return self._summed(self._effects**2 / 2)

    def log_determinant(self) -> Array:
        """The change of log|G| − log|S|₊."""
        rank = self._effects.shape[1]
        ones = np.ones(rank)  # a product sums a short last axis faster than `sum`
        if (self._shares == 1).all():
            return np.log(self._stretches) @ ones - rank * OFFSETS
        return np.log(self._stretches / _stretched(self._shares)) @ ones


def _stretched(shares: Array) -> Array:
    """1 + (t − 1)s, in a form that stays accurate where t is tiny and s is one."""
    return (1 - shares) + MULTIPLIERS * shares


def profiles(pieces: Derivatives) -> Iterator[Profile]:
    """The profiles of the free λ whose penalties are diagonal, grouped by rank."""
    penalties = pieces.fit.penalty.penalties
    penalised = penalties.diagonals[pieces.free] > 0
    is_diagonal = (penalties.strengths == penalties.diagonals).all(axis=1)[pieces.free]
    ranks = penalised.sum(axis=1) * is_diagonal
    for rank in sorted(set(ranks.tolist())):
        members = np.flatnonzero(ranks == rank)
        entries = len(members) * rank * penalties.size
        if 0 < rank <= LARGEST_RANK and entries <= MOST_ENTRIES:
            _, columns = penalised[members].nonzero()
            yield _of_members(pieces, members, columns.reshape(-1, rank))


def _of_members(pieces: Derivatives, members: Index, columns: Index) -> Profile:
    """``members`` are places among the free λ, and ``columns`` what each one penalises."""
    penalty = pieces.fit.penalty
    penalised = PenalisedCoefficients(
        parts=penalty.parts[pieces.free[members, None], columns],
        totals=penalty.diagonal[columns],
        beta=pieces.beta[columns],
        root_rows=pieces.fit.factor.root_rows(columns),
    )

    def times_total(axes: Array) -> Array:
        return pieces.Sigma.total.times(axes.reshape(columns.size, -1)).reshape(axes.shape)

    return Profile(pieces.own + members, penalised, times_total, pieces.loss_gradient)


def lowest_points(along: Profile, rise: Array) -> tuple[Array, Array]:
    """The offset at which each profile is lowest short of a plateau, and its curvature."""
    sensitivity = np.abs(along.trace[:, 2:] - along.trace[:, :-2]) / (2 * SPACING)
    allowed = sensitivity > LEAST_SENSITIVITY
    allowed[:, PRESENT - 1] = True
    interior = rise[:, 1:-1]
    best = 1 + np.where(allowed & np.isfinite(interior), interior, np.inf).argmin(axis=1)

    # Refine each by the parabola through its two neighbours.
    rows = np.arange(len(rise))
    left = rise[rows, best - 1]
    middle = rise[rows, best]
    right = rise[rows, best + 1]
    bend = left + right - 2 * middle
    is_valley = (left > middle) & (right > middle) & np.isfinite(bend)
    shift = np.where(is_valley, (left - right) / (2 * bend), 0)
    return OFFSETS[best] + SPACING * shift, bend / SPACING**2


class Valley(NamedTuple):
    """A minimum of one profile."""

    height: float
    """Above the present fit, in units of log likelihood."""
    parameter: int
    offset: float


def other_valleys(along: Profile, rise: Array, highest: float) -> Iterator[Valley]:
    """The minima below ``highest``, but for the present one. An asymptote may be one."""
    rise = np.where(np.isfinite(rise), rise, np.inf)
    elsewhere = (np.abs(OFFSETS) > OTHER_OFFSET) & (np.abs(along.trace) > OTHER_FIT)
    wanted = elsewhere & (rise < highest)
    for row in np.flatnonzero(wanted.any(axis=1)):
        distinct = np.abs(np.diff(along.trace[row])) > SAME_POINT
        points = np.append(0, np.flatnonzero(distinct) + 1)
        # The padding makes the smooth end a minimum if the profile falls toward it, and
        # the rough end never.
        heights = np.concatenate([[-np.inf], rise[row, points], [np.inf]])
        is_minimum = (heights[1:-1] < heights[:-2]) & (heights[1:-1] <= heights[2:])
        for j in points[is_minimum & wanted[row, points]]:
            yield Valley(rise[row, j], along.parameters[row], OFFSETS[j])
