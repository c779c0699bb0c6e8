"""A penalty matrix that the user gives for the regions of a map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError
from ...linalg.arrays import Sparse
from ...linalg.laplacian import Laplacian
from ..given_penalty import symmetric_matrix
from .region_names import in_model_order, matched_names

ROW_SUM_ROUNDING = 1e-13
"""A row of a Laplacian adds up to zero, within this share of its diagonal."""


def read_region_penalty(
    penalty: Any, variable: str, levels: Sequence[str]
) -> tuple[tuple[str, ...], Sparse]:
    """The regions, and the matrix in their order. Without names it follows the levels."""
    what = f"The penalty of {variable!r}"
    regions = _labels(penalty)
    if regions is None:
        matrix = symmetric_matrix(penalty, what)
        if matrix.shape[0] != len(levels):
            raise DataError(
                f"{what} has {matrix.shape[0]} rows, but the data have {len(levels)} "
                "regions. Give a DataFrame whose index and columns name the regions."
            )
        return tuple(levels), matrix
    own = matched_names(regions, levels, f"The rows of the penalty of {variable!r}")
    if _is_named(penalty.index) and _is_named(penalty.columns):
        columns = matched_names(
            list(penalty.columns), own, f"The columns of {what.lower()}"
        )
        if columns != own:
            penalty = penalty.set_axis(columns, axis=1).reindex(columns=own)
    names = in_model_order(own, levels)
    order = pd.Index(own).get_indexer(pd.Index(names))
    return names, symmetric_matrix(penalty, what)[order][:, order]


def _is_named(axis: pd.Index) -> bool:
    return not (isinstance(axis, pd.RangeIndex) and axis.start == 0 and axis.step == 1)


def _labels(penalty: Any) -> list[Any] | None:
    """The regions that a frame's rows or columns name, if either does."""
    if isinstance(penalty, pd.DataFrame):
        for axis in (penalty.index, penalty.columns):
            if _is_named(axis):
                return list(axis)
    return None


def as_laplacian(matrix: Sparse) -> Laplacian | None:
    """The graph of which a symmetric matrix is the Laplacian, if there is one."""
    from scipy.sparse import triu

    links = triu(matrix, 1, format="csr").sorted_indices().tocoo()
    is_balanced = np.abs(matrix.sum(axis=1)) <= ROW_SUM_ROUNDING * matrix.diagonal()
    if not links.nnz or (links.data > 0).any() or not is_balanced.all():
        return None
    pairs = np.column_stack([links.row, links.col]).astype(np.int64)
    return Laplacian(matrix.shape[0], pairs, strengths=-links.data)
