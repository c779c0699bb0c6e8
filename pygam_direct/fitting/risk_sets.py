"""Sums over the rows that are still at risk, each in one pass over sorted rows."""

from __future__ import annotations

import numpy as np

from ..linalg.arrays import Array, Index


class RiskSets:
    """Rows in order of stratum and then of falling time, so a risk set is a leading run.

    Sums take and give arrays in that order, with the rows along the last axis.

    Attributes
    ----------
    order : ndarray of shape (n,)
        The rows, sorted.
    first : ndarray of shape (n,)
        For each sorted row, the place where its stratum begins.
    ends : ndarray of shape (T,)
        For each time with an event, the place of the last row of its risk set.
    events : ndarray of shape (T,)
        The number of events at that time.
    """

    def __init__(self, time: Array, event: Array, stratum: Index) -> None:
        self.order = np.lexsort((-time, stratum))
        time = time[self.order]
        count = len(time)
        begins = np.append(True, np.diff(stratum[self.order]) != 0)
        self._starts = np.flatnonzero(begins)
        self._sizes = np.diff(self._starts, append=count)
        self.first = np.repeat(self._starts, self._sizes)

        ties = np.flatnonzero(begins | np.append(True, np.diff(time) != 0))
        events = np.add.reduceat(event[self.order], ties)
        self.ends = np.append(ties[1:], count)[events > 0] - 1
        self.events = events[events > 0]

        # Strata of one size are summed together. To take differences of one long running
        # sum instead would lose a stratum of small risks beside one of large risks.
        self._by_size = [
            self._starts[self._sizes == size, None] + np.arange(size)
            for size in np.unique(self._sizes)
        ]

    def largest(self, values: Array) -> Array:
        """For each row, the largest value in its stratum."""
        return np.repeat(np.maximum.reduceat(values, self._starts), self._sizes)

    def running(self, values: Array, backward: bool = False) -> Array:
        """The running sums, which begin afresh in each stratum."""
        along = slice(None, None, -1 if backward else 1)
        if len(self._starts) == 1:
            return np.cumsum(values[..., along], axis=-1)[..., along]
        sums = np.empty_like(values)
        for places in self._by_size:
            sums[..., places[:, along]] = np.cumsum(values[..., places[:, along]], axis=-1)
        return sums

    def over_sets(self, values: Array) -> Array:
        """The sum over each risk set: from shape (..., n) to (..., T)."""
        return self.running(values).take(self.ends, axis=-1)

    def over_times(self, values: Array) -> Array:
        """For each row, the sum over the sets that it is in: from (..., T) to (..., n)."""
        placed = np.zeros((*values.shape[:-1], len(self.order)))
        placed[..., self.ends] = values
        return self.running(placed, backward=True)


class Risks:
    """The risk sets at one linear predictor, each a distribution with chances ∝ e^η.

    Attributes
    ----------
    shift : ndarray of shape (n,)
        What was taken off η in each stratum, so that no risk overflows.
    risks : ndarray of shape (n,)
    totals : ndarray of shape (T,)
        Their sum over each risk set.
    """

    def __init__(self, sets: RiskSets, eta: Array) -> None:
        self.sets = sets
        self.shift = sets.largest(eta)
        self.risks = np.exp(eta - self.shift)
        self.running = sets.running(self.risks)
        self.totals = self.running[sets.ends]

    def means(self, values: Array) -> Array:
        """The mean in each risk set: from shape (..., n) to (..., T)."""
        return self.sets.over_sets(values * self.risks) / self.totals

    def shares(self, values: Array) -> Array:
        """Each row's share of a value for each event: from shape (..., T) to (..., n)."""
        return self.risks * self.sets.over_times(values * (self.sets.events / self.totals))
