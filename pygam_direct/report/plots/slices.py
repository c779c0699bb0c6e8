"""How a term of any number of covariates is cut into pieces that can each be drawn."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...design.outlines import polygons_of
from ...design.terms import Term
from ...errors import GAMError, is_number, listing, suggestion, warn
from ...smooths.term import Smooth
from .selection import evenly

SHARES = (0.1, 0.5, 0.9)
"""Where in its range a third covariate is held. A loaded model knows the range too."""

MOST_SURFACES = 12


class Cut(NamedTuple):
    """One panel's worth of a term."""

    axes: tuple[str, ...]
    """The covariates along x and, for a surface, y."""
    chosen: dict[str, list[Any]]
    """The values of those others that do not run over their whole range."""
    is_map: bool = False
    """Whether its one axis is a factor of regions, which are drawn as polygons."""

    @property
    def held(self) -> dict[str, Any]:
        """The covariates that have one value throughout the panel."""
        return {
            name: values[0]
            for name, values in self.chosen.items()
            if len(values) == 1 and name not in self.axes
        }


def is_factor(column: pd.Series) -> bool:
    """Whether a column of a grid holds levels."""
    return isinstance(column.dtype, pd.CategoricalDtype)


def along(column: pd.Series, shares: Any) -> pd.Series:
    """The numbers, dates or durations at these shares of a column's range."""
    return column.min() + (column.max() - column.min()) * pd.Series(shares, dtype=float)


def checked_slices(slices: object, corners: Sequence[pd.DataFrame]) -> dict[str, list[Any]]:
    """The user's values by covariate. ``corners`` has a grid for each term to be cut."""
    if slices is None:
        return {}
    if not isinstance(slices, Mapping):
        raise GAMError(
            "slices must give values by covariate, such as {'depth': [10, 50]}, "
            f"not {slices!r}."
        )
    known = {name: table[name] for table in corners for name in table}
    checked = {}
    for name, given in slices.items():
        if name not in known:
            cure = f"Use {listing(known)}." if known else "Leave it out."
            raise GAMError(
                f"slices names {name!r}, but no term drawn here can be cut along that."
                f"{suggestion(name, known)} {cure}"
            )
        values = list(given) if pd.api.types.is_list_like(given) else [given]
        if not values:
            raise GAMError(f"slices gives no value for {name!r}. Give at least one.")
        values = [_checked_value(value, known[name]) for value in values]
        checked[name] = list(dict.fromkeys(values))
    return checked


def _checked_value(value: Any, column: pd.Series) -> Any:
    if is_factor(column):
        levels = column.cat.categories
        spellings = [str(value), f"{value:.15g}"] if is_number(value) else [str(value)]
        if matches := [level for level in spellings if level in levels]:
            return matches[0]
        raise GAMError(
            f"slices: {column.name!r} has no level {value!r}. "
            f"Its levels are {listing(levels)}."
        )
    example = column.min()
    if is_number(example):
        if is_number(value):
            return float(value)
    elif (time := _as_time(value, example)) is not None:
        return time
    raise GAMError(
        f"slices: a value of {column.name!r} should be like {example}, not {value!r}."
    )


def _as_time(value: Any, example: Any) -> Any:
    """A date or a duration, as ``example`` is, and in its time zone; or ``None``."""
    if is_number(value):
        return None
    try:
        time = type(example)(value)
        if isinstance(time, pd.Timestamp) and time.tz is None:
            time = time.tz_localize(example.tz)
        elif isinstance(time, pd.Timestamp):
            time = time.tz_convert(example.tz)
    except (TypeError, ValueError):
        return None
    return None if time is pd.NaT else time


