"""Panels with the effect upright: curves, points with intervals, and quantile plots of random effects."""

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
from .styles import MOST_VECTOR_DOTS, dots, group_colours, guide, ink
from .ticks import Ruler, name_levels
from .views import View

MOST_BANDS = 6
MOST_NAMED = 12
"""More curves than these would be hidden by their bands, and by their legend."""

RUG_HEIGHT = 0.03


class Strand(NamedTuple):
    """One curve or set of points, with its observations."""

    name: str
    x: pd.Series
    values: pd.DataFrame
    observed: pd.Series | None
    residuals: Array | None


def _strands(view: View, name: str) -> Iterator[Strand]:
    (x,), groups, rows = view.axes, view.groups, view.rows
    parts: dict[Any, Any] = {(): slice(None)}
    if groups:
        found = view.covariates.groupby(groups, observed=True, sort=False).indices
        parts = dict(sorted(found.items(), key=lambda item: item[1][0]))
    for key, places in parts.items():
        values = key if isinstance(key, tuple) else (key,)
        observed = residuals = None
        if rows is not None:
            mine = _matching(rows, dict(zip(groups, values, strict=True)))
            observed = rows[x][mine]
            residuals = (
                None if view.partial_residuals is None else view.partial_residuals[mine]
            )
        words = ", ".join(filter(None, [name, *map(labels.value_text, values)]))
        yield Strand(
            words,
            view.covariates[x].iloc[places],
            view.values.iloc[places],
            observed,
            residuals,
        )


def _matching(rows: pd.DataFrame, values: dict[str, Any]) -> Index:
    """The rows at some levels. A numeric slice has no rows of its own, so it takes them all."""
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


def _curves(ax: Axes, strands: list[Strand], colours: list[Any], rug: bool) -> list[Artist]:
    ruler = Ruler(strands[0].x)
    thin = {"linewidth": 0.8, "alpha": 0.8} if len(strands) > MOST_NAMED else {}
    handles: list[Artist] = []
    for strand, colour in zip(strands, colours, strict=True):
        x, values = ruler(strand.x), strand.values
        if len(strands) <= MOST_BANDS:
            ax.fill_between(
                x,
                values["lower"],
                values["upper"],
                color=colour,
                alpha=0.2,
                lw=0,
                label="_band",
            )
        handles += ax.plot(x, values["fit"].to_numpy(), color=colour, zorder=3, **thin)  # type: ignore[arg-type]
        if strand.observed is not None and strand.residuals is not None:
            style = _faint(len(strand.observed), len(strands), colour)
            ax.scatter(
                ruler(strand.observed), strand.residuals, label="_residuals", **style
            )
    observed = [ruler(strand.observed) for strand in strands if strand.observed is not None]
    if rug and observed:
        apart = 1 < len(strands) <= MOST_BANDS and not np.array_equal(
            observed[0], observed[-1]
        )
        for places, colour in (
            zip(observed, colours, strict=True) if apart else [(np.hstack(observed), ink())]
        ):
            _rug(ax, np.unique(places), colour)
    ruler.mark(ax, ax.xaxis)
    return handles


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
    many = len(x) > 30
    style = {"linewidth": 0.8, "alpha": 0.4} if many else {}
    ax.vlines(x, values["lower"], values["upper"], color=colour, label="_band", **style)  # type: ignore[arg-type]
    return ax.plot(
        x,
        values["fit"].to_numpy(),
        "o",
        color=colour,
        markersize=3 if many else 5,
        zorder=3,
    )


def _points(ax: Axes, strands: list[Strand], colours: list[Any]) -> list[Artist]:
    levels, step = pd.Index(list(dict.fromkeys(strands[0].x))), 0.6 / len(strands)
    handles: list[Artist] = []
    for j, (strand, colour) in enumerate(zip(strands, colours, strict=True)):
        shift = (j - (len(strands) - 1) / 2) * step
        handles += _intervals(
            ax, levels.get_indexer(list(strand.x)) + shift, strand.values, colour
        )
        if strand.observed is not None and strand.residuals is not None:
            count = len(strand.observed)
            # Multiples of the golden ratio spread the points evenly, and the same way every time.
            jitter = (np.arange(count) * (np.sqrt(5) - 1) / 2 % 1 - 0.5) * 0.7 * step
            x = levels.get_indexer(list(strand.observed)) + shift + jitter
            ax.scatter(
                x,
                strand.residuals,
                label="_residuals",
                **_faint(count, len(strands), colour),
            )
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
