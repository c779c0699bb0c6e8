"""Summaries of a sample of the responses, from which the families make their starts."""

from __future__ import annotations

from math import copysign, log, sqrt

from ..links import Inverse, Link
from ..observations import Observations
from .links import Floored

CLEARANCE = 0.1
"""A start keeps this far from the edge of its link's range, in spreads or in the log."""


def mean_and_spread(data: Observations) -> tuple[float, float]:
    """The weighted mean and standard deviation, with 1 for that of a constant response.

    A resistant spread would be the worse start: it leaves an outlier so many scales away
    that its loss swamps the rest, or overflows.
    """
    mean = data.total(data.y) / data.total_weight
    variance = data.total((data.y - mean) ** 2) / data.total_weight
    return mean, sqrt(variance) or 1.0


def reachable_location(link: Link, location: float, spread: float) -> float:
    """The location, or the nearest that the link can give."""
    least = CLEARANCE * spread
    if link.mean_range[0] == 0:
        return max(location, least)
    if isinstance(link, Inverse):
        return copysign(max(abs(location), least), location)
    return location


def reachable_log_scale(link: Link, scale: float) -> float:
    """The log of the scale, or the nearest that the link can give."""
    if isinstance(link, Floored):
        return max(log(scale), link.floor + CLEARANCE)
    return log(scale)
