"""The loss of each row, predicted by a fit without its neighbourhood (Wood 2024).

One Newton step from the full fit stands in for the fit without the rows α. With g and W
the rows' slopes and observed weights, that step is Δ = (G − X_αᵀW_αX_α)⁻¹X_αᵀg_α.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...design.rows import LocalRows
from ...families import Family
from ...linalg.arrays import Array
from ...linalg.factor import Factor
from ..neighbourhoods import Downdates, Neighbourhoods
from .block import Block, CountedRows, Sizes
from .single import RowLikelihood


class LeftOutLoss(NamedTuple):
    """The loss at the predictions from the other rows, and its partial derivatives."""

    value: float
    in_beta: Array
    """Of shape (q,). It counts the change of g and W with β."""
    in_penalty: Array
    """Of shape (width, width), in the whitened penalty matrix."""
    in_parameters: Array
    """Of shape (T,), in the family's own parameters."""


class LeftOutLikelihood(RowLikelihood):
    """A family on one dense block of rows, each of which has a neighbourhood."""

    def __init__(
        self, rows: CountedRows, family: Family, sizes: Sizes, folds: Neighbourhoods
    ) -> None:
        super().__init__(rows, family, sizes)
        self.folds = folds
        assert isinstance(rows.rows, LocalRows)
        (block,) = rows.rows.blocks
        self.block: Block = block

    @cached_property
    def matrix(self) -> Array:
        """X, of shape (n, q)."""
        return self.block.matrix.transposed_rows(slice(None)).T

    def left_out_eta(self, beta: Array, K: Array, gamma: float = 1.0) -> Array | None:
        """η without each row's neighbours, given K = XP. ``None`` if one has no fit.

        Each step is lengthened by the factor ``gamma``.
        """
        eta = self.block.eta(beta)
        _, slopes, weights = self.family.working(self.block.data, eta)
        left_out = eta.copy()
        for rows, predicted in self.folds.batches(K.shape[1]):
            without = Downdates(K[rows], weights[rows])
            if not without.are_valid():
                return None
            changes = without.at_rows(without.solve(slopes[rows]))
            left_out[rows[predicted]] += gamma * changes[predicted]
        return left_out

    def left_out_loss(
        self, beta: Array, factor: Factor, gamma: float
    ) -> LeftOutLoss | None:
        """``None`` where a neighbourhood leaves no fit, or a prediction is invalid."""
        self.rows.passes += 1
        family = self.family
        data = self.block.data
        K = factor.whiten(self.matrix)
        left_out = self.left_out_eta(beta, K, gamma)
        if left_out is None:
            return None
        value, errors, _ = family.working(data, left_out)
        if not np.isfinite(value):
            return None

        # Differentiate in reverse. With e the slopes at the predictions, each fold has the
        # adjoint u = (G − X_αᵀW_αX_α)⁻¹Xᵀe, and adds uᵀ(X_αᵀdg + X_αᵀdW X_αΔ − dG Δ).
        eta = self.block.eta(beta)
        _, slopes, weights = family.working(data, eta)
        in_slopes = np.zeros(self.count)
        in_weights = np.zeros(self.count)
        in_hessian = np.zeros((factor.width, factor.width))
        for rows, predicted in self.folds.batches(factor.width):
            without = Downdates(K[rows], weights[rows])
            steps = without.solve(slopes[rows])
            adjoints = without.solve(gamma * errors[rows] * predicted)
            pulls = without.at_rows(adjoints)
            np.add.at(in_slopes, rows, pulls)
            np.add.at(in_weights, rows, pulls * without.at_rows(steps))
            in_hessian -= adjoints.T @ steps
        in_weights += np.einsum("ij,ij->i", K @ in_hessian, K)

        third, _ = family.higher(data, eta)
        in_eta = errors + in_slopes * weights + in_weights * third
        in_parameters = np.empty(0)
        if len(self.parameters):
            own = family.parameter_derivatives(data, eta)
            in_parameters = own.et @ in_slopes + own.eet @ in_weights
            in_parameters += family.parameter_derivatives(data, left_out).t
        return LeftOutLoss(float(value), in_eta @ self.matrix, in_hessian, in_parameters)
