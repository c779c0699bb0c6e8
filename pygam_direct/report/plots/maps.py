"""Draw maps: the boundary of a soap film, or the polygons of regions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import Colormap, Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ...linalg.arrays import Array
from ...smooths.geography.outline import Outline

MOST_BORDERS = 2000
"""The borders of more regions than this would hide their colours."""

OVERRUN = 2
"""In steps of the grid: how far a surface is continued past its boundary, then cut."""

MOST_ELONGATION = 8
"""A map that is longer than this for its width is stretched to fill its panel."""


def _path(outline: Outline) -> Path:
    closed = [Path(np.vstack([loop, loop[:1]]), closed=True) for loop in outline.oriented()]
    return Path.make_compound_path(*closed)


def _keep_shape(ax: Axes) -> None:
    sides = ax.dataLim.size
    if max(sides) <= MOST_ELONGATION * min(sides):
        ax.set_aspect("equal")


def draw_boundary(ax: Axes, boundary: Outline) -> PathPatch:
    """Draw a soap film's boundary, and return it for clipping."""
    patch = PathPatch(
        _path(boundary), fill=False, linewidth=0.8, zorder=3, label="_boundary"
    )
    ax.add_patch(patch)
    _keep_shape(ax)
    return patch


def continued(heights: np.ma.MaskedArray, outside: Array) -> np.ma.MaskedArray:
    """A surface that goes on a little way ``outside``, at the nearest height within.

    Contours stop at the last whole cell, and would leave a ragged gap along the boundary.
    """
    from scipy.ndimage import distance_transform_edt

    if outside.all():
        return heights
    distances, nearest = distance_transform_edt(outside, return_indices=True)
    return np.ma.masked_where(distances > OVERRUN, heights[tuple(nearest)])


def draw_regions(
    ax: Axes,
    polygons: Mapping[str, Outline],
    regions: Sequence[str],
    heights: np.ma.MaskedArray,
    cmap: Colormap,
    norm: Normalize,
) -> PathCollection:
    """Colour each region by its height. One that has none is left blank."""
    filled = PathCollection(
        [_path(polygons[region]) for region in regions],
        array=heights,
        cmap=cmap,
        norm=norm,
        edgecolors="0.3" if len(regions) <= MOST_BORDERS else "face",
        linewidths=0.3,
    )
    ax.add_collection(filled, autolim=False)
    ax.update_datalim(np.vstack([polygons[region].vertices for region in regions]))
    ax.autoscale_view()
    _keep_shape(ax)
    ax.set_axis_off()
    return filled
