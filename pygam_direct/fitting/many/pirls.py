"""P-IRLS for a batch: step, test, halve. A response retires as soon as it has converged."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array
from ..pirls import LOOSE, LOSS_ROUNDING, NEAR, TIGHT
from .likelihood import BatchLikelihood, Expansions
from .stacks import diagonal_matrices, dots, inverse_roots, put, take, times, transposed

MOST_PASSES = 20
"""A response that needs more is near separation, and is left to the careful engine."""


class InnerFits(NamedTuple):
    """The penalised loss about each β, and Newton's step from there."""

    expansion: Expansions
    penalised_loss: Array  # (R,)
    root: Array  # (R, q, q): P, with G⁻¹ = PPᵀ
    log_determinant: Array  # (R,): of G
    step: Array  # (R, q)
    decrement: Array  # (R,), and NaN where the fit has failed


def newton_steps(at: Expansions, penalty: Array) -> InnerFits:
    """Solve GΔ = −gradient. ``penalty`` is the diagonal of each S."""
    root, log_determinant = inverse_roots(at.information + diagonal_matrices(penalty))
    product = penalty * at.beta
    whitened = times(transposed(root), at.gradient + product)
    value = at.loss + dots(product, at.beta) / 2
    decrement = np.where(np.isnan(value), np.nan, dots(whitened, whitened))
    return InnerFits(at, value, root, log_determinant, -times(root, whitened), decrement)


def pirls(
    likelihood: BatchLikelihood,
    penalty: Array,
    guide: Expansions,
    tolerance: float | None = None,
) -> tuple[InnerFits, Array]:
    """Minimise each penalised loss, and count the passes that each takes over the rows.

    The first step goes to the minimum of the ``guide`` under the new penalty. By default
    the ``tolerance`` for the decrement tightens as that step shortens.
    """
    first = newton_steps(guide, penalty)
    fits = newton_steps(likelihood.expand(guide.beta + first.step), penalty)
    passes = np.ones(len(penalty), int)
    if likelihood.kind.quadratic:
        return fits, passes
    tolerances = tolerance or np.clip(LOOSE * first.decrement**2, TIGHT, LOOSE)
    lengths = np.ones(len(penalty))
    for _ in range(MOST_PASSES):
        active = np.flatnonzero(fits.decrement > tolerances)
        if not len(active):
            break
        beta = fits.expansion.beta[active] + lengths[active, None] * fits.step[active]
        trials = newton_steps(likelihood.select(active).expand(beta), penalty[active])
        passes[active] += 1

        value = fits.penalised_loss[active]
        lower = trials.penalised_loss <= value + LOSS_ROUNDING * np.abs(value)
        accepted = (lower | (fits.decrement[active] <= NEAR)) & (trials.decrement >= 0)
        put(fits, active[accepted], take(trials, accepted))
        lengths[active] = np.where(accepted, 1.0, lengths[active] / 2)
    fits.decrement[fits.decrement > tolerances] = np.nan
    return fits, passes
