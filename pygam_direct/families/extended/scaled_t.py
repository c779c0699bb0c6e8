"""The scaled t distribution: (y − μ)/σ is Student's t on ν degrees of freedom."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import exp, inf, log, log1p
from typing import Self

import numpy as np

from ...errors import GAMError
from ...linalg.arrays import Array, Index
from ..base import Family, ParameterDerivatives, Saturated, checked_number
from ..calculus import Tower, compose
from ..distributions import Distribution
from ..distributions.continuous import StudentDistribution
from ..exponential.family import filled, starting_eta
from ..links import Identity, Link, resolve_link
from ..observations import Observations
from ..special import LOG_2PI, stirling
from .family import LikelihoodFamily, numbers, several_parameters

NORMAL_LIMIT = 1e8
"""ν's working infinity: the fit then equals the Gaussian one to about eight digits."""


def _tamed(y: Array) -> Array:
    """Responses with the wildest pulled in, so that they cannot drag the start away."""
    if len(y) < 10:
        return y
    trimmed = 1 + len(y) // 40
    lower, upper = np.partition(y, (trimmed, -1 - trimmed))[[trimmed, -1 - trimmed]]
    return np.clip(y, 2 * lower - upper, 2 * upper - lower) if upper > lower else y


@dataclass(frozen=True, repr=False)
class ScaledT(LikelihoodFamily):
    """Heavy-tailed responses. Its parameters are log(ν − ``min_df``) and log σ."""

    min_df: float = 3.0
    log_spread: float = 0.0
    """The log of the responses' standard deviation, which sets the range of σ."""
    name = "scat"
    links = ("identity", "log", "inverse")

    @property
    def nu(self) -> float:
        """The degrees of freedom."""
        return self.min_df + exp(self.values[0])

    @property
    def sigma(self) -> float:
        """The scale of the errors."""
        return exp(self.values[1])

    @property
    def theta(self) -> tuple[float, ...] | None:
        return None if self.unset else (self.nu, self.sigma)

    def settings(self) -> list[str]:
        return [] if self.unset else [f"nu={self.nu:.4g}", f"sigma={self.sigma:.4g}"]

    def bounds(self) -> list[tuple[float, float]]:
        return [
            (-log(NORMAL_LIMIT), log(NORMAL_LIMIT)),
            (self.log_spread - 25, self.log_spread + 25),
        ]

    def starting_values(self, data: Observations) -> Sequence[float]:
        return [1.5, self.log_spread - 0.2]

    def started(self, data: Observations) -> Self:
        return super(
            ScaledT, replace(self, log_spread=log(float(_tamed(data.y).std()) or 1.0))
        ).started(data)

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return ~np.isfinite(
            y
        ), "The scat family needs finite responses. Correct or drop those rows."

    def start(self, data: Observations, mean: float) -> Array:
        return starting_eta(self.link, (-inf, inf), _tamed(data.y), mean)

    def _kernel(self, error: Array, order: int) -> Tower:
        """The tower of ½ log(1 + e²/s²) in the error e = μ − y, where s² = νσ²."""
        width = self.nu * self.sigma**2
        square = error * error
        inverse = 1 / (width + square)
        slope = error * inverse
        near = width * inverse
        tower = [np.log1p(square / width) / 2, slope, inverse * (2 * near - 1)]
        if order > 2:
            tower += [
                slope * inverse * (2 - 8 * near),
                inverse * inverse * (48 * near * (1 - near) - 6),
            ]
        return tower[: order + 1]

    def _in_eta(self, tower: Tower, mu: Tower) -> Tower:
        return tower if type(self.link) is Identity else compose(tower, mu)

    def losses(self, data: Observations, eta: Array, order: int) -> Tower:
        mu = self.link.inverse_derivatives(eta, order)
        factor = self.nu + 1
        return self._in_eta(
            [factor * entry for entry in self._kernel(mu[0] - data.y, order)], mu
        )

    def parameter_derivatives(self, data: Observations, eta: Array) -> ParameterDerivatives:
        mu = self.link.inverse_derivatives(eta, 3)
        error = mu[0] - data.y
        # The kernel depends on e/s alone, so a derivative in log s is −e times one in e.
        towers = [self._kernel(error, 4)]
        for length in (4, 3):
            towers.append(
                [-k * towers[-1][k] - error * towers[-1][k + 1] for k in range(length)]
            )
        f, g, h = (np.array(self._in_eta(tower[:4], mu)) for tower in towers)
        nu = self.nu
        excess = exp(self.values[0])
        slope = excess / (2 * nu)
        bend = excess * self.min_df / (2 * nu * nu)
        once = np.stack([excess * f + (nu + 1) * slope * g, (nu + 1) * g], axis=1)
        twice = np.empty((3, 2, 2, len(eta)))
        twice[:, 1, 1] = (nu + 1) * h
        twice[:, 0, 1] = twice[:, 1, 0] = excess * g[:3] + slope * twice[:, 1, 1]
        twice[:, 0, 0] = (
            excess * f[:3]
            + (excess * slope + (nu + 1) * bend) * g[:3]
            + slope * twice[:, 0, 1]
        )
        return several_parameters(data, once, twice)

    def expected(self, data: Observations, eta: Array) -> Array:
        slope = filled(self.link.inverse_derivatives(eta, 1)[1], eta) / self.sigma
        return data.weigh(slope * slope * (self.nu + 1) / (self.nu + 3))

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        # The log density at zero, by Stirling's formula, with its derivatives in log ν.
        nu = self.nu
        total = data.total_weight
        upper, lower = stirling(np.array([nu + 1, nu]) / 2, 2).T
        lead = nu / 2 * log1p(1 / nu)
        share = nu / (nu + 1)
        value = total * (lead - 0.5 + upper[0] - lower[0] - LOG_2PI / 2 - self.values[1])
        if not self.free:
            return self.constant(value)
        slope = lead - share / 2 + share * upper[1] - lower[1]
        bend = slope - share * (1 - share) / 2 + share**2 * upper[2] - lower[2]
        inner = exp(self.values[0]) / nu
        second = inner * (bend * inner + slope * self.min_df / nu)
        return Saturated(
            value, total * np.array([slope * inner, -1, 0]), np.diag([total * second, 0, 0])
        )

    def least_losses(self, data: Observations) -> float:
        return 0.0

    def variances(self, eta: Array) -> float:
        return self.sigma**2 * self.nu / (self.nu - 2)

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> Distribution:
        return StudentDistribution(self.mean(eta), self.sigma, self.nu)


def scat(
    theta: Sequence[float] | None = None,
    *,
    link: str | Link = "identity",
    min_df: float = 3,
) -> Family:
    """The scaled t distribution, for responses with outliers. REML or ML estimates ν and σ.

    Parameters
    ----------
    theta : (float, float), optional
        Two positive numbers fix ν and σ. If either is negative, their sizes are the
        starting values.
    link : {"identity", "log", "inverse"}, default "identity"
    min_df : float, default 3
        The lower limit of an estimated ν. It is at least 2, so that the variance exists.
    """
    min_df = 2.0 if min_df == 2 else checked_number(min_df, "scat's min_df", 2, inf)
    if theta is None:
        return ScaledT(resolve_link(link), (1.5, 0.0), True, True, min_df)
    nu, sigma = numbers(theta, "scat's theta", 2)
    free = nu < 0 or sigma < 0
    floor = min_df if free else 2.0
    if abs(nu) <= floor or sigma == 0:
        raise GAMError(
            f"scat's theta is (nu, sigma), with nu above {floor:g} and sigma not zero, but "
            f"it is {theta!r}. Leave it out to estimate both."
        )
    return ScaledT(
        resolve_link(link), (log(abs(nu) - floor), log(abs(sigma))), free, False, floor
    )
