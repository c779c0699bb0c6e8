"""Survival at each row's own time, whole curves, and draws."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import GAMError
from ...families.survival.baseline import Baseline
from ...frame.columns import Columns
from ...frame.prediction import NewFrame
from ...linalg.algebra import row_blocks
from ...linalg.arrays import Array, Index
from ..bands import INTERVAL
from ..model import Model
from ..newdata import RowFunction, require_memory
from ..posterior import SOLVED_AT_ONCE
from .hazards import (
    baseline_of,
    checked_times,
    log_hazards,
    own_times,
    subjects_of,
    survival_interval,
    warn_of_late_times,
)


def point(model: Model, exclude: Sequence[str]) -> RowFunction:
    """Each row's survival at its own time."""

    def compute(columns: Columns, count: int) -> Array:
        subjects = subjects_of(model, columns, count, exclude)
        hazards = log_hazards(model, subjects, own_times(model, columns, subjects))
        return np.exp(-np.exp(hazards.value))

    return RowFunction(model, compute, ["fit"], exclude, response=model.formula.response)


def interval(model: Model, exclude: Sequence[str], level: float) -> RowFunction:
    """The same, with its standard error and limits."""

    def compute(columns: Columns, count: int) -> Array:
        subjects = subjects_of(model, columns, count, exclude)
        hazards = log_hazards(model, subjects, own_times(model, columns, subjects))
        return survival_interval(model, hazards, level)

    return RowFunction(model, compute, INTERVAL, exclude, response=model.formula.response)


def draws(
    model: Model, exclude: Sequence[str], deviations: Array, rng: np.random.Generator
) -> RowFunction:
    """The same, for each draw of the engine's β − β̂ and a draw of the baseline."""
    baseline = baseline_of(model)
    count_of_draws = len(deviations)
    seed = int(rng.integers(2**62))  # every block of rows must meet the same baselines

    def compute(columns: Columns, count: int) -> Array:
        subjects = subjects_of(model, columns, count, exclude)
        hazards = log_hazards(model, subjects, own_times(model, columns, subjects))
        changes = baseline.draw_log_changes(hazards.steps, count_of_draws, seed)
        drawn = hazards.value + deviations @ hazards.gradient.T + changes
        return np.exp(-np.exp(drawn)).T

    names = pd.RangeIndex(count_of_draws)
    cure = "Ask for fewer draws, or pass fewer rows."
    response = model.formula.response
    return RowFunction(model, compute, names, exclude, cure=cure, response=response)


def read_times(times: Any) -> Array:
    """The argument ``times``. Durations count in days, as they do in a fit."""
    values = pd.Index(list(times) if pd.api.types.is_list_like(times) else [times])
    if values.dtype.kind == "m":
        values = values / pd.Timedelta(days=1)
    if values.dtype.kind not in "iuf" or not len(values):
        raise GAMError(f"times must be one or more numbers or durations, not {times!r}.")
    return checked_times(values.to_numpy(float, na_value=np.nan))


def curves(
    model: Model,
    frame: NewFrame,
    exclude: Sequence[str],
    times: Array | None,
    level: float,
) -> pd.DataFrame:
    """The long table of curves, whose ``row`` is a position. An incomplete row's is NaN."""
    count = int(frame.complete.sum())
    subjects = subjects_of(model, frame.columns, count, exclude)
    if times is None:
        by_stratum = _corners(baseline_of(model))
        grids = [np.zeros(1)] * len(frame)
        for row, stratum in zip(
            np.flatnonzero(frame.complete), subjects.stratum, strict=True
        ):
            grids[row] = by_stratum[stratum]
    else:
        warn_of_late_times(model, subjects.stratum, np.full(count, times.max()))
        grids = [times] * len(frame)
    lengths = np.array([len(grid) for grid in grids], int)
    require_memory(int(lengths.sum()), 16, "Give fewer rows, or fewer times.")
    rows = np.repeat(np.arange(len(frame)), lengths)
    all_times = np.concatenate([np.empty(0), *grids])

    values = np.full((len(rows), len(INTERVAL)), np.nan)
    known: Index = np.flatnonzero(frame.complete[rows])
    places = np.cumsum(frame.complete) - 1
    for block in row_blocks(len(known), subjects.rows.shape[1], SOLVED_AT_ONCE):
        lines = known[block]
        hazards = log_hazards(model, subjects.take(places[rows[lines]]), all_times[lines])
        values[lines] = survival_interval(model, hazards, level)
    columns = dict(zip(INTERVAL, values.T, strict=True))
    return pd.DataFrame({"row": rows, "time": all_times, **columns})


def _corners(baseline: Baseline) -> list[Array]:
    """By stratum: the start of follow-up, the times with an event, and the end."""
    bounds = np.searchsorted(baseline.stratum, np.arange(1, len(baseline.last_time)))
    by_stratum = zip(np.split(baseline.time, bounds), baseline.last_time, strict=True)
    return [np.unique(np.concatenate([[0.0], own, [end]])) for own, end in by_stratum]
