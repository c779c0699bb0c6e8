"""Joint draws of the means, or of new responses, at many rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...errors import GAMError
from ...frame.columns import Columns
from ...frame.complete_rows import series_starts
from ...frame.prediction import table_index
from ...frame.readers.tables import open_table
from ...linalg.arrays import Array, Index
from ..covariance import block_size
from ..model import Model
from ..newdata import RowFunction, is_large, require_memory, require_room, weights_in
from ..prediction import predictor
from ..series import draw_errors, series_numbers
from ..training import Training
from .sampler import Deviations, Sampler
from .weights import NewWeights

BLOCK_ENTRIES = 1_000_000
"""Draws of η that are made at once."""

TRANSFORMED_AT_ONCE = 2**17
"""Fewer, as a family makes several arrays of that size on its way to a mean or response."""

FEWER = "Ask for fewer draws or rows."


def draw_predictors(
    sampler: Sampler,
    newdata: Any,
    training: Callable[[], Training],
    draws: int,
    exclude: tuple[str, ...],
    weights: NewWeights,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Draws of η, of shape (n, draws); then each row's η̂ and weight. Gaps are NaN."""
    if is_large(sampler.model):  # refuse before any draw is made
        count = sampler.model.nobs
        if newdata is not None:
            count = len(table_index(newdata, sampler.model.formula))
        require_room(sampler.model, count, draws, FEWER)
    table = None
    start = 0
    for deviations in sampler.batches(draws, rng):
        part, centre, sizes = _predictors(
            sampler, deviations, newdata, training, exclude, weights
        )
        if part.shape[1] == draws:
            return part, centre, sizes
        if table is None:
            table = np.empty((len(part), draws))
        table[:, start : start + part.shape[1]] = part
        start += part.shape[1]
    assert table is not None
    return table, centre, sizes


def _predictors(
    sampler: Sampler,
    deviations: Deviations,
    newdata: Any,
    training: Callable[[], Training],
    exclude: tuple[str, ...],
    weights: NewWeights,
) -> tuple[Array, Array, Array]:
    """The same for one batch of deviations."""
    model = sampler.model
    draws = len(deviations.values)
    # Weights that are all the same need no column of their own.
    with_weights = newdata is None or weights.varies

    def compute(columns: Columns, count: int) -> Array:
        centre = predictor(model, columns, count, exclude)
        eta = centre[:, None] + sampler.changes(deviations, columns, count, exclude)
        if with_weights:
            return np.column_stack([eta, centre, weights_in(columns)])
        return np.column_stack([eta, centre])

    step = min(BLOCK_ENTRIES // draws + 1, block_size(model))
    names = pd.RangeIndex(draws + 1 + with_weights)
    function = RowFunction(
        model, compute, names, exclude, block_rows=step, weights=weights, cure=FEWER
    )
    table = np.asarray(function.over(newdata, training))
    # The frame was ours alone, so the result can take its place.
    table.setflags(write=True)
    sizes = table[:, -1] if with_weights else weights.of_table(newdata, len(table))
    return table[:, :draws], table[:, draws], sizes


def to_means(model: Model, eta: Array, centre: Array) -> Array:
    """The mean at each η. It overwrites ``eta``, unless a mean has several entries."""
    family = model.family
    means = eta
    if not family.has_scalar_mean:
        require_memory(eta.size, family.mean_shape[0], FEWER)
        means = np.full((*eta.shape, *family.mean_shape), np.nan)
    for rows in _blocks(np.isfinite(centre), eta.shape[1]):
        inside = family.within_domain(eta[rows], centre[rows, None])
        means[rows] = family.mean(inside.ravel()).reshape(len(rows), *means.shape[1:])
    return means


def to_responses(
    model: Model,
    eta: Array,
    centre: Array,
    weights: Array,
    series: Index | None,
    rng: np.random.Generator,
) -> Array:
    """Overwrite each η with a new response. ``series`` numbers the rows' AR(1) series."""
    family = model.family
    draws = eta.shape[1]
    is_drawn = np.isfinite(centre) & (weights > 0)
    eta[~is_drawn] = np.nan
    if model.rho and series is not None:
        drawn = np.flatnonzero(is_drawn)
        errors = draw_errors(model.rho, series[drawn], np.arange(len(drawn)), draws, rng)
        errors *= np.sqrt(model.scale / weights[drawn, None])
        eta[drawn] += errors
        return eta
    for rows in _blocks(is_drawn, draws):
        valid = family.drawable(eta[rows], centre[rows, None])
        eta[rows] = family.new_observations(valid, model.scale, weights[rows, None]).draw(
            rng
        )
    return eta


def series_of(
    model: Model, newdata: Any, training: Callable[[], Training], ar_start: Any, count: int
) -> Index | None:
    """The AR(1) series of each of ``count`` rows. New rows are one, unless marked."""
    if ar_start is not None and (model.rho is None or newdata is None):
        raise GAMError(
            "ar_start marks where the AR(1) series of newdata start, so it needs newdata "
            "and a model that was fitted with rho. Leave it out."
        )
    if not model.rho:
        return None
    if newdata is None:
        return series_numbers(training().frame)
    if ar_start is None:
        return np.zeros(count, int)
    names = [ar_start] if isinstance(ar_start, str) else []
    return np.cumsum(series_starts(ar_start, open_table(newdata, names)))


def _blocks(wanted: Index, draws: int) -> Iterator[Index]:
    """The positions that a mask marks, a few at a time."""
    step = TRANSFORMED_AT_ONCE // draws + 1
    for start in range(0, len(wanted), step):
        rows = start + np.flatnonzero(wanted[start : start + step])
        if len(rows):
            yield rows
