"""SciPy's distributions, for the quantiles and draws of a user's own family."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...linalg.arrays import Array
from ..distributions.base import Distribution


@dataclass(frozen=True)
class SciPyDistribution(Distribution):
    """What a family's ``distribution`` method may return.

    Parameters
    ----------
    frozen : frozen distribution of ``scipy.stats``
        Continuous, or on the whole numbers, with arrays for its parameters.

    Examples
    --------
    >>> from scipy import stats
    >>> from pygam_direct.extend import SciPyDistribution
    >>> SciPyDistribution(stats.poisson([1.0, 10.0])).quantile(0.5).tolist()
    [1.0, 10.0]
    """

    frozen: Any

    @property
    def _is_discrete(self) -> bool:
        return hasattr(self.frozen.dist, "pmf")

    def log_density(self, y: Array) -> Array:
        density = self.frozen.logpmf if self._is_discrete else self.frozen.logpdf
        return np.asarray(density(y))

    def cdf(self, y: Array) -> tuple[Array, Array]:
        up_to = self.frozen.cdf(y)
        if self._is_discrete:
            return self.frozen.cdf(np.ceil(y) - 1), up_to
        return up_to, up_to

    def quantile(self, p: Array) -> Array:
        return np.asarray(self.frozen.ppf(p))

    def draw(self, rng: np.random.Generator) -> Array:
        parameters = np.broadcast(*self.frozen.args, *self.frozen.kwds.values(), 0)
        return np.asarray(self.frozen.rvs(parameters.shape, random_state=rng), dtype=float)
