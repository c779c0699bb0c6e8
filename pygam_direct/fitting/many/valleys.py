"""Each response's criterion along the whole range of a log λ, with the weights held fixed.

The profiles give a batch under REML or ML its start. They also show whether the minimum
that was found is the only one. If not, the response is left to the careful engine, which
restarts in the other valleys.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from ...linalg.arrays import Array, Index
from ..criteria import Criterion
from ..derivatives import Derivatives
from ..profiles import PRESENT, PenalisedCoefficients, Profile, lowest_points
from .derivatives import WhitenedFits
from .pirls import InnerFits

DIP = 1e-4
"""In log likelihood: a smaller fall along a profile is within the search's tolerance."""

SHOULDER = 0.02
"""Log likelihood for each degree of freedom. Where a profile climbs more slowly than this,
the exact criterion may have a valley that the fixed weights hide."""

NEARBY = 0.25
"""Within this many degrees of freedom of the minimum, a profile is flat in any case."""

IRRELEVANT = 3.0
"""In log likelihood. A search for the lowest minimum passes over one so much higher."""


class _PresentFits(NamedTuple):
    """What `Criterion.rise` reads of a fit, with each number as a column of R."""

    fit: InnerFits
    loss: Array
    edf: Array
    weight_gradient: Array
    unpenalised: int


def _profiles(fits: WhitenedFits, k: int, criterion: Criterion) -> tuple[Profile, Array]:
    """Each response's profile in the ``k``-th λ, and the rise of its criterion along it."""
    used = np.flatnonzero(fits.penalties.diagonals[k])
    # A fit that has failed is NaN, which would stop the decomposition of them all.
    penalised = PenalisedCoefficients(
        parts=np.nan_to_num(fits.parts[:, k, used]),
        totals=fits.parts[..., used].sum(axis=1),
        beta=fits.beta[:, used],
        root_rows=np.nan_to_num(fits.fit.root[:, used]),
    )
    parameters = np.full(len(fits.beta), k)
    along = Profile(
        parameters, penalised, lambda axes: axes @ fits.total, fits.loss_gradient
    )
    present = _PresentFits(
        fit=fits.fit._replace(penalised_loss=fits.fit.penalised_loss[:, None]),
        loss=fits.loss[:, None],
        edf=fits.edf[:, None],
        weight_gradient=fits.weight_gradient,
        unpenalised=fits.unpenalised,
    )
    rise = criterion.rise(cast(Derivatives, present), along)
    return along, np.where(np.isfinite(rise), rise, np.inf)


def best_offsets(fits: WhitenedFits, k: int, criterion: Criterion) -> Array:
    """The change of log λₖ to the lowest point of each profile, short of a plateau."""
    along, rise = _profiles(fits, k, criterion)
    offsets, _ = lowest_points(along, rise)
    return np.where(np.isfinite(rise[:, PRESENT]), offsets, 0)


def has_one_valley(fits: WhitenedFits, k: int, criterion: Criterion, exact: bool) -> Index:
    """Whether each profile only climbs, on both sides of the present λ.

    ``exact`` says that the weights are constant, so that the profile hides nothing.
    """
    along, rise = _profiles(fits, k, criterion)
    single = np.ones(len(rise), bool)
    for side in (slice(PRESENT, None), slice(PRESENT, None, -1)):
        heights = rise[:, side]
        moved = np.abs(along.trace[:, side])
        least_climb = 0.0 if exact else SHOULDER * np.maximum(moved - NEARBY, 0)
        excess = heights - least_climb
        dips = np.maximum.accumulate(excess, axis=1) - excess > DIP
        single &= ~(dips & (heights < IRRELEVANT)).any(axis=1)
    return single
