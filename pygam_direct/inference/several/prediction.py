"""What takes all the predictors at once: frames of predictions, limits and quantiles."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import scipy

from ...errors import GAMError
from ...families import DistributionalFamily
from ...frame.columns import Columns
from ...linalg.arrays import Array, Matrix
from ..bands import INTERVAL
from ..covariance import row_variances, rows_at
from ..model import Model
from ..newdata import RowFunction
from ..prediction import predictor


def family_of(model: Model) -> DistributionalFamily:
    """The family of a model that is known to have several predictors."""
    family: object = model.family
    assert isinstance(family, DistributionalFamily)
    return family


def linear_predictors(
    model: Model, columns: Columns, count: int, exclude: Sequence[str]
) -> Array:
    """η with its offsets, of shape (K, n)."""
    return np.array([predictor(own, columns, count, exclude) for own in model.predictors])


def response_names(model: Model) -> list[object]:
    """The columns of a prediction. Classes that the data code as numbers stay numbers."""
    family = family_of(model)
    if family.classes and model.spec.levels(model.formula.response[0]) is None:
        return list(range(len(family.classes)))
    return list(family.column_names)


def link_names(model: Model) -> list[object]:
    """The columns of the linear predictors that have a formula."""
    family = family_of(model)
    if family.classes:
        return response_names(model)[1:]
    return list(family.parameter_names[: family.formulas])


def point(model: Model, kind: str, exclude: Sequence[str]) -> RowFunction:
    """The prediction on the ``"link"`` or ``"response"`` scale."""
    family = family_of(model)

    def on_link(columns: Columns, count: int) -> Array:
        return linear_predictors(model, columns, count, exclude)[: family.formulas].T

    def on_response(columns: Columns, count: int) -> Array:
        return family.response(linear_predictors(model, columns, count, exclude)).T

    if kind == "link":
        return RowFunction(model, on_link, link_names(model), exclude)
    return RowFunction(model, on_response, response_names(model), exclude)


def combined_rows(rows: Sequence[Matrix], slopes: Array) -> Matrix:
    """The gradient in β of a function with these ``slopes`` in η, of shape (K, n)."""
    first, *others = (own * slope[:, None] for own, slope in zip(rows, slopes, strict=True))
    total = sum(others, first)
    return total if isinstance(total, np.ndarray) else total.tocsr()


def row_covariances(model: Model, rows: Sequence[Matrix]) -> Array:
    """Of each row's K predictors, from their rows of the model matrix: (n, K, K)."""
    variances = np.array([row_variances(model, own) for own in rows])
    errors = np.sqrt(np.where(variances > 0, variances, 1))
    covariances = variances.T[:, None] * np.eye(len(rows))
    for a, b in combinations(range(len(rows)), 2):
        # The sum of two standardised variables has a variance of 2 + 2 × correlation.
        total = row_variances(model, combined_rows([rows[a], rows[b]], 1 / errors[[a, b]]))
        apart = np.count_nonzero(variances[[a, b]], axis=0)
        covariances[:, a, b] = (total - apart) / 2 * errors[a] * errors[b]
        covariances[:, b, a] = covariances[:, a, b]
    return covariances


def joint_interval(
    model: Model, column: int, level: float, exclude: Sequence[str]
) -> RowFunction:
    """Limits for a column that several predictors give, by the delta method.

    They are made on the scale of the family's ``column_link``, and so stay in range.
    """
    family = family_of(model)
    link = family.column_link
    critical = scipy.special.ndtri((1 + level) / 2)

    def compute(columns: Columns, count: int) -> Array:
        eta = linear_predictors(model, columns, count, exclude)
        rows = [rows_at(own, columns, count, exclude) for own in model.predictors]
        centre, slopes = family.linked_column(eta, column)
        se = np.sqrt(row_variances(model, combined_rows(rows, slopes)))
        fit, slope = link.inverse_derivatives(centre, 1)
        limits = link.inverse(centre + np.outer([-critical, critical], se))
        return np.column_stack([fit, slope * se, *limits])

    return RowFunction(model, compute, INTERVAL, exclude)


def require_ordered(family: DistributionalFamily, what: str) -> None:
    """Refuse what has no meaning for classes."""
    if family.classes:
        raise GAMError(
            f"The classes of {family.name} have no order, and so no {what}. predict() "
            'gives their probabilities, and sample(kind="response") draws them.'
        )


def quantiles(model: Model, shares: Sequence[float], exclude: Sequence[str]) -> RowFunction:
    """Those of each row's fitted distribution, with the estimates taken as known."""
    family = family_of(model)
    require_ordered(family, "quantiles")

    def compute(columns: Columns, count: int) -> Array:
        eta = linear_predictors(model, columns, count, exclude)
        result = np.full((count, family.responses, len(shares)), np.nan)
        rows = np.isfinite(eta).all(axis=0)
        fitted = family.distribution(eta[:, rows])
        for place, share in enumerate(shares):
            values = fitted.quantile(np.full(rows.sum(), share))
            result[rows, :, place] = np.atleast_2d(values).T
        return result

    names = pd.Index(shares)
    if family.responses > 1:
        names = pd.MultiIndex.from_product([model.formula.response, shares])
    return RowFunction(model, compute, names, exclude)
