"""The words on a plot: shown literally, and broken into lines that fit their Axes."""

from __future__ import annotations

import bisect
import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from ..arrays import Array
from .sheet import visible

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

TICK_POINTS = 8
"""The least room for a level's name, written upright."""

TICK_LETTERS = 18
"""On each line of a level's name."""

ALWAYS_NAMED = 8

_UNITS = {"days": 86_400, "hours": 3_600, "minutes": 60, "seconds": 1}


def _points(ax: Axes, upright: bool = False) -> float:
    return (ax.bbox.height if upright else ax.bbox.width) * 72 / ax.figure.dpi


def _width(words: str, text: Text) -> float:
    return text_to_path.get_text_width_height_descent(words, text.get_fontproperties(), ismath=False)[0]


def _write(text: Text, lines: Sequence[str], room: float) -> None:
    """Set the text, breaking each line where it passes ``room`` points: after punctuation, if it can."""
    done = []
    for rest in map(visible, lines):
        while len(rest) > 1 and _width(rest, text) > room:
            fit = max(bisect.bisect(range(1, len(rest)), room, key=lambda n: _width(rest[:n], text)), 1)
            ends = [
                found.end()
                for found in re.finditer(r"(?<!EDF) |[_,:](?! )", rest[:fit])
                if found.end() > fit / 2
            ]
            cut = ends[-1] if ends else fit
            done.append(rest[:cut])
            rest = rest[cut:]
        done.append(rest)
    text.set(text="\n".join(done), **LITERAL)


def value_text(value: Any) -> str:
    """A level, number, date or duration, in full but without idle zeros."""
    if isinstance(value, pd.Timestamp):
        return str(value.tz_localize(None)).removesuffix(" 00:00:00")
    return f"{value:z.12g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")


def title(ax: Axes, *lines: str) -> None:
    """Put lines above the Axes."""
    _write(ax.set_title("", fontsize="medium"), [line for line in lines if line], _points(ax))


def name_axis(ax: Axes, axis: Axis, *lines: str) -> None:
    """Label an axis."""
    _write(axis.set_label_text(""), [line for line in lines if line], _points(ax, upright=axis is ax.yaxis))


def legend(ax: Axes, handles: Sequence[Artist], names: Sequence[str], heading: str) -> None:
    """Name the groups. The names are set afterwards, as matplotlib would skip one that starts with ``_``."""
    box = ax.legend(
        handles, ["name"] * len(handles), fontsize="small", title_fontsize="small", ncols=1 + (len(names) > 6)
    )
    for text, name in zip([box.get_title(), *box.get_texts()], [heading, *names], strict=True):
        _write(text, [name], 0.6 * _points(ax) / (1 + (len(names) > 6)))
    box.set_title(box.get_title().get_text())
    box.set_in_layout(False)


def name_levels(ax: Axes, levels: Sequence[str]) -> None:
    """Put a factor's levels along the x axis; of a great many, every so many."""
    wrapped = [textwrap.wrap(visible(level), TICK_LETTERS) for level in levels]
    depth = max(1, *map(len, wrapped)) if len(levels) > ALWAYS_NAMED else 1
    places = range(0, len(levels), math.ceil(len(levels) * TICK_POINTS * depth / _points(ax)))
    names = ["\n".join(wrapped[j]) for j in places]
    ax.set_xticks(places, names, **LITERAL)
    texts = ax.get_xticklabels()
    widest = max(_width(line, texts[0]) for name in names for line in name.split("\n"))
    if widest * len(names) > 0.9 * _points(ax):
        for text in texts:
            text.set(rotation=90, fontsize="small" if len(names) <= 2 * ALWAYS_NAMED else "x-small")
    ax.set_xlim(-0.5, len(levels) - 0.5)


class Ruler:
    """Places one covariate along an axis, be it numbers, dates or durations."""

    def __init__(self, grid: pd.Series) -> None:
        self.name, self._grid, self._unit = str(grid.name), grid, ""
        if pd.api.types.is_timedelta64_dtype(grid):
            span = (grid.max() - grid.min()).total_seconds()
            self._unit = next((unit for unit, size in _UNITS.items() if span >= 3 * size), "seconds")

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
            locator = dates.AutoDateLocator(tz=zone, minticks=3, maxticks=7)
            axis.set_major_locator(locator)
            axis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
