"""Ticks for numbers, dates, durations or levels, spaced so that their labels stay apart."""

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
    letter_points = DIGIT_WIDTH * axis.majorTicks[0].label1.get_size()
    needed = ((letters[1:] + letters[:-1]) / 2 + 1) * letter_points  # with one space
    gaps = side(axis.axes) * np.abs(np.diff(ticks) / (high - low))
    return bool(np.any(needed > gaps))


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
    """Keeps every so many ticks, from the roundest, whose label names the year or day."""

    def __call__(self) -> Any:
        ticks = np.asarray(super().__call__())
        fine_parts = [
            (time.microsecond, time.second, time.minute, time.hour, time.day, time.month)
            for time in dates.num2date(ticks, self.tz)
        ]
        for step in range(1, len(ticks)):
            roundest = fine_parts.index(min(fine_parts))
            thinned = ticks[roundest % step :: step]
            if len(thinned) > 1 and not _crowded(self.axis, thinned):
                return thinned
        return ticks


def space_numbers(ax: Axes) -> None:
    """Keep the x axis's numbers apart, and its label clear of a factor such as 1e6."""
    axis = ax.xaxis
    formatter = axis.get_major_formatter()
    if type(axis.get_major_locator()) is AutoLocator:
        axis.set_major_locator(_SpacedNumbers())
    formatter.format_ticks(list(axis.get_majorticklocs()))
    _clear_offset(ax, formatter.get_offset())


def _clear_offset(ax: Axes, offset: str) -> None:
    label = ax.xaxis.label
    corner = ax.xaxis.get_offset_text()
    widest = max(text_width(line, label) for line in label.get_text().split("\n"))
    if offset and widest + 2 * text_width(offset, corner) > 0.9 * side(ax):
        ax.xaxis.labelpad = rcParams["axes.labelpad"] + 1.2 * float(corner.get_fontsize())


def level_name(level: str) -> str:
    """A level, on lines short enough for a tick."""
    return "\n".join(textwrap.wrap(visible(level), TICK_LETTERS))


def name_levels(ax: Axes, levels: Sequence[str]) -> None:
    """Put a factor's levels along the x axis; of a great many, every so many."""
    lines = 1
    if len(levels) > ALWAYS_NAMED:
        lines += level_name(max(levels, key=len)).count("\n")
    room = TICK_POINTS * lines
    if len(levels) * room > side(
        ax
    ):  # only a few can be named, so they may as well be clear
        room *= 2
    places = range(0, len(levels), math.ceil(len(levels) * room / side(ax)))
    names = [level_name(levels[place]) for place in places]
    ax.set_xticks(places, names, **LITERAL)
    texts = ax.get_xticklabels()
    widest = max(text_width(line, texts[0]) for name in names for line in name.split("\n"))
    if widest * len(names) > 0.9 * side(ax):
        for text in texts:
            text.set(
                rotation=90,
                fontsize="small" if len(names) <= 2 * ALWAYS_NAMED else "x-small",
            )
    margin = max(0.5, 0.02 * len(levels))
    ax.set_xlim(-margin, len(levels) - 1 + margin)


class Ruler:
    """Places one covariate along an axis, be it numbers, dates or durations."""

    def __init__(self, grid: pd.Series) -> None:
        self.name = str(grid.name)
        self._grid = grid
        self._unit = ""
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
            kind = _SpacedDates if axis is ax.xaxis else dates.AutoDateLocator
            locator = kind(tz=zone, minticks=3, maxticks=7)
            axis.set_major_locator(locator)
            axis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
        if axis is ax.xaxis:
            space_numbers(ax)
