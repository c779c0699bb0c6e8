"""Links, variance functions and response distributions, and their registries."""

from .base import Family
from .continuous import Gamma, gaussian, inverse_gaussian
from .counts import binomial, poisson
from .exponential import ExponentialFamily
from .links import LINKS, Link, register_link, resolve_link
from .negative_binomial import nb, negbin
from .observations import Observations
from .quasi_likelihood import quasi, quasibinomial, quasipoisson
from .registry import FAMILIES, register_family, resolve_family
from .tweedie import Tweedie, tw
from .variances import Variance

__all__ = [
    "FAMILIES",
    "LINKS",
    "ExponentialFamily",
    "Family",
    "Gamma",
    "Link",
    "Observations",
    "Tweedie",
    "Variance",
    "binomial",
    "gaussian",
    "inverse_gaussian",
    "nb",
    "negbin",
    "poisson",
    "quasi",
    "quasibinomial",
    "quasipoisson",
    "register_family",
    "register_link",
    "resolve_family",
    "resolve_link",
    "tw",
]
