"""Families that state a mean and a variance, but no distribution."""

from __future__ import annotations

from dataclasses import dataclass
from math import nan

from ...errors import choose
from ...linalg.arrays import Array, Index
from ..base import Family, Saturated
from ..binomial_variance import BinomialVariance
from ..links import Link, resolve_link
from ..observations import Observations
from ..variances import ConstantVariance, PowerVariance, Variance
from .continuous import normal_form
from .family import ExponentialFamily

VARIANCES: dict[str, Variance] = {
    variance.label(): variance
    for variance in (
        ConstantVariance(),
        *map(PowerVariance, (1.0, 2.0, 3.0)),
        BinomialVariance(),
    )
}


def outside_proportions(name: str, y: Array) -> tuple[Index, str]:
    """The support of the binomial variance."""
    return (y < 0) | (y > 1), (
        f"The {name} family needs responses from 0 to 1. For counts out of a total, write "
        "the response as cbind(successes, failures), or give proportions with the totals "
        "as weights."
    )


def outside_counts(name: str, y: Array) -> tuple[Index, str]:
    """The support of counts, and of amounts that may be zero."""
    return y < 0, (
        f"The {name} family needs responses of zero or more. If a negative number is a "
        "code for a missing value, replace it with NaN; for responses of either sign use "
        "gaussian."
    )


@dataclass(frozen=True, repr=False)
class Quasi(ExponentialFamily):
    """Responses with variance φV(μ)/ω."""

    variance_function: Variance
    name = "quasi"

    @property
    def variance(self) -> Variance:
        return self.variance_function

    @property
    def has_likelihood(self) -> bool:
        return False

    def settings(self) -> list[str]:
        return [f"variance={self.variance.label()!r}"] if self.name == "quasi" else []

    def outside_support(self, y: Array) -> tuple[Index, str]:
        variance = self.variance
        if isinstance(variance, BinomialVariance):
            return outside_proportions(self.describe(), y)
        if not isinstance(variance, PowerVariance):
            return super().outside_support(y)
        if variance.p < 2:
            return outside_counts(self.describe(), y)
        return y <= 0, (
            f"The {self.describe()} family needs responses above zero, as its deviance is "
            "infinite at zero. With exact zeros use variance='mu', or the tw family."
        )

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        return normal_form(data, log_scale, 0.0)

    def log_likelihood(self, data: Observations, eta: Array, scale: float) -> float:
        return nan


class QuasiBinomial(Quasi):
    """Proportions with variance φμ(1 − μ)/ω."""

    name = "quasibinomial"
    is_binomial = True


class QuasiPoisson(Quasi):
    """Responses with variance φμ/ω."""

    name = "quasipoisson"


def quasi(
    link: str | Link = "identity", *, variance: str | Variance = "constant"
) -> Family:
    """A model for the mean and variance alone, with an estimated scale.

    Parameters
    ----------
    link : str, default "identity"
    variance : {"constant", "mu", "mu^2", "mu^3", "mu(1-mu)"} or Variance
    """
    if not isinstance(variance, Variance):
        name = (
            variance.replace(" ", "").replace("**", "^")
            if isinstance(variance, str)
            else variance
        )
        variance = VARIANCES[choose("variance", name, VARIANCES)]
    return Quasi(resolve_link(link), variance)


def quasibinomial(link: str | Link = "logit") -> Family:
    """The binomial mean and variance, with an estimated scale.

    Parameters
    ----------
    link : str, default "logit"
    """
    return QuasiBinomial(resolve_link(link), BinomialVariance())


def quasipoisson(link: str | Link = "log") -> Family:
    """The Poisson mean and variance, with an estimated scale.

    Parameters
    ----------
    link : str, default "log"
    """
    return QuasiPoisson(resolve_link(link), PowerVariance(1.0))
