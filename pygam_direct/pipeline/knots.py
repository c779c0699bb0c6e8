"""What the user says about covariates outside the formula: knots, and regions with no data."""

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


def read_knots(knots: Any, spec: FrameSpec) -> dict[str, Array]:
    """The knots as finite numbers by label; dates and durations are counted in days, as their columns are."""
    if knots is None:
        return {}
    if isinstance(knots, pd.DataFrame):
        knots = {name: knots[name] for name in knots.columns}
    if not isinstance(knots, Mapping):
        raise GAMError(
            f'knots must map covariates to their knots, as in knots={{"month": [0.5, 12.5]}}, not {knots!r}.'
        )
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


def _numbers(label: str, values: Any, spec: FrameSpec) -> Array:
    kind = spec.numbers.get(label)
    wanted = (
        kind.name if kind is not None and kind.name in ("date", "duration") else "number"
    )
    try:
        if (
            kind is not None
            and wanted != "number"
            and np.asarray(values).dtype.kind not in "iuf"
        ):
            times = (
                pd.DatetimeIndex(list(values))
                if wanted == "date"
                else pd.TimedeltaIndex(list(values))
            )
            if wanted == "date" and times.tz is None and kind.zone is not None:
                times = times.tz_localize(kind.zone)
            values = (times - spec.restore(label, np.zeros(1))[0]) / pd.Timedelta(days=1)
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        numbers = np.array(np.nan)
    if numbers.ndim != 1 or not np.isfinite(numbers).all():
        raise GAMError(
            f"The knots for {label!r} must be a list of finite {wanted}s, not {values!r}."
        )
    return numbers


def with_regions(spec: FrameSpec, terms: Terms) -> FrameSpec:
    """Let prediction accept a map's regions that had no data, unless a fixed factor reads their column."""
    factors = dict(spec.factors)
    for smooth in terms.smooths:
        for label, regions in smooth.regions.items():
            readers = [
                term for term in terms.by_label.values() if label in variables_of(term)
            ]
            if all(
                label in getattr(term, "regions", ()) or getattr(term, "random", False)
                for term in readers
            ):
                factors[label] = replace(
                    factors[label],
                    labels=tuple(dict.fromkeys(factors[label].labels + regions)),
                )
    return replace(spec, factors=factors)
