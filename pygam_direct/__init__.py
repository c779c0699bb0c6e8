"""Generalized additive models with mgcv's formulas, smoothness selection and tables."""

from importlib import import_module
from typing import TYPE_CHECKING

from . import datasets
from .api import anova, bam, compare, gam, load
from .errors import ConvergenceWarning, DataError, FormulaError, GAMError, GAMWarning
from .families import (
    Gamma,
    Tweedie,
    betar,
    binomial,
    cnorm,
    cox_ph,
    gammals,
    gaulss,
    gaussian,
    gevlss,
    gumbls,
    inverse_gaussian,
    multinom,
    mvn,
    nb,
    negbin,
    ocat,
    poisson,
    quantile,
    quasi,
    quasibinomial,
    quasipoisson,
    scat,
    shash,
    tw,
    twlss,
    ziP,
    ziplss,
)
from .fitting.control import Control
from .results import GAMResults

if TYPE_CHECKING:
    from .many import gam_many
    from .results.many import ManyResults

__version__ = "0.1.0"

__all__ = [
    "Control",
    "ConvergenceWarning",
    "DataError",
    "FormulaError",
    "GAMError",
    "GAMResults",
    "GAMWarning",
    "Gamma",
    "ManyResults",
    "Tweedie",
    "anova",
    "bam",
    "betar",
    "binomial",
    "cnorm",
    "compare",
    "cox_ph",
    "datasets",
    "gam",
    "gam_many",
    "gammals",
    "gaulss",
    "gaussian",
    "gevlss",
    "gumbls",
    "inverse_gaussian",
    "load",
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
    "scat",
    "shash",
    "tw",
    "twlss",
    "ziP",
    "ziplss",
]

_ON_FIRST_USE = {"gam_many": ".many", "ManyResults": ".results.many"}
"""They bring an engine of their own, for which other users need not wait."""


def __getattr__(name: str) -> object:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_ON_FIRST_USE[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_ON_FIRST_USE})
