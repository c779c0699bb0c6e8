"""Each response's criterion along the whole range of a log λ, with the weights held fixed.

The closed form is that of `fitting.profiles`. It gives a batch its start. It also shows
whether the minimum that was found is the only one: if there is another, which of them a fit
ends in depends on the path of the search, so that response is left to the careful engine.
"""

from __future__ import annotations

from typing import cast

import numpy as np

from ...linalg.arrays import Array, Index
from ..criteria import Criterion
from ..derivatives import Derivatives
from ..profiles import Profile
from .derivatives import WhitenedFits
from .stacks import diagonal_matrices, dots, times, transposed

SPACING = 0.5
"""In log λ. A valley is several units wide."""

OFFSETS = np.arange(-32.0, 20.0 + SPACING, SPACING)
"""From the present log λ. They reach from working infinity back across a large basis."""

PRESENT = int(np.flatnonzero(OFFSETS == 0)[0])

LEAST_SENSITIVITY = 0.01
"""A start stays where log λ moves this many degrees of freedom, and can go either way."""

DIP = 1e-4
"""In log likelihood: a smaller fall along a profile is within the search's tolerance."""

SHOULDER = 0.02
"""Log likelihood for each degree of freedom. Where a profile climbs more slowly than this,
the exact criterion may have a valley that the fixed weights hide."""

NEARBY = 0.25
"""Within this many degrees of freedom of the minimum, a profile is flat in any case."""

IRRELEVANT = 3.0
"""In log likelihood. A search for the lowest minimum passes over one so much higher."""


class BatchProfile:
    """Changes as the ``k``-th λ moves, each of shape (offsets, R)."""

    def __init__(self, fits: WhitenedFits, k: int) -> None:
        self.fits = fits
        used = np.flatnonzero(fits.penalties.diagonals[k])
        parts = fits.parts[:, k, used]
        self._shares = parts / fits.parts[..., used].sum(axis=1)
        roots = np.sqrt(parts)
        E = np.nan_to_num(roots[..., None] * fits.fit.root[:, used])
        sigma, vectors = np.linalg.eigh(E @ transposed(E))
        self._sigma = np.clip(sigma, 0, 1 - 1e-14)
        self._axes = transposed(vectors) @ E
        self._effects = times(transposed(vectors), roots * fits.beta[:, used])
        self._penalty = self._axes @ fits.total @ transposed(self._axes)
        self._stretches = _stretched(self._sigma)  # (R, rank, offsets)
        self._gains = np.expm1(OFFSETS) / self._stretches
        self.trace = self._summed(np.einsum("rii->ri", self._penalty) - self._sigma)

    def _summed(self, values: Array) -> Array:
        return (values[:, None] @ self._gains)[:, 0].T

    def linear(self, gradient: Array) -> Array:
        """To first order, the change of what has this gradient in b."""
        return self._summed(-self._effects * times(self._axes, gradient))

    def loss(self) -> Array:
        """The change of the loss."""
        information = diagonal_matrices(self._sigma) - self._penalty
        moves = self._gains * self._effects[..., None]
        squared = dots(transposed(moves), transposed(information @ moves)).T
        return self.linear(self.fits.loss_gradient) + squared / 2

    def penalised_loss(self) -> Array:
        """The change of the loss plus ½βᵀSβ."""
        return self._summed(self._effects**2 / 2)

    def log_determinant(self) -> Array:
        """The change of log|G| − log|S|₊."""
        return np.log(self._stretches / _stretched(self._shares)).sum(axis=1).T

    def rise(self, criterion: Criterion) -> Array:
        """The change of score, in units of log likelihood."""
        rise = criterion.rise(cast(Derivatives, self.fits), cast(Profile, self))
        return np.where(np.isfinite(rise), rise, np.inf)


def _stretched(shares: Array) -> Array:
    """1 + (t − 1)s, in a form that stays accurate where t is tiny and s is one."""
    return (1 - shares[..., None]) + np.exp(OFFSETS) * shares[..., None]


def best_offsets(fits: WhitenedFits, k: int, criterion: Criterion) -> Array:
    """The change of log λₖ to the lowest point of each profile, short of a plateau."""
    along = BatchProfile(fits, k)
    allowed = np.abs(np.gradient(along.trace, SPACING, axis=0)) > LEAST_SENSITIVITY
    allowed[PRESENT] = True
    return OFFSETS[np.where(allowed, along.rise(criterion), np.inf).argmin(axis=0)]


def has_one_valley(fits: WhitenedFits, k: int, criterion: Criterion, exact: bool) -> Index:
    """Whether each profile only climbs, on both sides of the present λ.

    ``exact`` says that the weights are constant, so that the profile hides nothing.
    """
    along = BatchProfile(fits, k)
    rise = along.rise(criterion)
    highest = IRRELEVANT if criterion.lowest_is_best else np.inf
    single = np.ones(rise.shape[1], bool)
    for side in (slice(PRESENT, None), slice(PRESENT, None, -1)):
        heights = rise[side]
        moved = np.abs(along.trace[side])
        least_climb = 0.0 if exact else SHOULDER * np.maximum(moved - NEARBY, 0)
        excess = heights - least_climb
        dips = np.maximum.accumulate(excess) - excess > DIP
        single &= ~(dips & (heights < highest)).any(axis=0)
    return single
