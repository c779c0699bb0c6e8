"""The words on a plot: shown literally, and broken into lines that fit their Axes."""

from __future__ import annotations

import bisect
import math
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from ..tables.sheet import visible

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

_BREAK = re.compile(r"(?<!EDF) |[_,:](?! )")
"""Where a line may end. "EDF" stays with its number."""

_LEGEND: dict[str, Any] = {
    "fontsize": "small",
    "title_fontsize": "small",
    "frameon": False,
    "handlelength": 1.2,
    "handletextpad": 0.5,
    "columnspacing": 1.2,
    "labelspacing": 0.3,
    "borderaxespad": 0.2,
}

MOST_LEGEND = 0.5
"""The share of a panel's height that a legend may take. A taller one goes beside it."""


def side(ax: Axes, upright: bool = False) -> float:
    """The width or height of an Axes, in points."""
    return (ax.bbox.height if upright else ax.bbox.width) * 72 / ax.figure.dpi


def text_width(words: str, text: Text) -> float:
    """The points that a line takes in the font of ``text``."""
    return text_to_path.get_text_width_height_descent(
        words, text.get_fontproperties(), ismath=False
    )[0]


def _write(text: Text, lines: Sequence[str], room: float) -> None:
    """Set the text, breaking each line where it passes ``room`` points."""
    done = []
    for rest in map(visible, lines):
        while len(rest) > 1 and text_width(rest, text) > room:
            cut = _line_break(rest, text, room)
            done.append(rest[:cut])
            rest = rest[cut:]
        done.append(rest)
    text.set(text="\n".join(done), **LITERAL)


def _line_break(line: str, text: Text, room: float) -> int:
    """The letters to keep on a line: up to punctuation, if that fills half of the room."""
    lengths = range(1, len(line))
    fitting = bisect.bisect(lengths, room, key=lambda end: text_width(line[:end], text))
    fitting = max(fitting, 1)
    breaks = [match.end() for match in _BREAK.finditer(line[:fitting])]
    if breaks and breaks[-1] > fitting / 2:
        return breaks[-1]
    return fitting


def value_text(value: Any) -> str:
    """A level, number, date or duration, in full but without idle zeros."""
    if isinstance(value, pd.Timestamp):
        value = value.tz_localize(None)
    if isinstance(value, float):
        return f"{value:z.12g}"
    return str(value).removesuffix(" 00:00:00")


def title(ax: Axes, *lines: str) -> None:
    """Put lines above the Axes."""
    _write(ax.set_title("", fontsize="medium"), [line for line in lines if line], side(ax))


def name_axis(ax: Axes, axis: Axis, *lines: str) -> None:
    """Label an axis."""
    _write(
        axis.set_label_text(""),
        [line for line in lines if line],
        side(ax, upright=axis is ax.yaxis),
    )


def legend(ax: Axes, handles: Sequence[Artist], names: Sequence[str], heading: str) -> None:
    """Name the groups along the top of the panel, in the columns that fit, or beside it."""

    def placed(room: float, **place: Any) -> Legend:
        # Names are set afterwards: matplotlib skips one that starts with an underscore.
        box = ax.legend(handles, ["name"] * len(handles), **_LEGEND, **place)
        box.set_title("heading")
        for text, name in zip(
            [box.get_title(), *box.get_texts()], [heading, *names], strict=True
        ):
            _write(text, [name], room * side(ax))
        return box

    widths = {math.ceil(len(names) / rows) for rows in range(1, len(names) + 1)}
    for ncols in sorted(widths, reverse=True):
        box = placed(0.65, loc="upper center", ncols=ncols)
        if box.get_window_extent().width <= ax.bbox.width:
            break
    box.set_in_layout(False)
    if legend_room(ax) > MOST_LEGEND:
        placed(0.45, loc="center left", bbox_to_anchor=(1, 0.5))


def legend_room(ax: Axes) -> float:
    """The share of a panel's height to keep clear for the legend along its top."""
    box = ax.get_legend()
    if box is None or box.get_in_layout():
        return 0.0
    return float(box.get_window_extent().height / ax.bbox.height) + 0.02


def set_heights(axes: list[Axes]) -> None:
    """Give panels one y range, with room above their contents for any legend."""
    room = max(map(legend_room, axes))
    if len(axes) > 1 or room:
        limits = [limit for ax in axes for limit in ax.get_ylim()]
        low = min(limits)
        high = max(limits)
        for ax in axes:
            # A later plot on the same Axes may still widen them.
            ax.set_ylim(low, low + (high - low) / (1 - room), auto=None)
