"""The information behind the posterior, where the observed Hessian H is indefinite.

At a mode only H + S need be positive definite. A negative eigenvalue of H gives degrees of
freedom below zero and a variance above the prior's, so Wood, Pya and Säfken (2016) put the
nearest positive semidefinite matrix in its place.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ..linalg.arrays import Array
from ..linalg.factor import CrossProduct
from ..linalg.total_penalty import TotalPenalty

ROUNDING = 1e-10
"""Beside a unit diagonal, an eigenvalue no further below zero than this is zero."""


def is_indefinite(H: Array) -> bool:
    """Whether a matrix has an eigenvalue that is negative beyond rounding."""
    diagonal = np.abs(H.diagonal())
    margin = np.where(diagonal == 0, 1, ROUNDING * diagonal)
    return bool(lapack.dpotrf(H + np.diag(margin))[1])


def nearest_semidefinite(information: CrossProduct, penalty: TotalPenalty) -> CrossProduct:
    """H with its negative eigenvalues set to zero, or ``information`` if it has none.

    The coefficients are scaled to give H + S a unit diagonal, which reproduces mgcv. A
    sparse H is left as it is, since the result would be dense.
    """
    H = information.matrix
    if not isinstance(H, np.ndarray) or not is_indefinite(H):
        return information
    lengths = np.sqrt(np.abs(penalty.added_to(H).diagonal()))
    lengths[lengths == 0] = 1
    values, vectors = np.linalg.eigh(H / lengths / lengths[:, None])
    root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T * lengths
    return CrossProduct(root.T @ root, lambda: (root, root[:0]))
