"""Panels with the effect upright: curves, points with intervals, and quantile plots."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ...linalg.arrays import Array, Index
from . import labels
from .selection import MOST_BANDS, MOST_MARKS, evenly
from .styles import MOST_VECTOR_DOTS, dots, group_colours, guide, ink
from .ticks import Ruler, name_levels
from .views import View

MOST_NAMED = 12
"""More curves than these would be hidden by their legend."""

RUG_HEIGHT = 0.03
"""As a share of the panel's height."""

CROWD = 30
THRONG = 300
"""Past each of these numbers of points, marks get smaller and intervals fainter."""

DODGE = 0.6
"""The share of the gap between two levels over which the groups' points are spread."""

GOLDEN_RATIO = (np.sqrt(5) - 1) / 2
"""Its multiples, less their whole parts, jitter points evenly and the same every time."""


class Strand(NamedTuple):
    """One curve or set of points, with its observations."""

    name: str
    x: pd.Series
    values: pd.DataFrame
    observed: pd.Series | None
    residuals: Array | None


def _strands(view: View, name: str) -> Iterator[Strand]:
    (axis,) = view.axes
    for values, places in _group_places(view):
        observed = None
        residuals = None
        if view.rows is not None:
            mine = _matching(view.rows, dict(zip(view.groups, values, strict=True)))
            observed = view.rows[axis][mine]
            if view.partial_residuals is not None:
                residuals = view.partial_residuals[mine]
        yield Strand(
            name=", ".join(filter(None, [name, *map(labels.value_text, values)])),
            x=view.covariates[axis].iloc[places],
            values=view.values.iloc[places],
            observed=observed,
            residuals=residuals,
        )


def _group_places(view: View) -> list[tuple[tuple[Any, ...], Index]]:
    """Each group's values of ``view.groups``, and its positions, in the grid's order."""
    if not view.groups:
        return [((), np.arange(len(view.covariates)))]
    places = view.covariates.groupby(view.groups, observed=True, sort=False).indices
    in_order = sorted(places.items(), key=lambda group: group[1][0])
    return [(key if isinstance(key, tuple) else (key,), at) for key, at in in_order]


def _matching(rows: pd.DataFrame, values: dict[str, Any]) -> Index:
    """The rows at some levels. A numeric slice has none of its own, so it takes all."""
    mask = np.ones(len(rows), bool)
    for name, value in values.items():
        if isinstance(rows[name].dtype, pd.CategoricalDtype):
            mask &= (rows[name] == value).to_numpy()
    return mask


def draw_effects(
    ax: Axes,
    views: Sequence[View],
    names: Sequence[str],
    heading: str,
    colour: Any,
    rug: bool,
) -> None:
    """Draw one view, or several of the same covariates under their ``names``."""
    first = views[0]
    strands = [
        strand
        for view, name in zip(views, names, strict=True)
        for strand in _strands(view, name)
    ]
    colours = [colour] if len(strands) == 1 else group_colours(len(strands))
    if first.kind == "quantiles":
        handles = _quantiles(ax, strands, colours, first.line if len(views) == 1 else None)
    elif first.kind == "points":
        handles = _points(ax, strands, colours)
    else:
        handles = _curves(ax, strands, colours, rug)
    labels.name_axis(ax, ax.yaxis, *first.quantity)
    if 1 < len(strands) <= MOST_NAMED:
        heading = ", ".join(filter(None, [heading, *first.groups]))
        labels.legend(ax, handles, [strand.name for strand in strands], heading)


def draw_strands(
    ax: Axes, strands: list[Strand], colour: Any, heading: str, as_points: bool
) -> None:
    """Draw curves, or sets of points, that belong to no term."""
    colours = [colour] if len(strands) == 1 else group_colours(len(strands))
    if as_points:
        handles = _points(ax, strands, colours)
    else:
        handles = _curves(ax, strands, colours, rug=False)
    if 1 < len(strands) <= MOST_NAMED:
        labels.legend(ax, handles, [strand.name for strand in strands], heading)


def _curves(ax: Axes, strands: list[Strand], colours: list[Any], rug: bool) -> list[Artist]:
    ruler = Ruler(strands[0].x)
    handles: list[Artist] = []
    for strand, colour in zip(strands, colours, strict=True):
        x = ruler(strand.x)
        if len(strands) <= MOST_BANDS:
            limits = (strand.values["lower"], strand.values["upper"])
            ax.fill_between(x, *limits, color=colour, alpha=0.2, lw=0, label="_band")
        fit = strand.values["fit"].to_numpy()
        handles += ax.plot(x, fit, color=colour, zorder=3, **_line_style(len(strands)))
        if strand.observed is not None and strand.residuals is not None:
            style = _faint(len(strand.observed), len(strands), colour)
            ax.scatter(
                ruler(strand.observed), strand.residuals, label="_residuals", **style
            )
    observed = [ruler(strand.observed) for strand in strands if strand.observed is not None]
    if rug and observed:
        _rugs(ax, observed, colours)
    ruler.mark(ax, ax.xaxis)
    return handles


