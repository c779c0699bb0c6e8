"""Choose how to draw the coefficients, and draw them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import GAMError, warn
from ...families.quantile import Quantile
from ...frame.columns import Columns
from ...linalg.arrays import Array, Index
from ..covariance import (
    block_size,
    draw_deviations,
    predictor_changes,
    row_variances,
    rows_at,
)
from ..model import Model, Statistics
from ..newdata import is_large, require_room
from ..training import Observed, Training, fixed_subset
from .chain import Chains, Target
from .edges import NEAR_EDGE, EdgeRows, Walls, find_walls
from .shapes import Inequalities, project, shape_inequalities

METHODS = ("auto", "normal", "metropolis")

MOST_SCREENED = 10_000
"""Rows searched for strain: this many of the nearest to the edge, and as many at random."""

MOST_EXACT = 1_000
"""Rows whose exact likelihood ``"auto"`` uses. A wall hardly moves with their number."""

QUICK_BURN_IN = 150
"""Steps that ``"auto"`` allows a chain, which keeps it to seconds."""

LONGEST_BURN_IN = 10_000
"""Steps that a chain is allowed under ``"metropolis"``."""

HELD_AT_ONCE = 2**24
"""Entries in a batch of a large model's draws: 130 MB."""


@dataclass(frozen=True, eq=False)
class Deviations:
    """Draws of β − β̂."""

    values: Array
    """Of shape (draws, q), in the engine's basis."""
    need_walls: bool
    """Whether they may ignore a strained row, so that `Walls` must hold them back."""


