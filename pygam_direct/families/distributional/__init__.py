"""Families in which several parameters of the distribution each have a linear predictor."""

from .derivatives import WeightDerivatives
from .extreme_value import gevlss
from .family import DistributionalFamily
from .gamma import gammals
from .gaussian import gaulss
from .gumbel import gumbls
from .hurdle import ziplss
from .multinomial import multinom
from .multivariate_normal import mvn
from .sinh_arcsinh import shash
from .taylor import Taylor, where
from .tweedie import twlss

__all__ = [
    "DistributionalFamily",
    "Taylor",
    "WeightDerivatives",
    "gammals",
    "gaulss",
    "gevlss",
    "gumbls",
    "multinom",
    "mvn",
    "shash",
    "twlss",
    "where",
    "ziplss",
]
