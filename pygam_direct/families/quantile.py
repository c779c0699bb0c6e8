"""A smooth quantile, by the extended log-F loss of Fasiolo and others (2021).

With z = (y − η)/s for a row's spread s, the loss is ω((τ − 1)z + h log(1 + e^(z/h)))/σ: the
pinball loss, rounded over a bandwidth h, at the learning rate 1/σ. It is no likelihood, so
σ is set to make the posterior's variance that of the estimate.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from math import log
from typing import NamedTuple, NoReturn

import numpy as np
import scipy

from ..errors import GAMError, choose
from ..linalg.arrays import Array, Index
from .base import Family, checked_number
from .links import Link, resolve_link
from .observations import Observations
from .roles.simulation import NoDistribution
from .working import Saturated, Working

RESIDUALS = ("deviance", "pearson", "response", "working")

LEAST_CURVATURE = 1e-9
"""Of the expected one. Far from every row the loss is straight, and a step has no
length."""


SPREAD_RANGE = 3.0
"""The log of the most by which a row's spread may differ from the typical one."""


def spread_factors(log_factors: Array) -> Array:
    """Each row's spread over the typical one."""
    return np.exp(np.clip(log_factors, -SPREAD_RANGE, SPREAD_RANGE))


def _pinball(errors: Array, tau: float) -> Array:
    return errors * (tau - (errors < 0))


class Calibration(NamedTuple):
    """What the data have set. ``spread`` is in the response's units, the rest in its."""

    spread: float
    """Of a typical row."""
    bandwidth: float
    sigma: float
    density: float
    """Of z at the quantile, as the bandwidth blurs it: the expected curvature."""
    tilt: float
    """The τ of the rounded loss, moved so as to undo most of the bias of rounding."""


@dataclass(frozen=True, eq=False)
class SpreadObservations(Observations):
    """Rows that each have a spread of their own, and a guess at their quantile."""

    spread: Array = field(kw_only=True)
    guess: Array = field(kw_only=True)

    def take(self, rows: Index) -> SpreadObservations:
        return SpreadObservations(
            self.y[rows],
            self.weights[rows],
            spread=self.spread[rows],
            guess=self.guess[rows],
        )


@dataclass(frozen=True, repr=False)
class Quantile(Family):
    """Measures of fit use the plain pinball loss, so that models can be compared."""

    link: Link
    tau: float
    calibration: Calibration = Calibration(1.0, 1.0, 1.0, 1.0, 0.5)  # noqa: RUF009  (immutable)
    mean_loss: float = 1.0
    """The fit's mean pinball loss, which is the scale of the likelihood behind AIC."""
    spread_coefficients: Array | None = field(default=None, compare=False)
    """With these the model's terms give the log of a row's spread over the typical one."""
    name = "quantile"
    links = ("identity",)
    has_r2 = False
    tested_residuals = "pearson"  # the only kind whose mean does not follow the spread

    @property
    def fixed_scale(self) -> bool:
        return True

    @property
    def needs_marginal_likelihood(self) -> bool:
        return True

    def with_free_scale(self) -> NoReturn:
        raise GAMError(
            "The quantile family calibrates its own learning rate, and has no other scale. "
            "Leave out scale=; gamma= makes a fit smoother."
        )

    def settings(self) -> list[str]:
        return [f"tau={self.tau:g}"]

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return ~np.isfinite(y), "The response must be finite."

    # The loss

    def _spread(self, data: Observations) -> Array | float:
        if isinstance(data, SpreadObservations):
            return data.spread
        return self.calibration.spread

    def start(self, data: Observations, mean: float) -> Array:
        return data.guess if isinstance(data, SpreadObservations) else data.y

    def working(self, data: Observations, eta: Array) -> Working:
        _, h, sigma, density, tilt = self.calibration
        spread = self._spread(data)
        z = (data.y - eta) / spread
        tail = np.exp(-np.abs(z) / h)
        loss = data.total(_pinball(z, tilt) + h * np.log1p(tail)) / sigma
        rate = data.weights / (sigma * spread)
        slope = rate * (scipy.special.expit(-z / h) - tilt)
        bend = tail / (h * (1 + tail) ** 2) + LEAST_CURVATURE * density
        return Working(loss, slope, rate * bend / spread)

    def higher(self, data: Observations, eta: Array) -> tuple[Array, Array]:
        spread = self._spread(data)
        width = self.calibration.bandwidth * spread
        below = scipy.special.expit((eta - data.y) / width)
        bend = below * (1 - below)
        second = data.weights * bend / (self.calibration.sigma * spread * width)
        return second * (1 - 2 * below) / width, second * (1 - 6 * bend) / width**2

    def expected(self, data: Observations, eta: Array) -> Array:
        rate = self.calibration.density / self.calibration.sigma
        return data.weights * rate / self._spread(data) ** 2

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        return Saturated.in_scale(0.0)

    # Reports

    def mean(self, eta: Array) -> Array:
        """The quantile."""
        return eta

    def mean_slope(self, eta: Array) -> Array:
        return np.ones_like(eta)

    @property
    def plotted_residuals(self) -> str:
        return "response"

    def deviance(self, data: Observations, eta: Array) -> Array:
        return 2 * data.weigh(_pinball(data.y - eta, self.tau))

    def log_likelihood(self, data: Observations, eta: Array, scale: float) -> float:
        """That of the asymmetric Laplace distribution, which the pinball loss maximises."""
        constant = log(self.tau * (1 - self.tau) / self.mean_loss)
        losses = self.deviance(data, eta) / (2 * self.mean_loss)
        return float(np.sum(constant + np.log(data.weights) - losses))

    def residuals(self, data: Observations, eta: Array, kind: str) -> Array:
        errors = data.y - eta
        if choose("type of residual", kind, RESIDUALS) == "deviance":
            return np.sign(errors) * np.sqrt(self.deviance(data, eta))
        if kind == "pearson":  # of the event that a row lies above its quantile
            above = self.tau - (errors < 0)
            return above * np.sqrt(data.weights / (self.tau * (1 - self.tau)))
        return errors

    def edge_responses(self, eta: Array) -> None:
        return None

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> NoReturn:
        raise NoDistribution(
            f"This model gives the {self.tau:g} quantile alone, by predict(), and no "
            "distribution: so no other quantiles, quantile residuals, random responses or "
            "prediction intervals. Fit a model for each tau, or use a family such as shash."
        )


def quantile(tau: float = 0.5, *, link: str | Link = "identity") -> Family:
    """A quantile of the response, whatever its distribution.

    The learning rate is calibrated, so that confidence bands cover, and it follows any
    change in the response's spread. A prior weight multiplies a row's loss.

    Parameters
    ----------
    tau : float, default 0.5
        The share of responses that lie below the curve.
    link : {"identity"}
        A quantile of log(y) is the log of that of y, so transform the response instead.

    Examples
    --------
    >>> from pygam_direct import datasets, gam, quantile
    >>> mcycle = datasets.load("mcycle")
    >>> model = gam("accel ~ s(times, k=20)", mcycle, quantile(tau=0.8))
    >>> round(float((mcycle["accel"] < model.fittedvalues).mean()), 1)
    0.8
    """
    cure = "For the 90th centile, write quantile(tau=0.9)."
    return Quantile(resolve_link(link), checked_number(tau, "quantile's tau", 0, 1, cure))
