"""Match the arguments ``sp`` and ``min_sp`` with a model's penalties."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..design.terms import Terms, bare_label
from ..errors import GAMError, choose, listing
from ..linalg.arrays import Array
from .options import EXTREME

_LARGEST_ENTRY = 1e300
"""A Python integer is clipped to this, so that it can be made a double and refused."""


def smoothing_parameters(sp: Any, terms: Terms) -> Array:
    """Each smoothing parameter, or NaN to estimate it. The formula's own prevail."""
    names = terms.sp_names
    in_formula = {
        parameter.name: parameter.fixed
        for parameter in terms.parameters
        if parameter.fixed is not None and parameter.fixed >= 0
    }
    given: dict[str, float] = {}
    if sp is not None:
        reported = terms.reported_sp_names
        given = _named(sp, reported, [name for name in reported if name not in in_formula])
    given |= in_formula
    values = np.array([given.get(name, np.nan) for name in names], dtype=float)
    if (values > EXTREME).any() or ((values > 0) & (values < 1 / EXTREME)).any():
        raise GAMError(
            "Each entry of sp must be 0, or between 1e-100 and 1e100, or negative to "
            "estimate it."
        )
    return np.where(values >= 0, values, np.nan)


def floors(min_sp: Any, terms: Terms) -> list[float]:
    """The least λ of each penalty, from one for each, or for each smoothing parameter."""
    names = terms.sp_names
    of_penalties = [own.name for own in terms.parameters]
    values = _numbers("min_sp", min_sp, names)
    if not all(value == 0 or 1 / EXTREME <= value <= EXTREME for value in values):
        raise GAMError(
            "Each entry of min_sp must be between 1e-100 and 1e100, or 0 for no bound."
        )
    keys = _keys("min_sp", min_sp, names)
    if keys is None and len(values) == len(of_penalties):
        return values
    if keys is None and len(values) != len(names):
        raise _miscounted("min_sp", values, names, "0 for no bound")
    by_name = dict(zip(names if keys is None else keys, values, strict=True))
    return [by_name.get(name, 0.0) for name in of_penalties]


def _named(sp: Any, names: list[str], open_names: list[str]) -> dict[str, float]:
    """``sp`` by name. A list may leave out those that the formula fixes."""
    values = _numbers("sp", sp, names)
    if (keys := _keys("sp", sp, names)) is not None:
        return dict(zip(keys, values, strict=True))
    for order in (names, open_names):
        if len(values) == len(order):
            return dict(zip(order, values, strict=True))
    raise _miscounted("sp", values, names, "-1 to estimate it")


def _keys(argument: str, given: Any, names: list[str]) -> list[str] | None:
    """The smoothing parameters that a mapping or Series names; ``None`` for a list."""
    by_label = {bare_label(name): name for name in names}
    keys = list(given.keys()) if isinstance(given, Mapping | pd.Series) else []
    if not isinstance(given, Mapping) and not any(bare_label(k) in by_label for k in keys):
        return None
    return [
        by_label.get(bare_label(key)) or choose(f"name in {argument}", key, names)
        for key in keys
    ]


def _miscounted(argument: str, values: Sized, names: list[str], neutral: str) -> GAMError:
    return GAMError(
        f"{argument} has {_counted(values, 'value')}, but the model has "
        f"{_counted(names, 'smoothing parameter')}: {listing(names) or 'none'}. "
        f"Give one for each, with {neutral}."
    )


def _numbers(argument: str, given: Any, names: list[str]) -> list[float]:
    listed = list(given.values()) if isinstance(given, Mapping) else given
    entries = np.atleast_1d(np.array(listed, dtype=object))
    if entries.ndim > 1 or not all(entry is None or _is_real(entry) for entry in entries):
        raise GAMError(
            f"{argument} must be a list of numbers, one for each of {listing(names)}, not "
            f"{given!r}."
        )
    return [
        np.nan if entry is None else float(max(min(entry, _LARGEST_ENTRY), -1))
        for entry in entries
    ]


def _counted(things: Sized, noun: str) -> str:
    return f"1 {noun}" if len(things) == 1 else f"{len(things)} {noun}s"


def _is_real(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
