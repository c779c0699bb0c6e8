"""The tables behind the plots of terms: one view for each panel."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special

from ...design.terms import INTERCEPT, Term, term_matrix, variables_of
from ...errors import GAMError
from ...frame.columns import Categorical, Columns
from ...inference import effects
from ...inference.grids import Places, on_grid, on_rows, with_by
from ...inference.model import Model, Statistics
from ...inference.prediction import INTERVAL, response_limits
from ...inference.training import Observed, Training
from ...linalg.arrays import Array, Index
from ...smooths.term import Smooth
from .points import MOST_ROWS, far_from, observations, reads_matrix
from .residuals import normal_scores, response_name
from .slices import Cut, checked_slices, cuts, grid_of, is_factor

CURVE_POINTS = 200
SURFACE_POINTS = 100

TOO_FAR = 0.1
"""mgcv's default, as a share of the side of the plot."""

MOST_MARKS = 5_000
"""The most marks in one rug, or points in one panel."""

QUANTILE = "Normal quantile"

NORMAL_IQR = 2 * float(special.ndtri(0.75))


@dataclass(frozen=True)
class PlotRequest:
    """The checked options that decide the numbers."""

    response: bool
    band: effects.Band
    n: int | None
    slices: Any
    too_far: float
    residuals: bool

    def fresh_band(self) -> effects.Band:
        """With its generator unused, so that a panel is the same whatever others are drawn with it."""
        return deepcopy(self.band)


@dataclass(frozen=True)
class View:
    """One panel."""

    kind: Literal["curves", "points", "quantiles", "surface"]
    term: Term
    edf: float | None
    quantity: tuple[str, ...]
    """What the values are, in lines of words."""
    axes: tuple[str, ...]
    held: dict[str, Any]
    """The covariates that have one value throughout."""
    covariates: pd.DataFrame
    values: pd.DataFrame
    """``fit``, ``se``, ``lower`` and ``upper``, for each row of ``covariates``."""
    rows: pd.DataFrame | None = None
    """The covariates of the observations."""
    partial_residuals: Array | None = None
    blank: Index | None = None
    """The mask of the points of a surface that are far from the data."""
    line: tuple[float, float] | None = None
    """The intercept and slope of a quantile plot's line through the quartiles."""

    @property
    def groups(self) -> list[str]:
        """The covariates whose values each have a curve, or a set of points, of their own."""
        others = [
            name
            for name in self.covariates
            if name not in self.axes and name not in self.held
        ]
        return [] if self.kind == "quantiles" else others


def chosen_terms(model: Model, labels: object) -> list[Term]:
    """The terms with these labels; by default the smooths or, if there are none, the parametric terms."""
    if labels is None:
        parametric = [
            t
            for t in model.terms.parametric.terms
            if t.variables and not reads_matrix(model, t)
        ]
        terms: list[Term] = [*(model.terms.smooths or parametric)]
        if not terms:
            raise GAMError(
                "The model has no term to plot. Its coefficients are in params and summary()."
            )
        return terms
    terms = [
        model.terms.by_label[label] for label in dict.fromkeys(model.terms.expand(labels))
    ]
    if not terms:
        raise GAMError("terms is empty. Name a term, or leave it out to plot the smooths.")
    for term in terms:
        if term.label == INTERCEPT or (
            not isinstance(term, Smooth) and reads_matrix(model, term)
        ):
            raise GAMError(
                f"{term.label} has no covariate to plot along. See params and conf_int()."
            )
    return terms


def one_term(model: Model, label: object) -> list[Term]:
    """The term with this label, or the smooths of all the levels of a ``by`` factor."""
    if not isinstance(label, str):
        raise GAMError(
            f"term must be one label, such as 's(x)', not {label!r}. To draw several, use plot()."
        )
    return chosen_terms(model, label)


def require_residuals(views: Sequence[View]) -> None:
    """Refuse a request for partial residuals that no panel can meet."""
    if all(view.partial_residuals is None for view in views):
        raise GAMError(
            "None of these terms can show partial residuals: surfaces, numeric slices, random effects, and "
            "terms with a numeric by or a matrix have none. Leave out residuals=True."
        )