def _line_style(count: int) -> dict[str, Any]:
    """Many curves are thin, and fainter as they grow more, so that their density shows."""
    if count <= MOST_NAMED:
        return {}
    return {"linewidth": 0.8, "alpha": float(np.clip(5 / np.sqrt(count), 0.3, 0.8))}


def _rugs(ax: Axes, observed: list[Array], colours: list[Any]) -> None:
    """A rug in each curve's colour, if they are few and differ; or else one for all."""
    if 1 < len(observed) <= MOST_BANDS and not np.array_equal(observed[0], observed[-1]):
        for places, colour in zip(observed, colours, strict=True):
            _rug(ax, np.unique(places), colour)
    else:
        places = np.unique(np.hstack(observed))
        _rug(ax, places[evenly(len(places), MOST_MARKS)], ink())


def _faint(count: int, strands: int, colour: Any) -> dict[str, Any]:
    """The style of partial residuals, which must not hide the band."""
    style = dots(count * strands, colour if strands > 1 else ink())
    return style | {"s": 0.7 * style["s"], "alpha": 0.6 * style["alpha"], "zorder": 0.9}


def _rug(ax: Axes, places: Array, colour: Any) -> None:
    marks = LineCollection(
        [[(x, 0), (x, RUG_HEIGHT)] for x in places],
        transform=ax.get_xaxis_transform(),
        color=colour,
        linewidth=0.6,
        alpha=0.5,
        label="_rug",
        rasterized=len(places) > MOST_VECTOR_DOTS,
    )
    ax.add_collection(marks, autolim=False)


def _intervals(ax: Axes, x: Array, values: pd.DataFrame, colour: Any) -> list[Any]:
    """A point for each value, and a bar for each that has limits."""
    bars: dict[str, Any] = {}
    marks: dict[str, Any] = {"markersize": 5}
    if len(x) > CROWD:
        bars = {"linewidth": 0.8, "alpha": 0.4}
        marks = {"markersize": 3}
    if len(x) > THRONG:
        bars = {"linewidth": 0.5, "alpha": 0.3}
        marks = {"markersize": 2, "markeredgewidth": 0}
    has_limits = values["se"].notna().to_numpy()
    lower, upper = values[["lower", "upper"]].to_numpy()[has_limits].T
    ax.vlines(x[has_limits], lower, upper, color=colour, label="_band", **bars)
    fit = values["fit"].to_numpy()
    rasterized = len(x) > MOST_VECTOR_DOTS
    return ax.plot(x, fit, "o", color=colour, zorder=3, rasterized=rasterized, **marks)


def _points(ax: Axes, strands: list[Strand], colours: list[Any]) -> list[Artist]:
    levels = pd.Index(list(dict.fromkeys(strands[0].x)))
    step = DODGE / len(strands)
    handles: list[Artist] = []
    for place, (strand, colour) in enumerate(zip(strands, colours, strict=True)):
        shift = (place - (len(strands) - 1) / 2) * step
        x = levels.get_indexer(list(strand.x)) + shift
        handles += _intervals(ax, x, strand.values, colour)
        if strand.observed is not None and strand.residuals is not None:
            count = len(strand.observed)
            jitter = (np.arange(count) * GOLDEN_RATIO % 1 - 0.5) * 0.7 * step
            x = levels.get_indexer(list(strand.observed)) + shift + jitter
            style = _faint(count, len(strands), colour)
            ax.scatter(x, strand.residuals, label="_residuals", **style)
    name_levels(ax, list(levels))
    labels.name_axis(ax, ax.xaxis, str(strands[0].x.name))
    return handles


def _quantiles(
    ax: Axes, strands: list[Strand], colours: list[Any], line: tuple[float, float] | None
) -> list[Artist]:
    handles: list[Artist] = []
    for strand, colour in zip(strands, colours, strict=True):
        handles += _intervals(ax, strand.x.to_numpy(), strand.values, colour)
    if line is not None:
        ends = strands[0].x.to_numpy()[[0, -1]]
        ax.plot(ends, line[0] + line[1] * ends, **guide())
    labels.name_axis(ax, ax.xaxis, str(strands[0].x.name))
    return handles
