"""How a term of any number of covariates is cut into pieces that can each be drawn."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...design.terms import Term
from ...errors import GAMError, is_number, listing, suggestion, warn
from ...smooths.term import Smooth

SHARES = (0.1, 0.5, 0.9)
"""Where along its range a third covariate is held. The rows play no part, so a loaded model agrees."""

MOST_SURFACES = 12


class Cut(NamedTuple):
    """One panel's worth of a term."""

    axes: tuple[str, ...]
    """The covariates along x and, for a surface, y."""
    chosen: dict[str, list[Any]]
    """The values of those others that do not run over their whole range."""


def is_factor(column: pd.Series) -> bool:
    """Whether a column of a grid holds levels."""
    return isinstance(column.dtype, pd.CategoricalDtype)


def along(column: pd.Series, shares: Any) -> pd.Series:
    """The numbers, dates or durations at these shares of a column's range."""
    return column.min() + (column.max() - column.min()) * pd.Series(shares, dtype=float)


def checked_slices(slices: object, corners: Sequence[pd.DataFrame]) -> dict[str, list[Any]]:
    """The user's choice of values, by covariate. ``corners`` has a grid for each term that can be cut."""
    if slices is None:
        return {}
    if not isinstance(slices, Mapping):
        raise GAMError(
            f"slices must give values by covariate, such as {{'depth': [10, 50]}}, not {slices!r}."
        )
    known = {name: table[name] for table in corners for name in table}
    found = {}
    for name, values in slices.items():
        if name not in known:
            cure = f"Use {listing(known)}." if known else "Leave it out."
            raise GAMError(
                f"slices names {name!r}, but no term drawn here can be cut along that."
                f"{suggestion(name, known)} {cure}"
            )
        many = list(values) if pd.api.types.is_list_like(values) else [values]
        if not many:
            raise GAMError(f"slices gives no value for {name!r}. Give at least one.")
        found[name] = list(
            dict.fromkeys(_checked_value(value, known[name]) for value in many)
        )
    return found


def _checked_value(value: Any, column: pd.Series) -> Any:
    if is_factor(column):
        levels = list(column.cat.categories)
        spellings = [str(value), f"{value:.15g}"] if is_number(value) else [str(value)]
        if matches := [level for level in spellings if level in levels]:
            return matches[0]
        raise GAMError(
            f"slices: {column.name!r} has no level {value!r}. Its levels are {listing(levels)}."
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
    try:
        time = pd.NaT if is_number(value) else type(example)(value)
        if isinstance(time, pd.Timestamp):
            time = (
                time.tz_localize(example.tz)
                if time.tz is None
                else time.tz_convert(example.tz)
            )
    except (TypeError, ValueError):
        return None
    return None if time is pd.NaT else time


def cuts(
    term: Term, corners: pd.DataFrame, slices: Mapping[str, list[Any]], single: bool
) -> list[Cut]:
    """Surfaces, if two numeric covariates are left free; otherwise one panel of curves or points."""
    chosen = {
        name: slices[name] for name in corners if name in slices and corners.shape[1] > 1
    }
    free = [name for name in corners if name not in chosen]
    numeric = [name for name in free if not is_factor(corners[name])]
    if len(numeric) < 2:
        factors = [name for name in corners if is_factor(corners[name])]
        across = numeric or [name for name in factors if name in free] or factors
        if not across:
            raise GAMError(
                f"slices holds every covariate of {term.label} still. Leave one out, to draw along."
            )
        return [Cut((across[0],), chosen)]
    plane, given = _plane(term, numeric), math.prod(map(len, chosen.values()))
    if single and given > 1:
        raise GAMError(
            f"One Axes holds one surface of {term.label}. Give slices one value each, or use plot()."
        )
    for name in free:
        if name not in plane:
            lone = single or any(len(values) > 1 for values in chosen.values())
            chosen[name] = _default_values(term, corners[name], lone, single)
    return [
        Cut(plane, {name: [value] for name, value in zip(chosen, values, strict=True)})
        for values in itertools.product(*chosen.values())
    ]


def _plane(term: Term, numeric: list[str]) -> tuple[str, ...]:
    """A two-dimensional margin, such as a map, or else the first two covariates."""
    if not isinstance(term, Smooth):
        return tuple(numeric[:2])
    pairs = [
        m.variables
        for m in term.margins
        if len(m.variables) == 2 and set(m.variables) <= set(numeric)
    ]
    plane = pairs[0] if pairs else tuple(numeric[:2])
    return (
        plane[::-1] if term.bs == "sos" else plane
    )  # latitude is written first, but belongs upright


def _default_values(term: Term, column: pd.Series, lone: bool, single: bool) -> list[Any]:
    if not is_factor(column):
        span = column.max() - column.min()
        return list(
            dict.fromkeys(
                _rounded(value, span) for value in along(column, [0.5] if lone else SHARES)
            )
        )
    levels = list(column.cat.categories)
    if len(levels) > MOST_SURFACES and not single:
        warn(
            f"{term.label} has a surface for each of {len(levels)} levels, and the first {MOST_SURFACES} are "
            f"drawn. Choose others with slices={{{column.name!r}: [...]}}."
        )
    return levels[: 1 if single else MOST_SURFACES]


def _rounded(value: Any, span: Any) -> Any:
    """A nearby value that is short enough to be written exactly in a title."""
    if not isinstance(span, pd.Timedelta):
        return (
            float(np.round(value, 1 - math.floor(math.log10(span))))
            if span > 0
            else float(value)
        )
    unit = next(
        (unit for unit in ("D", "h", "min", "s") if span > pd.Timedelta(20, unit)), "us"
    )
    if isinstance(value, pd.Timestamp):
        return value.round(unit, ambiguous=False, nonexistent="shift_forward")
    return value.round(unit)


def grid_of(cut: Cut, corners: pd.DataFrame, n: int) -> pd.DataFrame:
    """Every combination of the covariates' values in a cut, with the first axis varying fastest."""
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
