"""Panels whose values are colours: filled contours, and maps of regions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap, Normalize
from matplotlib.contour import ContourSet
from matplotlib.ticker import MaxNLocator

from ...design.outlines import boundaries_of, polygons_of
from ...linalg.arrays import Array
from . import labels, maps
from .figures import whole_figure
from .styles import dots
from .ticks import Ruler
from .views import View

MARGIN = 0.015
"""Around a surface, as a share of its side, so that the frame hides no observation."""

SKEWED = 10
"""Standard errors that reach this multiple of their median get levels of 1, 2, 5, 10."""

WIDEST_RATIO = 1e5
"""Of the largest to the least of them. Past it, such levels would be too many."""

STEPS = [1, 2, 2.5, 5, 10]
"""The round gaps between evenly spaced levels."""


def _middle(name: str, start: float, stop: float) -> Colormap:
    """A map without its ends: white would pass for a blank, and black hide the rows."""
    return ListedColormap(colormaps[name](np.linspace(start, stop, 256)), name)


DIVERGING = colormaps["RdBu_r"]
SEQUENTIAL = _middle("YlGnBu", 0.1, 0.8)
ERRORS = _middle("Purples", 0.2, 0.9)
"""All three can be read with any common form of colour blindness."""


def heights(view: View, column: str) -> np.ma.MaskedArray:
    """A column of the view's table, masked where the surface is blank."""
    values = view.values[column].to_numpy()
    hidden = ~np.isfinite(values)
    if view.blank is not None:
        hidden |= view.blank
    return np.ma.array(values, mask=hidden)


def contour_levels(views: Sequence[View], column: str, centred: bool) -> Array:
    """Round levels that cover all that is shown of these surfaces."""
    shown = np.concatenate([heights(view, column).compressed() for view in views])
    if not len(shown):
        shown = np.array([0.0, 1.0])
    low = shown.min()
    high = shown.max()
    if column == "se" and SKEWED * np.median(shown) < high < WIDEST_RATIO * low:
        return _logarithmic_levels(low, high)
    if not centred:
        return np.asarray(MaxNLocator(12, steps=STEPS).tick_values(low, high))
    upper = np.asarray(MaxNLocator(8, steps=STEPS).tick_values(0, max(-low, high) or 1))
    upper = upper[upper > 0]
    return np.concatenate([-upper[::-1], [0], upper])


def _logarithmic_levels(low: float, high: float) -> Array:
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    levels = np.outer(decades, [1, 2, 5]).ravel()
    first = np.searchsorted(levels, low, "right") - 1
    return levels[first : np.searchsorted(levels, high) + 1]


def draw_surfaces(
    axes: Sequence[Axes],
    views: Sequence[View],
    column: str,
    levels: Array,
    cmap: Colormap | str,
    rug: bool,
) -> None:
    """Draw a term's slices, under one colour bar."""
    if isinstance(cmap, str):
        cmap = colormaps[cmap]
    for ax, view in zip(axes, views, strict=True):
        filled: ScalarMappable
        if view.kind == "regions":
            filled = _draw_regions(ax, view, column, levels, cmap)
        else:
            filled = _draw_surface(ax, view, column, levels, cmap, rug)
    words = views[0].quantity if column == "fit" else ("Standard error",)
    _colour_bar(axes, filled, levels, words)


def _is_even(levels: Array) -> bool:
    return bool(np.allclose(np.diff(levels) / (levels[1] - levels[0]), 1))


def _draw_regions(
    ax: Axes, view: View, column: str, levels: Array, cmap: Colormap
) -> ScalarMappable:
    (factor,) = view.axes
    norm = Normalize(levels[0], levels[-1])
    if not _is_even(levels):
        norm = BoundaryNorm(levels, cmap.N)
    polygons = polygons_of(view.term)[factor]
    regions = view.covariates[factor].tolist()
    return maps.draw_regions(ax, polygons, regions, heights(view, column), cmap, norm)


def _draw_surface(
    ax: Axes, view: View, column: str, levels: Array, cmap: Colormap, rug: bool
) -> ContourSet:
    across, up = (Ruler(view.covariates[name]) for name in view.axes)
    side = math.isqrt(len(view.values))
    x = across(view.covariates[across.name]).reshape(side, side)
    y = up(view.covariates[up.name]).reshape(side, side)
    z = heights(view, column).reshape(side, side)
    norm = None if _is_even(levels) else BoundaryNorm(levels, cmap.N)
    boundary = boundaries_of(view.term).get(view.axes)
    if boundary is not None:
        z = maps.continued(z, view.values["fit"].isna().to_numpy().reshape(side, side))
    filled = ax.contourf(x, y, z, levels, cmap=cmap, norm=norm)
    contours = [filled]
    if z.count() and len(crossed := levels[(z.min() < levels) & (levels < z.max())]):
        lines = ax.contour(
            x, y, z, crossed, colors="black", linewidths=0.3, alpha=0.4, linestyles="solid"
        )
        contours.append(lines)
    if boundary is not None:
        edge = maps.draw_boundary(ax, boundary)
        for drawn in contours:
            drawn.set_clip_path(edge)
    if rug and view.rows is not None:
        style = dots(len(view.rows), "black")
        style |= {"s": style["s"] / 3, "alpha": 0.8 * style["alpha"], "label": "_rug"}
        ax.scatter(across(view.rows[across.name]), up(view.rows[up.name]), **style)
    ax.use_sticky_edges = False
    ax.margins(MARGIN)
    across.mark(ax, ax.xaxis)
    up.mark(ax, ax.yaxis)
    return filled


def _colour_bar(
    axes: Sequence[Axes], filled: ScalarMappable, levels: Array, words: Sequence[str]
) -> None:
    options: dict[str, Any] = {"ticks": levels, "format": "%g"}
    if _is_even(levels):  # every other level, so placed that zero would be one
        first = round(levels[0] / (levels[1] - levels[0])) % 2
        options = {"ticks": levels[first::2]}
    if not whole_figure(axes[-1]).get_layout_engine():
        # Nothing will make room for the bar's labels, so it comes out of the panels.
        options["fraction"] = 0.3 / len(axes)
    bar = axes[-1].figure.colorbar(filled, ax=list(axes), pad=0.03 / len(axes), **options)
    labels.name_axis(bar.ax, bar.ax.yaxis, *words)
