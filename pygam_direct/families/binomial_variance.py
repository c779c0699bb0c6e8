"""The variance μ(1 − μ), through log μ and log(1 − μ) so that neither end is lost."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf, nan

import numpy as np

from ..linalg.arrays import Array
from .calculus import Tower, chain, product
from .links import Link, Logit, SymmetricLink, logistic, logistic_derivatives
from .observations import Observations
from .variances import CANCELLED, Variance, power_losses
from .working import Working

LEAST_MEAN_LOSS = 1e-3
"""Adding one to the odds errs each row's loss by 1e-16, which shows in a smaller mean."""


def _losses(data: Observations, log_mu: Array, log_rest: Array) -> Array:
    """Half the deviance, as that of two Poisson counts: the successes and the failures."""
    if data.failure_sign is not None:
        return -(data.y * log_mu + data.complement.y * log_rest)
    return power_losses(data, log_mu, 1) + power_losses(data.complement, log_rest, 1)


def _binary_tower(
    link: SymmetricLink, failure_sign: Array, eta: Array, order: int
) -> Tower:
    """The loss and its derivatives, at half the cost: a failure at η is a success at −η."""
    tower = link.log_mean(-failure_sign * eta, order)
    return [failure_sign * entry if k % 2 else -entry for k, entry in enumerate(tower)]


def _share(data: Observations, exponent: Array) -> Array:
    """y times an exponential, which may overflow where y is zero."""
    return np.where(data.zero, 0.0, data.y * np.exp(exponent))


@dataclass(frozen=True)
class BinomialVariance(Variance):
    """V = μ(1 − μ)."""

    mean_range = (0, 1)

    def value(self, mu: Array) -> Array:
        return mu * (1 - mu)

    def deviance(self, y: Array, mu: Array) -> Array:
        return 2 * _losses(Observations(y, np.ones_like(y)), np.log(mu), np.log1p(-mu))

    def derivatives(self, mu: Array, order: int) -> Tower:
        return [mu * (1 - mu), 1 - 2 * mu, -2.0, 0.0][: order + 1]

    def label(self) -> str:
        return "mu(1-mu)"

    def canonical(self, link: Link) -> bool:
        return type(link) is Logit

    def losses(self, link: Link, data: Observations, eta: Array) -> Array:
        if isinstance(link, SymmetricLink) and data.failure_sign is not None:
            return _binary_tower(link, data.failure_sign, eta, 0)[0]
        return _losses(data, link.log_mean(eta, 0)[0], link.log_complement(eta, 0)[0])

    def slopes(self, link: Link, data: Observations, eta: Array, order: int) -> Tower:
        if type(link) is Logit:
            mu, rest = logistic(eta)
            return [
                data.complement.y * mu - data.y * rest,
                *logistic_derivatives(mu, rest, order - 1)[1:],
            ]
        if isinstance(link, SymmetricLink) and data.failure_sign is not None:
            return _binary_tower(link, data.failure_sign, eta, order)[1:]
        pairs = zip(
            link.log_mean(eta, order)[1:], link.log_complement(eta, order)[1:], strict=True
        )
        return [-(data.y * a + data.complement.y * b) for a, b in pairs]

    def higher(self, link: Link, data: Observations, eta: Array) -> Tower:
        if type(link) is Logit:
            return link.inverse_derivatives(eta, 3)[2:]
        return super().higher(link, data, eta)

    def working(self, link: Link, data: Observations, eta: Array) -> Working:
        if type(link) is Logit:
            return self._logit(data, eta)
        if isinstance(link, SymmetricLink) and data.failure_sign is not None:
            losses, slope, curvature = _binary_tower(link, data.failure_sign, eta, 2)
            return Working(data.total(losses), data.weigh(slope), data.weigh(curvature))
        a = link.log_mean(eta, 2)
        b = link.log_complement(eta, 2)
        successes = data.weighted_y
        failures = data.complement.weighted_y
        # A mean outside (0, 1) makes one of the logs NaN or infinite, and so the loss,
        # whatever y is.
        loss = (
            -float(successes @ a[0] + failures @ b[0]) - data.entropy
            if link.accepts(eta)
            else nan
        )
        if loss < CANCELLED * data.entropy:
            loss = data.total(_losses(data, a[0], b[0]))
        return Working(
            loss,
            -(successes * a[1] + failures * b[1]),
            -(successes * a[2] + failures * b[2]),
        )

    def _logit(self, data: Observations, eta: Array) -> Working:
        sign = data.failure_sign
        if sign is not None:
            odds = sign * eta
            np.exp(odds, out=odds)  # against the observed outcome
            whole = odds + 1
            loss = data.total(np.log(whole))  # which takes half the time of log1p
            is_lost = (loss == inf) | (loss < LEAST_MEAN_LOSS * data.total_weight)
            if not data.needs_care(is_lost):
                missed = data.weigh(np.divide(odds, whole, out=odds))
                curvature = np.divide(missed, whole, out=whole)
                return Working(loss, np.multiply(missed, sign, out=missed), curvature)
        odds = np.exp(-np.abs(eta))  # of the less likely outcome
        whole = odds + 1
        lesser = odds / whole
        gap = np.where(np.signbit(eta), -data.y, data.complement.y)
        loss = data.total(np.log1p(odds) + gap * eta) - data.entropy
        if data.needs_care(loss < CANCELLED * data.entropy):
            loss = data.total(self.losses(Logit(), data, eta))
        return Working(
            loss, data.weigh(gap - np.copysign(lesser, eta)), data.weigh(lesser / whole)
        )

    def expected(self, link: Link, eta: Array, order: int) -> Tower:
        if type(link) is Logit:
            return link.inverse_derivatives(eta, order + 1)[1:]
        a = link.log_mean(eta, order + 1)
        b = link.log_complement(eta, order + 1)
        return [-entry for entry in product(a[1:], b[1:])]

    def pearson(self, link: Link, data: Observations, eta: Array) -> Tower:
        pairs = zip(link.log_mean(eta, 2), link.log_complement(eta, 2), strict=True)
        log_odds, *inner = (a - b for a, b in pairs)
        up = _share(data, -log_odds / 2)
        down = _share(data.complement, log_odds / 2)
        return [
            (up - down) ** 2,
            *chain([down * down - up * up, down * down + up * up], inner),
        ]

    def residuals(self, link: Link, data: Observations, eta: Array, kind: str) -> Array:
        a, a_slope = link.log_mean(eta, 1)
        b, b_slope = link.log_complement(eta, 1)
        failures = data.complement
        if kind == "response":
            return data.y * np.exp(b) - failures.y * np.exp(a)
        if kind == "pearson":
            return _share(data, (b - a) / 2) - _share(failures, (a - b) / 2)
        if kind == "working":
            return -np.where(data.zero, 0, data.y / b_slope) - np.where(
                failures.zero, 0, failures.y / a_slope
            )
        return (np.exp(b) - np.exp(a)) * (_share(data, -a) - _share(failures, -b))
