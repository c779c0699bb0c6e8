"""The ticks along an axis of numbers, dates, durations or levels, spaced so that their labels stay apart."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import AutoLocator

from ...linalg.arrays import Array
from ..tables.sheet import visible
from .labels import LITERAL, name_axis, side, text_width

TICK_POINTS = 8
"""The least room for a level's name, written upright."""

TICK_LETTERS = 18
"""On each line of a level's name."""

ALWAYS_NAMED = 8

DIGIT_WIDTH = 0.62
"""As a share of the font's size."""

_MARKUP = re.compile(r"\\[a-z]+|[${}]")

_UNITS = {"days": 86_400, "hours": 3_600, "minutes": 60, "seconds": 1}


def _crowded(axis: Any, ticks: Any) -> bool:
    """Whether the labels of these ticks would touch, on the x axis as it is now."""
    low, high = axis.get_view_interval()
    names = axis.get_major_formatter().format_ticks(list(ticks))
    letters = np.array([len(_MARKUP.sub("", name)) for name in names])
    needed = (
        ((letters[1:] + letters[:-1]) / 2 + 1)
        * DIGIT_WIDTH
        * axis.majorTicks[0].label1.get_size()
    )
    return bool(np.any(needed > side(axis.axes) * np.abs(np.diff(ticks) / (high - low))))


class _SpacedNumbers(AutoLocator):
    """matplotlib allows a label three letters' room, which 0.00002 and 250000 overrun."""

    def __call__(self) -> Any:
        self.set_params(nbins="auto")
        ticks = super().__call__()
        for bins in range(len(ticks) - 2, 0, -1):
            if not _crowded(self.axis, ticks):
                break
            self.set_params(nbins=bins)
            ticks = super().__call__()
        return ticks


class _SpacedDates(dates.AutoDateLocator):
    """Keeps every so many ticks, counted from the roundest, whose label names the year or the day."""

    def __call__(self) -> Any:
        ticks = np.asarray(super().__call__())
        times = [
            (t.microsecond, t.second, t.minute, t.hour, t.day, t.month)
            for t in dates.num2date(ticks, self.tz)
        ]
        thinned = (
            ticks[times.index(min(times)) % step :: step] for step in range(1, len(ticks))
        )
        return next(
            (some for some in thinned if len(some) > 1 and not _crowded(self.axis, some)),
            ticks,
        )


def space_numbers(ax: Axes) -> None:
    """Keep the x axis's numbers apart, and its label clear of a factor such as 1e6 below them."""
    axis, formatter = ax.xaxis, ax.xaxis.get_major_formatter()
    if type(axis.get_major_locator()) is AutoLocator:
        axis.set_major_locator(_SpacedNumbers())
    formatter.format_ticks(list(axis.get_majorticklocs()))
    _clear_offset(ax, formatter.get_offset())


def _clear_offset(ax: Axes, offset: str) -> None:
    label, corner = ax.xaxis.label, ax.xaxis.get_offset_text()
    widest = max(text_width(line, label) for line in label.get_text().split("\n"))
    if offset and widest + 2 * text_width(offset, corner) > 0.9 * side(ax):
        ax.xaxis.labelpad = rcParams["axes.labelpad"] + 1.2 * float(corner.get_fontsize())


def level_name(level: str) -> str:
    """A level, on lines short enough for a tick."""
    return "\n".join(textwrap.wrap(visible(level), TICK_LETTERS))


def name_levels(ax: Axes, levels: Sequence[str]) -> None:
    """Put a factor's levels along the x axis; of a great many, every so many."""
    wrapped = [level_name(level) for level in levels]
    depth = (
        1 + max(name.count("\n") for name in wrapped) if len(levels) > ALWAYS_NAMED else 1
    )
    places = range(0, len(levels), math.ceil(len(levels) * TICK_POINTS * depth / side(ax)))
    names = [wrapped[j] for j in places]
    ax.set_xticks(places, names, **LITERAL)
    texts = ax.get_xticklabels()
    widest = max(text_width(line, texts[0]) for name in names for line in name.split("\n"))
    if widest * len(names) > 0.9 * side(ax):
        for text in texts:
            text.set(
                rotation=90,
                fontsize="small" if len(names) <= 2 * ALWAYS_NAMED else "x-small",
            )
    ax.set_xlim(-0.5, len(levels) - 0.5)


class Ruler:
    """Places one covariate along an axis, be it numbers, dates or durations."""

    def __init__(self, grid: pd.Series) -> None:
        self.name, self._grid, self._unit = str(grid.name), grid, ""
        if pd.api.types.is_timedelta64_dtype(grid):
            span = (grid.max() - grid.min()).total_seconds()
            self._unit = next(
                (unit for unit, size in _UNITS.items() if span >= 3 * size), "seconds"
            )

    def __call__(self, values: pd.Series) -> Array:
        """The positions of some values."""
        if self._unit:
            return values.dt.total_seconds().to_numpy() / _UNITS[self._unit]
        if pd.api.types.is_datetime64_any_dtype(values):
            instants = values if values.dt.tz is None else values.dt.tz_convert(None)
            return np.asarray(dates.date2num(instants.to_numpy()))
        return values.to_numpy(dtype=float)

    def mark(self, ax: Axes, axis: Axis) -> None:
        """Give the axis its label, and ticks that suit it."""
        name_axis(ax, axis, f"{self.name} ({self._unit})" if self._unit else self.name)
        if pd.api.types.is_datetime64_any_dtype(self._grid):
            zone = self._grid.dt.tz or "UTC"
            axis.axis_date(zone)
            locator = (_SpacedDates if axis is ax.xaxis else dates.AutoDateLocator)(
                tz=zone, minticks=3, maxticks=7
            )
            axis.set_major_locator(locator)
            axis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
        if axis is ax.xaxis:
            space_numbers(ax)
