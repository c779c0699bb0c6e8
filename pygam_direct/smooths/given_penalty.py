"""Check a penalty matrix that the user wrote, and find its root."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError
from ..linalg.arrays import Array, Sparse
from ..linalg.penalty import Penalty

ASYMMETRY = 1e-8
"""Of the largest entry: what inverting a covariance matrix may leave."""

NEGATIVE_ROUNDING = 1e-7
"""Of the largest eigenvalue: how far below zero entries of seven digits may put a zero."""

ZERO_EIGENVALUE = np.finfo(float).eps ** 0.8
"""Of the largest: what exact entries may leave of a zero."""


def symmetric_matrix(given: Any, what: str) -> Sparse:
    """An array, frame, list of rows or sparse matrix. ``what`` names it in messages."""
    from scipy.sparse import csr_array, issparse

    if isinstance(given, pd.DataFrame) and all(
        isinstance(dtype, pd.SparseDtype) and dtype.fill_value == 0
        for dtype in given.dtypes
    ):
        given = given.sparse.to_coo()
    try:
        entries = given if issparse(given) else np.array(given, dtype=float, ndmin=2)
        matrix = csr_array(entries, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"{what} must be a square matrix of numbers.") from None
    if matrix.shape[0] != matrix.shape[-1] or matrix.ndim != 2:
        raise DataError(f"{what} must be a square matrix, not of shape {matrix.shape}.")
    if not np.isfinite(matrix.data).all():
        raise DataError(f"{what} has a missing or infinite entry. Give finite numbers.")
    if not matrix.data.any():
        raise DataError(f"{what} is zero, and so penalises nothing. Leave it out.")
    if abs(matrix - matrix.T).max() > ASYMMETRY * abs(matrix).max():
        raise DataError(
            f"{what} is not symmetric. To penalise differences Dβ, give D.T @ D."
        )
    return ((matrix + matrix.T) / 2).tocsr()


def penalty_of(matrix: Array, what: str) -> Penalty:
    """The penalty of a symmetric matrix, with a root of full row rank."""
    diagonal = matrix.diagonal()
    if np.count_nonzero(matrix) == np.count_nonzero(diagonal > 0):
        return Penalty(np.sqrt(diagonal))
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -NEGATIVE_ROUNDING * values[-1]:
        raise DataError(
            f"{what} has the negative eigenvalue {values[0]:.3g}, so it would reward some "
            "coefficients. Give a positive semi-definite matrix."
        )
    # Rounding that made one zero negative may have made another as far positive.
    kept = values > max(ZERO_EIGENVALUE * values[-1], -2 * values[0])
    return Penalty((vectors[:, kept] * np.sqrt(values[kept])).T)
