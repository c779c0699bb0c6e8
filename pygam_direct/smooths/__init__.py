"""Bases and penalties: a file for each basis, and the products and constraints that wrap any of them."""

from ..penalty import Penalty
from .custom import register_basis
from .request import BasisRequest
from .term import Basis

__all__ = ["Basis", "BasisRequest", "Penalty", "register_basis"]
