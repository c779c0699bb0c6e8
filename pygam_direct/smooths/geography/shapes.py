"""Read outlines from mgcv's lists, from arrays and frames, and from GeoJSON geometries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError, listing
from ...linalg.arrays import Array
from .outline import Outline

_FORMS = (
    "Give an array with a row for each vertex and two columns, a list of such loops, or "
    "a polygon with __geo_interface__."
)


def geo_json(shape: Any) -> Mapping[str, Any] | None:
    """The GeoJSON that a shape is or offers, if any."""
    if hasattr(type(shape), "__geo_interface__") or hasattr(shape, "__geo_interface__"):
        shape = shape.__geo_interface__
    if isinstance(shape, Mapping) and isinstance(shape.get("type"), str):
        return shape
    return None


def read_outline(shape: Any, what: str, coordinates: Sequence[str] = ()) -> Outline:
    """The outline that ``shape`` describes.

    ``what`` names it in messages. ``coordinates`` are the names of x and y, by which the
    columns of a loop are found if it has names.
    """
    loops = [_loop(vertices, what) for vertices in _paths(shape, what, coordinates)]
    if not loops:
        raise DataError(f"{what} has no vertices. {_FORMS}")
    return Outline(tuple(loops))


def _paths(shape: Any, what: str, coordinates: Sequence[str]) -> list[Array]:
    """The vertices of each loop, as they were given."""
    if (geometry := geo_json(shape)) is not None:
        return _rings(geometry, what)
    if isinstance(shape, pd.DataFrame):
        shape = {name: shape[name].to_numpy() for name in shape.columns}
    if isinstance(shape, Mapping):
        if all(_is_vector(column) for column in shape.values()):
            return _split_at_gaps(_named_columns(shape, what, coordinates), what)
        shape = list(shape.values())
    if isinstance(shape, pd.Series):
        shape = shape.tolist()
    if not isinstance(shape, list | tuple | np.ndarray):
        raise DataError(
            f"{what} holds a {type(shape).__name__} where a loop belongs. {_FORMS}"
        )
    if not len(shape):
        return []
    if _is_vector(shape[0]):
        return _split_at_gaps(shape, what)
    return [path for part in shape for path in _paths(part, what, coordinates)]


def _is_vector(values: Any) -> bool:
    if isinstance(values, pd.Series):
        values = values.to_numpy()
    if not isinstance(values, list | tuple | np.ndarray) or not len(values):
        return False
    return values[0] is None or isinstance(values[0], Real | str)


def _named_columns(
    columns: Mapping[Any, Any], what: str, coordinates: Sequence[str]
) -> list[tuple[Any, Any]]:
    """The vertices of a loop whose columns have names."""
    if coordinates and "f" in columns and "f" not in coordinates:
        raise DataError(
            f"{what} has a column 'f', but known values on the boundary are not "
            "supported. Remove it, to estimate them. For zero along every loop, use "
            'bs="sw" without an intercept.'
        )
    names = list(columns)
    if coordinates and set(coordinates) <= set(names):
        names = list(coordinates)
    elif {"x", "y"} <= set(names) and not {"x", "y"} & set(coordinates):
        names = ["x", "y"]
    elif len(names) != 2 or (coordinates and names != [0, 1]):
        raise DataError(
            f"{what} has the columns {listing(names)}. Name its coordinates "
            f"{listing(coordinates or ('x', 'y'))}."
        )
    x, y = (columns[name] for name in names)
    if len(x) != len(y):
        raise DataError(
            f"{what} has {len(x)} values of {names[0]!r} and {len(y)} of {names[1]!r}. "
            "Give both for each vertex."
        )
    return list(zip(x, y, strict=True))


def _numbers(vertices: Any, what: str) -> Array:
    try:
        return np.array(vertices, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise DataError(f"{what} has a vertex that is not two numbers. {_FORMS}") from None


def _split_at_gaps(vertices: Any, what: str) -> list[Array]:
    """As in R, a row of missing values separates two loops."""
    array = _numbers(vertices, what)
    if array.shape[1:] != (2,):
        raise DataError(f"{what} has a loop of shape {array.shape}. {_FORMS}")
    is_gap = np.isnan(array).all(axis=1)
    if not is_gap.any():
        return [array]
    gaps = np.flatnonzero(is_gap)
    bounds = zip([0, *(gaps + 1)], [*gaps, len(array)], strict=True)
    return [array[start:stop] for start, stop in bounds if stop > start]


def _rings(geometry: Mapping[str, Any] | None, what: str) -> list[Array]:
    """The rings of a GeoJSON object, without any heights."""
    match geometry:
        case {"type": "FeatureCollection", "features": parts} | {
            "type": "GeometryCollection",
            "geometries": parts,
        }:
            return [ring for part in parts for ring in _rings(part, what)]
        case {"type": "Feature", "geometry": inner}:
            return _rings(inner, what)
        case {"type": "Polygon" | "MultiLineString", "coordinates": rings}:
            pass
        case {"type": "MultiPolygon", "coordinates": polygons}:
            rings = [ring for polygon in polygons for ring in polygon]
        case {"type": "LineString" | "LinearRing", "coordinates": ring}:
            rings = [ring]
        case {"type": kind}:
            raise DataError(f"{what} is a {kind} that bounds no area. Give a polygon.")
        case _:
            raise DataError(f"{what} has a feature with no geometry. Remove the feature.")
    paths = [_numbers(ring, what)[:, :2] for ring in rings if len(ring)]
    assert geometry is not None
    is_line = geometry["type"].endswith("LineString")
    if is_line and any((path[0] != path[-1]).any() for path in paths):
        raise DataError(f"{what} has a line whose ends do not meet. Give a polygon.")
    return paths


def _loop(vertices: Array, what: str) -> Array:
    """The vertices without repeats, such as the copy of the first that closes a ring."""
    if vertices.shape[1:] != (2,) or not np.isfinite(vertices).all():
        raise DataError(
            f"{what} has a vertex that is not two finite numbers. Correct it, or make "
            "both missing to separate two loops."
        )
    following = np.concatenate([vertices[1:], vertices[:1]])
    loop = vertices[(vertices != following).any(axis=1)]
    if len(loop) < 3:
        raise DataError(f"{what} has a loop of fewer than three vertices. {_FORMS}")
    return loop
