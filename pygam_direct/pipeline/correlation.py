"""Fit a Gaussian model with AR(1) errors."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..design.autoregressive import LaggedRows
from ..errors import warn
from ..fitting.fit import Fit
from .setting import Setting
from .shapes import fit_with_shapes

SCAN = np.array([-4.5, -1.5, -0.5, 0.0, 0.5, 1.0, 1.5, 2.25, 3.0, 4.5])
"""Values of artanh ρ to try first: a trend and correlated errors compete, so there may be two minima."""


def fit_with_correlation(
    setting: Setting, lagged: LaggedRows, rho: float | str
) -> tuple[Setting, Fit, float]:
    """The fit at ρ, or at the ρ that minimises REML or ML."""

    def at(value: float) -> tuple[Setting, Fit]:
        sizes = setting.problem.sizes
        saturated = (
            lagged.log_weights - sizes.count * np.log(2 * np.pi)
        ) / 2 + lagged.log_jacobian(value)
        problem = replace(
            setting.problem,
            rows=lagged.whitened(value),
            sizes=replace(sizes, saturated=saturated),
        )
        return fit_with_shapes(replace(setting, problem=problem))

    if isinstance(rho, str):
        from scipy.optimize import minimize_scalar

        def score(z: float) -> float:
            return at(float(np.tanh(z)))[1].outcome.point.score

        best = int(np.argmin([score(z) for z in SCAN]))
        bounds = SCAN[max(best - 1, 0)], SCAN[min(best + 1, len(SCAN) - 1)]
        z = minimize_scalar(
            score, bounds=bounds, method="bounded", options={"xatol": 1e-6}
        ).x
        rho = float(np.tanh(z))
        if abs(z) > SCAN[-1] - 1e-3:
            warn(
                f"The estimate of rho reached its limit of {rho:.5f}, so the errors look like a random walk. "
                "Model the differences of the response, or add a more flexible trend."
            )
    return (*at(rho), rho)
