"""Where the normal approximation fails: at rows fitted close to an edge of the support.

In a run of zeros the likelihood is flat as η falls and a wall as η rises. The curvature at
the estimate sees only the flat side, so the normal approximation reaches far through the
wall. Such a row is called *strained* here. Separation is the extreme case.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...families import Observations
from ...frame.columns import Columns, Numeric
from ...linalg.arrays import Array, Index
from ..covariance import row_variances, rows_at
from ..model import Model, Statistics

REACH = 3.0
"""Standard errors within which the normal approximation has to hold."""

NEAR_EDGE = 1.0
"""A row is near the edge if a response there has a smaller negative log likelihood."""

STRAINED_LOSS = 2.0
STRAINED_RATIO = 50.0
"""It is strained if within reach that loss passes the first, and grows by the second."""

WALL_LOSS = 0.5
"""The rise in loss at which a hard wall holds back as much as exp(−μ) does."""

MOST_LEVERAGE = 2.0
"""No fitted row's leverage is over 1. This leaves room for an unknown weight and offset."""

BISECTIONS = 40
"""Enough to place η to 1e-6, though a separated level's standard error is near 1e5."""


@dataclass(frozen=True, eq=False)
class EdgeRows:
    """Rows as they would be if each response were at the nearest edge of the support."""

    model: Model
    data: Observations
    eta: Array

    @classmethod
    def at(cls, model: Model, eta: Array, weights: Array | float) -> EdgeRows | None:
        """``None`` if the family's support has no such edge."""
        y = model.family.edge_responses(eta)
        if y is None:
            return None
        return cls(model, Observations(y, weights * np.ones(len(eta))), eta)

    def take(self, rows: Index) -> EdgeRows:
        """The same at some of the rows."""
        return EdgeRows(self.model, self.data.take(rows), self.eta[rows])

    def losses(self, change: Array | float) -> Array:
        """The negative log likelihood of each row, with η moved by ``change``."""
        family = self.model.family
        eta = family.within_domain(self.eta + change, self.eta)
        losses = family.deviance(self.data, eta) / (2 * self.model.scale)
        # NaN comes from a mean that overflowed.
        return np.where(np.isnan(losses), np.inf, losses)

    @cached_property
    def losses_at_fit(self) -> Array:
        return self.losses(0.0)

    def strain(self, se: Array) -> Array:
        """Above 1 where a row is strained on the side that the sign of ``se`` gives."""
        limit = np.maximum(STRAINED_LOSS, STRAINED_RATIO * self.losses_at_fit)
        return self.losses(REACH * se) / limit

    def sides(self, se: Array) -> Array:
        """1 where a row is strained by a wall above its η, −1 by one below, and else 0."""
        sides = np.zeros(len(se))
        rows = np.flatnonzero(self.losses_at_fit < NEAR_EDGE)
        if len(rows):
            near = self.take(rows)
            sides[rows] += near.strain(se[rows]) > 1
            sides[rows] -= near.strain(-se[rows]) > 1
        return sides

    def change_to(self, loss: Array | float, furthest: Array) -> Array:
        """The change in η, up to ``furthest``, at which each loss reaches ``loss``."""
        near = np.zeros(len(furthest))
        far = furthest
        for _ in range(BISECTIONS):
            middle = (near + far) / 2
            reached = self.losses(middle) >= loss
            near = np.where(reached, near, middle)
            far = np.where(reached, middle, far)
        return far


@dataclass(frozen=True, eq=False)
class Walls:
    """What stands in for the rows of a model that does not hold them.

    Each new row has an anchor: the nearest point within the ranges of the data. If the
    anchor is strained, one observation at the edge is taken to have been made there.
    Draws that pass its wall are reflected, and take the new row's η back with them.
    """

    rows: Index
    """The new rows whose anchors are strained. The other fields have an entry for each."""
    anchors: Columns
    distances: Array
    """From the anchor's η to its wall, with the sign of the side."""
    anchor_variances: Array
    slopes: Array
    """Of the regression of the row's η on the anchor's."""

    def corrections(self, anchor_changes: Array, which: slice = slice(None)) -> Array:
        """What to add to the rows' η, given draws of shape (rows, m) at their anchors."""
        distances = self.distances[which, None]
        beyond = np.maximum(anchor_changes / distances - 1, 0) * distances
        return -2 * beyond * self.slopes[which, None]


def find_walls(
    model: Model,
    statistics: Statistics,
    columns: Columns,
    count: int,
    exclude: tuple[str, ...],
) -> Walls | None:
    """The walls of some new rows; ``None`` if they have none."""
    anchors = {
        label: _within(column, statistics.extents.get(label))
        if isinstance(column, Numeric)
        else column
        for label, column in columns.items()
    }
    matrix = rows_at(model, anchors, count, exclude)
    eta = matrix @ model.posterior.beta
    if statistics.typical is None:
        eta += model.terms.offset(columns, count)
    else:
        eta += statistics.typical.offset
    mean_weight = statistics.fingerprint.moments[0] / model.nobs
    edge = EdgeRows.at(model, eta, mean_weight)
    if edge is None:
        return None

    variances = row_variances(model, matrix)
    sides = edge.sides(np.sqrt(variances))
    leverages = variances * model.family.expected(edge.data, eta) / model.scale
    # A greater leverage shows that no row was fitted there: the doubt is real.
    rows = np.flatnonzero((sides != 0) & (leverages <= MOST_LEVERAGE))
    if not len(rows):
        return None

    reach = sides * REACH * np.sqrt(variances)
    distances = edge.change_to(edge.losses(0.0) + WALL_LOSS, reach)
    own = rows_at(model, columns, count, exclude)[rows]
    # Cov(a, b) = (Var(a + b) − Var(a − b)) / 4.
    sums = row_variances(model, own + matrix[rows])
    differences = row_variances(model, own - matrix[rows])
    return Walls(
        rows=rows,
        anchors={label: column.take(rows) for label, column in anchors.items()},
        distances=distances[rows],
        anchor_variances=variances[rows],
        slopes=(sums - differences) / (4 * variances[rows]),
    )


def _within(column: Numeric, extent: tuple[float, float] | None) -> Numeric:
    if extent is None:
        return column
    return Numeric(np.clip(column.values, *extent))
