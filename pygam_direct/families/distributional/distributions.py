"""How a row is distributed, for the families whose distribution no other family has."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

import numpy as np
import scipy

from ...linalg.arrays import Array
from ..distributions.base import Distribution
from ..distributions.continuous import Continuous, NormalDistribution
from ..special import LOG_2PI


@dataclass(frozen=True, eq=False)
class ExtremeValueDistribution(Continuous):
    """With z = (y − location)/scale, log(1 + shape z)/shape is a standard Gumbel variable.

    At shape 0 it is the Gumbel distribution.
    """

    location: Array
    scale: Array
    shape: Array | float

    def _to_gumbel(self, y: Array) -> Array:
        """Infinite beyond the end of the support."""
        z = (y - self.location) / self.scale
        u = np.maximum(self.shape * z, -1)
        return np.where(self.shape == 0, z, np.log1p(u) / self.shape)

    def _from_gumbel(self, w: Array) -> Array:
        return self.location + self.scale * w * scipy.special.exprel(self.shape * w)

    def log_density(self, y: Array) -> Array:
        w = self._to_gumbel(y)
        inside = -np.log(self.scale) - (1 + self.shape) * w - np.exp(-w)
        return np.where(np.isinf(w), -inf, inside)

    def up_to(self, y: Array) -> Array:
        return np.exp(-np.exp(-self._to_gumbel(y)))

    def quantile(self, p: Array) -> Array:
        return self._from_gumbel(-np.log(-np.log(p)))

    def draw(self, rng: np.random.Generator) -> Array:
        size = np.broadcast(self.location, self.scale, self.shape).shape
        return self._from_gumbel(rng.gumbel(size=size))


@dataclass(frozen=True, eq=False)
class SinhArcsinhDistribution(Continuous):
    """With z = (y − location)/(scale δ), sinh(δ asinh z − skewness) is standard normal."""

    location: Array
    scale: Array
    skewness: Array
    delta: Array

    def _standardised(self, y: Array) -> Array:
        return (y - self.location) / (self.scale * self.delta)

    def _to_normal(self, y: Array) -> Array:
        return np.sinh(self.delta * np.arcsinh(self._standardised(y)) - self.skewness)

    def from_normal(self, normal: Array) -> Array:
        """The response that a standard normal value stands for."""
        z = np.sinh((np.arcsinh(normal) + self.skewness) / self.delta)
        return self.location + self.scale * self.delta * z

    def log_density(self, y: Array) -> Array:
        normal = self._to_normal(y)
        slope = np.hypot(1, normal) / np.hypot(1, self._standardised(y)) / self.scale
        return np.log(slope) - (normal**2 + LOG_2PI) / 2

    def up_to(self, y: Array) -> Array:
        return scipy.special.ndtr(self._to_normal(y))

    def quantile(self, p: Array) -> Array:
        return self.from_normal(scipy.special.ndtri(p))

    def draw(self, rng: np.random.Generator) -> Array:
        size = np.broadcast(self.location, self.scale, self.skewness, self.delta).shape
        return self.from_normal(rng.standard_normal(size))

    def normal_scores(self, y: Array, rng: np.random.Generator) -> Array:
        return self._to_normal(y)


@dataclass(frozen=True, eq=False)
class ClassDistribution(Distribution):
    """The codes 0 to K, whose log probabilities lie along the first axis."""

    log_probabilities: Array

    def log_density(self, y: Array) -> Array:
        density = np.array(-inf)
        for code, log_probability in enumerate(self.log_probabilities):
            density = np.where(y == code, log_probability, density)
        return density

    def _up_to(self, y: Array) -> Array:
        chances = np.exp(self.log_probabilities)
        return np.minimum(sum(p * (code <= y) for code, p in enumerate(chances)), 1)

    def cdf(self, y: Array) -> tuple[Array, Array]:
        return self._up_to(np.ceil(y) - 1), self._up_to(y)

    def quantile(self, p: Array) -> Array:
        edges = np.exp(self.log_probabilities[:-1]).cumsum(axis=0)
        return np.sum([edge < p for edge in edges], axis=0, dtype=float)

    def draw(self, rng: np.random.Generator) -> Array:
        return self.quantile(rng.random(self.log_probabilities.shape[1:]))


@dataclass(frozen=True, eq=False)
class CorrelatedNormalDistribution(NormalDistribution):
    """d normal responses along the first axis, of covariance root × rootᵀ.

    Draws are joint. Densities, probabilities and quantiles are of each response alone.
    """

    root: Array

    def draw(self, rng: np.random.Generator) -> Array:
        noise = rng.standard_normal(self.mean.shape)
        return self.mean + np.einsum("ij...,j...->i...", self.root, noise)
