"""Point predictions: the linear predictor, the mean, the terms and the model matrix."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..design.matrices.dense import chunk_rows
from ..frame.columns import Columns
from ..linalg.arrays import Array
from .covariance import row_variances, rows_at
from .model import Model
from .newdata import RowFunction
from .training import category_labels


def predictor(model: Model, columns: Columns, count: int, exclude: Sequence[str]) -> Array:
    """η at some rows, with the offset."""
    offset = model.terms.offset(columns, count)
    if model.posterior.coordinates.groups:  # the smooths of many levels are evaluated once
        return rows_at(model, columns, count, exclude) @ model.posterior.beta + offset
    # This spares the product of the rows with each term's change of basis.
    effects = model.terms.effects(columns, count, model.posterior.coefficients, exclude)
    return effects.sum(axis=0) + offset


def predictor_and_se(
    model: Model, columns: Columns, count: int, exclude: Sequence[str]
) -> tuple[Array, Array]:
    """η at some rows, and its standard error."""
    rows = rows_at(model, columns, count, exclude)
    eta = rows @ model.posterior.beta + model.terms.offset(columns, count)
    return eta, np.sqrt(row_variances(model, rows))


def point(model: Model, kind: str, exclude: Sequence[str]) -> RowFunction:
    """The prediction on the ``"link"`` or ``"response"`` scale."""

    def on_link(columns: Columns, count: int) -> Array:
        return predictor(model, columns, count, exclude)

    def on_response(columns: Columns, count: int) -> Array:
        return model.family.mean(on_link(columns, count))

    if kind == "link":
        return RowFunction(model, on_link, ["fit"], exclude)
    return RowFunction(model, on_response, category_labels(model) or ["fit"], exclude)


def by_term(model: Model) -> RowFunction:
    """Each term's share of the linear predictor, without the intercept and offsets."""
    terms = model.terms.by_label
    varies = [bool(term.variables) for term in terms.values()]
    labels = [label for label, term in terms.items() if term.variables]

    def compute(columns: Columns, count: int) -> Array:
        return model.terms.effects(columns, count, model.posterior.coefficients)[varies].T

    return RowFunction(model, compute, labels, with_offsets=False)


def model_matrix(model: Model) -> RowFunction:
    """The matrix that takes the coefficients to the linear predictor, less any offset."""
    return RowFunction(
        model,
        model.terms.matrix,
        model.terms.names,
        with_offsets=False,
        block_rows=chunk_rows(model.terms.size),
        cure="Pass fewer rows, or use predict_interval(), contrast() or sample().",
    )
