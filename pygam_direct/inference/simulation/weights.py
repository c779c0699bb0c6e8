"""The prior weight of each new observation: its precision, its trials or its exposure."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import DataError, GAMError, is_number
from ...families.observations import is_fractional
from ...frame.readers.convert import convert
from ...frame.readers.tables import Table, aligned, open_table
from ...frame.training import TrainingFrame
from ...frame.values import Labels
from ...linalg.arrays import Array
from ..model import Model
from ..training import responses_of


@dataclass(frozen=True)
class NewWeights:
    """Reads the user's ``weight``: a number, a column's name, or a value for each row.

    With ``None``, the rows of the fit keep their own weights, and new rows have 1.
    """

    model: Model
    given: Any

    def __post_init__(self) -> None:
        if self.given is None or self.varies:
            return
        if not (is_number(self.given) and self.given > 0):
            raise GAMError(f"weight must be a positive number, not {self.given!r}.")
        self._checked(np.array([float(self.given)]))

    @property
    def varies(self) -> bool:
        """Whether the user gave a weight for each row."""
        return self.is_array or isinstance(self.given, str)

    @property
    def is_array(self) -> bool:
        """Whether they are held apart from the table, so cannot be split with it."""
        return np.ndim(self.given) > 0

    def of_frame(self, frame: TrainingFrame) -> Array:
        """At the rows of the fit. A row that had no weight has none."""
        if self.given is None:
            return self.model.family.replicate_weights(responses_of(self.model, frame))
        if isinstance(self.given, str):
            raise GAMError(
                f"weight={self.given!r} names a column, so it needs newdata. Leave weight "
                "out to give the rows of the fit their own."
            )
        return self.of_table(Table({}, frame.index, frame.index), len(frame))

    def of_table(self, table: Any, count: int) -> Array:
        """At the ``count`` rows of a table."""
        if not self.varies:
            return np.broadcast_to(float(self.given or 1), count)
        if isinstance(self.given, str):
            column = open_table(table, [self.given]).columns[self.given]
        else:
            column = aligned("weight", self.given, open_table(table, []))
        value, missing = convert("weight", column)
        if isinstance(value, Labels) or value.kind != "number" or value.raw.ndim != 1:
            raise DataError("weight must hold one number for each row.")
        if missing is not None:
            raise DataError(
                f"weight is missing in {missing.sum()} rows. Fill or drop them."
            )
        return self._checked(value.values)

    def _checked(self, weights: Array) -> Array:
        if not (np.isfinite(weights) & (weights > 0)).all():
            raise DataError("weight must be a positive number in every row.")
        if self.model.family.is_binomial and is_fractional(weights).any():
            raise DataError(
                "The weight of a new binomial observation is its number of trials, so it "
                "must be a whole number."
            )
        return weights
