"""From the response columns to the numbers that a family models."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import DataError, listing, warn
from ..frame.columns import Categorical, Column, Numeric
from ..frame.training import TrainingFrame
from ..linalg.arrays import Array, Index
from . import Family, Observations

_ROUNDING = 1e-3
"""A count this near a whole number is one, as when a proportion was saved with few digits."""


def with_categories(family: Family, frame: TrainingFrame) -> Family:
    """Tell an ordinal family how many categories an ordered response has."""
    first = frame.response[0]
    if family.is_ordinal and isinstance(first, Categorical) and first.ordered:
        return family.with_categories(len(first.levels))
    return family


def observations(frame: TrainingFrame, family: Family, name: str) -> Observations:
    """The responses and prior weights of all the rows of a frame. ``name`` is the response, for messages."""
    if len(frame.response) == 1:
        return Observations(_numbers(frame.response[0], family, name), frame.weights)
    if not family.is_binomial:
        raise DataError(
            f"cbind() gives successes and failures, which the {family.name} family cannot take. "
            "Use family=binomial or quasibinomial, or a single response."
        )
    successes, failures = (_numbers(column, family, name) for column in frame.response)
    negative = ((successes < 0) | (failures < 0)) & (frame.weights > 0)
    _refuse(
        negative,
        np.minimum(successes, failures),
        frame,
        name,
        "Successes and failures cannot be negative.",
    )
    trials = successes + failures
    return Observations(
        successes / np.where(trials > 0, trials, 1), frame.weights * trials, trials
    )


def _numbers(column: Column, family: Family, name: str) -> Array:
    if isinstance(column, Numeric):
        if column.values.ndim > 1:
            raise DataError(
                f"The response {name} is a matrix. Give one column, or cbind(successes, failures)."
            )
        return column.values
    if family.is_ordinal and column.ordered:
        return column.codes + 1.0
    if family.is_ordinal:
        raise DataError(
            f"The response {name} has categories with no order. Make it pd.Categorical(..., "
            "categories=[...], ordered=True), or the integers 1 to R."
        )
    if column.levels == ("False", "True") or (
        family.is_binomial and len(column.levels) == 2
    ):
        return column.codes.astype(float)
    if family.is_binomial and len(column.levels) == 1:
        raise DataError(
            f"The response {name} is constant: it is {column.levels[0]!r} in every row."
        )
    cure = "family=binomial takes two levels, and family=ocat takes an ordered categorical"
    raise DataError(
        f"The response {name} has the {len(column.levels)} levels {listing(column.levels)}, which the "
        f"{family.name} family cannot take: {cure}. If it holds numbers, convert it with pd.to_numeric."
    )


def _refuse(bad: Index, values: Array, frame: TrainingFrame, name: str, cure: str) -> None:
    if bad.any():
        first, count = int(np.argmax(bad)), int(bad.sum())
        row = frame.index[[first]].tolist()[0]
        raise DataError(
            f"The response {name} is outside the family's support in {count} row{'s' * (count > 1)}; "
            f"the first is row {row!r}, with {values[first]:g}. {cure}"
        )


class Survey(NamedTuple):
    """Sums that describe the responses; they add over parts of the data."""

    rows: int
    weight: float
    total: float
    fractional: int


def survey(data: Observations, frame: TrainingFrame, family: Family, name: str) -> Survey:
    """Check the rows of positive weight against the family's support, and describe them."""
    if not len(data.y):
        return Survey(0, 0.0, 0.0, 0)
    outside, cure = family.outside_support(data.y)
    if family.is_binomial and outside.any() and len(codes := np.unique(data.y)) == 2:
        cure += f" If {codes[1]:g} is the code of a success, write the response as {name} == {codes[1]:g}."
    _refuse(outside, data.y, frame, name, cure)
    fractional = 0
    if family.whole_numbers:
        counts = data.y
        if family.is_binomial:
            counts = counts * (data.weights if data.trials is None else data.trials)
            counts = counts[(data.y > 0) & (data.y < 1)] if data.trials is None else counts
        broken = _is_fractional(counts)
        fractional = int(
            np.count_nonzero(
                broken if data.trials is None else broken | _is_fractional(data.trials)
            )
        )
    return Survey(
        len(data.y), float(data.weights.sum()), float(data.weights @ data.y), fractional
    )


def _is_fractional(counts: Array) -> Index:
    return np.abs(counts - np.rint(counts)) > _ROUNDING


def review(
    found: Survey, sample: Observations, offset: Array | None, family: Family, name: str
) -> None:
    """Warn of fractional counts, and refuse a constant response that leaves nothing to estimate."""
    value = sample.y[0]
    if (sample.y == value).all():
        at_edge = (
            family.is_ordinal
            or (value == 0 and not family.quadratic)
            or (family.is_binomial and value == 1)
        )
        varies = offset is not None and np.ptp(offset) > 0
        if at_edge or not (varies or (family.fixed_scale and not len(family.parameters))):
            rows = (
                "the only row"
                if found.rows == 1
                else f"all {found.rows} rows, from the first row on"
            )
            raise DataError(
                f"The response {name} is constant: it is {value:g} in {rows}, which leaves nothing to "
                "estimate. Check the column and any filter applied to the data."
            )
    if found.fractional:
        cure = (
            "Use quasibinomial, or give the numbers of trials as weights"
            if family.is_binomial
            else ("Use quasipoisson, or model a rate with an offset or weights")
        )
        warn(
            f"The response {name} gives fractional counts in {found.fractional} rows, which the "
            f"{family.name} family does not expect. {cure}."
        )
