"""What draws, quantile residuals and prediction limits ask of a family."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

import numpy as np

from ...errors import GAMError
from ...linalg.arrays import Array, Index
from ..distributions.base import Distribution, invert
from ..observations import Observations
from .reporting import Reporting

LARGEST_LOG_MEAN = 230.0
"""The log of 1e100. A greater draw of η is held there, so that no mean overflows."""


class NoDistribution(GAMError):
    """The family does not say how a response is distributed."""


class Simulation(Reporting):
    """A family writes ``distribution``, from which ``cdf`` and ``draw`` follow.

    A user's family may write either of those two instead. `distribution_of` serves both.
    """

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> Distribution:
        """How the responses are distributed.

        Parameters
        ----------
        eta : ndarray of any shape
        scale : float
        weights, trials : ndarray
            As in `Observations`. They broadcast against ``eta``.
        """
        raise NoDistribution(
            f"The {self.name} family gives a mean and a variance but no distribution, so "
            "no quantiles, quantile residuals, random responses or prediction intervals. "
            "Use a full family: nb for counts, tw or Gamma for amounts, or betar for "
            "proportions."
        )

    def cdf(self, data: Observations, eta: Array, scale: float) -> tuple[Array, Array]:
        """P(Y < y) and P(Y ≤ y) for each row."""
        return self.distribution(eta, scale, data.weights, data.trials).cdf(data.y)

    def draw(
        self, eta: Array, weights: Array, scale: float, rng: np.random.Generator
    ) -> Array:
        """A random response for each η, against which ``weights`` broadcasts."""
        return self.distribution(eta, scale, weights).draw(rng)

    def quantile_residuals(
        self, data: Observations, eta: Array, scale: float, rng: np.random.Generator
    ) -> Array:
        """Those of Dunn and Smyth (1996), which are standard normal under the model."""
        rows = distribution_of(self, eta, scale, data.weights, data.trials)
        return rows.normal_scores(data.y, rng)

    def replicate_weights(self, data: Observations) -> Array:
        """The weights of new observations that are distributed as these rows are."""
        if data.trials is None:
            return data.weights
        return np.where(data.weights > 0, data.trials, 0.0)

    def new_observations(self, eta: Array, scale: float, weights: Array) -> Distribution:
        """How new observations are distributed. A binomial one's weight is its trials."""
        trials = weights if self.is_binomial else None
        return distribution_of(self, eta, scale, weights, trials)

    def row_losses(self, data: Observations, eta: Array) -> Array:
        """Each row's share of the loss, up to a term that does not depend on η."""
        return self.deviance(data, eta) / 2

    def edge_responses(self, eta: Array) -> Array | None:
        """The nearest response that only an infinite η fits exactly, such as a zero count.

        It is ``None`` if the family has no such response.
        """
        least_mean = max(self.mean_range[0], self.link.mean_range[0])
        if least_mean != 0 or self.is_censored or self.outside_support(np.zeros(1))[0][0]:
            return None
        if self.mean_range[1] == 1:
            return np.where(self.mean(eta) > 0.5, 1.0, 0.0)
        return np.zeros_like(eta)

    @property
    def has_edge(self) -> bool:
        """Whether it has `edge_responses`."""
        return self.edge_responses(np.ones(1)) is not None

    def drawable(self, eta: Array, centre: Array) -> Array:
        """Draws of η, with the estimate ``centre`` for any that gives no valid mean."""
        far = eta > LARGEST_LOG_MEAN
        if far.any() and np.isinf(self.mean(np.array([1e3]))).any():
            eta = np.where(far, LARGEST_LOG_MEAN, eta)
        return np.where(self.gives_valid_mean(eta, centre), eta, centre)

    def gives_valid_mean(self, eta: Array, centre: Array) -> Index:
        """Which values of η the family allows, on the same branch as ``centre``."""
        return (self.within_domain(eta, centre) == eta) & ~self._outside(eta)

    def _outside(self, eta: Array) -> Index:
        lower, upper = self.mean_range
        mu = self.link.inverse(eta)
        return ~((mu >= lower) & (mu <= upper) & np.isfinite(mu))

    def checked_mean(self, eta: Array) -> Array:
        """The means of a distribution. A prediction can leave the family's range."""
        outside = self._outside(eta)
        if outside.any():
            lower, upper = self.mean_range
            raise GAMError(
                f"Cannot draw {self.name} responses, or give their quantiles: under the "
                f"{self.link.name} link, {outside.sum()} of the {outside.size} means are "
                f"infinite or outside [{lower:g}, {upper:g}]. Stay nearer the data, or use "
                "a link that keeps the mean in range, such as log or logit."
            )
        return self.link.inverse(eta)


class LikelihoodByDensity(Simulation):
    """A family whose log likelihood is that of its ``distribution``."""

    def log_likelihood(self, data: Observations, eta: Array, scale: float) -> float:
        if scale == 0 and not self.fixed_scale:
            return inf
        if self.weights_repeat_rows:
            single = self.distribution(eta, scale, np.ones(1))
            return data.total(single.log_density(data.y))
        return float(self.distribution(eta, scale, data.weights).log_density(data.y).sum())

    @property
    def weights_repeat_rows(self) -> bool:
        """Whether AIC counts ω copies of a row of unit weight, as R's mostly does."""
        return True


def distribution_of(
    family: Simulation,
    eta: Array,
    scale: float,
    weights: Array,
    trials: Array | None = None,
) -> Distribution:
    """The family's ``distribution``, or the one that its own ``cdf`` and ``draw`` give."""
    kind = type(family)
    if kind.cdf is Simulation.cdf and kind.draw is Simulation.draw:
        return family.distribution(eta, scale, weights, trials)
    return _FromHooks(family, eta, scale, weights, trials)


@dataclass(frozen=True)
class _FromHooks(Distribution):
    family: Simulation
    eta: Array
    scale: float
    weights: Array
    trials: Array | None

    def _flattened(self, y: Array) -> tuple[Observations, Array, tuple[int, ...]]:
        """The hooks take vectors of one length: the rows, their η, and the shape before."""
        y, eta, weights = np.broadcast_arrays(y, self.eta, self.weights)
        trials = self.trials
        if trials is not None:
            trials = np.broadcast_to(trials, y.shape).ravel()
        return Observations(y.ravel(), weights.ravel(), trials), eta.ravel(), y.shape

    def log_density(self, y: Array) -> Array:
        data, eta, shape = self._flattened(y)
        each = [
            self.family.log_likelihood(data.take(row), eta[row], self.scale)
            for row in np.arange(len(eta))[:, None]
        ]
        return np.reshape(each, shape)

    def cdf(self, y: Array) -> tuple[Array, Array]:
        data, eta, shape = self._flattened(y)
        below, up_to = self.family.cdf(data, eta, self.scale)
        return np.reshape(below, shape), np.reshape(up_to, shape)

    def quantile(self, p: Array) -> Array:
        lowest, highest = np.clip(self.family.mean_range, -1e150, 1e150)
        return invert(lambda y: self.cdf(y)[1], p, lowest, highest)

    def draw(self, rng: np.random.Generator) -> Array:
        sizes = self.weights
        if self.family.is_binomial and self.trials is not None:
            sizes = self.trials
        return np.asarray(self.family.draw(self.eta, sizes, self.scale, rng), dtype=float)
