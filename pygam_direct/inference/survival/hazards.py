"""A row's cumulative hazard, and the survival that follows from it.

Its log is η + log Λ(t). The variance of that is the variance of log Λ(t) for known β, plus
that of (x − x̄(t))ᵀβ, where x̄(t) is minus the gradient of log Λ(t) in β.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import scipy

from ...errors import DataError, warn
from ...families.survival.baseline import Baseline
from ...families.survival.cox import ProportionalHazards
from ...families.survival.rows import strata_of
from ...frame.columns import Columns
from ...linalg.arrays import Array, Index
from ...smooths.term import numbers
from ..covariance import row_variances, rows_at
from ..model import Model


class Subjects(NamedTuple):
    """Some m rows, as a Cox model sees them."""

    rows: Array  # (m, q), of the engine's model matrix
    eta: Array
    stratum: Index

    def take(self, places: Index | slice) -> Subjects:
        """Some of them, any of which may repeat."""
        return Subjects(self.rows[places], self.eta[places], self.stratum[places])


class LogHazards(NamedTuple):
    """The logs of m cumulative hazards."""

    value: Array
    gradient: Array  # (m, q)
    steps: Index
    """The latest step of the baseline in each, or −1 before the first."""


def baseline_of(model: Model) -> Baseline:
    """That of a fitted Cox model."""
    family = model.family
    assert isinstance(family, ProportionalHazards) and family.baseline is not None
    return family.baseline


def subjects_of(
    model: Model, columns: Columns, count: int, exclude: Collection[str] = ()
) -> Subjects:
    """From the predictors, any offsets and any stratum of ``count`` complete rows."""
    rows = np.asarray(rows_at(model, columns, count, exclude))
    eta = rows @ model.posterior.beta + model.terms.offset(columns, count)
    strata = [columns[label] for label in model.formula.response[1:]]
    return Subjects(rows, eta, strata_of(strata, count))


def own_times(model: Model, columns: Columns, subjects: Subjects) -> Array:
    """The time in each row."""
    times = checked_times(numbers(columns[model.formula.response[0]]))
    warn_of_late_times(model, subjects.stratum, times)
    return times


def checked_times(times: Array) -> Array:
    """Refuse any at which survival is not defined."""
    bad = ~(np.isfinite(times) & (times >= 0))
    if bad.any():
        raise DataError(
            f"A time must be finite and not negative, and one is {times[bad][0]:g}. Count "
            "it from the start of follow-up."
        )
    return times


def warn_of_late_times(model: Model, stratum: Index, times: Array) -> None:
    """Warn if any is after the end of its stratum's follow-up."""
    ends = baseline_of(model).last_time[stratum]
    late = times > ends
    if late.any():
        warn(
            f"Follow-up ended at {ends[late][0]:g}, and survival is asked for at "
            f"{times[late][0]:g}. The data say nothing of later times: survival is held at "
            "its last value, which is an upper bound."
        )


def log_hazards(model: Model, subjects: Subjects, times: Array) -> LogHazards:
    """Each subject's, at a time of its own."""
    baseline = baseline_of(model)
    steps = baseline.step_at(times, subjects.stratum)
    value = baseline.cumulative.log_value[steps] + subjects.eta
    return LogHazards(value, subjects.rows - baseline.cumulative.mean_row[steps], steps)


def survival_interval(model: Model, hazards: LogHazards, level: float) -> Array:
    """``fit``, ``se``, ``lower`` and ``upper``, of shape (m, 4)."""
    variances = baseline_of(model).cumulative.relative_variance[hazards.steps]
    spread = np.sqrt(variances + row_variances(model, hazards.gradient))
    # Limits made on the scale of log(−log S) stay between 0 and 1.
    margin = scipy.special.ndtri((1 + level) / 2) * spread
    hazard = np.exp(hazards.value)
    return np.column_stack(
        [
            np.exp(-hazard),
            np.exp(hazards.value - hazard) * spread,
            np.exp(-np.exp(hazards.value + margin)),
            np.exp(-np.exp(hazards.value - margin)),
        ]
    )
