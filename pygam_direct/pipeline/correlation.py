"""Fit a Gaussian model with AR(1) errors."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..design.rows import LocalRows
from ..errors import warn
from ..fitting.likelihoods.autoregressive import Series
from .setting import Setting
from .shapes import ShapedFit, fit_with_shapes

SCAN = np.array([-4.5, -1.5, -0.5, 0.0, 0.5, 1.0, 1.5, 2.25, 3.0, 4.5])
"""Values of artanh ρ to try first. A trend and the errors compete, so minima may be two."""

TOLERANCE = 1e-6
"""For artanh ρ."""

AT_LIMIT = 1e-3
"""An estimate of artanh ρ this near the end of the scan has run into it."""


def fit_with_correlation(
    setting: Setting, series: Series, rho: float | str
) -> tuple[ShapedFit, float]:
    """The fit at ρ, or at the ρ that minimises REML or ML."""
    fits = _WhitenedFits(setting, series)
    if isinstance(rho, str):
        rho = _best_correlation(fits)
    return fits.at(rho), rho


class _WhitenedFits:
    """Fits at any ρ. They have one sparsity, so they share a solver."""

    def __init__(self, setting: Setting, series: Series) -> None:
        self.setting = setting
        self.series = series

    def at(self, rho: float) -> ShapedFit:
        rows = LocalRows([self.series.whitened(rho)])
        sizes = replace(self.setting.sizes, saturated=self.series.saturated(rho, 1.0))
        whitened = replace(self.setting, rows=rows, sizes=sizes)
        self.setting = replace(self.setting, known_solver=whitened.problem.solver)
        return fit_with_shapes(whitened)

    def score(self, z: float) -> float:
        return self.at(math.tanh(z)).fit.outcome.point.score


def _best_correlation(fits: _WhitenedFits) -> float:
    from scipy.optimize import minimize_scalar

    best = int(np.argmin([fits.score(z) for z in SCAN]))
    bounds = SCAN[max(best - 1, 0)], SCAN[min(best + 1, len(SCAN) - 1)]
    options = {"xatol": TOLERANCE}
    z = minimize_scalar(fits.score, bounds=bounds, method="bounded", options=options).x
    rho = math.tanh(z)
    if abs(z) > SCAN[-1] - AT_LIMIT:
        warn(
            f"The estimate of rho reached its limit of {rho:.5f}, so the errors look like "
            "a random walk. Model the differences of the response, or add a more flexible "
            "trend."
        )
    return rho
