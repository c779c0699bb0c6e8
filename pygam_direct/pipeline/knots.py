"""What the user says of covariates outside the formula: knots, and regions with no data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..design.terms import Terms, variables_of
from ..errors import GAMError
from ..frame.spec import FrameSpec
from ..linalg.arrays import Array
from ..smooths.term import Smooth


def read_knots(knots: Any, spec: FrameSpec) -> dict[str, Array]:
    """The knots as finite numbers by label. Dates and durations are counted in days."""
    if knots is None:
        return {}
    if isinstance(knots, pd.DataFrame):
        knots = {name: knots[name] for name in knots.columns}
    if not isinstance(knots, Mapping):
        raise GAMError(
            "knots must map covariates to their knots, as in "
            f'knots={{"month": [0.5, 12.5]}}, not {knots!r}.'
        )
    # Spaces inside an expression, as in I(x + 1), do not count.
    labels = {"".join(label.split()): label for label in spec.numbers}
    named = {
        labels.get("".join(str(name).split()), str(name)): values
        for name, values in knots.items()
    }
    # Knots for anything else are never read, but the smooths warn of them by name.
    return {
        label: _numbers(label, values, spec) if label in spec.numbers else np.empty(0)
        for label, values in named.items()
    }


def _in_days(label: str, values: Any, spec: FrameSpec) -> pd.Index:
    """Dates or durations, counted as their column is."""
    kind = spec.numbers[label]
    if kind.name == "duration":
        times = pd.TimedeltaIndex(list(values))
    else:
        times = pd.DatetimeIndex(list(values))
        if times.tz is None and kind.zone is not None:
            times = times.tz_localize(kind.zone)
    origin = spec.restore(label, np.zeros(1))[0]
    return (times - origin) / pd.Timedelta(days=1)


def _numbers(label: str, values: Any, spec: FrameSpec) -> Array:
    kind = spec.numbers[label].name
    is_time = kind in ("date", "duration")
    try:
        if is_time and np.asarray(values).dtype.kind not in "iuf":
            values = _in_days(label, values, spec)
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        numbers = np.array(np.nan)
    if numbers.ndim != 1 or not np.isfinite(numbers).all():
        wanted = kind if is_time else "number"
        raise GAMError(
            f"The knots for {label!r} must be a list of finite {wanted}s, not {values!r}."
        )
    return numbers


def with_regions(spec: FrameSpec, terms: Terms) -> FrameSpec:
    """Let prediction accept regions that had no data, unless a fixed factor reads them."""
    factors = dict(spec.factors)
    for smooth in terms.smooths:
        for label, regions in smooth.regions.items():
            readers = [
                term for term in terms.by_label.values() if label in variables_of(term)
            ]
            if all(_takes_any_region(term, label) for term in readers):
                labels = tuple(dict.fromkeys(factors[label].labels + regions))
                factors[label] = replace(factors[label], labels=labels)
    return replace(spec, factors=factors)


def _takes_any_region(term: object, label: str) -> bool:
    return isinstance(term, Smooth) and (term.random or label in term.regions)
