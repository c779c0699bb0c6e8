"""Where a fit starts: valid coefficients, and smoothing parameters that balance the data."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import DataError
from ..linalg.arrays import Array
from ..linalg.factor import Solver
from ..linalg.penalties import Penalties
from ..linalg.symmetric import Symmetric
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
