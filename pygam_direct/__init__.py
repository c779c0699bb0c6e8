"""Generalized additive models with mgcv's formulas, smoothness selection and tables."""

from . import datasets
from .api import anova, bam, compare, gam, load
from .errors import ConvergenceWarning, DataError, FormulaError, GAMError, GAMWarning
from .families import (
    Gamma,
    Tweedie,
    betar,
    binomial,
    cnorm,
    gaussian,
    inverse_gaussian,
    nb,
    negbin,
    ocat,
    poisson,
    quasi,
    quasibinomial,
    quasipoisson,
    scat,
    tw,
    ziP,
)
from .fitting.control import Control
from .results import GAMResults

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
    "Tweedie",
    "anova",
    "bam",
    "betar",
    "binomial",
    "cnorm",
    "compare",
    "datasets",
    "gam",
    "gaussian",
    "inverse_gaussian",
    "load",
    "nb",
    "negbin",
    "ocat",
    "poisson",
    "quasi",
    "quasibinomial",
    "quasipoisson",
    "scat",
    "tw",
    "ziP",
]
