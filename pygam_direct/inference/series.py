"""AR(1) errors: from independent innovations to correlated errors, and back.

The standardised errors follow zᵢ = ρzᵢ₋₁ + √(1 − ρ²)uᵢ, and zᵢ = uᵢ where a series starts.
As in the fit, a row that is left out leaves no gap.
"""

from __future__ import annotations

import numpy as np

from ..frame.training import TrainingFrame
from ..linalg.arrays import Array, Index


def series_numbers(frame: TrainingFrame) -> Index:
    """A number for each row, which changes where a series starts."""
    if frame.series_start is None:
        return np.zeros(len(frame), int)
    return np.cumsum(frame.series_start)


def whiten(errors: Array, rho: float, series: Index) -> Array:
    """The innovations u of errors z, both of shape (n,)."""
    innovations = errors.copy()
    followers = 1 + np.flatnonzero(np.diff(series) == 0)
    innovations[followers] -= rho * errors[followers - 1]
    innovations[followers] /= np.sqrt(1 - rho**2)
    return innovations


def draw_errors(
    rho: float, series: Index, steps: Index, draws: int, rng: np.random.Generator
) -> Array:
    """Errors z of shape (n, draws), at rows that are the given rising ``steps`` in time."""
    errors = rng.standard_normal((len(series), draws))
    correlations = np.where(np.diff(series) == 0, rho ** np.diff(steps), 0.0)
    fresh_shares = np.sqrt(1 - correlations**2)
    for row, correlation in enumerate(correlations):
        errors[row + 1] *= fresh_shares[row]
        errors[row + 1] += correlation * errors[row]
    return errors
