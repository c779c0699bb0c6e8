"""One term at a time: its effect, its derivatives, and its difference from another."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..design.matrices.dense import chunk_rows
from ..design.terms import Term, term_matrix
from ..errors import GAMError, choose
from ..frame.columns import Column, Columns, Numeric
from ..linalg.arrays import Array
from ..smooths.term import Smooth, numbers
from .covariance import block_root
from .grids import Places, on_grid, on_rows, with_by
from .model import Model, Statistics

BAND_DRAWS = 10_000
BAND_BATCHES = 20
"""The draws behind a simultaneous band, and the batches that bound their memory."""

EXACT_POINT = 1e-12
"""A point with this share of the largest standard error has none, but for rounding."""

BAND_ROWS = 2_500
"""The largest error is all but reached on this many points, or ten a coefficient."""

STEPS = 2.0 ** -np.arange(9, 28, 3)
"""Shares of a covariate's range to difference over. Powers of two add to it exactly."""


@dataclass(frozen=True)
class Band:
    """The kind of interval that is wanted."""

    level: float
    simultaneous: bool
    rng: np.random.Generator


def partial_effect(
    model: Model, statistics: Statistics, term: Term, at: Any, n: int, band: Band
) -> pd.DataFrame:
    """The term's share of the linear predictor."""
    places = _places(model, statistics, term, at, n)
    return linear_functions(
        model,
        places,
        [term],
        lambda columns, count: _matrix(model, term, columns, count),
        band,
    )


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

    def contrast(columns: Columns, count: int) -> Array:
        return np.hstack(
            [_matrix(model, term, columns, count), -_matrix(model, other, columns, count)]
        )

    return linear_functions(model, places, [term, other], contrast, band)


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
    low, high = statistics.extents[name]
    width = 2.0 ** round(math.log2(high - low or 1.0))

    def slopes(columns: Columns, count: int) -> Array:
        x = numbers(columns[name])

        def shifted(step: float) -> Array:
            return _matrix(model, term, {**columns, name: Numeric(x + step)}, count)

        # Far from zero, as epoch seconds are, a smaller step than this would be rounded
        # away.
        least = 2 * np.spacing(max(abs(low), abs(high)))
        steps = width * STEPS
        if steps[1] < least:
            steps = least * np.array([8.0, 1.0])
        return _differentiate(shifted, order, steps[steps >= least], width)

    return linear_functions(
        model, _places(model, statistics, term, at, n), [term], slopes, band
    )


def _differentiate(
    shifted: Callable[[float], Array], order: int, steps: Array, width: float
) -> Array:
    """Central differences of a basis, each row at the step where they have settled.

    No one step suits a skewed covariate, whose knots may be a millionth of its range apart.
    """
    centre = shifted(0.0)
    size = np.abs(centre).sum(axis=1)

    def difference_at(step: float) -> Array:
        above = shifted(step)
        below = shifted(-step)
        if order == 1:
            return (above - below) / (2 * step)
        return (above - 2 * centre + below) / step**2

    best = np.full(centre.shape, np.nan)
    least_error = np.full(len(centre), np.inf)
    previous = difference_at(steps[0])
    for step in steps[1:]:
        estimate = difference_at(step)
        truncation = np.abs(estimate - previous).sum(axis=1)
        rounding = np.finfo(float).eps * size / step**order
        magnitude = np.abs(estimate).sum(axis=1) + size / width**order
        error = (truncation + rounding) / (magnitude + np.finfo(float).tiny)
        better = error < least_error
        best[better] = estimate[better]
        least_error[better] = error[better]
        previous = estimate
    return best


def _places(model: Model, statistics: Statistics, term: Term, at: Any, n: int) -> Places:
    return on_grid(model, statistics, term, n) if at is None else on_rows(model, term, at)


def _matrix(model: Model, term: Term, columns: Columns, count: int) -> Array:
    return term_matrix(term, with_by(model, term, columns, count), count)


def linear_functions(
    model: Model,
    places: Places,
    terms: list[Term],
    matrix: Callable[[Columns, int], Array],
    band: Band,
) -> pd.DataFrame:
    """Linear functions of the terms' coefficients, with standard errors and limits."""
    used = np.concatenate(
        [np.arange(model.terms.size)[model.terms.columns[term.label]] for term in terms]
    )
    beta = model.posterior.coefficients[used]
    root = block_root(model, used)
    rows = np.flatnonzero(places.complete)
    fit, se = np.full((2, len(places.complete)), np.nan)
    step = 8 * chunk_rows(len(used))
    directions = []
    thin = math.ceil(len(rows) / max(BAND_ROWS, 10 * len(used)))
    for start in range(0, len(rows), step):
        block = slice(start, start + step)
        columns: dict[str, Column] = {
            label: column.take(block) for label, column in places.columns.items()
        }
        values = matrix(columns, len(rows[block]))
        spread = values @ root
        fit[rows[block]] = values @ beta
        se[rows[block]] = np.linalg.norm(spread, axis=1)
        if band.simultaneous:
            if thin > 1:
                spread = spread[band.rng.permutation(len(spread))[::thin]]
            directions.append(spread)
    critical = special.ndtri((1 + band.level) / 2)
    if directions:
        critical = max(critical, _largest_error(np.vstack(directions), band))
    results = pd.DataFrame(
        {"fit": fit, "se": se, "lower": fit - critical * se, "upper": fit + critical * se}
    )
    shown = places.table.rename(columns={name: f"{name}_" for name in results.columns})
    return pd.concat([shown.reset_index(drop=True), results], axis=1).set_axis(shown.index)


def _largest_error(spread: Array, band: Band) -> float:
    """The posterior quantile of the largest standardised error along the curve."""
    lengths = np.linalg.norm(spread, axis=1)
    keep = lengths > EXACT_POINT * lengths.max()
    unit = spread[keep] / lengths[keep, None]
    shape = (unit.shape[1], BAND_DRAWS // BAND_BATCHES)
    batches = (band.rng.standard_normal(shape) for _ in range(BAND_BATCHES))
    largest = np.concatenate(
        [np.abs(unit @ draws).max(axis=0, initial=0) for draws in batches]
    )
    return float(np.quantile(largest, band.level))
