"""Follow-up times, each of which ends in an event or is censored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...errors import DataError
from ...frame.columns import Categorical, Column, Numeric
from ...frame.training import TrainingFrame
from ...linalg.arrays import Array, Index
from ..observations import Observations


@dataclass(frozen=True, eq=False)
class SurvivalObservations(Observations):
    """``y`` is the time, and every prior weight is 1.

    Attributes
    ----------
    event : ndarray of shape (n,)
        1 for an event, and 0 for a censored time.
    stratum : ndarray of shape (n,)
        The number of its baseline hazard, from 0.
    """

    event: Array = field(kw_only=True)
    stratum: Index = field(kw_only=True)

    def take(self, rows: Index) -> SurvivalObservations:
        return SurvivalObservations(
            self.y[rows],
            self.weights[rows],
            event=self.event[rows],
            stratum=self.stratum[rows],
        )

    @property
    def checksum(self) -> float:
        """A sum that changes with the events or the strata, but not with their names."""
        sizes = np.bincount(self.stratum)
        typical_times = np.bincount(self.stratum, np.log1p(self.y)) / sizes
        return float(self.event @ (1 + np.log1p(self.y)) + sizes @ typical_times**2)


def strata_of(columns: Sequence[Column], count: int) -> Index:
    """Each row's stratum, from the factor that names them, if there is one."""
    if not columns:
        return np.zeros(count, int)
    (factor,) = columns
    assert isinstance(factor, Categorical)
    return factor.codes


def survival_observations(frame: TrainingFrame, name: str) -> SurvivalObservations:
    """From a frame whose weights are the status. ``name`` is the label of its time."""
    time, *strata = frame.response
    if not isinstance(time, Numeric) or frame.spec.numbers[name].name == "date":
        raise DataError(
            f"The cox_ph family needs the length of follow-up, and {name} is neither a "
            "number nor a duration. Take the date of entry from a date of exit."
        )
    count = len(frame)
    stratum = strata_of(strata, count)
    return SurvivalObservations(
        time.values, np.ones(count), event=frame.weights, stratum=stratum
    )


def review_events(data: SurvivalObservations, name: str) -> None:
    """Refuse rows whose partial likelihood is a constant."""
    if not data.event.any():
        raise DataError(
            f"There are no events: {name} is censored in every row, so no hazard can be "
            "estimated. The status must be 1 for an event and 0 for a censored time."
        )
    codes = data.stratum
    first_event = np.full(codes.max() + 1, np.inf)
    np.minimum.at(first_event, codes, np.where(data.event > 0, data.y, np.inf))
    if np.bincount(codes, data.y >= first_event[codes]).max() < 2:
        raise DataError(
            f"No event in {name} has another row of its stratum still at risk, so there "
            "is nothing to compare it with. Check the strata and the status."
        )
