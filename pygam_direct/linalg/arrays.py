"""The kinds of array that the package passes around, and reductions of a tall one."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Array: TypeAlias = NDArray[Any]
"""Double-precision numbers."""

Index: TypeAlias = NDArray[Any]
"""Whole-number positions or codes, or a boolean mask."""

Sparse: TypeAlias = "csr_array"
"""A sparse matrix, stored by rows."""

Matrix: TypeAlias = "Array | csr_array"
"""A matrix that may be dense or sparse."""

CACHED = 100_000
"""Entries of an array that stays in a core's cache."""

LEAST_PANEL = 20
"""Columns. BLAS loses more on narrower panels than symmetry gains."""

MOST_PANELS = 8
"""With so many, a product does little more than half of the arithmetic."""


def _panels(width: int) -> list[slice]:
    """Runs of columns. By symmetry, each need only meet those up to its own end."""
    step = max(LEAST_PANEL, width // MOST_PANELS)
    return [slice(start, min(start + step, width)) for start in range(0, width, step)]


def cross_products(transposed: Array, weights: Array) -> Array:
    """XᵀWX for each row of ``weights``, which may have either sign."""
    width, count = transposed.shape
    products = np.empty((len(weights), width, width))
    for panel in _panels(width):
        # BLAS is quicker on one tall product than on one for each W.
        weighted = transposed[panel] * weights[:, None]
        flat = weighted.reshape(-1, count) @ transposed[: panel.stop].T
        blocks = flat.reshape(*weighted.shape[:2], panel.stop)
        products[:, panel, : panel.stop] = blocks
        products[:, : panel.start, panel] = blocks[..., : panel.start].swapaxes(1, 2)
    return products


def quadratic_forms(transposed: Array, inner: Array) -> Array:
    """The diagonal of XAXᵀ, for a symmetric A."""
    forms = np.zeros(transposed.shape[1])
    for panel in _panels(len(inner)):
        band = inner[panel, : panel.stop].copy()
        band[:, : panel.start] *= 2  # for its mirror image
        image = band @ transposed[: panel.stop]
        forms += np.einsum("ij,ij->j", image, transposed[panel])
    return forms


def largest(values: Array) -> float:
    """The largest magnitude, or zero if there are no values."""
    return float(np.abs(values).max(initial=0))


def triangular(rows: Array) -> Array:
    """Rows with the same cross product, and no more of them than there are columns."""
    if len(rows) <= rows.shape[1]:
        return rows
    return np.asarray(np.linalg.qr(rows, mode="r"))


def signed_roots(matrix: Array) -> tuple[Array, Array]:
    """R₊ and R₋ with matrix = R₊ᵀR₊ − R₋ᵀR₋. It may be singular, or badly scaled."""
    lengths = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1))
    values, vectors = np.linalg.eigh(matrix / lengths / lengths[:, None])
    rows = np.sqrt(np.abs(values))[:, None] * vectors.T * lengths
    return rows * (values > 0)[:, None], rows[values < 0]


def symmetric_root(matrix: Array) -> Array:
    """A square R with RᵀR = matrix, which is semidefinite but for rounding."""
    return signed_roots(matrix)[0]


def unit_rows(index: Index, size: int) -> Array:
    """Some rows of the identity matrix of this size."""
    rows = np.zeros((len(index), size))
    rows[np.arange(len(index)), index] = 1
    return rows


def runs(sizes: Sequence[int]) -> list[slice]:
    """Consecutive slices of the given lengths."""
    return [slice(start, stop) for start, stop in pairwise([0, *accumulate(sizes)])]
