"""Typical values of the variables: the median of a number, the commonest of the levels."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...design.outlines import films_of
from ...design.terms import Terms
from ...frame.columns import Columns, Numeric
from ...frame.functions import splines
from ...frame.spec import RegressionSpline
from ...smooths.term import Margin, numbers
from ..model import TypicalValues
from ..training import Training


def typical_values(training: Training, terms: Terms) -> TypicalValues:
    """Of the rows that have weight. Of equally common levels, the first is taken.

    Where the rows are not in memory, the medians are those of their even sample.
    """
    frame = training.frame.weighted()
    medians = {}
    commonest = {}
    for label, column in frame.columns.items():
        basis = frame.spec.learned.get(label)
        if isinstance(column, Numeric) and isinstance(basis, RegressionSpline):
            # The medians of a spline's columns are its value at no point.
            x = splines.invert(basis, column.values.reshape(len(column), -1))
            (row,) = splines.evaluate(basis, np.median(x, keepdims=True))
            medians[label] = tuple(row.tolist())
        elif isinstance(column, Numeric):
            medians[label] = tuple(np.median(column.values, axis=0).ravel().tolist())
        else:
            in_sample = column.levels[np.bincount(column.codes).argmax()]
            commonest[label] = training.commonest.get(label, in_sample)
    for smooth in terms.smooths:
        for film in films_of(smooth):
            medians |= _within_boundary(film, medians, frame.columns)
    offset = 0.0 if frame.offset is None else float(np.median(frame.offset))
    return TypicalValues(medians, commonest, offset)


def _within_boundary(
    film: Margin, medians: Mapping[str, tuple[float, ...]], columns: Columns
) -> dict[str, tuple[float, ...]]:
    """The nearest row's place, if the medians fall outside a film, as on an island."""
    middle = {label: np.array(medians[label]) for label in film.variables}
    if np.isfinite(film.original.evaluate([*map(Numeric, middle.values())])).all():
        return {}
    values = {v: numbers(columns[v]).reshape(len(columns[v]), -1) for v in film.variables}
    distances = np.hypot(*(values[label] - middle[label] for label in film.variables))
    nearest = distances.sum(axis=1).argmin()
    return {label: tuple(values[label][nearest].tolist()) for label in film.variables}
