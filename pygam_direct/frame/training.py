"""The model frame: the training data as checked, typed columns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import warn
from ..formula.model import Formula
from ..linalg.arrays import Array, Index
from .columns import Column
from .complete_rows import Variables, observe, read_complete, series_starts
from .functions.learning import WholeTable, require_rows
from .inputs import copied
from .levels import Tally
from .readers.headers import warn_of_shift
from .reading import kind_of, typed_column
from .roles import check_uses, factor_labels, predictor_labels
from .spec import FrameSpec, Kind, Learned
from .state import learn_state, open_with_weights
from .status import warn_of_status_as_stratum
from .values import Numbers, Value, as_labels
from .weights import weights_at


@dataclass(frozen=True, eq=False)
class TrainingFrame:
    """The complete rows of the training data."""

    spec: FrameSpec
    columns: dict[str, Column]
    """Every variable of a term, by its label. A list of formulas adds its offsets."""
    response: tuple[Column, ...]
    """One column or two. It may be NaN in a row that is not active, as 0/0 is."""
    weights: Array
    """For a survival model, the status of each time."""
    offset: Array | None
    series_start: Index | None
    """True where a series starts, as it always does in the first row."""
    index: pd.Index
    dropped: int
    """How many rows of the table were incomplete."""
    active: Index | None
    """The mask of rows with weight and at least one trial, or ``None`` if all have."""
    inputs: dict[str, Value] = field(default_factory=dict)
    """The data's columns that some predictor is computed from, by name."""
    kept: Index | None = None
    """In a whole frame, the mask of the table's rows that it has, unless it has all."""

    def __len__(self) -> int:
        return len(self.weights)

    def weighted(self) -> TrainingFrame:
        """The rows of positive weight."""
        return self if self.active is None else self.take(self.active)

    def take(self, rows: Index | slice) -> TrainingFrame:
        """Some of the rows. A series whose start is left out starts at its next row."""
        active = None
        if self.active is not None and not self.active[rows].all():
            active = self.active[rows]
        series_start = None
        if self.series_start is not None:
            series_start = _starts_among(self.series_start, rows)
        return replace(
            self,
            columns={label: column.take(rows) for label, column in self.columns.items()},
            response=tuple(column.take(rows) for column in self.response),
            weights=self.weights[rows],
            offset=None if self.offset is None else self.offset[rows],
            series_start=series_start,
            index=self.index[rows],
            active=active,
            inputs={name: value.take(rows) for name, value in self.inputs.items()},
            kept=None,
        )


def _starts_among(starts: Index, rows: Index | slice) -> Index:
    return np.diff(np.cumsum(starts)[rows], prepend=-1) != 0


def read_training(
    formula: Formula,
    data: Any,
    *,
    weights: Any = None,
    ar_start: Any = None,
    missing: str = "drop",
) -> TrainingFrame:
    """Read the training data. Levels come from the active rows.

    Parameters
    ----------
    formula : Formula
    data : DataFrame, Table or dict
        A pandas or polars frame, an Arrow table, or a dict of arrays.
    weights, ar_start : str or array_like, optional
        A column's name, or a value for each row. A Series is aligned by its index. The
        weights may also be an expression.
    missing : {"drop", "raise"}
        What to do with rows that lack a value in a column that is used.

    Returns
    -------
    TrainingFrame
        Its arrays share no memory with ``data``.

    Raises
    ------
    DataError
        If a column is absent or does not suit its use, or if no rows are left.
    """
    table = open_with_weights(formula, data, weights, ar_start)
    warn_of_shift(data)
    learned = learn_state(formula, WholeTable(table), weights, list(table.columns))
    rows = read_complete(formula, table, weights_at(weights, table, learned), missing)
    seen = observe(formula, rows, learned)
    require_rows(seen.total, len(seen.index), seen.active_count, seen.gaps)
    seen, tallies, numbers = summarised(formula, seen)
    frame = assemble(
        formula, settle(formula, seen.sources, numbers, tallies, learned), seen
    )
    if formula.survival and formula.status is None and weights is None:
        warn_of_status_as_stratum(formula, frame.spec)
    if ar_start is None:
        return frame
    kept = slice(None) if seen.kept is None else seen.kept
    return replace(frame, series_start=_starts_among(series_starts(ar_start, table), kept))


def summarised(
    formula: Formula, seen: Variables
) -> tuple[Variables, dict[str, Tally], dict[str, Kind]]:
    """The variables with each factor as labels, the factors' tallies, the others' types."""
    factors = {
        label: as_labels(seen.values[label])
        for label in factor_labels(formula, seen.values)
    }
    tallies = {
        label: Tally.of(value, seen.values[label].kind, seen.active)
        for label, value in factors.items()
    }
    numbers = {
        label: kind_of(value)
        for label, value in seen.values.items()
        if label not in factors
    }
    if factors:
        seen = replace(seen, values=seen.values | factors)
    return seen, tallies, numbers


def settle(
    formula: Formula,
    sources: dict[str, Kind],
    numbers: dict[str, Kind],
    tallies: Mapping[str, Tally],
    learned: dict[str, Learned],
) -> FrameSpec:
    """Check each factor against its uses, and fix its levels."""
    for doubt in formula.doubts:
        warn(doubt)
    check_uses(formula, tallies)
    responses = () if formula.survival else formula.response
    factors = {label: tally.levels(label in responses) for label, tally in tallies.items()}
    return FrameSpec(sources, numbers, factors, learned)


def assemble(formula: Formula, spec: FrameSpec, seen: Variables) -> TrainingFrame:
    """Code observations under a specification."""
    labels = predictor_labels(formula)
    summed = formula.predictor.offsets
    if formula.predictors:  # the offsets of different predictors must be kept apart
        labels += summed
        summed = ()
    offset = None
    for label in summed:
        value = seen.values[label]
        assert isinstance(value, Numbers)
        offset = value.values + (0.0 if offset is None else offset)
    return TrainingFrame(
        spec=spec,
        columns={label: typed_column(label, seen.values[label], spec) for label in labels},
        response=tuple(
            typed_column(label, seen.values[label], spec) for label in formula.response
        ),
        weights=seen.weights,
        offset=offset,
        series_start=None,
        index=seen.index.copy(),
        dropped=seen.total - len(seen.index),
        active=seen.active,
        inputs={name: copied(value) for name, value in seen.inputs.items()},
        kept=seen.kept,
    )
