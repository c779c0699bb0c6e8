"""Responses and prior weights, with the quantities that depend on them alone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import scipy

from ..linalg.arrays import Array, Index

T = TypeVar("T")

COUNT_ROUNDING = 1e-3
"""A count this near a whole number is one, as when a rate was saved with few digits."""


def is_fractional(counts: Array) -> Index:
    """Which of the counts are not whole numbers."""
    return np.abs(counts - np.rint(counts)) > COUNT_ROUNDING


@dataclass(frozen=True, eq=False)
class Observations:
    """Responses and their prior weights. A binomial y is a proportion of its weight.

    Attributes
    ----------
    y, weights : ndarray of shape (n,)
    trials : ndarray of shape (n,), optional
        The row totals of ``cbind``, which are already a factor of ``weights``.
    """

    y: Array
    weights: Array
    trials: Array | None = None

    def take(self, rows: Index) -> Observations:
        """The same at some of the rows."""
        trials = None if self.trials is None else self.trials[rows]
        return Observations(self.y[..., rows], self.weights[rows], trials)

    def weigh(self, values: Array) -> Array:
        """ω times each value, along the last axis. Unweighted, it is not a copy."""
        return values if self.unweighted else values * self.weights

    def total(self, values: Array) -> float:
        """Σ ω times each value."""
        return float(np.add.reduce(values) if self.unweighted else self.weights @ values)

    def sum(self, values: Array) -> float:
        """Σ of each value, without ω."""
        return float(np.add.reduce(values))

    def dot(self, first: Array, second: Array) -> float:
        """Σ of each product, without ω."""
        return float(first @ second)

    def needs_care(self, cancelled: bool) -> bool:
        """Whether to sum a loss again with care, if the quick form has cancelled."""
        return cancelled

    def remember(self, name: str, key: object, compute: Callable[[], T]) -> T:
        """Reuse the last value of ``name`` if it had the same key."""
        latest = self._latest.get(name)
        if latest is None or latest[0] != key:
            latest = self._latest[name] = (key, compute())
        return latest[1]

    @cached_property
    def _latest(self) -> dict[str, tuple[object, Any]]:
        return {}

    @cached_property
    def unweighted(self) -> bool:
        """Whether every weight is 1."""
        return bool((self.weights == 1).all())

    @cached_property
    def total_weight(self) -> float:
        """Σ ω."""
        return float(self.weights.sum())

    @property
    def pooled_y(self) -> Array:
        """One number for each row: y, or the sum of several responses."""
        return self.y if self.y.ndim == 1 else self.y.sum(axis=0)

    @cached_property
    def weighted_y(self) -> Array:
        """ωy."""
        return self.weigh(self.y)

    @cached_property
    def total_y(self) -> float:
        """Σ ωy."""
        return self.total(self.y)

    @cached_property
    def zero(self) -> Array:
        """Where y is 0."""
        return self.y == 0

    @cached_property
    def y_or_one(self) -> Array:
        """y, with 1 in place of 0."""
        return self.y + self.zero

    @cached_property
    def log_y(self) -> Array:
        """log y, with 0 in place of −∞."""
        return np.log(self.y_or_one)

    @cached_property
    def complement(self) -> Observations:
        """The same rows with 1 − y as the response."""
        return Observations(1 - self.y, self.weights, self.trials)

    @cached_property
    def failure_sign(self) -> Array | None:
        """1 − 2y if every response is 0 or 1, and otherwise ``None``."""
        return 1 - 2 * self.y if ((self.y == 0) | (self.y == 1)).all() else None

    @cached_property
    def are_rates(self) -> bool:
        """Whether the responses are counts divided by their weights, as exposures.

        Whole responses with whole weights could be read either way, and are taken for
        repeated rows, as R takes them.
        """
        if self.unweighted or is_fractional(self.weighted_y).any():
            return False
        counts = np.rint(self.weighted_y)
        # Tiny weights make every product look like zero.
        if ((counts == 0) != self.zero).any():
            return False
        fractional = is_fractional(self.y) | is_fractional(self.weights)
        return bool((fractional & ~self.zero).any())

    @cached_property
    def entropy(self) -> float:
        """−Σ ω(y log y + (1 − y) log(1 − y))."""
        return (
            0.0
            if self.failure_sign is not None
            else self.total(scipy.special.entr(self.y) + scipy.special.entr(1 - self.y))
        )

    @cached_property
    def distinct(self) -> Observations:
        """The distinct nonzero responses, in rising order, with their total weights."""
        if self.unweighted:
            values, totals = np.unique(self.y, return_counts=True)
        else:
            values, codes = np.unique(self.y, return_inverse=True)
            totals = np.bincount(codes, self.weights, len(values))
        return Observations(values[values != 0], totals[values != 0].astype(float))
