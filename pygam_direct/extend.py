"""What it takes to add a basis, a link or a family of your own."""

from .families import ExponentialFamily, Link, Variance, register_family, register_link
from .linalg.penalty import Penalty
from .smooths.custom import register_basis
from .smooths.request import BasisRequest
from .smooths.term import Basis

__all__ = [
    "Basis",
    "BasisRequest",
    "ExponentialFamily",
    "Link",
    "Penalty",
    "Variance",
    "register_basis",
    "register_family",
    "register_link",
]
