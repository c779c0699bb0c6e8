"""The points about which a radial basis places its kernel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...errors import DataError, FormulaError, is_number, listing
from ...linalg.algebra import scattered
from ...linalg.arrays import Array, Index
from ..population import SortedPoints, even_ranks, population_points
from ..request import BasisRequest

MOST_KNOTS = 2000
"""Past this many distinct rows, a subset of them serves as the knots."""

KNOT_OPTIONS = ("max.knots", "seed")
"""The entries of ``xt`` that give the size of that subset, and draw it at random."""


def distinct_rows(points: Array) -> tuple[Array, Index]:
    """The distinct rows in sorted order, and the place of each row among them."""
    order = np.lexsort(points.T[::-1])
    points = points[order]
    is_new = np.concatenate([[True], (points[1:] != points[:-1]).any(axis=1)])
    places = np.empty(len(points), np.intp)
    places[order] = np.cumsum(is_new) - 1
    return points[is_new], places


def _ranks(distinct: Array, values: Array) -> Index:
    """Each value's place among the sorted ``distinct`` ones."""
    order = values.argsort()  # a search is far quicker in sorted order
    places = np.empty(len(values), np.intp)
    places[order] = distinct.searchsorted(values[order])
    return places


class Knots(NamedTuple):
    """The points about which a kernel is placed."""

    points: Array
    """Sorted, of shape (knots, covariates)."""
    k: int
    places: Index | None
    """Each row's place among the points, where that spares evaluating the kernel again."""


def _distinct_points(request: BasisRequest) -> tuple[SortedPoints, Index | None]:
    """The distinct points, and each row's place among them where that is cheap to find."""
    covariates = range(len(request.variables))
    for position in covariates:
        values = request.distinct(position, least=3 if len(covariates) == 1 else 2)
    population = population_points(request.columns)
    if population is not None:
        return population, None
    if len(covariates) > 1:
        return distinct_rows(np.column_stack([request.numbers(j) for j in covariates]))
    if len(request.columns[0]) > MOST_KNOTS:
        return values[:, None], None
    return values[:, None], _ranks(values, request.numbers())


def _given_points(request: BasisRequest) -> Array | None:
    """The distinct points that ``knots=`` gave."""
    given = [values for values in request.knots if values is not None]
    if not given:
        return None
    if len(given) < len(request.variables) or len({len(values) for values in given}) > 1:
        raise DataError(
            f"The knots of {request.label} are points: give equally many for each of "
            f"{listing(request.variables)}."
        )
    return distinct_rows(np.column_stack(given))[0]


def _whole_option(request: BasisRequest, entry: str, least: int) -> int | None:
    """An entry of ``xt`` that must be a whole number; ``None`` if it was left out."""
    if entry not in request.xt:
        return None
    value = request.xt[entry]
    if not (is_number(value) and value % 1 == 0 and value >= least):
        raise FormulaError(
            f"In the xt of {request.label}, {entry} must be a whole number of at least "
            f"{least}, not {value!r}."
        )
    return int(value)


def _subset_ranks(count: int, most: int, covariates: int, seed: int | None) -> Index:
    """One rank from each of ``most`` equal runs of ``count`` sorted points."""
    if seed is not None:
        shares = np.random.default_rng(seed).random(most)
    elif covariates > 1:
        # Even ranks could keep step with a grid, and miss most values of a covariate.
        shares = scattered(most) + 0.5
    else:
        return even_ranks(count, most)
    edges = np.arange(most + 1) * count // most
    return edges[:-1] + (shares * np.diff(edges)).astype(np.intp)


def choose_knots(request: BasisRequest, default: int, least: int) -> Knots:
    """The given knots, or the distinct rows, or an even subset of them if they are many."""
    points, places = _distinct_points(request)
    given = _given_points(request)
    if given is not None:
        k = request.size(default, least)
        if len(given) < k:
            raise DataError(
                f"{request.label} has k={k} but only {len(given)} distinct knots. "
                "Give more knots, or lower k."
            )
        return Knots(given, k, None)
    k = request.size(default, least, len(points))
    most = _whole_option(request, "max.knots", k) or max(MOST_KNOTS, k)
    seed = _whole_option(request, "seed", 0)
    if len(points) <= most:
        return Knots(points[np.arange(len(points))], k, places)
    ranks = _subset_ranks(len(points), most, len(request.variables), seed)
    return Knots(points[ranks], k, None)
