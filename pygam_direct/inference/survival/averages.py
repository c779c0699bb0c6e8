"""Survival as a scale of prediction, for its average effects.

A gradient here has a column for each coefficient, and then one for log Λ at each step of
the baseline. Averages over rows then carry the baseline's error too.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from ...frame.columns import Columns
from ...linalg.arrays import Array, Index, Matrix
from ..bands import Band, Linearised
from ..covariance import row_variances
from ..estimands.scales import Scale
from .hazards import LogHazards, baseline_of, log_hazards, own_times, subjects_of


@dataclass(frozen=True)
class SurvivalScale(Scale):
    """Survival at each row's own time. ``contrasts`` compares single rows more cheaply."""

    def __post_init__(self) -> None:
        """Survival is a probability, so it has every kind of comparison."""

    @property
    def name(self) -> str:
        return "survival"

    @property
    def comparison(self) -> str:
        return "Hazard ratio" if self.kind == "hazard_ratio" else super().comparison

    @property
    def response_labels(self) -> tuple[str, ...]:
        return self.model.formula.response

    def predictions(
        self, columns: Columns, count: int, exclude: Sequence[str] = ()
    ) -> list[Linearised]:
        hazards = self._hazards(columns, count, exclude)
        hazard = np.exp(hazards.value)
        slope = -np.exp(hazards.value - hazard)
        return [Linearised(np.exp(-hazard), self._gradient(hazards, slope, 0.0))]

    def slopes(
        self, columns: Columns, count: int, row_slopes: list[Matrix], offset_slopes: Array
    ) -> list[Linearised]:
        hazards = self._hazards(columns, count, ())
        rows = np.asarray(row_slopes[0])
        eta_slopes = rows @ self.model.posterior.beta + offset_slopes[0]
        hazard = np.exp(hazards.value)
        first = -np.exp(hazards.value - hazard)
        second = first * (1 - hazard)
        gradient = self._gradient(hazards, second * eta_slopes, first[:, None] * rows)
        return [Linearised(first * eta_slopes, gradient)]

    def tested(
        self, function: Callable[[Index], Linearised], count: int, band: Band
    ) -> pd.DataFrame:
        size = len(self.model.posterior.beta)
        fit, gradient = function(np.arange(count))
        assert not isinstance(gradient, np.ndarray)
        variances = row_variances(self.model, gradient[:, :size].toarray())
        for row in range(count):
            weights = gradient[[row], size:-1].toarray().ravel()
            variances[row] += baseline_of(self.model).variance_of_sum(weights)
        se = np.sqrt(variances)
        margin = scipy.special.ndtri((1 + band.level) / 2) * se
        limits = {"lower": fit - margin, "upper": fit + margin}
        p_value = 2 * scipy.special.ndtr(-np.abs(fit / se))
        return pd.DataFrame({"fit": fit, "se": se, **limits, "p_value": p_value})

    def _hazards(self, columns: Columns, count: int, exclude: Sequence[str]) -> LogHazards:
        subjects = subjects_of(self.model, columns, count, exclude)
        return log_hazards(self.model, subjects, own_times(self.model, columns, subjects))

    def _gradient(self, hazards: LogHazards, slope: Array, direct: Array | float) -> Matrix:
        """Of a function with this slope in the log hazard, and a ``direct`` part in β."""
        from scipy import sparse

        width = len(baseline_of(self.model).time) + 1  # the last serves the step −1
        places = (np.arange(len(slope)), hazards.steps % width)
        in_steps = sparse.csr_array((slope, places), shape=(len(slope), width))
        in_beta = sparse.csr_array(slope[:, None] * hazards.gradient + direct)
        return sparse.csr_array(sparse.hstack([in_beta, in_steps]))


@dataclass(frozen=True)
class HazardScale(Scale):
    """A Cox model's link scale, under its own names."""

    def __post_init__(self) -> None:
        """A hazard has a ratio."""

    @property
    def name(self) -> str:
        return "log hazard"

    @property
    def comparison(self) -> str:
        return "Log hazard ratio" if self.kind == "difference" else "Hazard ratio"
