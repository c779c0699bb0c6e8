"""The Gaussian, Gamma and inverse Gaussian families."""

from __future__ import annotations

from math import inf

import numpy as np
from scipy import special

from ...linalg.arrays import Array, Index
from ..base import Family, Saturated
from ..links import Link, resolve_link
from ..observations import Observations
from ..special import LOG_2PI, stirling
from ..variances import ConstantVariance, PowerVariance
from .family import ExponentialFamily, checked_means


def normal_form(data: Observations, log_scale: float, constant: float) -> Saturated:
    """−½ Σ log(φ/ω), plus a constant."""
    half = len(data.y) / 2
    log_weights = 0.0 if data.unweighted else float(np.log(data.weights).sum())
    return Saturated.in_scale(constant + log_weights / 2 - half * log_scale, -half)


def _positive(name: str, y: Array) -> tuple[Index, str]:
    return y <= 0, (
        f"The {name} family needs responses above zero. For amounts with exact zeros use tw; for "
        "responses of either sign use gaussian."
    )


class Gaussian(ExponentialFamily):
    """Normal responses with variance φ/ω."""

    name = "gaussian"
    variance = ConstantVariance()
    gaussian_likelihood = True

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        return normal_form(data, log_scale, -len(data.y) * LOG_2PI / 2)

    def cdf(self, data: Observations, eta: Array, scale: float) -> tuple[Array, Array]:
        below = special.ndtr((data.y - self.mean(eta)) * np.sqrt(data.weights / scale))
        return below, below

    def draw(
        self, eta: Array, weights: Array, scale: float, rng: np.random.Generator
    ) -> Array:
        return rng.normal(self.mean(eta), np.sqrt(scale / weights))


class GammaFamily(ExponentialFamily):
    """Gamma responses with shape ω/φ."""

    name = "Gamma"
    variance = PowerVariance(2.0)

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return _positive(self.name, y)

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        def constants() -> tuple[Array, Array, float]:
            weights, counts = np.unique(data.weights, return_counts=True)
            return weights, counts, float(counts @ np.log(weights) / 2 - data.log_y.sum())

        # Stirling's remainder is all that is left of a log a − a − log Γ(a), however large the shape a is.
        weights, counts, constant = data.remember("gamma", None, constants)
        value, slope, bend = stirling(weights * np.exp(-log_scale), 2) @ counts
        half = len(data.y) / 2
        return Saturated.in_scale(
            constant - half * (LOG_2PI + log_scale) - value, slope - half, -slope - bend
        )

    def peak_log_likelihood(self, data: Observations, log_scale: float) -> float:
        each = (LOG_2PI + log_scale) / 2 + float(stirling(np.exp(-log_scale))[0, 0])
        return -data.total_weight * each - data.total(data.log_y)

    def cdf(self, data: Observations, eta: Array, scale: float) -> tuple[Array, Array]:
        shape = data.weights / scale
        below = special.gammainc(shape, shape * data.y / self.mean(eta))
        return below, below

    def draw(
        self, eta: Array, weights: Array, scale: float, rng: np.random.Generator
    ) -> Array:
        return rng.gamma(
            weights / scale, checked_means(self, eta, (0, inf)) * scale / weights
        )


class InverseGaussian(ExponentialFamily):
    """Inverse Gaussian responses with variance φμ³/ω."""

    name = "inverse_gaussian"
    variance = PowerVariance(3.0)

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return _positive(self.name, y)

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        return normal_form(
            data, log_scale, -(len(data.y) * LOG_2PI + 3 * data.log_y.sum()) / 2
        )

    def peak_log_likelihood(self, data: Observations, log_scale: float) -> float:
        return -(data.total_weight * (LOG_2PI + log_scale) + 3 * data.total(data.log_y)) / 2

    def cdf(self, data: Observations, eta: Array, scale: float) -> tuple[Array, Array]:
        ratio, root = data.y / self.mean(eta), np.sqrt(data.weights / (2 * scale * data.y))
        near, far = root * (ratio - 1), root * (ratio + 1)
        below = np.minimum(
            (special.erfc(-near) + np.exp(-near * near) * special.erfcx(far)) / 2, 1
        )
        return below, below

    def draw(
        self, eta: Array, weights: Array, scale: float, rng: np.random.Generator
    ) -> Array:
        return rng.wald(checked_means(self, eta, (0, inf)), weights / scale)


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
        The default is R's. ``"log"`` keeps every mean positive, and is usually the better choice.
    """
    return GammaFamily(resolve_link(link))


def inverse_gaussian(link: str | Link = "1/mu^2") -> Family:
    """The inverse Gaussian distribution, for positive responses with variance φμ³.

    Parameters
    ----------
    link : str, default "1/mu^2"
    """
    return InverseGaussian(resolve_link(link))