def cuts(
    term: Term, corners: pd.DataFrame, slices: Mapping[str, list[Any]], single: bool
) -> list[Cut]:
    """Maps or surfaces, if the free covariates allow; or else curves or points."""
    chosen = {}
    if corners.shape[1] > 1:
        chosen = {name: slices[name] for name in corners if name in slices}
    free = [name for name in corners if name not in chosen]
    numeric = [name for name in free if not is_factor(corners[name])]
    mapped = [name for name in polygons_of(term) if name in free]
    if len(numeric) < 2 and not mapped:
        factors = [name for name in corners if is_factor(corners[name])]
        across = numeric or [name for name in factors if name in free] or factors
        if not across:
            raise GAMError(
                f"slices holds every covariate of {term.label} still. "
                "Leave one out, to draw along."
            )
        return [Cut((across[0],), chosen)]
    if single and any(len(values) > 1 for values in chosen.values()):
        raise GAMError(
            f"One Axes holds one surface of {term.label}. "
            "Give slices one value each, or use plot()."
        )
    plane = tuple(mapped[:1]) or _plane(term, numeric)
    for name in free:
        if name in plane:
            continue
        if is_factor(corners[name]):
            chosen[name] = _default_levels(term, corners[name], single)
        else:
            # Only one numeric covariate varies along the row of surfaces.
            is_row_taken = any(len(values) > 1 for values in chosen.values())
            shares = [0.5] if single or is_row_taken else SHARES
            chosen[name] = _round_values(corners[name], shares)
    panels = [
        {name: [value] for name, value in zip(chosen, values, strict=True)}
        for values in itertools.product(*chosen.values())
    ]
    return [Cut(plane, held, is_map=bool(mapped)) for held in panels]


def with_fewer_groups(cut: Cut, corners: pd.DataFrame, most: int) -> tuple[Cut, str]:
    """The cut with at most ``most`` curves or sets of points, and words for what is left.

    The levels kept are evenly spread. Those that the user chose are all kept.
    """
    levels = {
        name: corners[name].cat.categories
        for name in corners
        if is_factor(corners[name]) and name not in (*cut.axes, *cut.chosen)
    }
    total = math.prod(map(len, levels.values()))
    if total <= most:
        return cut, ""
    chosen = dict(cut.chosen)
    room = most
    for name in sorted(levels, key=lambda name: len(levels[name])):
        chosen[name] = list(levels[name][evenly(len(levels[name]), room)])
        room //= len(chosen[name])
    kept = math.prod(len(chosen[name]) for name in levels)
    return Cut(cut.axes, chosen), f"{kept:,} of {total:,} levels"


def _plane(term: Term, numeric: list[str]) -> tuple[str, ...]:
    """A two-dimensional margin, such as a map, or else the first two covariates."""
    if not isinstance(term, Smooth):
        return tuple(numeric[:2])
    pairs = [
        margin.variables
        for margin in term.margins
        if len(margin.variables) == 2 and set(margin.variables) <= set(numeric)
    ]
    plane = pairs[0] if pairs else tuple(numeric[:2])
    if term.bs == "sos":  # latitude is written first, but belongs upright
        return plane[::-1]
    return plane


def _default_levels(term: Term, column: pd.Series, single: bool) -> list[str]:
    levels = list(column.cat.categories)
    if single:
        return levels[:1]
    if len(levels) > MOST_SURFACES:
        warn(
            f"{term.label} has a surface for each of {len(levels)} levels, and the first "
            f"{MOST_SURFACES} are drawn. Choose others with "
            f"slices={{{column.name!r}: [...]}}."
        )
    return levels[:MOST_SURFACES]


def _round_values(column: pd.Series, shares: Sequence[float]) -> list[Any]:
    span = column.max() - column.min()
    return list(dict.fromkeys(_rounded(value, span) for value in along(column, shares)))


def _rounded(value: Any, span: Any) -> Any:
    """A nearby value that is short enough to be written exactly in a title."""
    if not isinstance(span, pd.Timedelta):
        if span == 0:
            return float(value)
        return float(np.round(value, 1 - math.floor(math.log10(span))))
    fine_enough = [unit for unit in ("D", "h", "min", "s") if span > pd.Timedelta(20, unit)]
    unit = fine_enough[0] if fine_enough else "us"
    if isinstance(value, pd.Timestamp):
        return value.round(unit, ambiguous=False, nonexistent="shift_forward")
    return value.round(unit)


def grid_of(cut: Cut, corners: pd.DataFrame, n: int) -> pd.DataFrame:
    """Every combination of the covariates' values in a cut. The first axis is fastest."""
    values = {}
    for name in dict.fromkeys([*cut.axes, *corners]):
        column = corners[name]
        if name in cut.chosen:
            values[name] = pd.Series(cut.chosen[name])
        elif is_factor(column):
            values[name] = pd.Series(list(column.cat.categories))
        else:
            values[name] = along(column, np.linspace(0, 1, n))
    mesh = np.meshgrid(*(np.arange(len(each)) for each in values.values()), indexing="ij")
    picked = (
        each.iloc[at.ravel("F")].reset_index(drop=True)
        for each, at in zip(values.values(), mesh, strict=True)
    )
    return pd.DataFrame(dict(zip(values, picked, strict=True)))
