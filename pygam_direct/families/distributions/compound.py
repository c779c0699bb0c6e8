"""The Tweedie distribution: a Poisson number of gamma amounts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...linalg.arrays import Array
from ..extended import tweedie_series
from ..observations import Observations
from ..variances import power_losses
from .base import Distribution, invert
from .discrete import poisson_draw


@dataclass(frozen=True, eq=False)
class TweedieDistribution(Distribution):
    """With variance scale × mean^power, for a power between 1 and 2."""

    mean: Array
    power: float
    scale: Array

    def log_density(self, y: Array) -> Array:
        y, mean, scale = np.broadcast_arrays(y, self.mean, self.scale)
        positive = y > 0
        peak = np.zeros(y.shape)
        peak[positive] = tweedie_series.row_peaks(
            np.log(y[positive]), self.power, np.log(scale[positive])
        )
        rows = Observations(y, np.ones(y.shape))
        return peak - power_losses(rows, np.log(mean), self.power) / scale

    def _up_to(self, y: Array) -> Array:
        y, mean, scale = np.broadcast_arrays(y, self.mean, self.scale)
        chance = tweedie_series.cdf(y.ravel(), mean.ravel(), self.power, scale.ravel())
        return chance.reshape(y.shape)

    def cdf(self, y: Array) -> tuple[Array, Array]:
        up_to = self._up_to(y)
        return np.where(y == 0, 0.0, up_to), up_to

    def quantile(self, p: Array) -> Array:
        return invert(self._up_to, p, 0.0)

    def draw(self, rng: np.random.Generator) -> Array:
        p = self.power
        events = poisson_draw(self.mean ** (2 - p) / (self.scale * (2 - p)), rng)
        unit = self.scale * (p - 1) * self.mean ** (p - 1)
        return rng.gamma(events * (2 - p) / (p - 1), unit)
