"""Cox's proportional hazards: a row's hazard is e^η times that of its stratum."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np
import scipy

from ...errors import GAMError, choose
from ...linalg.arrays import Array, Index
from ..base import Family
from ..links import Link, resolve_link
from ..observations import Observations
from ..roles.simulation import NoDistribution
from .baseline import Baseline
from .rows import SurvivalObservations

RESIDUALS = ("deviance", "martingale", "response", "pearson")


@dataclass(frozen=True, repr=False)
class ProportionalHazards(Family):
    """Once fitted it holds the baseline, with which each row has a residual of its own."""

    link: Link
    baseline: Baseline | None = field(default=None, compare=False)
    name = "cox_ph"
    links = ("identity",)
    is_survival = True
    has_r2 = False
    tested_residuals = "martingale"

    @property
    def fixed_scale(self) -> bool:
        return True

    @property
    def needs_marginal_likelihood(self) -> bool:
        return True

    def with_free_scale(self) -> NoReturn:
        raise GAMError("The cox_ph family has no scale parameter. Leave out scale=.")

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return y < 0, "A time cannot be negative. Count it from the start of follow-up."

    def _no_row_loss(self, *arguments: object, **named: object) -> NoReturn:
        raise GAMError(
            "This needs a likelihood that is a sum over independent rows, and that of "
            "cox_ph is not: each event is compared with all the rows still at risk."
        )

    # `PartialLikelihood` takes the place of these.
    start = working = higher = expected = saturated = _no_row_loss

    def mean(self, eta: Array) -> NoReturn:
        raise GAMError(
            "A cox_ph model has no mean: its response scale is survival, which depends on "
            'the time. Use survival() or plot_survival(), or type="link" for log hazard '
            "ratios."
        )

    mean_slope = mean

    def edge_responses(self, eta: Array) -> None:
        return None

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> NoReturn:
        raise NoDistribution(
            "A cox_ph model says nothing of times beyond the end of follow-up, so it gives "
            "no quantiles, random times or prediction intervals. Use survival()."
        )

    # Given the baseline

    def _fitted(self, data: Observations) -> tuple[SurvivalObservations, Baseline]:
        assert isinstance(data, SurvivalObservations) and self.baseline is not None
        return data, self.baseline

    def log_hazard(
        self, data: Observations, eta: Array, strictly_before: bool = False
    ) -> Array:
        """The log of each row's cumulative hazard, at its own time or just before."""
        data, baseline = self._fitted(data)
        steps = baseline.step_at(data.y, data.stratum, strictly_before)
        return baseline.cumulative.log_value[steps] + eta

    def deviance(self, data: Observations, eta: Array) -> Array:
        data, _ = self._fitted(data)
        log_hazard = self.log_hazard(data, eta)
        of_events = np.expm1(log_hazard) - log_hazard
        return 2 * np.where(data.event > 0, of_events, np.exp(log_hazard))

    def log_likelihood(self, data: Observations, eta: Array, scale: float) -> float:
        """The partial one."""
        data, baseline = self._fitted(data)
        ended = data.event > 0
        steps = baseline.step_at(data.y[ended], data.stratum[ended])
        return float(np.sum(eta[ended] - baseline.log_total_risk[steps]))

    def residuals(self, data: Observations, eta: Array, kind: str) -> Array:
        data, _ = self._fitted(data)
        expected_events = np.exp(self.log_hazard(data, eta))
        martingale = data.event - expected_events
        if choose("type of residual", kind, RESIDUALS) == "deviance":
            return np.sign(martingale) * np.sqrt(self.deviance(data, eta))
        if kind == "pearson":
            return np.where(martingale == 0, 0.0, martingale / np.sqrt(expected_events))
        return martingale

    @property
    def plotted_residuals(self) -> str:
        # The others fall into two bands, of events and of censored times.
        return "quantile"

    def quantile_residuals(
        self, data: Observations, eta: Array, scale: float, rng: np.random.Generator
    ) -> Array:
        """The normal score of a time drawn within the step, or after a censored time."""
        data, _ = self._fitted(data)
        after = np.exp(self.log_hazard(data, eta))
        before = np.exp(self.log_hazard(data, eta, strictly_before=True))
        shares = rng.uniform(size=len(eta))
        at_event = before - np.log1p(shares * np.expm1(before - after))
        hazard = np.where(data.event > 0, at_event, after - np.log1p(-shares))
        return -scipy.special.ndtri_exp(-hazard)


def cox_ph(link: str | Link = "identity") -> Family:
    """Cox's proportional hazards, for times to an event that may be right-censored.

    The response is ``Surv(time, status)``; or, as in mgcv, the time, with the status as
    ``weights``. The status is 1 for an event and 0 for a censored time. Write
    ``cbind(time, stratum)`` or ``cbind(Surv(time, status), stratum)`` for a baseline hazard
    in each stratum. There is no intercept, and ties follow Breslow's rule.

    Parameters
    ----------
    link : {"identity"}
        The linear predictor is the log hazard ratio.

    Examples
    --------
    >>> from pygam_direct import cox_ph, datasets, gam
    >>> model = gam("Surv(days, status) ~ hormone + s(age)", datasets.load("gbsg"), cox_ph)
    >>> model.params.index[0]
    'hormone[T.yes]'
    """
    return ProportionalHazards(resolve_link(link))
