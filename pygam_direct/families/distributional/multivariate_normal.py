"""The multivariate normal distribution, with a predictor for each mean.

The precision is RᵀR, for an upper triangular R. Its entries, row by row and with logs on
the diagonal, follow the means as predictors that only have an intercept, so fitting needs
to know nothing special. With r = y − μ and z = Rr, the loss is ½zᵀz − log ∣R∣.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import DataError, whole_number
from ...linalg.arrays import Array
from ..distributions.base import Distribution
from ..observations import Observations
from ..special import LOG_2PI
from ..working import Working
from .derivatives import diagonal
from .distributions import CorrelatedNormalDistribution
from .family import DistributionalFamily, with_constants
from .taylor import Taylor

COLLINEAR = 1e-13
"""An eigenvalue of the responses' correlations below this is zero but for rounding."""


@dataclass(frozen=True, repr=False)
class MultivariateNormal(DistributionalFamily):
    """Rows of d correlated responses, which are held in an array of shape (d, n)."""

    d: int
    name = "mvn"
    plotted_residuals = "deviance"  # only these are independent between responses

    @property
    def responses(self) -> int:
        return self.d

    @property
    def constant_names(self) -> tuple[str, ...]:
        return tuple(f"R.{k + 1}" for k in range(self.d * (self.d + 1) // 2))

    @property
    def column_names(self) -> tuple[str, ...]:
        return ("mean", *(f"mean.{k}" for k in range(1, self.d)))

    @property
    def parameter_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.column_names + self.constant_names

    @property
    def link(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("identity",) * self.predictors

    def _row_of_factor(self, i: int) -> slice:
        """The predictors that hold R[i, i:]."""
        first = self.d + sum(self.d - above for above in range(i))
        return slice(first, first + self.d - i)

    def factor(self, parameters: Array) -> Array:
        """R, of shape (d, d, n)."""
        factor = np.zeros((self.d, self.d, parameters.shape[1]))
        factor[np.triu_indices(self.d)] = parameters[self.d :]
        diagonal(factor)[:] = np.exp(diagonal(factor))
        return factor

    def _inverse_factor(self, parameters: Array) -> Array:
        """R⁻¹, of shape (d, d, n). The covariance is R⁻¹R⁻ᵀ."""
        factor = self.factor(parameters)
        inverse = np.zeros(factor.shape)
        for i in reversed(range(self.d)):
            inverse[i] = -np.einsum("jn,jkn->kn", factor[i, i + 1 :], inverse[i + 1 :])
            inverse[i, i] = 1
            inverse[i] /= factor[i, i]
        return inverse

    def _whitened(self, y: Array, parameters: Array) -> Array:
        return np.einsum("ijn,jn->in", self.factor(parameters), y - parameters[: self.d])

    def log_density(self, y: Array, parameters: Sequence[Taylor]) -> Taylor:
        residuals = [y[j] - parameters[j] for j in range(self.d)]
        density = Taylor({(): np.array(-self.d * LOG_2PI / 2)}, parameters[0].order)
        for i in range(self.d):
            log_diagonal, *entries = parameters[self._row_of_factor(i)]
            z = np.exp(log_diagonal) * residuals[i]
            for entry, residual in zip(entries, residuals[i + 1 :], strict=True):
                z = z + entry * residual
            density = density + log_diagonal - 0.5 * z * z
        return density

    def starting_parameters(self, data: Observations) -> Sequence[float]:
        means = data.y @ data.weights / data.total_weight
        centred = data.y - means[:, None]
        covariance = data.weigh(centred) @ centred.T / data.total_weight
        spreads = np.sqrt(np.diag(covariance))
        correlation = covariance / spreads / spreads[:, None]
        constant = (np.ptp(data.y, axis=1) == 0).any()
        if constant or np.linalg.eigvalsh(correlation)[0] < COLLINEAR:
            raise DataError(
                "The responses of the mvn family have a singular covariance: one is "
                "constant, or a linear combination of the others. Leave it out."
            )
        factor = np.linalg.cholesky(np.linalg.inv(correlation)).T / spreads
        np.fill_diagonal(factor, np.log(np.diag(factor)))
        return [*means, *factor[np.triu_indices(self.d)]]

    def working(self, data: Observations, eta: Array) -> Working:
        d = self.d
        factor = self.factor(eta)
        residuals = data.y - eta[:d]
        z = np.einsum("ijn,jn->in", factor, residuals)
        losses = (np.einsum("in,in->n", z, z) + d * LOG_2PI) / 2
        slope = np.empty(eta.shape)
        slope[:d] = -np.einsum("ijn,in->jn", factor, z)
        curvature = np.zeros((len(eta), *eta.shape))
        curvature[:d, :d] = np.einsum("ijn,ikn->jkn", factor, factor)
        for i in range(d):
            own = self._row_of_factor(i)
            log_diagonal = own.start
            stretch = np.ones(residuals[i:].shape)  # of R[i, i:] in its predictors
            stretch[0] = factor[i, i]
            z_slope = stretch * residuals[i:]
            losses -= eta[log_diagonal]
            slope[own] = z[i] * z_slope
            curvature[own, own] = z_slope[:, None] * z_slope
            curvature[log_diagonal, log_diagonal] += slope[log_diagonal]
            slope[log_diagonal] -= 1
            with_means = -z_slope[:, None] * factor[i, i:]
            diagonal(with_means)[:] -= z[i] * stretch
            curvature[own, i:d] = with_means
            curvature[i:d, own] = with_means.swapaxes(0, 1)
        return Working(data.total(losses), data.weigh(slope), data.weigh(curvature))

    def information(self, y: Array, parameters: Array) -> Array:
        factor = self.factor(parameters)
        inverse = self._inverse_factor(parameters)
        information = np.zeros((len(parameters), *parameters.shape))
        information[: self.d, : self.d] = np.einsum("ijn,ikn->jkn", factor, factor)
        for i in range(self.d):
            own = self._row_of_factor(i)
            root = inverse[i:].copy()
            root[0] *= factor[i, i]
            information[own, own] = np.einsum("jln,kln->jkn", root, root)
            information[own.start, own.start] += 1
        return information

    def columns(self, parameters: Sequence[Taylor]) -> Sequence[Taylor]:
        return parameters[: self.d]

    def distribution(self, eta: Array) -> Distribution:
        root = self._inverse_factor(eta.reshape(len(eta), -1))
        root = root.reshape(self.d, self.d, *eta.shape[1:])
        spread = np.linalg.norm(root, axis=1)
        return CorrelatedNormalDistribution(eta[: self.d], spread, root)

    def moments(self, parameters: Array) -> tuple[Array, Array]:
        variances = (self._inverse_factor(parameters) ** 2).sum(axis=1)
        return parameters[: self.d], np.sqrt(variances)

    def unit_deviance(self, y: Array, parameters: Array) -> Array:
        return (self._whitened(y, parameters) ** 2).sum(axis=0)

    def null_parameters(self, parameters: Array, averages: Array) -> Array:
        return with_constants(parameters, averages)

    def residuals(self, data: Observations, eta: Array, kind: str) -> Array:
        if kind == "deviance":
            return self._whitened(data.y, eta) * np.sqrt(data.weights)
        return super().residuals(data, eta, kind)


def mvn(d: int = 2) -> DistributionalFamily:
    """Correlated normal responses, each with its own formula, and one covariance.

    The precision is RᵀR. The upper triangle of R, row by row and with logs on its
    diagonal, ends the coefficients as ``R.1``, ``R.2`` and so on.

    Parameters
    ----------
    d : int, default 2
        The number of responses, at least 2.
    """
    return MultivariateNormal(whole_number("mvn's d", d, 2))
