"""The status of a survival time, which a frame holds in place of prior weights."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..errors import DataError, listing, warn
from ..formula.model import Formula
from ..linalg.arrays import Array
from .readers.tables import row_name
from .spec import FrameSpec
from .values import Labels, Value


def event_flags(name: str, value: Value, index: pd.Index) -> Array:
    """1 for an event and 0 for a censored time. Messages call the status ``name``."""
    rule = f"The status {name} must be 1 for an event and 0 for a censored time"
    if not len(index):
        return np.ones(0)
    if isinstance(value, Labels):
        raise DataError(
            f"{rule}, and it has the labels {listing(value.labels)}. Name the event, as in "
            f'Surv(time, status == "{value.labels[-1]}").'
        )
    if value.raw.ndim != 1:
        raise DataError(f"{rule}, and it is a matrix. Give one column.")
    flags = np.array(value.values, dtype=float)
    others = (flags != 0) & (flags != 1)
    if others.any():
        first = int(others.argmax())
        raise DataError(
            f"{rule}, and at {row_name(index, first)} it is {flags[first]:g}. If 2 marks "
            "an event, write Surv(time, status == 2). The cox_ph family takes weights= for "
            "the status, and has no prior weights."
        )
    return flags


def warn_of_status_as_stratum(formula: Formula, spec: FrameSpec) -> None:
    """For a model with no status: ``cbind(time, status)`` is a natural slip."""
    time, *strata = formula.response
    if strata and len(spec.factors[strata[0]].labels) == 2:
        warn(
            f"cbind() makes {strata[0]} a stratum, and with no status every time is an "
            f"event. If it is the status, write Surv({time}, status). If not, give a "
            "status that is 1 in every row."
        )
