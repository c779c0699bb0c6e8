"""Where a fit starts: valid coefficients, and λ that balance the data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..errors import DataError
from ..linalg.arrays import Array
from ..linalg.factor import Solver
from ..linalg.penalties import Penalties
from ..linalg.symmetric import Symmetric, block
from ..linalg.total_penalty import TotalPenalty
from .likelihood import Expansion, Likelihood

BELOW = 60.0
"""How far log λ may fall past the value at which it starts its work: a working zero."""

ABOVE = 30.0
"""How far it may rise past the value at which it ends its work: a working infinity."""

SPARSE_BELOW = 23.0
"""A sparse block has no QR. Where it repeats a dense column, as a random effect repeats
the intercept, Cholesky keeps six digits at a λ that is 1e-10 of the data's weight."""

FIELD_ABOVE = 21.0
"""Likewise it keeps seven digits of a map's level, which only the data fix, at 1e9."""

UNINFORMED = 1e-24
"""Of its term's largest: a coefficient with less information than this has no data."""

UNPENALISED = 1e-13
"""Of a penalty's largest diagonal entry: a smaller one is the rounding error of a zero."""

DATA_SHARE = 0.4
"""A crude EDF for each penalised coefficient. It reproduces mgcv's starting values."""

POWERS_OF_TEN = 10.0 ** np.arange(-12, 13)

Transform: TypeAlias = tuple[slice, Array]
"""A term's coefficients in the engine, and the matrix from them to the reported ones."""


class Balance(NamedTuple):
    """Starting values of log λ, and their bounds."""

    start: Array
    lower: Array
    upper: Array


def balanced_log_sp(information: Symmetric, penalties: Penalties) -> Balance:
    """Balance each penalty against its block of H = XᵀWX.

    A penalty halves coefficient j at about λ = Hⱼⱼ/Sⱼⱼ. The start is the mean of those
    logs, which leaves a term about half of its degrees of freedom.
    """
    data, strengths = _diagonals(information, penalties)
    penalised = strengths > 0
    largest = (data * penalised).max(axis=1, initial=0, keepdims=True)
    used = penalised & (data > UNINFORMED * largest)
    ratios = np.log(np.where(used, data, 1) / np.where(used, strengths, 1))
    start = ratios.sum(axis=1) / np.maximum(used.sum(axis=1), 1)
    spread = np.where(used, ratios, start[:, None])
    lower = spread.min(axis=1, initial=np.inf) - BELOW
    upper = spread.max(axis=1, initial=-np.inf) + ABOVE
    if penalties.sparse_size:
        sparse = penalties.strengths[:, penalties.dense_size :].any(axis=1)
        lower[sparse] = start[sparse] - SPARSE_BELOW
        for field in penalties.fields:
            upper[field.owner] = start[field.owner] + FIELD_ABOVE
    return Balance(start, lower, upper)


def _diagonals(information: Symmetric, penalties: Penalties) -> tuple[Array, Array]:
    """The diagonals of H and of each Sₖ, in a basis that suits the penalties."""
    data = information.diagonal()
    if not penalties.overlaps:
        return data, penalties.strengths
    strengths = penalties.strengths.copy()
    numbers = np.arange(len(strengths))[:, None]
    for overlap in penalties.overlaps:
        # The rows of its roots are orthogonal, and stand in for its coefficients.
        strengths[:, overlap.columns] = 0
        squares = overlap.root**2
        sizes = squares.sum(axis=1)
        data = np.append(data, squares @ data[overlap.columns] / sizes)
        strengths = np.hstack([strengths, (overlap.owners == numbers) * sizes])
    return data, strengths


def reported_balance(
    information: Symmetric, penalties: Penalties, transforms: Sequence[Transform]
) -> Array:
    """The log λ at which the mean diagonals of H and λSₖ agree, in the reported basis.

    The published steps start here. All are then moved by one power of ten, to the
    smoothest start at which the data keep `DATA_SHARE` of the diagonal of H + S.
    """
    data, strengths = _reported_diagonals(information, penalties, transforms)
    penalised = strengths > UNPENALISED * strengths.max(axis=1, initial=0, keepdims=True)
    strengths = strengths * penalised
    totals = penalised @ data
    informed = totals > 0
    sp = np.ones(len(totals))
    sp[informed] = totals[informed] / strengths.sum(axis=1)[informed]

    used = penalised.any(axis=0) & (data > 0)
    if not used.any():
        return np.log(sp)
    ratios = (sp @ strengths)[used] / data[used]
    shares = (1 / (1 + POWERS_OF_TEN[:, None] * ratios)).mean(axis=1)  # which fall
    smoothest = max(int((shares >= DATA_SHARE).sum()) - 1, 0)
    return np.log(sp * POWERS_OF_TEN[smoothest])


def _reported_diagonals(
    information: Symmetric, penalties: Penalties, transforms: Sequence[Transform]
) -> tuple[Array, Array]:
    """The diagonals of H and of each Sₖ, with each term in its reported basis."""
    data = information.diagonal().copy()
    strengths = penalties.strengths.copy()
    for columns, transform in transforms:
        rows, size = transform.shape
        # A term that is confined to a subspace stays in the engine's basis.
        if rows != size or not strengths[:, columns].any():
            continue
        inverse = np.linalg.inv(transform)
        own = block(information, np.arange(columns.start, columns.stop))
        data[columns] = (inverse * (own @ inverse)).sum(axis=0)
        strengths[:, columns] = penalties.diagonals[:, columns] @ inverse**2
        for overlap in penalties.overlaps:
            if overlap.start == columns.start:
                root = overlap.root @ inverse[: overlap.root.shape[1]]
                np.add.at(strengths[:, columns], overlap.owners, root**2)
    return data, strengths


def first_expansion(
    likelihood: Likelihood, penalty: TotalPenalty, solver: Solver
) -> Expansion:
    """The loss about the first of the likelihood's guesses that is valid."""
    information = likelihood.start.information
    known = information if likelihood.quadratic else None
    factor = solver.factor(information, penalty)
    if factor is not None:
        for beta in likelihood.starting_coefficients(factor):
            expansion = likelihood.expand(beta, known)
            if expansion is not None:
                return expansion
    raise DataError(likelihood.advice_on_starting())
