"""Links, variance functions and response distributions, and their registries."""

from .base import Family
from .beta import betar
from .continuous import Gamma, gaussian, inverse_gaussian
from .counts import binomial, poisson
from .exponential import ExponentialFamily
from .links import LINKS, Link, register_link, resolve_link
from .negative_binomial import nb, negbin
from .observations import Observations
from .ordered import ocat
from .quasi_likelihood import quasi, quasibinomial, quasipoisson
from .registry import FAMILIES, register_family, resolve_family
from .scaled_t import scat
from .tweedie import Tweedie, tw
from .variances import Variance
from .zero_inflated import ziP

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
    "betar",
    "binomial",
    "gaussian",
    "inverse_gaussian",
    "nb",
    "negbin",
    "ocat",
    "poisson",
    "quasi",
    "quasibinomial",
    "quasipoisson",
    "register_family",
    "register_link",
    "resolve_family",
    "resolve_link",
    "scat",
    "tw",
    "ziP",
]