@dataclass(frozen=True)
class Sampler:
    """A model's posterior, under one of the ``METHODS``."""

    model: Model
    training: Training | None
    """All the rows of the fit, if they are in memory."""
    statistics: Callable[[], Statistics]
    method: str

    def __post_init__(self) -> None:
        if self.method == "metropolis" and (reason := self._no_exact_posterior):
            raise GAMError(
                f'method="metropolis" cannot be used: {reason}. Leave method out.'
            )
        if self.method == "metropolis" and self.training is None:
            raise GAMError(
                'method="metropolis" needs the rows of the fit in memory, and a model that '
                "was loaded, or fitted to Parquet or Dask, does not hold them. Leave "
                "method out, or fit the model to a table in memory."
            )

    @property
    def _no_exact_posterior(self) -> str | None:
        """Why the rows' likelihood does not give this model's uncertainty, if so."""
        if self.model.method == "NCV":
            return "the covariance of NCV does not come from the likelihood"
        if self.model.family.is_survival:
            return "the partial likelihood of cox_ph is no sum over rows"
        if isinstance(self.model.family, Quantile):
            return "a quantile's loss is calibrated for the normal approximation"
        return None

    @property
    def is_normal(self) -> bool:
        """Whether the draws are normal, apart from any walls."""
        return self._exact_rows is None and self._shapes is None

    @property
    def is_blind(self) -> bool:
        """Whether strained rows may exist that cannot be looked at."""
        has_edge = self.model.family.has_edge
        has_no_chain = self.training is None or is_large(self.model)
        has_no_chain |= self._no_exact_posterior is not None
        return self.method == "auto" and has_edge and has_no_chain

    def batches(self, count: int, rng: np.random.Generator) -> Iterator[Deviations]:
        """``count`` deviations. A large model's come a few at a time, to bound memory."""
        step = count
        if is_large(self.model) and self.method != "metropolis":
            step = max(HELD_AT_ONCE // self.model.terms.size, 1)
        for start in range(0, count, step):
            yield self.draw(min(step, count - start), rng)

    def coefficients(self, count: int, rng: np.random.Generator) -> Array:
        """Draws of the reported coefficients, of shape (count, q)."""
        model = self.model
        posterior = model.posterior
        cure = "Ask for fewer draws, or for draws of the mean at some rows."
        require_room(model, count, model.terms.size, cure)
        draws = np.empty((count, model.terms.size))
        start = 0
        for batch in self.batches(count, rng):
            stop = start + len(batch.values)
            draws[start:stop] = posterior.coordinates.to_reported(batch.values.T).T
            start = stop
        draws += posterior.coefficients
        return draws

    def draw(self, count: int, rng: np.random.Generator) -> Deviations:
        """Draw ``count`` deviations."""
        cure = "Ask for fewer draws."
        if self.method == "metropolis":
            cure = "Ask for fewer draws, or leave method out."
        require_room(self.model, 3 * count, self.model.terms.size, cure)
        rows = self._exact_rows
        if self.method == "metropolis" and not self.is_normal:
            return Deviations(self._exact_draws(count, rng), need_walls=False)
        if rows is not None:
            chains = Chains(Target(self.model, rows, self._shapes), count, rng)
            spacing = chains.burn_in(QUICK_BURN_IN)
            if spacing is not None:
                return Deviations(chains.draw(count, spacing), need_walls=False)
        deviations = draw_deviations(self.model, count, rng)
        if self._shapes is not None:
            deviations = project(self.model, self._shapes, deviations)
        return Deviations(deviations, need_walls=self.is_blind or rows is not None)

    def _exact_draws(self, count: int, rng: np.random.Generator) -> Array:
        chains = Chains(Target(self.model, self._exact_rows, self._shapes), count, rng)
        spacing = chains.burn_in(LONGEST_BURN_IN)
        if spacing is None:
            warn(
                f"The Markov chains had not mixed after {LONGEST_BURN_IN:,} steps, so the "
                "draws lie too close to the estimate and to each other. Do not rely on "
                "them. A model with fewer coefficients mixes faster."
            )
        return chains.draw(count, spacing or QUICK_BURN_IN)

    def walls(self, columns: Columns, count: int, exclude: tuple[str, ...]) -> Walls | None:
        """Those of some new rows."""
        return find_walls(self.model, self.statistics(), columns, count, exclude)

    def changes(
        self, deviations: Deviations, columns: Columns, count: int, exclude: tuple[str, ...]
    ) -> Array:
        """Draws of η − η̂ at some rows, of shape (count, draws)."""
        model = self.model
        changes = predictor_changes(model, columns, count, deviations.values, exclude)
        walls = self.walls(columns, count, exclude) if deviations.need_walls else None
        if walls is not None:
            at_anchors = predictor_changes(
                model, walls.anchors, len(walls.rows), deviations.values, exclude
            )
            changes[walls.rows] += walls.corrections(at_anchors)
        return changes

    @cached_property
    def _shapes(self) -> Inequalities | None:
        return shape_inequalities(self.model)

    @cached_property
    def _exact_rows(self) -> Observed | None:
        """The rows whose likelihood is not to be approximated."""
        if self.training is None:
            return None
        if self.method == "normal" or self.model.family.quadratic:
            return None
        if self.method == "metropolis":
            return self.training.active(self.model)
        if not self.model.family.has_edge or self.is_blind:
            return None
        rows = self.training.active(self.model)
        strained = _strained_rows(self.model, rows)
        if not len(strained):
            return None
        if len(rows.eta) <= MOST_EXACT:
            return rows
        return rows.take(strained[fixed_subset(len(strained), MOST_EXACT)])


def _strained_rows(model: Model, rows: Observed) -> Index:
    edge = EdgeRows.at(model, rows.eta, rows.data.weights)
    assert edge is not None
    losses = edge.losses(0.0)
    near = np.flatnonzero((losses < NEAR_EDGE) & (rows.data.y == edge.data.y))
    nearest = near[np.argsort(losses[near])[:MOST_SCREENED]]
    screened = np.union1d(nearest, near[fixed_subset(len(near), MOST_SCREENED)])

    variances = np.zeros(len(losses))
    step = block_size(model)
    for start in range(0, len(screened), step):
        block = screened[start : start + step]
        matrix = rows_at(model, rows.frame.take(block).columns, len(block))
        variances[block] = row_variances(model, matrix)
    return np.flatnonzero(edge.sides(np.sqrt(variances)))
