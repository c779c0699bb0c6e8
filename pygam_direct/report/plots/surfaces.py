"""Panels of filled contours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap
from matplotlib.ticker import MaxNLocator

from ...linalg.arrays import Array
from . import labels
from .figures import whole_figure
from .styles import dots
from .ticks import Ruler
from .views import View

MARGIN = 0.015
"""Around a surface, as a share of its side, so that the frame hides no observation."""

SKEWED = 10
"""Standard errors that reach this multiple of their median get levels of 1, 2, 5, 10, to tell most apart."""


def _middle(name: str, start: float, stop: float) -> Colormap:
    """A map without its ends: white would pass for a blank, and black would hide the observations."""
    return ListedColormap(colormaps[name](np.linspace(start, stop, 256)), name)


DIVERGING, SEQUENTIAL, ERRORS = (
    colormaps["RdBu_r"],
    _middle("YlGnBu", 0.1, 0.8),
    _middle("Purples", 0.2, 0.9),
)
"""All three can be read with any common form of colour blindness."""


def heights(view: View, column: str) -> np.ma.MaskedArray:
    """A column of the view's table, masked where the surface is blank."""
    values = view.values[column].to_numpy()
    return np.ma.array(
        values, mask=~np.isfinite(values) | (False if view.blank is None else view.blank)
    )


def contour_levels(views: Sequence[View], column: str, centred: bool) -> Array:
    """Round levels that cover all that is shown of these surfaces."""
    shown = np.concatenate([heights(view, column).compressed() for view in views])
    low, high = (shown.min(), shown.max()) if len(shown) else (0.0, 1.0)
    steps = [1, 2, 2.5, 5, 10]
    if column == "se" and len(shown) and SKEWED * np.median(shown) < high < 1e5 * low:
        rounded = np.outer(
            10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1), [1, 2, 5]
        ).ravel()
        return rounded[
            np.searchsorted(rounded, low, "right") - 1 : np.searchsorted(rounded, high) + 1
        ]
    if not centred:
        return np.asarray(MaxNLocator(12, steps=steps).tick_values(low, high))
    upper = np.asarray(MaxNLocator(8, steps=steps).tick_values(0, max(-low, high) or 1))
    upper = upper[upper > 0]
    return np.concatenate([-upper[::-1], [0], upper])


def draw_surfaces(
    axes: Sequence[Axes],
    views: Sequence[View],
    column: str,
    levels: Array,
    cmap: Colormap | str,
    rug: bool,
) -> None:
    """Draw a term's slices, under one colour bar."""
    cmap = colormaps[cmap] if isinstance(cmap, str) else cmap
    even = np.allclose(np.diff(levels) / (levels[1] - levels[0]), 1)
    norm = None if even else BoundaryNorm(levels, cmap.N)
    for ax, view in zip(axes, views, strict=True):
        across, up = (Ruler(view.covariates[name]) for name in view.axes)
        shape = (round(len(view.values) ** 0.5),) * 2
        x, y = (ruler(view.covariates[ruler.name]).reshape(shape) for ruler in (across, up))
        z = heights(view, column).reshape(shape)
        filled = ax.contourf(x, y, z, levels, cmap=cmap, norm=norm)
        if z.count() and len(inner := levels[(z.min() < levels) & (levels < z.max())]):
            ax.contour(
                x,
                y,
                z,
                inner,
                colors="black",
                linewidths=0.3,
                alpha=0.4,
                linestyles="solid",
            )
        if rug and view.rows is not None:
            style = dots(len(view.rows), "black")
            style |= {"s": style["s"] / 3, "alpha": 0.8 * style["alpha"]}
            ax.scatter(
                across(view.rows[across.name]),
                up(view.rows[up.name]),
                label="_rug",
                **style,
            )
        ax.use_sticky_edges = False
        ax.margins(MARGIN)
        across.mark(ax, ax.xaxis)
        up.mark(ax, ax.yaxis)
    ticks = levels[round(levels[0] / (levels[1] - levels[0])) % 2 :: 2] if even else levels
    figure = axes[-1].figure
    # With no layout engine to make room for the bar's labels, the room comes out of the panels.
    room: dict[str, Any] = (
        {} if whole_figure(axes[-1]).get_layout_engine() else {"fraction": 0.3 / len(axes)}
    )
    bar = figure.colorbar(
        filled,
        ax=list(axes),
        ticks=ticks,
        format=None if even else "%g",
        pad=0.03 / len(axes),
        **room,
    )
    words = views[0].quantity if column == "fit" else ("Standard error",)
    labels.name_axis(bar.ax, bar.ax.yaxis, *words)
