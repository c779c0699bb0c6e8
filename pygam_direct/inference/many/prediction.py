"""Point predictions of many responses, from one model matrix for all that share terms."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...design.matrices.dense import chunk_rows
from ...frame.columns import Columns
from ...linalg.arrays import Array
from ..model import Model
from ..newdata import RowFunction


def points(models: Sequence[Model], kind: str, exclude: Sequence[str]) -> RowFunction:
    """A column for each model, on the ``"link"`` or ``"response"`` scale.

    The models have the same terms, one linear predictor and one mean.
    """
    terms = models[0].terms
    coefficients = np.array([model.posterior.coefficients for model in models])

    def compute(columns: Columns, count: int) -> Array:
        values = coefficients @ terms.matrix(columns, count, exclude).T
        values += terms.offset(columns, count)
        if kind == "response":
            for row, model in zip(values, models, strict=True):
                row[:] = model.family.mean(row)  # which may use the family's parameters
        return values.T

    block_rows = chunk_rows(max(terms.size, len(models)))
    return RowFunction(
        models[0], compute, range(len(models)), exclude, block_rows=block_rows
    )
