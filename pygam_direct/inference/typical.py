"""Typical values of the variables: the median of a number, the commonest of the levels."""

from __future__ import annotations

import numpy as np

from ..frame.columns import Numeric
from ..frame.functions import splines
from ..frame.spec import RegressionSpline
from .model import TypicalValues
from .training import Training


def typical_values(training: Training) -> TypicalValues:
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
    offset = 0.0 if frame.offset is None else float(np.median(frame.offset))
    return TypicalValues(medians, commonest, offset)
