"""What it takes to add a basis, a link or a family of your own."""

from .families import ExponentialFamily, Link, Variance, register_family, register_link
from .families.distributional import DistributionalFamily, Taylor, where
from .families.distributional.from_scipy import SciPyDistribution
from .families.distributions import Distribution
from .linalg.penalty import Penalty
from .smooths.custom import register_basis
from .smooths.request import BasisRequest
from .smooths.term import Basis

__all__ = [
    "Basis",
    "BasisRequest",
    "Distribution",
    "DistributionalFamily",
    "ExponentialFamily",
    "Link",
    "Penalty",
    "SciPyDistribution",
    "Taylor",
    "Variance",
    "register_basis",
    "register_family",
    "register_link",
    "where",
]
