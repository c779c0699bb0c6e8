"""R's ``cut``: numbers as a factor of intervals."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ...errors import DataError
from ...formula.calls import Call
from ...formula.constants import flattened
from ...linalg.arrays import Array
from ..spec import Breaks
from ..values import BY_POSITION, Numbers, Value, level_label, sorted_labels

_MARGIN = 1000
"""R widens the outer intervals by the range over this, so that they hold the extremes."""
_MOST_DIGITS = 12
"""R adds digits to the labels up to this many, until neighbouring breaks differ."""


def given_breaks(call: Call) -> Breaks | None:
    """The breaks that a call lists, or ``None`` if they depend on the data."""
    points = flattened(call.options.get("breaks", ()))
    return Breaks(tuple(sorted(map(float, points)))) if len(points) > 1 else None


def equal_breaks(text: str, call: Call, least: float, greatest: float) -> Breaks:
    """Intervals of one length over the range of the data."""
    (count,) = flattened(call.options["breaks"])
    points = np.linspace(least, greatest, int(count) + 1)
    # Far from zero the margin may be lost in rounding, so it is at least one double wide.
    margin = (greatest - least) / _MARGIN
    points[0] = min(least - margin, np.nextafter(least, -np.inf))
    points[-1] = max(greatest + margin, np.nextafter(greatest, np.inf))
    if margin == 0 or not (np.diff(points) > 0).all():
        raise DataError(
            f"{text} cannot divide values that run from {least:g} to {greatest:g}. "
            "Give the breaks, or remove the term."
        )
    return Breaks(tuple(points.tolist()))


def quantile_breaks(text: str, quantiles: Array) -> Breaks:
    """Intervals between rising quantiles of the data."""
    if len(tied := quantiles[1:][np.diff(quantiles) <= 0]):
        raise DataError(
            f"So many values are {tied[0]:g} that two breaks of {text} fall there. Ask for "
            "fewer quantiles, or list the breaks."
        )
    return Breaks(tuple(quantiles.tolist()))


def cut(call: Call, breaks: Breaks, x: Array) -> Value:
    """The interval of each value. One outside them all is undefined."""
    count = len(breaks.points) - 1
    closed_right = call.options.get("right", True)
    closed_ends = call.options.get("include.lowest", False)
    codes = np.searchsorted(breaks.points, x, side="left" if closed_right else "right") - 1
    if closed_ends:
        codes[x == breaks.points[0]] = 0
        codes[x == breaks.points[-1]] = count - 1
    codes[codes == count] = -1  # above the last break, where NaN sorts too
    names = call.options.get("labels")
    if names is False:
        return Numbers(np.where(codes < 0, np.nan, codes + 1))
    if names is None:
        digits = int(call.options.get("dig.lab", 3))
        labels = _interval_labels(breaks, digits, closed_right, closed_ends)
    else:
        labels = [level_label(name) for name in flattened(names)]
    ordered = call.options.get("ordered_result", False)
    keys = [(BY_POSITION, position) for position in range(count)]
    return sorted_labels(codes, labels, keys, kind="category", ordered=ordered)


def _interval_labels(
    breaks: Breaks, least_digits: int, closed_right: bool, closed_ends: bool
) -> list[str]:
    for digits in range(least_digits, max(least_digits, _MOST_DIGITS) + 1):
        ends = [_printed(point, digits) for point in breaks.points]
        if len(set(ends)) == len(ends):
            break
    else:
        return [f"Range_{j}" for j in range(1, len(breaks.points))]
    opener, closer = "(]" if closed_right else "[)"
    labels = [f"{opener}{low},{high}{closer}" for low, high in pairwise(ends)]
    if closed_ends:
        labels[0] = "[" + labels[0][1:]
        labels[-1] = labels[-1][:-1] + "]"
    return labels


def _printed(point: float, digits: int) -> str:
    """As R prints it, with a space before ``Inf``, so that a level can be pasted from R."""
    if np.isinf(point):
        return "-Inf" if point < 0 else " Inf"
    return f"{point + 0.0:.{digits}g}"
