"""Families that are composed from a link and a variance function."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from math import inf, log
from typing import Any, ClassVar

import numpy as np

from ...errors import GAMError, choose
from ...linalg.arrays import Array, Index
from ..base import Family, Saturated, Working
from ..calculus import differentiate
from ..links import Identity, Inverse, Link
from ..observations import Observations
from ..variances import ConstantVariance, Variance

RESIDUALS = ("deviance", "pearson", "response", "working")


def filled(values: Any, eta: Array) -> Array:
    """An entry of a tower as an array, even if it is a constant."""
    return (
        values
        if isinstance(values, np.ndarray)
        else np.full(eta.shape, values, dtype=float)
    )


def working_residuals(family: Family, data: Observations, eta: Array) -> Array:
    """Those of Newton's step, or of Fisher's where a row's loss has no curvature."""
    _, slope, curvature = family.working(data, eta)
    expected = family.expected(data, eta)
    flat = np.abs(curvature) <= 1e-12 * expected
    return np.where(slope == 0, 0.0, -slope / np.where(flat, expected, curvature))


def starting_eta(
    link: Link, mean_range: tuple[float, float], y: Array, mean: float
) -> Array:
    """The link of each response, which is first moved inside the valid means."""
    lower = max(mean_range[0], link.mean_range[0])
    upper = min(mean_range[1], link.mean_range[1])
    if type(link) is Inverse and lower < 0 < upper:
        lower, upper = (0, upper) if mean >= 0 else (lower, 0)
    inside = (y > lower) & (y < upper)
    if inside.all():
        return link.link(y)
    if lower < mean < upper:
        room = min(mean - lower, upper - mean)
    else:
        room = min((upper - lower) / 2, float(np.abs(y).mean()) or 1.0)
    return link.link(
        np.where(inside, y, np.where(y <= lower, lower + room / 10, upper - room / 10))
    )


@dataclass(frozen=True, repr=False)
class ExponentialFamily(Family):
    """A family whose loss is half the deviance of its ``variance``.

    A new one needs a ``name``, a ``variance`` and ``saturated_density``. It may add ``cdf``
    for quantile residuals, ``draw`` for simulation, and ``outside_support``.

    Parameters
    ----------
    link : Link or str
    """

    link: Link
    fixed_scale: ClassVar[bool] = False

    @property
    @abstractmethod
    def variance(self) -> Variance:
        """Its variance function."""

    def saturated_density(self, y: Array, scale: Array) -> Array:
        """The log density of each y when its mean is y, at the scale φ/ω of its row."""
        raise GAMError(
            f"The {self.name} family has no likelihood. Give it a saturated_density method."
        )

    @property
    def mean_range(self) -> tuple[float, float]:
        return self.variance.mean_range

    @property
    def canonical(self) -> bool:
        return self.variance.canonical(self.link)

    @property
    def constant_expected(self) -> bool:
        return self.variance.stabilised_by(self.link)

    @property
    def quadratic(self) -> bool:
        return type(self.variance) is ConstantVariance and type(self.link) is Identity

    def outside_support(self, y: Array) -> tuple[Index, str]:
        lower, upper = self.variance.mean_range
        outside = (y < lower) | (y > upper)
        for end in {lower, upper} - {-inf, inf}:
            inner = end + (1.0 if end == lower else -1.0) * min(1.0, (upper - lower) / 2)
            with np.errstate(all="ignore"):
                if not np.isfinite(
                    self.variance.deviance(np.array([end], float), np.array([inner]))[0]
                ):
                    outside |= y == end
        return outside, (
            f"The {self.name} family needs responses from {lower:g} to {upper:g}, with a "
            "finite deviance. Correct those rows, or use another family."
        )

    def start(self, data: Observations, mean: float) -> Array:
        y = data.y
        if self.variance.mean_range == (0, 1):
            y = (data.weighted_y + 0.5) / (data.weights + 1)
        elif self.whole_numbers:
            y = y + 0.1 * min(mean, 1)
        return starting_eta(self.link, self.variance.mean_range, y, mean)

    def working(self, data: Observations, eta: Array) -> Working:
        return self.variance.working(self.link, data, eta)

    def higher(self, data: Observations, eta: Array) -> tuple[Array, Array]:
        third, fourth = self.variance.higher(self.link, data, eta)
        return data.weigh(filled(third, eta)), data.weigh(filled(fourth, eta))

    def expected(self, data: Observations, eta: Array) -> Array:
        return data.weigh(filled(self.variance.expected(self.link, eta, 0)[0], eta))

    def expected_derivatives(self, data: Observations, eta: Array) -> tuple[Array, Array]:
        _, first, second = self.variance.expected(self.link, eta, 2)
        return data.weigh(filled(first, eta)), data.weigh(filled(second, eta))

    def pearson_derivatives(
        self, data: Observations, eta: Array
    ) -> tuple[Array, Array, Array]:
        value, first, second = (
            data.weigh(filled(v, eta)) for v in self.variance.pearson(self.link, data, eta)
        )
        return value, first, second

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        def density(log_scales: Array) -> Array:
            return self.saturated_density(data.y, np.exp(log_scales))

        tower = differentiate(density, log_scale - np.log(data.weights), 2)
        return Saturated.in_scale(*(float(entry.sum()) for entry in tower))

    def mean(self, eta: Array) -> Array:
        return self.link.inverse(eta)

    def mean_slope(self, eta: Array) -> Array:
        return filled(self.link.inverse_derivatives(eta, 1)[1], eta)

    def deviance(self, data: Observations, eta: Array) -> Array:
        return data.weigh(2 * np.maximum(self.variance.losses(self.link, data, eta), 0))

    def log_likelihood(self, data: Observations, eta: Array, scale: float) -> float:
        scale = 1.0 if self.fixed_scale else scale
        if scale == 0:
            return inf
        return self.peak_log_likelihood(data, log(scale)) - float(
            self.deviance(data, eta).sum()
        ) / (2 * scale)

    def peak_log_likelihood(self, data: Observations, log_scale: float) -> float:
        """``log_likelihood`` when every mean equals its response."""
        return self.saturated(data, log_scale).value

    def residuals(self, data: Observations, eta: Array, kind: str) -> Array:
        if choose("type of residual", kind, RESIDUALS) == "deviance":
            return np.copysign(
                np.sqrt(self.deviance(data, eta)), self.residuals(data, eta, "response")
            )
        if kind == "working" and not self.canonical:
            return working_residuals(self, data, eta)
        residuals = self.variance.residuals(self.link, data, eta, kind)
        return residuals * np.sqrt(data.weights) if kind == "pearson" else residuals

    def fletcher_terms(self, data: Observations, eta: Array) -> Array:
        return self.variance.residuals(self.link, data, eta, "fletcher")
