"""The smoothest patterns over a map's regions (Wood 2017, 5.4.2 and 5.8.1).

They solve Sv = λWv for the least λ, where W has each region's share of the rows. So they
are orthonormal over the rows, and their penalty is diagonal.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from ...linalg.algebra import signed
from ...linalg.arrays import Array, Sparse
from ...linalg.laplacian import Laplacian
from ...linalg.penalty import Penalty

MOST_DENSE = 400
"""For up to so many regions, the dense eigensolver is the quicker."""

REGIONS_PER_PATTERN = 10
"""With fewer, Lanczos' method is slower than the dense eigensolver."""

SHIFT = 1e-10
"""Of the least diagonal entry: enough to let a singular Laplacian be factored."""


class Patterns(NamedTuple):
    """The roughest first, and the unpenalised last."""

    loadings: Array
    """Of shape (regions, k)."""
    penalty: Penalty


def of_graph(laplacian: Laplacian, shares: Array, k: int) -> Patterns:
    """The first k patterns of a Laplacian. Each connected part has a constant."""
    from scipy.sparse import diags_array

    parts = laplacian.parts
    nulls = int(parts.max()) + 1
    constants = (parts[:, None] == np.arange(nulls)) / np.sqrt(np.bincount(parts, shares))
    roots = np.sqrt(shares)
    scaled = diags_array(1 / roots) @ laplacian.sparse @ diags_array(1 / roots)
    if len(shares) <= max(MOST_DENSE, REGIONS_PER_PATTERN * k):
        wanted = (nulls, k - 1)
        values, vectors = eigh(scaled.toarray(), subset_by_index=wanted, check_finite=False)
    else:
        values, vectors = _least_positive(scaled, constants * roots[:, None], k - nulls)
    loadings = np.hstack([signed(vectors[:, ::-1]) / roots[:, None], constants])
    return Patterns(loadings, Penalty(np.append(np.sqrt(values[::-1]), np.zeros(nulls))))


def _least_positive(matrix: Sparse, null: Array, count: int) -> tuple[Array, Array]:
    """The least positive eigenvalues, rising, by Lanczos' method on the inverse.

    The orthonormal columns of ``null`` are projected out, as their reciprocals would swamp
    the rest.
    """
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import LinearOperator, eigsh, splu

    diagonal = matrix.diagonal()
    shift = SHIFT * diagonal[diagonal > 0].min()
    shifted = (matrix + diags_array(np.full(len(diagonal), shift))).tocsc()
    factor = splu(
        shifted,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )

    def penalised_part(vector: Array) -> Array:
        return vector - null @ (null.T @ vector)

    def inverse(vector: Array) -> Array:
        return penalised_part(factor.solve(penalised_part(vector)))

    # A fixed start makes the basis the same in every run.
    start = penalised_part(np.random.default_rng(0).standard_normal(len(diagonal)))
    operator = LinearOperator(matrix.shape, inverse, dtype=float)
    reciprocals, vectors = eigsh(operator, count, which="LA", v0=start)
    order = np.argsort(-reciprocals)
    return 1 / reciprocals[order] - shift, vectors[:, order]


def of_penalty(penalty: Penalty, shares: Array, k: int) -> Patterns:
    """The first k patterns of any penalty whose root has full row rank."""
    roots = np.sqrt(shares)
    _, singular, right = np.linalg.svd(penalty.dense_root() / roots)
    padded = np.append(singular, np.zeros(len(shares) - len(singular)))
    return Patterns(signed(right[-k:].T) / roots[:, None], Penalty(padded[-k:]))
