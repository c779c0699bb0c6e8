"""Survival at the rows of one table against that at the rows of another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ...errors import GAMError
from ...families.survival.rows import strata_of
from ...frame.prediction import NewFrame, read_new
from ...frame.readers.tables import open_table
from ...linalg.arrays import Array, Index
from ..bands import BAND_BATCHES, BAND_DRAWS, Band, exponentiated, with_gaps
from ..covariance import draw_deviations, row_variances
from ..estimands.contrasts import pairs, read_predictors
from ..estimands.inputs import columns_behind
from ..model import Model
from .hazards import (
    LogHazards,
    baseline_of,
    log_hazards,
    own_times,
    subjects_of,
)


def require_same_strata(model: Model, a: Any, b: Any) -> None:
    """Refuse a hazard ratio across strata, in tables that name them."""
    strata = model.formula.response[1:]
    names = columns_behind(model, strata)
    if not strata or any(
        len(open_table(t, (), names).columns) < len(names) for t in (a, b)
    ):
        return
    first, second = (read_new(model.formula, model.spec, t, strata) for t in (a, b))
    _, in_first, in_second = pairs(first, second)
    one = strata_of([first.columns[strata[0]]], len(first))[in_first]
    other = strata_of([second.columns[strata[0]]], len(second))[in_second]
    if (one != other).any():
        raise GAMError(
            f"a and b differ in their stratum, {strata[0]}. Each stratum has a baseline of "
            "its own, so their hazards are in no one ratio. Compare within a stratum, or "
            "compare survival at a time."
        )


def survival_contrast(
    model: Model, a: Any, b: Any, kind: str, exclude: Sequence[str], band: Band
) -> pd.DataFrame:
    """By the delta method, with the baseline's error as well as that of β."""
    first, second = (
        read_predictors(model, t, exclude, model.formula.response) for t in (a, b)
    )
    complete, in_first, in_second = pairs(first, second)
    one = _hazards_of(model, first, in_first, exclude)
    other = _hazards_of(model, second, in_second, exclude)
    value, slope = _on_scale(one.value, kind)
    other_value, other_slope = _on_scale(other.value, kind)
    gradient = slope[:, None] * one.gradient - other_slope[:, None] * other.gradient

    baseline = baseline_of(model)
    of_baseline = (
        slope**2 * baseline.log_covariance(one.steps, one.steps)
        + other_slope**2 * baseline.log_covariance(other.steps, other.steps)
        - 2 * slope * other_slope * baseline.log_covariance(one.steps, other.steps)
    )
    se = np.sqrt(row_variances(model, gradient) + np.maximum(of_baseline, 0))

    critical = scipy.special.ndtri((1 + band.level) / 2)
    if band.simultaneous and se.any():
        steps = np.concatenate([one.steps, other.steps])
        size = BAND_DRAWS // BAND_BATCHES
        largest = []
        for seed in band.rng.integers(2**62, size=BAND_BATCHES):
            changes = np.split(baseline.draw_normal_changes(steps, size, seed), 2, axis=1)
            errors = draw_deviations(model, size, band.rng) @ gradient.T
            errors += slope * changes[0] - other_slope * changes[1]
            largest.append(np.abs(errors[:, se > 0] / se[se > 0]).max(axis=1))
        critical = max(critical, np.quantile(largest, band.level))

    fit = value - other_value
    limits = {"lower": fit - critical * se, "upper": fit + critical * se}
    p_value = 2 * scipy.special.ndtr(-np.abs(fit / se))
    table = pd.DataFrame({"fit": fit, "se": se, **limits, "p_value": p_value})
    if kind != "difference":
        table = exponentiated(table)
    return with_gaps(table, complete, len(first)).set_axis(first.index)


def _hazards_of(
    model: Model, frame: NewFrame, places: Index, exclude: Sequence[str]
) -> LogHazards:
    subjects = subjects_of(model, frame.columns, int(frame.complete.sum()), exclude)
    times = own_times(model, frame.columns, subjects)
    return log_hazards(model, subjects.take(places), times[places])


def _on_scale(log_hazard: Array, kind: str) -> tuple[Array, Array]:
    """Survival, its log or its log odds; and the slope of that in the log hazard."""
    hazard = np.exp(log_hazard)
    if kind == "difference":
        return np.exp(-hazard), -np.exp(log_hazard - hazard)
    if kind == "ratio":
        return -hazard, -hazard
    if not hazard.all():
        raise GAMError(
            "Survival is 1 before the first event, so it has no odds there. Use a later "
            'time, or kind="difference".'
        )
    log_death = np.log(-np.expm1(-hazard))
    return -hazard - log_death, -np.exp(log_hazard - log_death)
