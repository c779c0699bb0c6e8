"""Dates and durations as counts of days, and back.

Dates count from the start of 1970, in UTC if they have a time zone.
"""

import datetime

import numpy as np
import pandas as pd

from ...linalg.arrays import Array

_MICROSECONDS_IN_DAY = 86_400_000_000
_EXACT_UNIT = {"ms": "ms", "us": "us", "ns": "ns", "ps": "ns", "fs": "ns", "as": "ns"}


def to_days(times: Array) -> Array:
    """Days from ``datetime64`` or ``timedelta64`` in any unit. NaT gives NaN."""
    unit, step = np.datetime_data(times.dtype)
    if step != 1 or unit not in ("s", "ms", "us", "ns"):
        # The coarsest unit that loses nothing, since a finer one wraps round at far dates.
        unit = _EXACT_UNIT.get(unit, "s")
        times = times.astype(f"{times.dtype.kind}8[{unit}]")
    per_day = np.timedelta64(1, "D") // np.timedelta64(1, unit)  # type: ignore[call-overload]
    # Divided as integers, so that one instant gives one double whatever its unit.
    whole, rest = np.divmod(times.view(np.int64), per_day)
    days = np.asarray(whole + rest / per_day)
    days[np.isnat(times)] = np.nan
    return days


def from_days(days: Array, kind: str, zone: str | None) -> pd.Index:
    """Dates or durations to the microsecond, which is about what a double holds of one."""
    days = np.asarray(days, dtype=float).ravel()
    known = np.isfinite(days)
    fraction, whole = np.modf(np.where(known, days, 0.0))
    ticks = whole.astype(np.int64) * _MICROSECONDS_IN_DAY
    ticks += np.rint(fraction * _MICROSECONDS_IN_DAY).astype(np.int64)
    ticks[~known] = np.iinfo(np.int64).min  # NaT
    if kind == "duration":
        return pd.TimedeltaIndex(ticks.view("m8[us]"))
    dates = pd.DatetimeIndex(ticks.view("M8[us]"))
    return dates if zone is None else dates.tz_localize("UTC").tz_convert(zone)


def zone_name(zone: str | datetime.tzinfo) -> str:
    """A name for a time zone that pandas can read back, or UTC if it has none."""
    if isinstance(zone, str):
        return zone
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    path = str(getattr(zone, "_filename", ""))  # dateutil keeps only the file
    if "zoneinfo/" in path:
        return path.rpartition("zoneinfo/")[2]
    offset = zone.utcoffset(None)
    return str(datetime.timezone(offset)) if offset else "UTC"
