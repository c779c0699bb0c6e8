"""Many responses on the same rows, in the form that a family's formulas expect of one."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..linalg.arrays import Array, Index
from .observations import Observations

PADDING = 100.0
"""Fills a short list of distinct values, at no weight. Stirling's series is quick there."""

HARMLESS_TERMS = 1e6
"""A loss whose terms add up to less is right to 1e-9, however much they cancel."""


class StackedObservations(Observations):
    """``y`` has the shape (R, n). Each sum over rows is a column, of shape (R, 1)."""

    def select(self, responses: Index) -> StackedObservations:
        """Some of the responses, with what is already known of them."""
        chosen = StackedObservations(self.y[responses], self.weights)
        known = vars(self)
        for name in ("log_y", "total_y"):
            if name in known:
                vars(chosen)[name] = known[name][responses]
        if "distinct" in known:
            values = self.distinct.y[responses]
            totals = self.distinct.weights[responses]
            vars(chosen)["distinct"] = StackedObservations(values, totals)
        return chosen

    def total(self, values: Array) -> Any:
        if self.weights.ndim == 1:
            return values @ self.weights[:, None]
        return self.dot(values, self.weights)

    def sum(self, values: Array) -> Any:
        return values.sum(axis=-1, keepdims=True)

    def dot(self, first: Array, second: Array) -> Any:
        return (first[:, None] @ second[..., None])[:, 0]

    def needs_care(self, cancelled: Any) -> bool:
        # One response makes them all pay, so it must have lost digits that matter.
        large = self.total_y + self.total_weight > HARMLESS_TERMS
        return bool((cancelled & large).any())

    @cached_property
    def complement(self) -> StackedObservations:
        return StackedObservations(1 - self.y, self.weights)

    @cached_property
    def distinct(self) -> StackedObservations:
        """Each response's distinct nonzero values, padded to one length."""
        if self.unweighted:
            ordered = np.sort(self.y, axis=1)
            weights = None
        else:
            order = np.argsort(self.y, axis=1)
            ordered = np.take_along_axis(self.y, order, axis=1)
            weights = self.weights[order]
        is_first = np.ones(ordered.shape, bool)
        is_first[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
        starts = np.flatnonzero(is_first)
        if weights is None:
            sums = np.diff(starts, append=ordered.size)
        else:
            sums = np.add.reduceat(weights.ravel(), starts)
        found = ordered.ravel()[starts]
        owners = starts[found != 0] // ordered.shape[1]
        places = np.arange(len(owners)) - np.searchsorted(owners, owners)

        values = np.full((len(ordered), places.max(initial=0) + 1), PADDING)
        totals = np.zeros(values.shape)
        values[owners, places] = found[found != 0]
        totals[owners, places] = sums[found != 0]
        return StackedObservations(values, totals)
