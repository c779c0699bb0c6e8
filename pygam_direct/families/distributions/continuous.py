"""Distributions with a density.

The log densities go through Stirling's remainder δ, so no large terms cancel however
small the spread is.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from math import log1p

import numpy as np
import scipy

from ...linalg.arrays import Array
from ..special import LOG_2PI, stirling, stirling_remainder
from .base import Distribution, invert

TINY = float(np.finfo(float).tiny)
"""A draw that underflows is moved up to this, since zero is outside the support."""


class Continuous(Distribution):
    """A distribution in which no single value has a probability."""

    @abstractmethod
    def up_to(self, y: Array) -> Array:
        """P(Y ≤ y)."""

    def cdf(self, y: Array) -> tuple[Array, Array]:
        chance = self.up_to(y)
        return chance, chance


@dataclass(frozen=True, eq=False)
class NormalDistribution(Continuous):
    """With a mean and a standard deviation."""

    mean: Array
    sd: Array

    def log_density(self, y: Array) -> Array:
        return -(((y - self.mean) / self.sd) ** 2 + LOG_2PI) / 2 - np.log(self.sd)

    def up_to(self, y: Array) -> Array:
        return scipy.special.ndtr((y - self.mean) / self.sd)

    def quantile(self, p: Array) -> Array:
        return self.mean + self.sd * scipy.special.ndtri(p)

    def draw(self, rng: np.random.Generator) -> Array:
        return rng.normal(self.mean, self.sd)

    def normal_scores(self, y: Array, rng: np.random.Generator) -> Array:
        return (y - self.mean) / self.sd


@dataclass(frozen=True, eq=False)
class GammaDistribution(Continuous):
    """With variance mean²/shape."""

    mean: Array
    shape: Array

    def log_density(self, y: Array) -> Array:
        log_ratio = np.log(y / self.mean)
        peak = (np.log(self.shape) - LOG_2PI) / 2 - stirling_remainder(self.shape)
        return peak - np.log(y) - self.shape * (np.expm1(log_ratio) - log_ratio)

    def up_to(self, y: Array) -> Array:
        return scipy.special.gammainc(self.shape, self.shape * y / self.mean)

    def quantile(self, p: Array) -> Array:
        return scipy.special.gammaincinv(self.shape, p) * self.mean / self.shape

    def draw(self, rng: np.random.Generator) -> Array:
        return np.maximum(rng.gamma(self.shape, self.mean / self.shape), TINY)


@dataclass(frozen=True, eq=False)
class InverseGaussianDistribution(Continuous):
    """With variance mean³/shape."""

    mean: Array
    shape: Array

    def log_density(self, y: Array) -> Array:
        deviance = (y / self.mean - 1) ** 2 / y
        return (np.log(self.shape) - LOG_2PI - 3 * np.log(y) - self.shape * deviance) / 2

    def up_to(self, y: Array) -> Array:
        root = np.sqrt(self.shape / (2 * y))
        near = root * (y / self.mean - 1)
        far = root * (y / self.mean + 1)
        # The usual second term is a huge exponential times a tiny tail; erfcx joins them.
        chance = (
            scipy.special.erfc(-near) + np.exp(-near * near) * scipy.special.erfcx(far)
        ) / 2
        return np.minimum(chance, 1)

    def quantile(self, p: Array) -> Array:
        return invert(self.up_to, p, TINY)

    def draw(self, rng: np.random.Generator) -> Array:
        return rng.wald(self.mean, self.shape)


@dataclass(frozen=True, eq=False)
class StudentDistribution(Continuous):
    """centre + σT, where T has Student's distribution on ν degrees of freedom."""

    centre: Array
    sigma: float
    nu: float

    def log_density(self, y: Array) -> Array:
        nu = self.nu
        upper, lower = stirling(np.array([nu + 1, nu]) / 2)[0]
        peak = (nu * log1p(1 / nu) - 1 - LOG_2PI) / 2 + upper - lower - np.log(self.sigma)
        return peak - (nu + 1) / 2 * np.log1p(((y - self.centre) / self.sigma) ** 2 / nu)

    def up_to(self, y: Array) -> Array:
        return scipy.special.stdtr(self.nu, (y - self.centre) / self.sigma)

    def quantile(self, p: Array) -> Array:
        return self.centre + self.sigma * scipy.special.stdtrit(self.nu, p)

    def draw(self, rng: np.random.Generator) -> Array:
        return self.centre + self.sigma * rng.standard_t(self.nu, np.shape(self.centre))


@dataclass(frozen=True, eq=False)
class BetaDistribution(Continuous):
    """With shapes μθ and (1 − μ)θ, given log μ, log(1 − μ) and the precision θ."""

    log_mean: Array
    log_complement: Array
    precision: float
    margin: float = 0.0
    """A response nearer than this to 0 or 1 counts as being this far inside."""

    def _shapes(self) -> tuple[Array, Array]:
        a = np.maximum(self.precision * np.exp(self.log_mean), 1e-300)
        b = np.maximum(self.precision * np.exp(self.log_complement), 1e-300)
        return a, b

    def log_density(self, y: Array) -> Array:
        y = np.clip(y, self.margin, 1 - self.margin)
        total = stirling_remainder(self.precision) + (np.log(self.precision) - LOG_2PI) / 2
        sides = (self.log_mean, np.log(y)), (self.log_complement, np.log1p(-y))
        for shape, (log_share, log_y) in zip(self._shapes(), sides, strict=True):
            gap = log_share - log_y
            divergence = shape * (np.expm1(-gap) + gap)
            total = total + log_share / 2 - log_y - stirling_remainder(shape) - divergence
        return total

    def up_to(self, y: Array) -> Array:
        return scipy.special.betainc(
            *self._shapes(), np.clip(y, self.margin, 1 - self.margin)
        )

    def quantile(self, p: Array) -> Array:
        return scipy.special.betaincinv(*self._shapes(), p)

    def draw(self, rng: np.random.Generator) -> Array:
        return np.clip(rng.beta(*self._shapes()), TINY, np.nextafter(1, 0))
