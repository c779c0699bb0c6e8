"""The choice of a way to factor."""

from __future__ import annotations

import math

from .dense_factor import DenseSolver
from .factor import Solver
from .structured.factor import StructuredSolver
from .structured.stages import Elimination
from .symmetric import Bordered, Symmetric


def solver_for(
    matrix: Symmetric, method: str = "auto", most_dense: float = math.inf
) -> Solver:
    """A solver for matrices that are stored as this one is.

    ``method`` is for dense ones. A sparse block may fill in up to ``most_dense`` rows.
    """
    if not isinstance(matrix, Bordered):
        return DenseSolver(method)
    return StructuredSolver(Elimination(matrix.sparsity, most_dense))
