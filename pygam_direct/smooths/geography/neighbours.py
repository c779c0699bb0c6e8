"""Which regions are neighbours: read from lists, or found from polygons."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError, is_number, suggestion
from ...linalg.arrays import Index
from .outline import Outline
from .region_names import identity, in_model_order, matched_names
from .shapes import geo_json, read_outline


def from_mgcv_list(nb: Any, variable: str) -> dict[Any, list[Any]]:
    """Each region's neighbours by name, from ``nb`` in ``xt``.

    As in mgcv, a number is a position in ``nb``, from 1. But R's names are always text, so
    where the regions themselves are numbers, the numbers that they list are names too.
    """
    if not isinstance(nb, Mapping | pd.Series):
        raise DataError(
            f"nb must name each region of {variable!r}, as in "
            'nb=list(a=c("b", "c"), ...) or a dict in context.'
        )
    regions = list(nb.keys())
    lists = {region: _as_list(others) for region, others in nb.items()}
    if len(lists) < len(regions):
        raise DataError(f"nb lists a region of {variable!r} twice. Merge the entries.")
    listed = [other for others in lists.values() for other in others]
    if any(isinstance(other, str) for other in listed):
        return lists
    if not all(map(is_number, set(listed))) or lists.keys() >= set(listed):
        return lists
    by_position = dict(enumerate(regions, start=1))
    for region, others in lists.items():
        if others == [0]:  # how R's spdep marks an island
            others.clear()
        for position in others:
            if position not in by_position:
                raise DataError(
                    f"In the neighbours of {variable!r}, {region!r} lists {position!r}. A "
                    f"number in nb is a position in nb, from 1 to {len(regions)}. To list "
                    "regions by name, write them as text."
                )
    return {region: [by_position[j] for j in others] for region, others in lists.items()}


def _as_list(others: Any) -> list[Any]:
    """R has no scalars, so one neighbour may stand alone, and none may be ``NULL``."""
    if others is None:
        return []
    if isinstance(others, str) or not isinstance(others, Iterable):
        return [others]
    if isinstance(others, np.ndarray):
        return others.ravel().tolist()
    return [other if np.isscalar(other) else str(other) for other in others]


def listed_pairs(
    neighbours: Mapping[Any, Any], variable: str, levels: Sequence[str]
) -> tuple[tuple[str, ...], Index]:
    """The regions, and each pair of neighbours once, from each region's list of names."""
    own = matched_names(list(neighbours), levels, f"The neighbours of {variable!r}")
    names = in_model_order(own, levels)
    place = {name: position for position, name in enumerate(names)}
    by_key = {region: place[name] for region, name in zip(neighbours, own, strict=True)}
    by_identity: dict[object, int] = {}
    where = f"In the neighbours of {variable!r},"
    ends: list[int] = []
    for region, others in neighbours.items():
        if isinstance(others, str | bytes) or not isinstance(others, Iterable):
            raise DataError(
                f"{where} the entry of {region!r} must be a list of regions, such as "
                f"[{others!r}]."
            )
        start = by_key[region]
        for other in others:
            end = by_key.get(other) if isinstance(other, str | int | np.integer) else None
            if end is None:
                by_identity = by_identity or {identity(key): j for key, j in by_key.items()}
                end = by_identity.get(identity(other))
            if end is None:
                raise DataError(
                    f"{where} {region!r} lists {other!r}, which has no entry."
                    f"{suggestion(other, names)} Add one, or remove it."
                )
            if end == start:
                raise DataError(
                    f"{where} {region!r} lists itself. Remove it from its own list."
                )
            ends += (start, end)
    return names, _mutual(np.array(ends, np.int64).reshape(-1, 2), names, where)


def _mutual(listed: Index, names: Sequence[str], where: str) -> Index:
    """The pairs in rising order, each once. Every one must be listed both ways."""
    count = len(names)
    forward = np.unique(listed @ [count, 1])
    one_sided = np.setdiff1d(forward, listed @ [1, count])
    if len(one_sided):
        first, second = (names[position] for position in divmod(one_sided[0], count))
        raise DataError(
            f"{where} {first!r} lists {second!r}, but {second!r} does not list {first!r}. "
            "List both ways."
        )
    pairs = np.column_stack(np.divmod(forward, count))
    return pairs[pairs[:, 0] < pairs[:, 1]]


def named_shapes(polys: Any, variable: str, column: str) -> list[tuple[Any, Any]]:
    """Each region with a shape. A feature is named by its ``column``, or else its id."""
    is_series = isinstance(polys, pd.Series)
    collection = None if is_series else geo_json(polys)
    if collection is not None and collection["type"] == "FeatureCollection":
        features = collection["features"]
        properties = [feature.get("properties") or {} for feature in features]
        if all(column in own for own in properties):
            return [(own[column], f) for own, f in zip(properties, features, strict=True)]
        if all("id" in feature for feature in features):
            return [(feature["id"], feature) for feature in features]
    elif collection is None and isinstance(polys, Mapping | pd.Series):
        return list(polys.items())
    raise DataError(
        f"polys must name each region of {variable!r}. Give a dict of polygons, or a "
        f"GeoDataFrame with the regions in its index or in a column {column!r}."
    )


def read_polygons(
    shapes: Sequence[tuple[Any, Any]], variable: str, levels: Sequence[str]
) -> dict[str, Outline]:
    """Each region's outline, in the model's order. Shapes of one name are combined."""
    loops: dict[Any, list[Any]] = {}
    for region, shape in shapes:
        outline = read_outline(shape, f"The polygon of {region!r}")
        loops.setdefault(region, []).extend(outline.loops)
    own = matched_names(list(loops), levels, f"The polygons of {variable!r}")
    by_name = dict(zip(own, loops.values(), strict=True))
    return {name: Outline(tuple(by_name[name])) for name in in_model_order(own, levels)}


def touching_pairs(outlines: Sequence[Outline]) -> Index:
    """Each pair of regions that share a vertex exactly, which is mgcv's rule."""
    from scipy.sparse import csr_array, triu

    vertices = [np.vstack(outline.loops) for outline in outlines]
    region = np.repeat(np.arange(len(outlines)), [len(own) for own in vertices])
    x, y = np.vstack(vertices).T
    vertex = np.unique(x + 1j * y, return_inverse=True)[1]
    incidence = csr_array((np.ones(len(region)), (region, vertex)))
    shared = triu(incidence @ incidence.T, 1, format="csr").sorted_indices().tocoo()
    return np.column_stack([shared.row, shared.col]).astype(np.int64)
