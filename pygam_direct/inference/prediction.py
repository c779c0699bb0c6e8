"""Predictions, their intervals, and posterior draws."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..design.matrices.dense import chunk_rows
from ..design.terms import INTERCEPT
from ..errors import GAMError
from ..families import Family
from ..frame.columns import Columns
from ..linalg.arrays import Array
from .model import Model
from .newdata import RowFunction, require_memory
from .training import Observed, Training, category_labels

INTERVAL = ["fit", "se", "lower", "upper"]

PREDICTIVE_DRAWS = 20_000
"""For each row's prediction interval. The tail probability of a 95% limit is then right to about 0.001."""

DRAWN_AT_ONCE = 250_000
"""Entries of a block of posterior draws."""

ONE_SIDED_LINKS = ("inverse", "1/mu^2", "sqrt")
"""Links whose inverse is monotone only on one side of η = 0."""


def _eta(model: Model, columns: Columns, count: int, exclude: Sequence[str]) -> Array:
    effects = model.terms.effects(columns, count, model.posterior.coefficients, exclude)
    return effects.sum(axis=0) + model.terms.offset(columns, count)


def _eta_and_se(
    model: Model, columns: Columns, count: int, exclude: Sequence[str]
) -> tuple[Array, Array]:
    matrix = model.terms.matrix(columns, count, exclude)
    eta = matrix @ model.posterior.coefficients + model.terms.offset(columns, count)
    spread = matrix @ model.root
    return eta, np.sqrt(np.einsum("ij,ij->i", spread, spread))


def _categories(model: Model) -> list[Any]:
    return category_labels(model)


def point(model: Model, kind: str, exclude: Sequence[str]) -> RowFunction:
    """The prediction on the ``"link"`` or ``"response"`` scale."""

    def compute(columns: Columns, count: int) -> Array:
        eta = _eta(model, columns, count, exclude)
        return eta if kind == "link" else model.family.mean(eta)

    names = (
        _categories(model) if kind == "response" and model.family.is_ordinal else ["fit"]
    )
    return RowFunction(model, compute, names, exclude)


def by_term(model: Model) -> RowFunction:
    """Each term's share of the linear predictor, without the intercept and offsets."""
    labels = list(model.terms.by_label)
    first = int(labels[0] == INTERCEPT)

    def compute(columns: Columns, count: int) -> Array:
        return model.terms.effects(columns, count, model.posterior.coefficients)[first:].T

    return RowFunction(model, compute, labels[first:], with_offsets=False)


def model_matrix(model: Model) -> RowFunction:
    """The matrix that takes the coefficients to the linear predictor, less any offset."""
    return RowFunction(model, model.terms.matrix, model.terms.names, with_offsets=False)


def within_domain(family: Family, eta: Array, centre: Array) -> Array:
    """Stop values of η at the edge of the side of the link's domain on which ``centre`` lies."""
    if family.link.name in ONE_SIDED_LINKS:
        return np.where(eta * centre < 0, np.copysign(0.0, centre), eta)
    if family.is_binomial and family.link.name == "log":
        return np.minimum(eta, np.maximum(centre, 0))
    return eta


