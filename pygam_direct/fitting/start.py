"""Where a fit starts: valid coefficients, and smoothing parameters that balance the data."""

from __future__ import annotations

import numpy as np

from ..errors import DataError
from ..families import Family, Observations
from ..linalg.arrays import Array
from ..linalg.arrow import Symmetric
from ..linalg.penalty import Penalties
from . import sums
from .decomposition import decompose
from .likelihood import Expansion, Information, Likelihood
from .penalties import TotalPenalty

BELOW, ABOVE = 60.0, 30.0
"""How far log λ may go past the values at which it starts and ends its work: the working infinities."""


def balanced_log_sp(
    information: Symmetric, penalties: Penalties
) -> tuple[Array, Array, Array]:
    """Starting values of log λ, with lower and upper bounds.

    A penalty halves coefficient j at about λ = Hⱼⱼ/Sⱼⱼ. The start is the mean of those logs, which leaves a
    term about half of its degrees of freedom.
    """
    data, strengths = information.diagonal(), penalties.diagonals
    for overlap in (
        penalties.overlaps
    ):  # the rows of its roots are orthogonal, and stand in for coefficients
        squares = overlap.root**2
        sizes = squares.sum(axis=1)
        data = np.concatenate([data, squares @ data[overlap.columns] / sizes])
        strengths = np.hstack(
            [strengths, (overlap.owners == np.arange(len(strengths))[:, None]) * sizes]
        )
    used = (strengths > 0) & (
        data > 1e-24 * (data * (strengths > 0)).max(axis=1, initial=0, keepdims=True)
    )
    ratios = np.log(np.where(used, data, 1) / np.where(used, strengths, 1))
    start = ratios.sum(axis=1) / np.maximum(used.sum(axis=1), 1)
    spread = np.where(used, ratios, start[:, None])
    return (
        start,
        spread.min(axis=1, initial=np.inf) - BELOW,
        spread.max(axis=1, initial=-np.inf) + ABOVE,
    )


def first_expansion(
    likelihood: Likelihood,
    family: Family,
    start: sums.Start,
    information: Information,
    penalty: TotalPenalty,
    solver: str,
) -> Expansion:
    """The loss about the solution of the first working model, or about a constant if that is not valid."""
    decomposition = decompose(information, penalty, solver)
    if decomposition is not None:
        known = information if family.quadratic else None
        found = likelihood.expand(
            family, decomposition.solve(likelihood.lowered(start.response)), known
        )
        if found is not None:
            return found
        mean = likelihood.sizes.mean
        level = float(family.start(Observations(np.array([mean]), np.ones(1)), mean)[0])
        constant, offset = (
            decomposition.solve(likelihood.lowered(v))
            for v in (start.constant, start.offset)
        )
        # An offset that the model cannot absorb may need a constant further from the edge of the domain.
        for stretch in 4.0 ** np.arange(12):
            found = likelihood.expand(family, stretch * level * constant - offset)
            if found is not None:
                return found
    raise DataError(
        f"No coefficients were found that keep every mean of the {family.name} family valid under the "
        f"{family.link.name} link. Add an intercept, check the size of the offset and the response, or use a "
        "link such as log or logit that cannot leave its range."
    )
