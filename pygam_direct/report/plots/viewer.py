"""Computes the view of each panel of a plot of terms."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...design.outlines import boundaries_of, polygons_of
from ...design.terms import Term
from ...frame.columns import Numeric
from ...inference.effects.grids import Places, on_grid, on_levels, on_rows
from ...inference.effects.held_limits import HeldLimits
from ...inference.model import Model, Statistics
from ...inference.simulation.sampler import Sampler
from ...inference.training import Training
from ...linalg.arrays import Index
from ...smooths.term import Smooth
from .options import PlotRequest
from .points import MOST_ROWS, Marks, far_from
from .quantiles import QUANTILE, quartile_line, ranks_with_intervals
from .residuals import normal_scores
from .selection import (
    MOST_BANDS,
    MOST_CURVES,
    MOST_INTERVALS,
    MOST_MARKS,
    evenly,
    is_random_effect,
    one_term,
)
from .slices import Cut, checked_slices, cuts, grid_of, is_factor, with_fewer_groups
from .values import Heights, check_response_scale, mean_response, partial_effect
from .views import View, ViewKind, tidy_table

CURVE_POINTS = 200
SURFACE_POINTS = 100


@dataclass(frozen=True)
class Viewer:
    """Makes the views of a model's terms."""

    model: Model
    statistics: Statistics
    training: Training | None
    request: PlotRequest
    complete: bool = False
    """Whether to compute every level and interval, even if a panel has no room for them."""

    def table(self, label: object) -> pd.DataFrame:
        """The tidy table of one term, with all its levels."""
        panels = replace(self, complete=True).views(one_term(self.model, label))
        views = [view for own in panels for view in own]
        return tidy_table(self.model, views, self.request.residuals)

    def views(self, terms: Sequence[Term], single: bool = False) -> list[list[View]]:
        """The panels of each term; if ``single``, one each."""
        if self.request.response:
            check_response_scale(self.model, terms)
        self.request.effect.require_use(self.model, list(terms))
        corners = {
            term.label: self._corners(term)
            for term in terms
            if not is_random_effect(self.model, term)
        }
        can_be_cut = [grid for grid in corners.values() if grid.shape[1] > 1]
        slices = checked_slices(self.request.slices, can_be_cut)
        panels = []
        for term in terms:
            if term.label in corners:
                grid = corners[term.label]
                pieces = cuts(term, grid, slices, single)
                panels.append([self._view(term, grid, cut) for cut in pieces])
            else:
                assert isinstance(term, Smooth)
                panels.append([self._quantile_view(term)])
        return panels

    def is_surface(self, term: Term) -> bool:
        """Whether the term has a map, or two numbers, that no slice holds still."""
        if is_random_effect(self.model, term):
            return False
        corners = self._corners(term)
        held = self.request.slices if isinstance(self.request.slices, Mapping) else {}
        if any(name not in held for name in polygons_of(term)):
            return True
        numeric = [name for name in corners if not is_factor(corners[name])]
        return sum(name not in held for name in numeric) > 1

    def _corners(self, term: Term) -> pd.DataFrame:
        """The smallest grid that shows the type and range of each covariate."""
        return self._grid(term, 2).table

    def _grid(self, term: Term, n: int) -> Places:
        """Over the range of the data; but for a soap film, over its whole boundary."""
        extents = dict(self.statistics.extents)
        for covariates, boundary in boundaries_of(term).items():
            for name, low, high in zip(covariates, *boundary.corners, strict=True):
                extents[name] = (low, high)
        return on_grid(self.model, replace(self.statistics, extents=extents), term, n)

    def _view(self, term: Term, corners: pd.DataFrame, cut: Cut) -> View:
        kind = _kind(cut, corners)
        held = cut.held
        omission = ""
        if not self.complete and kind in ("curves", "points"):
            cut, omission = with_fewer_groups(cut, corners, MOST_CURVES)
        places = self._places(term, corners, cut)
        heights = self._heights(term, places)
        wanted = self._places_with_intervals(kind, places.table, cut.axes[0])
        if kind == "points" and wanted is not None and not omission:
            omission = _intervals_note(len(wanted), len(places.table))
        view = View(
            kind=kind,
            term=term,
            edf=self._edf.get(term.label),
            quantity=heights.quantity,
            axes=cut.axes,
            covariates=places.table,
            values=heights.table(self.request.fresh_band(), wanted),
            held=held,
            others=heights.held_at,
            omission=omission,
            no_effect=self.request.no_effect,
        )
        return self._with_observations(view, cut)

    def _places(self, term: Term, corners: pd.DataFrame, cut: Cut) -> Places:
        n = self.request.n or (SURFACE_POINTS if len(cut.axes) == 2 else CURVE_POINTS)
        if cut.chosen:
            return on_rows(self.model, term, grid_of(cut, corners, n))
        return self._grid(term, n)

    def _places_with_intervals(
        self, kind: ViewKind, grid: pd.DataFrame, axis: str
    ) -> Index | None:
        """The positions in the grid at which an interval is drawn; ``None`` for all."""
        if self.complete or kind in ("surface", "regions"):
            return None
        groups = math.prod(grid[name].nunique() for name in grid if name != axis)
        if kind == "curves":
            return None if groups <= MOST_BANDS else np.arange(0)
        return None if len(grid) <= MOST_INTERVALS else evenly(len(grid), MOST_INTERVALS)

    def _with_observations(self, view: View, cut: Cut) -> View:
        """Add the rows that bear on a panel: its rug, its blanks and its residuals."""
        marks = self._marks
        if marks is None or cut.is_map:
            return view
        positions, rows = marks.covariates(view.term, cut)
        blank = None
        if view.kind == "surface" and self.request.too_far:
            blank = far_from(view.covariates[list(cut.axes)], rows, self.request.too_far)
        if len(rows) > MOST_MARKS:
            rng = self.request.fresh_band().rng
            some = np.sort(rng.choice(len(rows), MOST_MARKS, replace=False))
            rows = rows.iloc[some]
            positions = positions[some]
        residuals = None
        if self.request.residuals and marks.suit_residuals(view.term, cut):
            effect = self.request.effect.applied(
                marks.effect(view.term, positions), self.statistics
            )
            residuals = marks.partial_residuals(effect, positions)
        return replace(view, rows=rows, partial_residuals=residuals, blank=blank)

    def _quantile_view(self, term: Smooth) -> View:
        """A random effect's levels in order, against normal quantiles."""
        places = on_levels(self.model, term)
        heights = self._heights(term, places)
        fit = heights.fit()
        order = np.argsort(fit, kind="stable")
        scores = normal_scores(len(order))
        wanted = order if self.complete else order[ranks_with_intervals(scores)]
        values = heights.table(self.request.fresh_band(), wanted)
        covariates = places.table.iloc[order].reset_index(drop=True)
        covariates = covariates.assign(**self._slopes(term, heights))[list(term.variables)]
        return View(
            kind="quantiles",
            term=term,
            edf=self._edf[term.label],
            quantity=heights.quantity,
            axes=(QUANTILE,),
            covariates=covariates.assign(**{QUANTILE: scores}),
            values=values.iloc[order].reset_index(drop=True),
            others=heights.held_at,
            omission=_intervals_note(len(wanted), len(order)),
            line=quartile_line(fit) if self.request.no_effect == 0 else None,
            no_effect=self.request.no_effect,
        )

    def _slopes(self, term: Smooth, heights: Heights) -> dict[str, object]:
        """The value at which each covariate of a random slope is taken."""
        spec = self.model.spec
        return {
            name: spec.restore(name, column.values[:1])[0]
            for name, column in heights.predictor.columns.items()
            if name in term.variables and isinstance(column, Numeric)
        }

    def _heights(self, term: Term, places: Places) -> Heights:
        if self.request.response:
            return mean_response(self.model, self.statistics, term, places, self._limits)
        return partial_effect(
            self.model, self.statistics, term, places, self.request.effect
        )

    @cached_property
    def _limits(self) -> HeldLimits | None:
        """With the sampler and the seed that ``predict_interval`` would take."""
        if not self.model.family.has_edge:
            return None
        in_memory = self.training is not None and self.training.parts is None
        rows = self.training if in_memory else None
        sampler = Sampler(self.model, rows, lambda: self.statistics, "auto")
        return HeldLimits(sampler, int(self.request.fresh_band().rng.integers(2**62)))

    @cached_property
    def _edf(self) -> dict[str, float]:
        """By the label of each smooth. Rounding can leave one a little below zero."""
        labels = [smooth.label for smooth in self.model.terms.smooths]
        edf = np.maximum(self.model.smooth_edf, 0.0)
        return dict(zip(labels, edf.tolist(), strict=True))

    @cached_property
    def _marks(self) -> Marks | None:
        if self.training is None:
            return None
        return Marks(self.model, self.training.active(self.model, MOST_ROWS))


def _kind(cut: Cut, corners: pd.DataFrame) -> ViewKind:
    if cut.is_map:
        return "regions"
    if len(cut.axes) == 2:
        return "surface"
    return "points" if is_factor(corners[cut.axes[0]]) else "curves"


def _intervals_note(drawn: int, total: int) -> str:
    return f"intervals for {drawn:,} of {total:,} levels" if drawn < total else ""
