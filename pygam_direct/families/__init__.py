"""Links, variance functions and response distributions, and their registries."""

from .base import Family
from .distributional import (
    DistributionalFamily,
    gammals,
    gaulss,
    gevlss,
    gumbls,
    multinom,
    mvn,
    shash,
    twlss,
    ziplss,
)
from .distributions import Distribution
from .exponential.continuous import Gamma, gaussian, inverse_gaussian
from .exponential.counts import binomial, poisson
from .exponential.family import ExponentialFamily
from .exponential.quasi_likelihood import quasi, quasibinomial, quasipoisson
from .extended.beta import betar
from .extended.censored_normal import cnorm
from .extended.negative_binomial import nb, negbin
from .extended.ordered import ocat
from .extended.scaled_t import scat
from .extended.tweedie import Tweedie, tw
from .extended.zero_inflated import ziP
from .links import LINKS, Link, register_link, resolve_link
from .observations import Observations
from .quantile import quantile
from .registry import FAMILIES, register_family, resolve_family
from .roles.simulation import NoDistribution, distribution_of
from .survival.cox import cox_ph
from .variances import Variance

__all__ = [
    "FAMILIES",
    "LINKS",
    "Distribution",
    "DistributionalFamily",
    "ExponentialFamily",
    "Family",
    "Gamma",
    "Link",
    "NoDistribution",
    "Observations",
    "Tweedie",
    "Variance",
    "betar",
    "binomial",
    "cnorm",
    "cox_ph",
    "distribution_of",
    "gammals",
    "gaulss",
    "gaussian",
    "gevlss",
    "gumbls",
    "inverse_gaussian",
    "multinom",
    "mvn",
    "nb",
    "negbin",
    "ocat",
    "poisson",
    "quantile",
    "quasi",
    "quasibinomial",
    "quasipoisson",
    "register_family",
    "register_link",
    "resolve_family",
    "resolve_link",
    "scat",
    "shash",
    "tw",
    "twlss",
    "ziP",
    "ziplss",
]
