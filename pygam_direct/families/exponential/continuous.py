"""The Gaussian, Gamma and inverse Gaussian families."""

from __future__ import annotations

import numpy as np

from ...linalg.arrays import Array, Index
from ..base import Family, Saturated
from ..distributions import Distribution
from ..distributions.continuous import (
    GammaDistribution,
    InverseGaussianDistribution,
    NormalDistribution,
)
from ..links import Link, resolve_link
from ..observations import Observations
from ..roles.simulation import LikelihoodByDensity
from ..special import LOG_2PI, stirling
from ..variances import ConstantVariance, PowerVariance
from .family import ExponentialFamily


def normal_form(data: Observations, log_scale: float, constant: float) -> Saturated:
    """−½ Σ log(φ/ω), plus a constant."""
    half = len(data.weights) / 2
    log_weights = 0.0 if data.unweighted else float(np.log(data.weights).sum())
    return Saturated.in_scale(constant + log_weights / 2 - half * log_scale, -half)


def _positive(name: str, y: Array) -> tuple[Index, str]:
    return y <= 0, (
        f"The {name} family needs responses above zero. For amounts with exact zeros use "
        "tw; for responses of either sign use gaussian."
    )


class Gaussian(LikelihoodByDensity, ExponentialFamily):
    """Normal responses with variance φ/ω."""

    name = "gaussian"
    variance = ConstantVariance()
    gaussian_likelihood = True
    weights_repeat_rows = False

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        return normal_form(data, log_scale, -len(data.weights) * LOG_2PI / 2)

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> Distribution:
        return NormalDistribution(self.mean(eta), np.sqrt(scale / weights))


class GammaFamily(LikelihoodByDensity, ExponentialFamily):
    """Gamma responses with shape ω/φ."""

    name = "Gamma"
    variance = PowerVariance(2.0)

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return _positive(self.name, y)

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        def constants() -> tuple[Array, Array, float]:
            weights, counts = np.unique(data.weights, return_counts=True)
            return weights, counts, float(counts @ np.log(weights) / 2 - data.log_y.sum())

        # Stirling's remainder is all that is left of a log a − a − log Γ(a), however large
        # the shape a is.
        weights, counts, constant = data.remember("gamma", None, constants)
        value, slope, bend = stirling(weights * np.exp(-log_scale), 2) @ counts
        half = len(data.y) / 2
        return Saturated.in_scale(
            constant - half * (LOG_2PI + log_scale) - value, slope - half, -slope - bend
        )

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> Distribution:
        return GammaDistribution(self.checked_mean(eta), weights / scale)


class InverseGaussian(LikelihoodByDensity, ExponentialFamily):
    """Inverse Gaussian responses with variance φμ³/ω."""

    name = "inverse_gaussian"
    variance = PowerVariance(3.0)

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return _positive(self.name, y)

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        return normal_form(
            data, log_scale, -(len(data.y) * LOG_2PI + 3 * data.log_y.sum()) / 2
        )

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> Distribution:
        return InverseGaussianDistribution(self.checked_mean(eta), weights / scale)


def gaussian(link: str | Link = "identity") -> Family:
    """The normal distribution, with constant variance.

    Parameters
    ----------
    link : str, default "identity"
    """
    return Gaussian(resolve_link(link))


def Gamma(link: str | Link = "inverse") -> Family:
    """The gamma distribution, for positive responses with variance φμ².

    Parameters
    ----------
    link : str, default "inverse"
        The default is R's. ``"log"`` keeps every mean positive, and is usually the better
        choice.
    """
    return GammaFamily(resolve_link(link))


def inverse_gaussian(link: str | Link = "1/mu^2") -> Family:
    """The inverse Gaussian distribution, for positive responses with variance φμ³.

    Parameters
    ----------
    link : str, default "1/mu^2"
    """
    return InverseGaussian(resolve_link(link))
