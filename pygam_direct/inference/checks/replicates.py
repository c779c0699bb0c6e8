"""The residuals that data drawn from the fitted model would have."""

from __future__ import annotations

import numpy as np

from ...families import Observations
from ...families.roles.simulation import NoDistribution, distribution_of
from ...linalg.arrays import Array, Index
from ..model import Model
from ..series import draw_errors, series_numbers
from ..training import Observed


def replicate_residuals(
    model: Model,
    rows: Observed,
    steps: Index,
    kind: str,
    count: int,
    rng: np.random.Generator,
) -> Array | None:
    """Of shape (count, n); or ``None``, where the family cannot draw such rows.

    ``steps`` are the rows' places among all those of positive weight.
    """
    family = model.family
    if kind == "quantile":
        return rng.standard_normal((count, len(rows.eta)))
    if family.is_censored or family.is_survival:
        # The model does not say which new responses would be censored.
        return None
    try:
        responses = _replicate_responses(model, rows, steps, count, rng)
    except NoDistribution:
        return None
    replicates = (Observations(y, rows.data.weights, rows.data.trials) for y in responses)
    return np.array([family.residuals(data, rows.eta, kind) for data in replicates])


def _replicate_responses(
    model: Model, rows: Observed, steps: Index, count: int, rng: np.random.Generator
) -> Array:
    weights = rows.data.weights
    if model.rho:
        errors = draw_errors(model.rho, series_numbers(rows.frame), steps, count, rng)
        return rows.eta + np.sqrt(model.scale / weights) * errors.T
    fitted = distribution_of(model.family, rows.eta, model.scale, weights, rows.data.trials)
    return np.array([fitted.draw(rng) for _ in range(count)])