def _is_random_effect(model: Model, term: Term) -> bool:
    factors = [name for name in term.variables if name in model.spec.factors]
    return isinstance(term, Smooth) and term.bs == "re" and bool(factors)


@dataclass(frozen=True)
class Viewer:
    """Makes the views of a model's terms."""

    model: Model
    statistics: Statistics
    training: Training | None
    request: PlotRequest

    def views(self, terms: Sequence[Term], single: bool = False) -> list[list[View]]:
        """The panels of each term; if ``single``, one each."""
        if self.request.response:
            self._check_response_scale(terms)
        corners = {
            term.label: on_grid(self.model, self.statistics, term, 2).table
            for term in terms
            if not _is_random_effect(self.model, term)
        }
        slices = checked_slices(
            self.request.slices, [t for t in corners.values() if t.shape[1] > 1]
        )
        return [
            [
                self._view(term, corners[term.label], cut)
                for cut in cuts(term, corners[term.label], slices, single)
            ]
            if term.label in corners
            else [self._quantiles(term)]
            for term in terms
        ]

    def table(self, label: object) -> pd.DataFrame:
        """One term's panels in turn: their effects or, if those are asked for, partial residuals."""
        views = [view for own in self.views(one_term(self.model, label)) for view in own]
        if self.request.residuals:
            require_residuals(views)
        return pd.concat(
            [self._tidy(view) for view in views], ignore_index=not self.request.residuals
        )

    def _tidy(self, view: View) -> pd.DataFrame:
        term, covariates = view.term, view.covariates
        results = (
            view.values if view.blank is None else view.values.assign(too_far=view.blank)
        )
        if view.rows is not None and view.partial_residuals is not None:
            covariates, results = (
                view.rows,
                pd.DataFrame({"partial_residual": view.partial_residuals}),
            )
        if isinstance(term, Smooth) and term.by and term.level is not None:
            levels = list(self.model.spec.factors[term.by].labels)
            covariates = covariates.copy()
            covariates[term.by] = pd.Categorical.from_codes(
                [term.level] * len(covariates), levels
            )
        table = covariates.rename(columns={name: f"{name}_" for name in results})
        return table.assign(**{name: results[name].to_numpy() for name in results})

    def _check_response_scale(self, terms: Sequence[Term]) -> None:
        if self.model.family.is_ordinal:
            raise GAMError(
                'Ordered categories have no single response scale. Use scale="link", or draw the '
                "probabilities that predict() gives."
            )
        for term in terms:
            if reads_matrix(self.model, term):
                raise GAMError(
                    f'{term.label} sums over a matrix, so no point of it has a response. Use scale="link".'
                )

    def _view(self, term: Term, corners: pd.DataFrame, cut: Cut) -> View:
        surface = len(cut.axes) == 2
        n = self.request.n or (SURFACE_POINTS if surface else CURVE_POINTS)
        if cut.chosen:
            places = on_rows(self.model, term, grid_of(cut, corners, n))
        else:
            places = on_grid(self.model, self.statistics, term, n)
        held = {name: values[0] for name, values in cut.chosen.items() if len(values) == 1}
        held = {name: value for name, value in held.items() if name not in cut.axes}
        kind: Any = (
            "surface"
            if surface
            else "points"
            if is_factor(corners[cut.axes[0]])
            else "curves"
        )
        rows = partial = blank = None
        if self._seen is not None:
            rows, partial = observations(
                self.model, self._seen, term, cut, self.request.residuals
            )
            if surface and self.request.too_far:
                blank = far_from(places.table[list(cut.axes)], rows, self.request.too_far)
            if len(rows) > MOST_MARKS:
                some = np.sort(
                    self.request.fresh_band().rng.choice(
                        len(rows), MOST_MARKS, replace=False
                    )
                )
                rows, partial = rows.iloc[some], None if partial is None else partial[some]
        quantity, values = self._values(term, places)
        return View(
            kind,
            term,
            self._edf(term),
            quantity,
            cut.axes,
            held,
            places.table,
            values,
            rows,
            partial,
            blank,
        )

    def _quantiles(self, term: Term) -> View:
        """A random effect's coefficients in order, against normal quantiles."""
        levels = {name: self.model.spec.levels(name) for name in term.variables}
        crossed = pd.MultiIndex.from_product(
            [each or [1.0] for each in levels.values()][::-1]
        )
        at = crossed.to_frame(index=False, name=list(levels)[::-1])
        # Only some of the combinations of nested factors exist; the rest are zero, and would bend the plot.
        if len(variables_of(term)) > 1:
            at = at[_informed(self.model, term)]
        slopes = [name for name, each in levels.items() if each is None]
        places = on_rows(self.model, term, at)
        quantity, values = self._values(term, places, slopes)
        order = np.argsort(values["fit"].to_numpy(), kind="stable")
        values, covariates = (
            table.iloc[order].reset_index(drop=True) for table in (values, places.table)
        )
        covariates[QUANTILE] = normal_scores(len(values))
        first, third = np.quantile(values["fit"], [0.25, 0.75])
        line = (
            None
            if self.request.response
            else ((first + third) / 2, (third - first) / NORMAL_IQR)
        )
        return View(
            "quantiles",
            term,
            self._edf(term),
            quantity,
            (QUANTILE,),
            {},
            covariates,
            values,
            line=line,
        )

    def _edf(self, term: Term) -> float | None:
        labels = [smooth.label for smooth in self.model.terms.smooths]
        if not isinstance(term, Smooth):
            return None
        return max(
            float(self.model.by_smooth(self.model.posterior.edf)[labels.index(term.label)]),
            0.0,
        )

    def _values(
        self, term: Term, places: Places, slopes: Sequence[str] = ()
    ) -> tuple[tuple[str, ...], pd.DataFrame]:
        """The partial effect; or the mean, from the intercept and every term of these covariates alone."""
        model = self.model
        terms = (
            _determined_by(model, term, places.columns) if self.request.response else [term]
        )

        def matrix(columns: Columns, count: int) -> Array:
            columns = with_by(model, term, columns, count)
            return np.hstack([term_matrix(each, columns, count) for each in terms])

        table = effects._table(model, places, terms, matrix, self.request.fresh_band())
        values = table.iloc[:, -len(INTERVAL) :].reset_index(drop=True)
        numeric_by = (
            [term.by] if isinstance(term, Smooth) and term.by and term.level is None else []
        )
        multiplier = " × ".join([*slopes, *numeric_by])
        if not self.request.response:
            return (
                "Partial effect",
                *([f"per unit of {multiplier}"] if multiplier else []),
            ), values
        eta, se, lower, upper = values.to_numpy().T
        family = model.family
        columns = [
            family.mean(eta),
            np.abs(family.mean_slope(eta)) * se,
            *response_limits(family, eta, lower, upper),
        ]
        whole = len(terms) == len(model.terms.by_label) and not model.terms.offsets
        quantity = (
            f"Mean of {response_name(model)}",
            *([f"at {multiplier} = 1"] if multiplier else []),
            *([] if whole else ["(other terms at zero)"]),
        )
        return quantity, pd.DataFrame(dict(zip(INTERVAL, columns, strict=True)))

    @cached_property
    def _seen(self) -> Observed | None:
        return (
            None if self.training is None else self.training.active(self.model, MOST_ROWS)
        )


def _informed(model: Model, term: Term) -> Index:
    """The mask of a random effect's coefficients that some row bears on."""
    block = 1 + [smooth.label for smooth in model.terms.smooths].index(term.label)
    coordinates = model.posterior.coordinates
    information = model.posterior.H.diagonal()[coordinates.internal[block]]
    transform = coordinates.transforms[block]
    return (information if transform is None else np.abs(transform) @ information) != 0


def _determined_by(model: Model, term: Term, columns: Columns) -> list[Term]:
    """The intercept, the term, and any other that reads nothing but the term's own covariates."""
    known = set(variables_of(term))
    # A map's levels may include regions without data, which no other term has a coefficient for.
    known -= {
        n
        for n, c in columns.items()
        if isinstance(c, Categorical) and c.levels != model.spec.levels(n)
    }
    return [
        each
        for each in model.terms.by_label.values()
        if each is term or set(variables_of(each)) <= known
    ]
