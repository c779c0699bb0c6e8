"""Each row's part in the information and in the gradient of the log likelihood."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...linalg.arrays import Array, Index, Matrix
from ..bands import scaled_rows
from ..covariance import block_size, rows_at
from ..model import Model
from ..series import series_numbers
from ..training import Observed, residuals


def information_rows(model: Model, rows: Observed) -> Iterator[tuple[Index, Matrix]]:
    """Blocks of positions, and of a matrix Z with ZᵀZ = XᵀWX. All rows must have weight."""
    return _whitened(model, rows, np.sqrt(model.family.expected(rows.data, rows.eta)))


def score_rows(model: Model, rows: Observed) -> Iterator[tuple[Index, Matrix]]:
    """The same for each row's gradient of the log likelihood in β, times φ."""
    if not model.rho:
        _, slopes, _ = model.family.working(rows.data, rows.eta)
        yield from _whitened(model, rows, -slopes)
        return
    errors = innovations(model, rows)
    for block, matrix in information_rows(model, rows):
        yield block, scaled_rows(matrix, errors[block])


def innovations(model: Model, rows: Observed) -> Array:
    """Pearson residuals with any AR(1) correlation taken out. They keep the variance φ."""
    return residuals(model, rows, "whitened").to_numpy()


def _whitened(
    model: Model, rows: Observed, factors: Array
) -> Iterator[tuple[Index, Matrix]]:
    """The model matrix with its rows scaled, and then whitened as AR(1) errors are."""

    def scaled(block: Index) -> Matrix:
        columns = {label: own.take(block) for label, own in rows.frame.columns.items()}
        return scaled_rows(rows_at(model, columns, len(block)), factors[block])

    follows = np.diff(series_numbers(rows.frame), prepend=-1) == 0
    step = block_size(model)
    for start in range(0, len(factors), step):
        block = np.arange(start, min(start + step, len(factors)))
        matrix = scaled(block)
        if model.rho:
            rho = model.rho * follows[block]
            matrix = matrix - scaled_rows(scaled(block - 1), rho)
            matrix = scaled_rows(matrix, 1 / np.sqrt(1 - rho**2))
        yield block, matrix
