"""One term at a time: its effect, its derivatives, and its difference from another."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...design.terms import Term
from ...errors import GAMError, choose, listing
from ...frame.columns import Columns, Numeric
from ...linalg.arrays import Index, Matrix
from ...smooths.term import Smooth, numbers
from ..bands import (
    INTERVAL,
    Band,
    Linearised,
    beside,
    intervals,
    linear,
    with_gaps,
)
from ..covariance import all_but, rows_at
from ..estimands.references import EffectOptions
from ..model import Model, Statistics
from .differences import differentiate, ladder
from .grids import Places, on_grid, on_levels, on_rows, with_by
from .term_sums import TermSum


def partial_effect(
    model: Model,
    statistics: Statistics,
    term: Term,
    options: EffectOptions,
    at: Any,
    n: int,
    band: Band,
) -> pd.DataFrame:
    """The term's share of the linear predictor."""
    options.require_use(model, [term])
    places = _places(model, statistics, term, at, n)
    complete = np.flatnonzero(places.complete)
    columns = with_by(model, term, places.columns, len(complete))
    effect = options.applied(TermSum(model, [term], columns, len(complete)), statistics)
    results = with_gaps(effect.interval(band), complete, len(places.complete))
    return beside(places.table, results)


def random_effects(model: Model, term: Term, band: Band) -> pd.DataFrame:
    """The effect of each level; for a random slope, per unit of its covariates."""
    if not _has_an_effect_per_level(model, term):
        known = [s.label for s in model.terms.smooths if _has_an_effect_per_level(model, s)]
        cure = f"Use {listing(known)}, or" if known else "Use"
        raise GAMError(
            f'random_effects needs a term with one number for each level, as bs="re" and '
            f'bs="mrf" have, and {term.label} is none. {cure} partial_effect for a curve.'
        )
    assert isinstance(term, Smooth)
    places = on_levels(model, term)

    def rows(columns: Columns, count: int) -> Matrix:
        ones = dict.fromkeys(term.variables, Numeric(np.ones(count)))
        return _rows(model, term, {**ones, **columns}, count)

    table = _table(model, places, rows, band)
    levels = places.table.astype(str)
    return table[INTERVAL].set_axis(levels.set_index(list(levels)).index)


def _has_an_effect_per_level(model: Model, term: Term) -> bool:
    has_factor = any(name in model.spec.factors for name in term.variables)
    return isinstance(term, Smooth) and term.bs in ("re", "mrf") and has_factor


def difference(
    model: Model,
    statistics: Statistics,
    term: Term,
    other: Term,
    at: Any,
    n: int,
    band: Band,
) -> pd.DataFrame:
    """One smooth less another of the same covariates."""
    if not (
        isinstance(term, Smooth)
        and isinstance(other, Smooth)
        and term.variables == other.variables
    ):
        raise GAMError(
            "difference needs two smooths of the same covariates, such as two levels of "
            f"one by= factor, but got {term.label} and {other.label}."
        )
    places = _places(model, statistics, replace(term, by=None), at, n)

    def contrast(columns: Columns, count: int) -> Matrix:
        return _rows(model, term, columns, count) - _rows(model, other, columns, count)

    return _table(model, places, contrast, band)


def derivative(
    model: Model,
    statistics: Statistics,
    term: Term,
    order: int,
    variable: str | None,
    at: Any,
    n: int,
    band: Band,
) -> pd.DataFrame:
    """The first or second derivative of a smooth in one of its covariates."""
    numeric = [name for name in term.variables if name in statistics.extents]
    if not isinstance(term, Smooth) or not numeric:
        raise GAMError(
            f"derivative needs a smooth of a numeric covariate, which {term.label} is not."
        )
    if variable is None and len(numeric) > 1:
        raise GAMError(
            f"{term.label} has several covariates. Say which with variable={numeric[0]!r}, "
            "for example."
        )
    name = numeric[0] if variable is None else choose("variable", variable, numeric)
    along = ladder(*statistics.extents[name])

    def slopes(columns: Columns, count: int) -> Matrix:
        x = numbers(columns[name])

        def shifted(step: float) -> Matrix:
            return _rows(model, term, {**columns, name: Numeric(x + step)}, count)

        return differentiate(shifted, order, along)[0]

    return _table(model, _places(model, statistics, term, at, n), slopes, band)


def _places(model: Model, statistics: Statistics, term: Term, at: Any, n: int) -> Places:
    return on_grid(model, statistics, term, n) if at is None else on_rows(model, term, at)


def _rows(model: Model, term: Term, columns: Columns, count: int) -> Matrix:
    """Those of the model matrix, with zeros for every other term."""
    columns = with_by(model, term, columns, count)
    return rows_at(model, columns, count, all_but(model, [term.label]))


def _table(
    model: Model, places: Places, rows: Callable[[Columns, int], Matrix], band: Band
) -> pd.DataFrame:
    """The covariates, and the interval of a linear function at each place."""

    def function(block: Index) -> Linearised:
        columns = {label: column.take(block) for label, column in places.columns.items()}
        return linear(model, rows(columns, len(block)))

    complete = np.flatnonzero(places.complete)
    results = intervals(model, function, len(complete), band)
    return beside(places.table, with_gaps(results, complete, len(places.complete)))
