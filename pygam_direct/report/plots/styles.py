"""Colours and marks, taken from the user's matplotlib style wherever it has a say."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.colors import Colormap, is_color_like

from ...errors import GAMError, suggestion

MOST_VECTOR_DOTS = 2_000
"""More than this are stored as an image in a PDF or SVG, which keeps the file small."""


def ink() -> Any:
    """The colour of text, which stands out from the background in any style."""
    return rcParams["text.color"]


def guide() -> dict[str, Any]:
    """The style of a reference line."""
    return {
        "color": ink(),
        "alpha": 0.4,
        "linewidth": 0.8,
        "linestyle": "--",
        "zorder": 1,
        "label": "_guide",
    }


def dots(count: int, colour: Any) -> dict[str, Any]:
    """The style of a scatter plot, lighter as its points grow many."""
    return {
        "s": float(np.clip(300 / np.sqrt(count + 1), 6, 16)),
        "alpha": float(np.clip(12 / np.sqrt(count + 1), 0.3, 0.7)),
        "color": colour,
        "linewidths": 0,
        "rasterized": count > MOST_VECTOR_DOTS,
    }


def _cycle() -> list[Any]:
    return rcParams["axes.prop_cycle"].by_key().get("color", [ink()])


def main_colour(color: Any) -> Any:
    """The user's colour, or the first of their style."""
    if color is not None and not is_color_like(color):
        raise GAMError(
            "color must be one matplotlib colour, such as 'black' or '#0072b2', "
            f"not {color!r}."
        )
    return _cycle()[0] if color is None else color


def group_colours(count: int) -> list[Any]:
    """A different colour for each group: the style's own, if it has enough."""
    if count <= len(_cycle()):
        return _cycle()[:count]
    return [tuple(colour) for colour in colormaps["viridis"](np.linspace(0, 0.9, count))]


def colour_map(cmap: Any) -> Colormap:
    """A colour map, or the one of this name."""
    if isinstance(cmap, Colormap):
        return cmap
    if not (isinstance(cmap, str) and cmap in colormaps):
        raise GAMError(
            f"cmap must be a matplotlib colour map or its name, not {cmap!r}."
            f"{suggestion(cmap, colormaps)}"
        )
    return colormaps[cmap]
