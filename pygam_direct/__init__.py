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
from .many import gam_many
from .results import GAMResults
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