def response_limits(
    family: Family, eta: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """Carry limits from the link scale to the response scale."""
    # A middle category's probability rises and then falls with η, so its extremes may lie inside the limits.
    shares = np.linspace(0, 1, 65) if family.is_ordinal else (0, 1)
    ends = np.array(
        [
            family.mean(within_domain(family, lower + s * (upper - lower), eta))
            for s in shares
        ]
    )
    centre = family.mean(eta)
    return np.minimum(ends.min(axis=0), centre), np.maximum(ends.max(axis=0), centre)


def confidence_interval(
    model: Model, kind: str, level: float, exclude: Sequence[str]
) -> RowFunction:
    """Limits for the mean, made on the link scale."""
    family, critical = model.family, special.ndtri((1 + level) / 2)

    def compute(columns: Columns, count: int) -> Array:
        eta, se = _eta_and_se(model, columns, count, exclude)
        lower, upper = eta - critical * se, eta + critical * se
        if kind == "link":
            return np.column_stack([eta, se, lower, upper])
        se = (np.abs(family.mean_slope(eta)).T * se).T
        return np.column_stack(
            [family.mean(eta), se, *response_limits(family, eta, lower, upper)]
        )

    ordinal = kind == "response" and family.is_ordinal
    names = (
        pd.MultiIndex.from_product([INTERVAL, _categories(model)]) if ordinal else INTERVAL
    )
    return RowFunction(model, compute, names, exclude)


def prediction_interval(
    model: Model, kind: str, level: float, exclude: Sequence[str], weight: float, seed: int
) -> RowFunction:
    """Limits for a new observation of the given prior weight: exact for normal errors, else by simulation."""
    family = model.family
    normal = family.quadratic and family.has_likelihood
    if kind == "link" and not normal:
        raise GAMError(
            'A new observation lies on the response scale. Use type="response" with interval="prediction".'
        )
    tails = [(1 - level) / 2, (1 + level) / 2]
    scores = special.ndtri((np.arange(PREDICTIVE_DRAWS) + 0.5) / PREDICTIVE_DRAWS)

    def compute(columns: Columns, count: int) -> Array:
        eta, se = _eta_and_se(model, columns, count, exclude)
        if normal:
            critical = (
                special.ndtri(tails[1])
                if model.scale_known
                else special.stdtrit(model.df_resid, tails[1])
            )
            se = np.sqrt(se**2 + model.scale / weight)
            return np.column_stack([eta, se, eta - critical * se, eta + critical * se])
        result = np.full((count, 4), np.nan)
        for i in np.flatnonzero(np.isfinite(eta)):
            # Every row has the same random numbers, so its limits do not depend on the rows around it.
            draws = draw_responses(
                model,
                eta[i] + se[i] * scores,
                eta[i],
                np.array(weight),
                np.random.default_rng(seed),
            )
            result[i, 1:] = draws.std(), *np.quantile(draws, tails, method="inverted_cdf")
        mean = family.mean(eta)
        result[:, 0] = mean @ np.arange(1, mean.shape[1] + 1) if family.is_ordinal else mean
        return result

    return RowFunction(model, compute, INTERVAL, exclude)


def draw_responses(
    model: Model, eta: Array, centre: Array, weights: Array, rng: np.random.Generator
) -> Array:
    """Responses at posterior draws of η. A draw that gives no valid mean is replaced by the estimate."""
    family = model.family
    valid = within_domain(family, eta, centre) == eta
    if (
        family.link.name == "identity"
        and not family.is_ordinal
        and family.outside_support(-np.ones(1))[0][0]
    ):
        valid &= eta > 0
    return family.draw(np.where(valid, eta, centre), weights, model.scale, rng)


def draw_coefficients(model: Model, draws: int, rng: np.random.Generator) -> Array:
    """From the normal approximation to the posterior, in rows."""
    require_memory(draws, 3 * model.terms.size, "Ask for fewer draws.")
    return (
        model.posterior.coefficients
        + rng.standard_normal((draws, model.root.shape[1])) @ model.root.T
    )


def draw_rows(
    model: Model,
    newdata: Any,
    training: Callable[[], Training],
    kind: str,
    draws: int,
    exclude: Sequence[str],
    weight: float | None,
    rng: np.random.Generator,
) -> Array:
    """Draws of the ``"mean"`` or of a new ``"response"``, with a row for each draw."""
    family, step = (
        model.family,
        min(DRAWN_AT_ONCE // draws + 1, 8 * chunk_rows(model.terms.size)),
    )
    coefficients = np.vstack(
        [model.posterior.coefficients, draw_coefficients(model, draws, rng)]
    ).T

    def compute(columns: Columns, count: int) -> Array:
        offset = model.terms.offset(columns, count)
        return model.terms.matrix(columns, count, exclude) @ coefficients + offset[:, None]

    function = RowFunction(
        model, compute, pd.RangeIndex(draws + 1), exclude, block_rows=step
    )
    table = np.asarray(function.over(newdata, training))
    table.setflags(write=True)  # the frame was ours alone, so the result can take its place
    centre, eta = table[:, :1], table[:, 1:]
    weights = np.broadcast_to(weight or 1.0, len(table))
    if kind == "response" and weight is None and newdata is None:
        weights = np.asarray(training().collect(model, _weights))
    categories = family.mean(np.zeros(1)).shape[1:] if kind == "mean" else ()
    result = np.full((*eta.shape, *categories), np.nan) if categories else eta
    for start in range(0, len(table), step):
        block = slice(start, start + step)
        result[block][weights[block] == 0] = np.nan
        rows = start + np.flatnonzero(np.isfinite(centre[block, 0]) & (weights[block] > 0))
        if kind == "mean":
            means = family.mean(within_domain(family, eta[rows], centre[rows]).ravel())
            result[rows] = means.reshape(len(rows), draws, *categories)
        elif len(rows):
            result[rows] = draw_responses(
                model, eta[rows], centre[rows], weights[rows, None], rng
            )
    return result.swapaxes(0, 1)


def _weights(model: Model, rows: Observed) -> pd.Series:
    return pd.Series(rows.data.weights, index=rows.frame.index)
