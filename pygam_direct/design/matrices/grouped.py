"""Keep a random effect with many levels as an index, beside the dense columns of the other terms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...frame.columns import Categorical, Columns, Numeric
from ...linalg.arrays import Array
from ...linalg.arrow import LEAST_LEVELS, Split
from ...smooths.bases.random_effect import Slope
from ...smooths.term import Indicators, Smooth
from ..coordinates import Coordinates
from ..terms import Terms
from .indexed import Indexed, IndexedMatrix, Shape


def largest_random_effect(
    terms: Terms, coordinates: Coordinates, columns: Columns
) -> Split | None:
    """The coefficients that are worth eliminating first, if there are any."""
    if terms.size <= LEAST_LEVELS:
        return None
    if any(smooth.inequalities is not None for smooth in terms.smooths):
        return None  # projecting on a shape needs the whole factor
    penalised = coordinates.penalties.diagonals.sum(axis=0) > 0
    found = [
        run
        for smooth, run in zip(terms.smooths, coordinates.internal[1:], strict=True)
        if LEAST_LEVELS <= smooth.size < terms.size
        and _is_plain(smooth, columns)
        and penalised[run].all()
    ]
    return (
        Split(terms.size, max(found, key=lambda run: run.stop - run.start))
        if found
        else None
    )


def _is_plain(smooth: Smooth, columns: Columns) -> bool:
    """Whether each row has one entry in the term's columns, and its penalty is diagonal as it stands."""
    used = [columns[name] for name in smooth.variables]
    return (
        smooth.by is None
        and smooth.transform is None
        and all(penalty.is_diagonal for penalty in smooth.penalties)
        and all(isinstance(margin.basis, Indicators | Slope) for margin in smooth.margins)
        and not any(
            isinstance(column, Numeric) and column.values.ndim > 1 for column in used
        )
    )


@dataclass(frozen=True)
class _Parts:
    term: Indexed
    others: Array

    def terms(self) -> list[Indexed]:
        return [self.term]

    def loose(self, rows: slice) -> Array:
        return self.others[:, rows]


def grouped_matrix(
    smooth: Smooth, split: Split, columns: Columns, others: Array
) -> IndexedMatrix:
    """The model matrix, given the transposed columns of all its terms but the random effect."""
    group, multiplier = np.zeros(others.shape[1], np.intp), None
    for margin in smooth.margins:
        column = columns[margin.variables[0]]
        if isinstance(column, Categorical):
            group = group * margin.basis.size + column.codes
        else:
            multiplier = column.values if multiplier is None else multiplier * column.values
    shape = Shape(smooth.size, None, 1, np.arange(split.size)[split.run], None)
    parts = _Parts(Indexed(shape, group, None, [multiplier]), others)
    return IndexedMatrix(
        len(group), split.size, parts.terms, parts.loose, split.rest, split
    )
