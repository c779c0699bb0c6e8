"""Markov random fields, which penalise differences between neighbours: ``mrf``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import DataError, listing, warn
from ...frame.columns import Categorical
from ...linalg.arrays import Array
from ...linalg.laplacian import FieldPenalty, Laplacian
from ...linalg.penalty import Penalty
from ..geography import smoothest
from ..geography.neighbours import (
    from_mgcv_list,
    listed_pairs,
    named_shapes,
    read_polygons,
    touching_pairs,
)
from ..geography.outline import Outline
from ..geography.region_penalty import as_laplacian, read_region_penalty
from ..given_penalty import penalty_of
from ..naming import bare_name
from ..request import BasisKind, BasisRequest, Draft
from ..term import Margin, Regions


def build_markov_field(request: BasisRequest) -> Draft:
    """A coefficient for each region, or for each of the ``k`` smoothest patterns."""
    regions, penalty = _read_map(request)
    codes = _factor(request).codes
    shares = np.bincount(codes, minlength=regions.size) / len(codes)
    k = _rank(request, regions.size, penalty)
    if k == regions.size:
        margin = Margin(request.variables, regions)
        return Draft((margin,), (penalty,), (None,), means=shares)
    if request.means is not None:
        shares = request.means((Margin(request.variables, regions),))
    weights = _with_empty_regions(shares, len(codes))
    if isinstance(penalty, FieldPenalty):
        loadings, penalty = smoothest.of_graph(penalty.laplacian, weights, k)
    else:
        loadings, penalty = smoothest.of_penalty(penalty, weights, k)
    return request.draft(replace(regions, loadings=loadings), [penalty], loadings[codes])


def _with_empty_regions(shares: Array, rows: int) -> Array:
    """The shares of the rows, had each region without data one row."""
    one_row = min(1 / rows, shares[shares > 0].min())
    weights = np.where(shares > 0, shares, one_row)
    return weights / weights.sum()


def _factor(request: BasisRequest) -> Categorical:
    (name,) = request.variables
    (factor,) = request.columns
    if not isinstance(factor, Categorical):
        raise DataError(
            f'{request.label} with bs="mrf" needs regions, but {name!r} holds numbers. '
            f"Write factor({name})."
        )
    return factor


def _read_map(request: BasisRequest) -> tuple[Regions, Penalty]:
    """As in mgcv, ``penalty`` prevails over ``nb``, and that over ``polys``."""
    (variable,) = request.variables
    levels = _factor(request).levels
    neighbours = _neighbours(request)
    polygons = None
    if "polys" in request.xt:
        shapes = named_shapes(request.xt["polys"], variable, bare_name(variable))
        polygons = read_polygons(shapes, variable, levels)

    if "penalty" in request.xt:
        names, matrix = read_region_penalty(request.xt["penalty"], variable, levels)
        regions = Regions(names, outlines=_outlines(polygons, names, variable))
        if laplacian := as_laplacian(matrix):
            return regions, FieldPenalty(laplacian)
        return regions, penalty_of(matrix.toarray(), f"The penalty of {variable!r}")
    if neighbours is not None:
        names, pairs = listed_pairs(neighbours, variable, levels)
        cure = ""
    else:
        assert polygons is not None
        names = tuple(polygons)
        pairs = touching_pairs(list(polygons.values()))
        cure = "Polygons are neighbours only if they share a vertex exactly. "
    if not len(pairs):
        raise DataError(
            f"In the neighbours of {variable!r}, no region has any. {cure}For independent "
            'regions, use bs="re".'
        )
    regions = Regions(names, outlines=_outlines(polygons, names, variable))
    return regions, FieldPenalty(Laplacian(len(names), pairs))


def _neighbours(request: BasisRequest) -> Mapping[Any, Any] | None:
    """Each region's neighbours by name; ``None`` if polygons or a penalty stand in."""
    (variable,) = request.variables
    if request.neighbours is not None and request.xt.keys() & {"nb", "penalty"}:
        raise DataError(
            f"{request.label} has a map in xt and another in neighbours. Remove one."
        )
    if "nb" in request.xt:
        return from_mgcv_list(request.xt["nb"], variable)
    if isinstance(request.neighbours, Mapping):
        return request.neighbours
    if request.neighbours is None and request.xt:
        return None
    raise DataError(
        f'{request.label} with bs="mrf" needs each region\'s neighbours. Pass '
        f'neighbours={{{variable!r}: {{"a": ["b", "c"], ...}}}}, or give nb, polys or '
        "penalty in xt."
    )


def _outlines(
    polygons: Mapping[str, Outline] | None, names: tuple[str, ...], variable: str
) -> tuple[Outline, ...] | None:
    if polygons is None:
        return None
    if unmatched := sorted(polygons.keys() ^ set(names)):
        raise DataError(
            f"The polygons of {variable!r} and its neighbours or penalty differ in the "
            f"regions {listing(unmatched)}. Give both the same regions."
        )
    return tuple(polygons[name] for name in names)


def _rank(request: BasisRequest, regions: int, penalty: Penalty) -> int:
    """The number of functions. It leaves room for one that is penalised."""
    if isinstance(penalty, FieldPenalty):
        unpenalised = regions - penalty.laplacian.rank
    else:
        unpenalised = regions - len(penalty.dense_root())
    least = max(unpenalised + 1, 2)
    if not request.k:
        k = min(request.wanted(regions), regions)
        return k if k >= least else regions
    (k,) = request.k
    if k > regions:
        raise DataError(
            f"k={k} is too large for the regions of {request.label}. Use k from {least} "
            f"to {regions}."
        )
    if k < least:
        warn(
            f"k={k} is too small for the regions of {request.label}, so it uses k={least}."
        )
    return max(k, least)


def _count(request: BasisRequest) -> int:
    """The map is not read here, so only a list of neighbours shows its empty regions."""
    count = len(_factor(request).levels)
    listed = request.xt.get("nb", request.neighbours)
    if isinstance(listed, Mapping):
        count = max(count, len(listed))
    return request.wanted(count)


MARKOV_FIELD = BasisKind(
    build_markov_field,
    _count,
    knots=False,
    margin="plain",
    extras=("nb", "polys", "penalty"),
)
