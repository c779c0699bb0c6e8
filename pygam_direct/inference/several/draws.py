"""Joint draws of all the predictors, and the limits of a new observation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...frame.columns import Columns
from ...linalg.arrays import Array, symmetric_root
from ..bands import INTERVAL
from ..covariance import block_size, predictor_changes, rows_at
from ..model import Model
from ..newdata import RowFunction
from ..simulation.draws import BLOCK_ENTRIES, FEWER
from ..simulation.marginals import SAMPLE_SIZE
from ..simulation.sampler import Sampler
from ..training import Training
from .prediction import family_of, linear_predictors, require_ordered, row_covariances


def draw_rows(
    sampler: Sampler,
    kind: str,
    newdata: Any,
    training: Callable[[], Training],
    draws: int,
    exclude: Sequence[str],
    rng: np.random.Generator,
) -> Array:
    """Of shape (draws, n, C): the columns of a prediction, or else the new responses."""
    family = family_of(sampler.model)
    widths = {"link": family.formulas, "mean": len(family.column_names)}
    width = widths.get(kind, family.responses)
    parts = []
    for batch in sampler.batches(draws, rng):
        function = _drawn(sampler.model, kind, width, batch.values, exclude, rng)
        table = np.asarray(function.over(newdata, training))
        parts.append(table.reshape(len(table), len(batch.values), width).swapaxes(0, 1))
    return np.concatenate(parts)


def _drawn(
    model: Model,
    kind: str,
    width: int,
    deviations: Array,
    exclude: Sequence[str],
    rng: np.random.Generator,
) -> RowFunction:
    """For each row, ``width`` values under each of some deviations of β."""
    family = family_of(model)
    draws = len(deviations)

    def compute(columns: Columns, count: int) -> Array:
        centre = linear_predictors(model, columns, count, exclude)
        eta = np.empty((len(centre), count, draws))
        for out, own, middle in zip(eta, model.predictors, centre[:, :, None], strict=True):
            changes = predictor_changes(own, columns, count, deviations, exclude)
            out[:] = own.family.within_domain(middle + changes, middle)
        rows = np.isfinite(centre).all(axis=0)
        flat = eta[:, rows].reshape(len(eta), -1)
        if kind == "link":
            values = flat[:width]
        elif kind == "mean":
            values = family.response(flat)
        else:
            values = family.distribution(flat).draw(rng)
        result = np.full((count, draws, width), np.nan)
        result[rows] = np.atleast_2d(values).T.reshape(-1, draws, width)
        return result

    step = min(BLOCK_ENTRIES // (draws * family.predictors) + 1, block_size(model))
    names = pd.RangeIndex(draws * width)
    return RowFunction(model, compute, names, exclude, block_rows=step, cure=FEWER)


def prediction_interval(
    model: Model, response: int, level: float, exclude: Sequence[str], seed: int
) -> RowFunction:
    """Limits for a new observation, by simulation. All rows share their random numbers."""
    family = family_of(model)
    require_ordered(family, "prediction limits")
    tails = [(1 - level) / 2, (1 + level) / 2]
    shape = (family.predictors, SAMPLE_SIZE)
    normals = np.random.default_rng([seed, 1]).standard_normal(shape)

    def compute(columns: Columns, count: int) -> Array:
        centre = linear_predictors(model, columns, count, exclude)
        rows = [rows_at(own, columns, count, exclude) for own in model.predictors]
        covariances = row_covariances(model, rows)
        result = np.full((count, 4), np.nan)
        for row in np.flatnonzero(np.isfinite(centre).all(axis=0)):
            eta = centre[:, [row]] + symmetric_root(covariances[row]).T @ normals
            drawn = family.distribution(eta).draw(np.random.default_rng(seed))
            responses = np.atleast_2d(drawn)[response]
            result[row, 1] = responses.std()
            result[row, 2:] = np.quantile(responses, tails, method="inverted_cdf")
        result[:, 0] = np.atleast_2d(family.typical_response(centre))[response]
        return result

    return RowFunction(model, compute, INTERVAL, exclude)
