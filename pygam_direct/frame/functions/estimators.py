"""How each function gets its state: summarise each part, merge the summaries, conclude."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ...errors import DataError
from ...formula.calls import Call
from ...formula.signatures import SPLINES, STATISTICS
from ...linalg.arrays import Array
from ..spec import Breaks, Learned, Recurrence, RegressionSpline, Statistic
from . import intervals, polynomials, splines
from .polynomials import Moments
from .quantiles import Histogram, QuantileSearch, as_fractions
from .statistics import Totals


class Estimator(Protocol):
    """One pass over the argument of a call. Each kind has its own type of summary."""

    def summarise(self, values: Array) -> Any:
        """Of the finite values of one part, of which there is at least one."""

    def merge(self, first: Any, second: Any) -> Any:
        """The summary of two parts together."""

    def conclude(self, summary: Any) -> Learned | Estimator:
        """The state, or the estimator for another pass."""


def learns(call: Call) -> bool:
    """Whether a call's value depends on the training data as a whole."""
    if call.function == "cut":
        return intervals.given_breaks(call) is None
    if call.function == "poly":
        return not call.options.get("raw")
    return call.function in ("scale", *SPLINES, *STATISTICS)


def estimator_for(text: str, call: Call, *, in_parts: bool) -> Estimator:
    """The first pass for a call that learns."""
    if call.function in SPLINES:
        return _KnotEstimator(text, call, QuantileSearch(splines.knot_probabilities(call)))
    if call.function in ("poly", "scale"):
        return _RecurrenceEstimator(text, call, in_parts)
    if call.function == "median" or "probs" in call.options:
        probabilities = as_fractions(call.options.get("probs", [0.5]))
        return _QuantileEstimator(text, call, QuantileSearch(probabilities))
    return _TotalsEstimator(text, call)


@dataclass(frozen=True)
class _RecurrenceEstimator:
    text: str
    call: Call
    in_parts: bool

    def summarise(self, values: Array) -> Moments:
        moments = Moments.of(values)
        return self._compressed(moments) if self.in_parts else moments

    def merge(self, first: Moments, second: Moments) -> Moments:
        return self._compressed(Moments.pooled([first, second]))

    def conclude(self, summary: Moments) -> Recurrence:
        return polynomials.learn(self.text, self.call.function, self.call.options, summary)

    def _compressed(self, moments: Moments) -> Moments:
        return moments.compressed(polynomials.degree_of(self.call.options))


@dataclass(frozen=True)
class _TotalsEstimator:
    text: str
    call: Call

    def summarise(self, values: Array) -> Totals:
        return Totals.of(values)

    def merge(self, first: Totals, second: Totals) -> Totals:
        return first.merged(second)

    def conclude(self, summary: Totals) -> Statistic | Breaks:
        function = self.call.function
        if function == "cut":
            return intervals.equal_breaks(
                self.text, self.call, summary.least, summary.greatest
            )
        if function in ("sd", "var") and summary.count < 2:
            raise DataError(f"{self.text} needs at least two rows, but there is one.")
        value = summary.statistic(function)
        if not np.isfinite(value):
            raise DataError(f"{self.text} is too large to compute. Rescale its values.")
        return Statistic(value)


@dataclass(frozen=True)
class _QuantileEstimator:
    text: str
    call: Call
    search: QuantileSearch

    def summarise(self, values: Array) -> Histogram:
        return self.search.summarise(values)

    def merge(self, first: Histogram, second: Histogram) -> Histogram:
        return first.merged(second)

    def conclude(self, summary: Histogram) -> Statistic | Breaks | Estimator:
        quantiles = self.search.conclude(summary)
        if isinstance(quantiles, QuantileSearch):
            return replace(self, search=quantiles)
        if self.call.function == "cut":
            return intervals.quantile_breaks(self.text, quantiles)
        return Statistic(float(quantiles[0]))


_KnotSummary = tuple[Histogram, float, float]
"""Of the values within the boundary; then the least and greatest of all the values."""


@dataclass(frozen=True)
class _KnotEstimator:
    text: str
    call: Call
    search: QuantileSearch

    def summarise(self, values: Array) -> _KnotSummary:
        candidates = splines.within_boundary(self.call, values)
        if not self.search.probabilities:
            candidates = candidates[:0]
        return self.search.summarise(candidates), float(values.min()), float(values.max())

    def merge(self, first: _KnotSummary, second: _KnotSummary) -> _KnotSummary:
        return (
            first[0].merged(second[0]),
            min(first[1], second[1]),
            max(first[2], second[2]),
        )

    def conclude(self, summary: _KnotSummary) -> RegressionSpline | Estimator:
        histogram, least, greatest = summary
        if not self.search.probabilities:
            return splines.place_knots(self.text, self.call, np.zeros(0), (least, greatest))
        if not len(histogram.keys):
            raise DataError(
                f"{self.text} has no value between its Boundary.knots: its values run from "
                f"{least:g} to {greatest:g}."
            )
        quantiles = self.search.conclude(histogram)
        if isinstance(quantiles, QuantileSearch):
            return replace(self, search=quantiles)
        return splines.place_knots(self.text, self.call, quantiles, (least, greatest))
