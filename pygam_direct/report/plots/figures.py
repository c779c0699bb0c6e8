"""Figures, and the Axes in them: the user's own, or new ones laid out in a grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ...errors import GAMError, is_number, whole_number

PANEL_SIZE = (4.2, 3.3)
"""In inches, with the labels."""

PADDING = 0.08

LINE_HEIGHT = 0.2
"""The inches that each further line of a label adds."""

LETTERS_PER_LINE = 28

MOST_COLUMNS = 4


class ShownOnce(Figure):
    """A figure that a notebook shows once, whether or not it is the value of its cell."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        # The inline backend would show it again, with every figure open when a cell ends.
        if self.canvas.manager is not None and "inline" in matplotlib.get_backend():
            from matplotlib import pyplot

            pyplot.close(self)
        return {}


def new_figure(size: tuple[float, float] | None = None) -> Figure:
    """A figure that ``pyplot.show`` knows of. Only this loads pyplot."""
    from matplotlib import pyplot

    layout = ConstrainedLayoutEngine(w_pad=PADDING, h_pad=PADDING)
    return pyplot.figure(figsize=size, FigureClass=ShownOnce, layout=layout)


def checked_axes(ax: object, name: str) -> Axes:
    """One Axes."""
    if not isinstance(ax, Axes):
        raise GAMError(
            f"{name} must be a matplotlib Axes, as pyplot.subplots() gives, "
            f"not a {type(ax).__name__}."
        )
    return ax


@dataclass(frozen=True)
class Canvas:
    """Where the user wants the panels."""

    ncols: int | None = None
    figsize: Any = None
    fig: Any = None
    axes: Any = None

    def __post_init__(self) -> None:
        given = [name for name, value in vars(self).items() if value is not None]
        if len(given) > 1 and ("axes" in given or {"fig", "figsize"} <= set(given)):
            raise GAMError(
                f"{given[-1]} already sets the size of the panels, "
                f"so leave out {' and '.join(given[:-1])}."
            )
        if self.ncols is not None:
            whole_number("ncols", self.ncols, 1)
        if self.figsize is not None and not _is_size(self.figsize):
            raise GAMError(
                "figsize must be a width and a height in inches, such as (8, 3), "
                f"not {self.figsize!r}."
            )
        if not (self.fig is None or isinstance(self.fig, Figure | SubFigure)):
            raise GAMError(
                "fig must be a matplotlib Figure or SubFigure, "
                f"not a {type(self.fig).__name__}."
            )
        if self.fig is not None and self.fig.axes:
            raise GAMError(
                "fig already has Axes, which the panels would cover. "
                "Pass those as axes= instead."
            )

    def open(self, groups: Sequence[int], labels: Sequence[str] = ()) -> list[Axes]:
        """An Axes for each panel, given the number in each group.

        A group of several gets rows to itself, and long ``labels`` get taller rows.
        """
        if self.axes is not None:
            return self._given(sum(groups))
        ncols = min(self.ncols or _columns(groups), sum(groups))
        cells = _cells(groups, ncols)
        nrows = cells[-1] // ncols + 1
        lines = max((len(label) // LETTERS_PER_LINE for label in labels), default=0)
        size = (PANEL_SIZE[0] * ncols, (PANEL_SIZE[1] + 2 * LINE_HEIGHT * lines) * nrows)
        figure = self.fig or new_figure(
            size if self.figsize is None else tuple(self.figsize)
        )
        grid = figure.add_gridspec(nrows, ncols)
        return [figure.add_subplot(grid[cell]) for cell in cells]

    def _given(self, count: int) -> list[Axes]:
        axes = [
            checked_axes(ax, "Each of axes")
            for ax in np.ravel(np.asarray(self.axes, dtype=object))
        ]
        if len(axes) < count:
            raise GAMError(
                f"The plot has {count} panels, but axes holds {len(axes)}. "
                f"Pass {count} Axes."
            )
        return axes[:count]


def whole_figure(ax: Axes) -> Figure:
    """The Figure of an Axes, even of one in a SubFigure."""
    return ax.figure.canvas.figure


def _is_size(size: object) -> bool:
    if not isinstance(size, tuple | list | np.ndarray) or len(size) != 2:
        return False
    return all(is_number(side) and side > 0 for side in size)


def _columns(groups: Sequence[int]) -> int:
    """As wide as the longest row of slices; or else one short row, or about a square."""
    count = sum(groups)
    if max(groups) > 2:
        return min(max(groups), MOST_COLUMNS)
    if count <= 3:
        return count
    return min(math.ceil(math.sqrt(count)), MOST_COLUMNS)


def _cells(groups: Sequence[int], ncols: int) -> list[int]:
    """Each panel's place in the grid, counted along the rows. No group is split idly."""
    cells: list[int] = []
    position = 0
    for size in groups:
        if position % ncols + size > ncols:
            position += -position % ncols
        cells += range(position, position + size)
        position += size
        if size > ncols:
            position += -position % ncols
    return cells
