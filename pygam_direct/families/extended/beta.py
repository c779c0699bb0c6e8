"""The beta distribution, with shapes a = μθ and b = (1 − μ)θ.

By Stirling's formula a row's loss is θ KL(μ, y) + G(log a) + G(log b) − G(log θ), where KL
is the divergence between two Bernoulli distributions and G(s) = δ(eˢ) − s/2. No term grows
faster than the loss itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, inf, log

import numpy as np

from ...linalg.arrays import Array, Index
from ..base import Family, ParameterDerivatives, Saturated, checked_number
from ..calculus import Tower, chain, compose, product
from ..distributions import Distribution
from ..distributions.continuous import BetaDistribution
from ..exponential.family import starting_eta
from ..links import Link, Logit, resolve_link
from ..observations import Observations
from ..special import LOG_2PI, stirling
from .family import LikelihoodFamily, fixed_or_start, least_of_rows, several_parameters


def _remainder(log_shape: Array, order: int) -> Tower:
    """The tower of G."""
    value, *scaled = stirling(np.exp(log_shape), order)
    tower = [value - log_shape / 2, *chain(scaled, (1.0,) * 4)]
    if order:
        tower[1] = tower[1] - 0.5
    return tower


@dataclass(frozen=True, repr=False)
class Beta(LikelihoodFamily):
    """Proportions with variance μ(1 − μ)/(1 + θ). Its parameter is log θ."""

    eps: float | None = None
    name = "betar"
    links = ("logit", "probit", "cloglog", "cauchit")

    @property
    def precision(self) -> float:
        """θ."""
        return exp(self.values[0])

    @property
    def theta(self) -> float | None:
        return None if self.unset else self.precision

    def settings(self) -> list[str]:
        return [] if self.unset else [f"theta={self.precision:.4g}"]

    def bounds(self) -> list[tuple[float, float]]:
        return [(-15.0, 45.0)]

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return (y <= 0) | (y >= 1) if self.eps is None else (y < 0) | (y > 1), (
            "The betar family needs responses strictly between 0 and 1. Divide percentages "
            "by 100. For exact zeros and ones use quasibinomial, or move them inside with "
            "betar(eps=1e-4), on which the fit will depend."
        )

    def _inside(self, data: Observations) -> Observations:
        eps = self.eps
        if eps is None:
            return data
        return data.remember(
            "beta", eps, lambda: Observations(np.clip(data.y, eps, 1 - eps), data.weights)
        )

    def starting_values(self, data: Observations) -> Sequence[float]:
        y = self._inside(data).y
        mean = data.total(y) / data.total_weight
        variance = data.total((y - mean) ** 2) / data.total_weight
        return [log(max(mean * (1 - mean) / variance - 1, 0.1)) if variance > 0 else 0.0]

    def start(self, data: Observations, mean: float) -> Array:
        theta = self.precision
        return starting_eta(self.link, (0, 1), (data.y * theta + 0.5) / (theta + 1), mean)

    def _towers(
        self, link: Link, data: Observations, eta: Array, order: int, shifts: int
    ) -> list[Tower]:
        """Towers in η of the loss and ``shifts`` derivatives in log θ, each shorter."""
        data = self._inside(data)
        t = self.values[0]
        a = link.log_mean(eta, order)
        b = link.log_complement(eta, order)
        u = a[0] - data.log_y
        v = b[0] - data.remember("log1p", None, lambda: np.log1p(-data.y))
        divergence = [np.exp(a[0]) * (np.expm1(-u) + u) + np.exp(b[0]) * (np.expm1(-v) + v)]
        if order:
            log_odds = [u - v, *(a[k] - b[k] for k in range(1, order))]
            divergence += product(link.inverse_derivatives(eta, order)[1:], log_odds)
        count = len(eta)
        remainder = _remainder(np.concatenate([a[0], b[0], [0.0]]) + t, order)
        towers = []
        for shift in range(shifts + 1):
            left = compose([entry[:count] for entry in remainder[shift:]], a)
            right = compose([entry[count:-1] for entry in remainder[shift:]], b)
            tower = [
                exp(t) * d + x + y for d, x, y in zip(divergence, left, right, strict=False)
            ]
            towers.append([tower[0] - remainder[shift][-1], *tower[1:]])
        return towers

    def losses(self, data: Observations, eta: Array, order: int) -> Tower:
        return self._towers(self.link, data, eta, order, 0)[0]

    def parameter_derivatives(self, data: Observations, eta: Array) -> ParameterDerivatives:
        _, once, twice = self._towers(self.link, data, eta, 4, 2)
        return several_parameters(
            data, np.array(once)[:, None], np.array(twice)[:, None, None]
        )

    def _information(self, link: Link, eta: Array) -> Array:
        total = np.zeros(len(eta))
        for log_share, slope in (link.log_mean(eta, 1), link.log_complement(eta, 1)):
            shape = self.precision * np.exp(log_share)
            total += (
                (shape + 0.5 + stirling(shape, 2)[2]) * slope * slope
            )  # a²ψ′(a), without its pole
        return total

    def expected(self, data: Observations, eta: Array) -> Array:
        return data.weigh(self._information(self.link, eta))

    def least_losses(self, data: Observations) -> Array:
        def slopes(eta: Array) -> Tower:
            return [
                *self._towers(Logit(), data, eta, 1, 0)[0],
                self._information(Logit(), eta),
            ]

        theta = self.precision
        start = np.log((data.y * theta + 0.5) / ((1 - data.y) * theta + 0.5))
        return data.remember("least", self, lambda: least_of_rows(slopes, start))

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        data = self._inside(data)
        return self.constant(-data.total(data.log_y + data.complement.log_y + LOG_2PI / 2))

    def variances(self, eta: Array) -> Array:
        log_product = self.link.log_mean(eta, 0)[0] + self.link.log_complement(eta, 0)[0]
        return np.exp(log_product) / (1 + self.precision)

    def row_losses(self, data: Observations, eta: Array) -> Array:
        # The deviance would cost a search for each row's least loss.
        return data.weigh(self.losses(data, eta, 0)[0])

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> Distribution:
        log_mean = self.link.log_mean(eta, 0)[0]
        log_complement = self.link.log_complement(eta, 0)[0]
        return BetaDistribution(log_mean, log_complement, self.precision, self.eps or 0.0)


def betar(
    theta: float | None = None, *, link: str | Link = "logit", eps: float | None = None
) -> Family:
    """The beta distribution, for proportions with variance μ(1 − μ)/(1 + θ).

    REML or ML estimates θ.

    Parameters
    ----------
    theta : float, optional
        A positive number fixes θ. A negative one is minus its starting value.
    link : {"logit", "probit", "cloglog", "cauchit"}, default "logit"
    eps : float, optional
        Move responses into [eps, 1 − eps]. Without it, an exact 0 or 1 is an error.
    """
    value, free = fixed_or_start(theta, "betar's theta", 0, inf)
    eps = None if eps is None else checked_number(eps, "betar's eps", 1e-16, 0.5)
    return Beta(resolve_link(link), (log(value or 1.0),), free, value is None, eps)
