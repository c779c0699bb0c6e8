"""From the response columns to the numbers that a family models."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import DataError, listing, warn
from ..frame.columns import Categorical, Column, Numeric
from ..frame.training import TrainingFrame
from ..linalg.arrays import Array, Index
from . import DistributionalFamily, Family, Observations, resolve_family
from .extended.censored_rows import CensoredObservations, review_limits
from .observations import is_fractional
from .quantile import Quantile
from .survival.rows import SurvivalObservations, review_events, survival_observations


def with_categories(family: Family, frame: TrainingFrame) -> Family:
    """Tell a family for categories which ones the response has."""
    first = frame.response[0]
    if isinstance(family, DistributionalFamily) and isinstance(first, Categorical):
        return resolve_family(family.with_levels(first.levels))
    if family.is_ordinal and isinstance(first, Categorical) and first.ordered:
        return family.with_categories(len(first.levels))
    return family


def observations(frame: TrainingFrame, family: Family, name: str) -> Observations:
    """The responses and prior weights of a frame. Messages call the response ``name``."""
    if family.is_survival:
        return survival_observations(frame, name)
    if len(frame.response) == 1:
        return Observations(_numbers(frame.response[0], family, name), frame.weights)
    if isinstance(family, DistributionalFamily):
        columns = [_numbers(column, family, name) for column in frame.response]
        return Observations(np.array(columns), frame.weights)
    if not (family.is_binomial or family.is_censored):
        raise DataError(
            f"cbind() gives successes and failures, which the {family.name} family cannot "
            "take. Use family=binomial or quasibinomial, or a single response. For the "
            "limits of a censored value, use family=cnorm."
        )
    first, second = (_numbers(column, family, name) for column in frame.response)
    if family.is_censored:
        return CensoredObservations.between(first, second, frame.weights)
    return _proportions(first, second, frame, name)


def _proportions(
    successes: Array, failures: Array, frame: TrainingFrame, name: str
) -> Observations:
    least = np.minimum(successes, failures)
    negative = (least < 0) & (frame.weights > 0)
    _refuse(negative, least, frame, name, "Successes and failures cannot be negative.")
    trials = successes + failures
    proportions = successes / np.where(trials > 0, trials, 1)
    return Observations(proportions, frame.weights * trials, trials)


def _numbers(column: Column, family: Family, name: str) -> Array:
    if isinstance(column, Numeric):
        if column.values.ndim > 1:
            raise DataError(
                f"The response {name} is a matrix. Give one column, or two in cbind()."
            )
        return column.values
    if isinstance(family, DistributionalFamily) and family.classes:
        return column.codes.astype(float)
    if family.is_ordinal and column.ordered:
        return column.codes + 1.0
    if family.is_ordinal:
        raise DataError(
            f"The response {name} has categories with no order. Make it pd.Categorical("
            "..., categories=[...], ordered=True), or the integers 1 to R."
        )
    levels = column.levels
    if levels == ("False", "True") or (family.is_binomial and len(levels) == 2):
        return column.codes.astype(float)
    if family.is_binomial and len(levels) == 1:
        raise DataError(
            f"The response {name} is constant: it is {levels[0]!r} in every row."
        )
    raise DataError(
        f"The response {name} has the {len(levels)} levels {listing(levels)}, which the "
        f"{family.name} family cannot take: family=binomial takes two levels, "
        "family=ocat an ordered categorical, and family=multinom any classes. If it holds "
        "numbers, convert it with pd.to_numeric."
    )


def _refuse(bad: Index, values: Array, frame: TrainingFrame, name: str, cure: str) -> None:
    if not bad.any():
        return
    first = int(np.argmax(bad))
    count = int(bad.sum())
    row = frame.index[[first]].tolist()[0]
    value = values[..., first].flat[0]
    raise DataError(
        f"The response {name} is outside the family's support in {count} "
        f"row{'s' * (count > 1)}; the first is row {row!r}, with {value:g}. {cure}"
    )


class Survey(NamedTuple):
    """Sums that describe the responses; they add over parts of the data."""

    rows: int
    weight: float
    total: float
    fractional: int
    statistics: Array | None = None
    """The weighted sums of a distributional family's ``null_statistics``."""


def survey(data: Observations, frame: TrainingFrame, family: Family, name: str) -> Survey:
    """Check the rows of positive weight against the family's support, and describe them."""
    if not len(data.weights):
        return Survey(0, 0.0, 0.0, 0)
    outside, cure = family.outside_support(data.y)
    if family.is_binomial and outside.any() and len(codes := np.unique(data.y)) == 2:
        cure += (
            f" If {codes[1]:g} is the code of a success, write the response as "
            f"{name} == {codes[1]:g}."
        )
    _refuse(outside, data.y, frame, name, cure)
    weight = float(data.weights.sum())
    if isinstance(family, DistributionalFamily):
        sums = family.null_statistics(data.y) @ data.weights
        return Survey(len(data.weights), weight, data.total(data.pooled_y), 0, sums)
    total = float(data.weights @ data.y)
    return Survey(len(data.y), weight, total, _fractional_counts(data, family))


def _fractional_counts(data: Observations, family: Family) -> int:
    """How many rows have a fraction where the family expects a count."""
    if not family.whole_numbers or (family.takes_rates and data.are_rates):
        return 0
    if not family.is_binomial:
        fractional = is_fractional(data.y)
    elif data.trials is None:
        # The weight of a 0 or a 1 may be a prior weight, and no number of trials.
        fractional = is_fractional(data.y * data.weights) & (data.y > 0) & (data.y < 1)
    else:
        fractional = is_fractional(data.y * data.trials) | is_fractional(data.trials)
    return int(np.count_nonzero(fractional))


def review(
    found: Survey, sample: Observations, offset: Array | None, family: Family, name: str
) -> None:
    """Warn of fractional counts, and refuse a response that leaves nothing to estimate."""
    if isinstance(family, DistributionalFamily):
        if family.responses == 1:
            _refuse_constant(found, sample, family, name, needs_variation=True)
        family.review(found.statistics / found.weight)
        return
    offset_varies = offset is not None and bool(np.ptp(offset) > 0)
    estimates_spread = not family.fixed_scale or len(family.parameters) > 0
    estimates_spread |= isinstance(family, Quantile)
    needs_variation = estimates_spread and not offset_varies
    if isinstance(sample, SurvivalObservations):
        review_events(sample, name)
    elif isinstance(sample, CensoredObservations):
        review_limits(sample, name, needs_variation)
    else:
        _refuse_constant(found, sample, family, name, needs_variation)
    if found.fractional:
        cure = "Use quasipoisson, or model a rate with an offset or weights"
        if family.is_binomial:
            cure = "Use quasibinomial, or give the numbers of trials as weights"
        warn(
            f"The response {name} gives fractional counts in {found.fractional} rows, "
            f"which the {family.name} family does not expect. {cure}."
        )


def _refuse_constant(
    found: Survey, sample: Observations, family: Family, name: str, needs_variation: bool
) -> None:
    value = sample.y[0]
    if not (sample.y == value).all():
        return
    at_edge = (
        family.is_ordinal
        or (value == 0 and not family.quadratic)
        or (family.is_binomial and value == 1)
    )
    if at_edge or needs_variation:
        rows = f"all {found.rows} rows, from the first row on"
        if found.rows == 1:
            rows = "the only row"
        raise DataError(
            f"The response {name} is constant: it is {value:g} in {rows}, which leaves "
            "nothing to estimate. Check the column and any filter applied to the data."
        )
