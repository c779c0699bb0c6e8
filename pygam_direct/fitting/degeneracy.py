"""Coefficients that the data cannot fix: collinear ones, and separated ones.

A penalised direction is fixed by its penalty, whatever its λ. So both faults lie wholly in
the null space of the penalties, and are found once, with no risk of mistaking a huge λ for
a deficiency.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ..linalg.arrays import Array
from ..linalg.factor import CrossProduct
from ..linalg.penalties import NullSpace, Penalties
from ..linalg.symmetric import block, scaled
from .likelihood import Start
from .pirls import InnerFit

COLLINEAR = 1e-8
"""A column is redundant if the earlier ones reproduce it to this share of its length."""

CLEARLY_INDEPENDENT = 1e-9
"""A pivot of the scaled cross product above this settles the matter without QR."""

DRIFT = 1e-2
"""The sum of squared changes of η, past which a step that gains nothing is a drift."""

RIDGE = 1e-9
"""The relative weight of the pseudo-data that hold a separated model. They stop η near
±18, and move the other coefficients by about 1e-8."""

VANISHED = 1e3 * RIDGE
"""The share of its starting weight that a separated direction keeps, at most."""


def is_clearly_independent(gram: Array) -> bool:
    """Whether no column with this cross product is near the span of those before it."""
    if not len(gram):
        return True
    R, failed = lapack.dpotrf(gram)
    pivots = R.diagonal() ** 2
    return not failed and bool((pivots > CLEARLY_INDEPENDENT * gram.diagonal()).all())


def redundant_directions(information: CrossProduct, penalties: Penalties) -> Array:
    """A basis, in rows, of the dense unpenalised coefficients that change no predictor."""
    unpenalised = penalties.dense_part.null_space.coefficients
    if is_clearly_independent(block(information.matrix, unpenalised)):
        return np.empty((0, penalties.size))
    columns = information.roots[0][:, unpenalised]
    lengths = np.linalg.norm(columns, axis=0)
    lengths[lengths == 0] = 1
    _, values, vectors = linalg.svd(columns / lengths)
    null = vectors[np.count_nonzero(values > COLLINEAR) :]
    directions = np.zeros((len(null), penalties.size))
    directions[:, unpenalised] = null / lengths
    return directions


def is_drifting(fit: InnerFit, start: Start) -> bool:
    """Whether the last Newton step, which promises no gain, would still move η a long way.

    That is the mark of separation: the loss falls like e^(−η), so each step moves η by one.
    """
    penalties = fit.penalty.penalties
    if fit.factor.rank < penalties.size - len(penalties.constraints):
        return True
    return bool(fit.step @ start.information.matrix @ fit.step > DRIFT * start.mean_weight)


def separation_ridge(start: Start, null_space: NullSpace) -> CrossProduct:
    """A faint copy of the starting information about the unpenalised coefficients."""
    factors = math.sqrt(RIDGE) * null_space.support()

    def roots() -> tuple[Array, Array]:
        positive, negative = start.information.roots
        return positive * factors, negative

    return CrossProduct(scaled(start.information.matrix, factors), roots)


def vanishing_directions(fit: InnerFit, start: Start, null_space: NullSpace) -> Array:
    """In rows, the unpenalised directions along which the weights have all but vanished."""
    before = null_space.restricted(start.information.matrix)
    after = null_space.restricted(fit.expansion.information.matrix)
    # Solve the generalised eigenproblem through a basis in which `before` is the identity.
    lengths = np.sqrt(before.diagonal())
    values, vectors = np.linalg.eigh(before / lengths / lengths[:, None])
    basis = vectors / lengths[:, None] / np.sqrt(np.maximum(values, np.finfo(float).tiny))
    ratios, rotation = np.linalg.eigh(basis.T @ after @ basis)
    return null_space.embedded((basis @ rotation[:, ratios < VANISHED]).T)
