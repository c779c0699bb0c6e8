"""Sums over the rows that are still at risk, each in one pass over sorted rows."""

from __future__ import annotations

import numpy as np

from ..linalg.arrays import Array, Index

FEW_TIMES = 0.3
"""Of the rows. With fewer times of events, it is quicker to add up each one's rows
first."""


class _Strata:
    """Consecutive runs of an array, which begin at ``starts``."""

    def __init__(self, starts: Index, count: int) -> None:
        self.starts = starts
        self.sizes = np.diff(starts, append=count)
        # Strata of one size are summed together. To take differences of one long running
        # sum instead would lose a stratum of small risks beside one of large risks.
        self._by_size = [
            starts[self.sizes == size, None] + np.arange(size)
            for size in np.unique(self.sizes)
        ]

    def running(self, values: Array, backward: bool = False) -> Array:
        """The running sums along the last axis, which begin afresh in each stratum."""
        along = slice(None, None, -1 if backward else 1)
        if len(self.starts) == 1:
            return np.cumsum(values[..., along], axis=-1)[..., along]
        sums = np.empty_like(values)
        for places in self._by_size:
            sums[..., places[:, along]] = np.cumsum(values[..., places[:, along]], axis=-1)
        return sums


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
        starts = np.flatnonzero(begins)
        self._of_rows = _Strata(starts, count)
        self.first = np.repeat(starts, self._of_rows.sizes)

        ties = np.flatnonzero(begins | np.append(True, np.diff(time) != 0))
        events = np.add.reduceat(event[self.order], ties)
        self.ends = np.append(ties[1:], count)[events > 0] - 1
        self.events = events[events > 0]

        # The rows of a cohort are in the same risk sets.
        self._cohorts = np.union1d(starts, self.ends[self.ends + 1 < count] + 1)
        self._of_cohorts = _Strata(
            np.searchsorted(self._cohorts, starts), len(self._cohorts)
        )
        self._last_cohorts = np.searchsorted(self._cohorts, self.ends, "right") - 1

    def largest(self, values: Array) -> Array:
        """For each row, the largest value in its stratum."""
        strata = self._of_rows
        return np.repeat(np.maximum.reduceat(values, strata.starts), strata.sizes)

    def running(self, values: Array) -> Array:
        """The running sums, which begin afresh in each stratum."""
        return self._of_rows.running(values)

    def over_sets(self, values: Array) -> Array:
        """The sum over each risk set: from shape (..., n) to (..., T)."""
        if len(self._cohorts) > FEW_TIMES * len(self.order):
            return self.running(values).take(self.ends, axis=-1)
        sums = np.add.reduceat(values, self._cohorts, axis=-1)
        return self._of_cohorts.running(sums).take(self._last_cohorts, axis=-1)

    def over_times(self, values: Array) -> Array:
        """For each row, the sum over the sets that it is in: from (..., T) to (..., n)."""
        placed = np.zeros((*values.shape[:-1], len(self._cohorts)))
        placed[..., self._last_cohorts] = values
        sizes = np.diff(self._cohorts, append=len(self.order))
        return np.repeat(self._of_cohorts.running(placed, backward=True), sizes, axis=-1)


class Risks:
    """The risk sets at one linear predictor, each a distribution with chances ∝ e^η.

    Attributes
    ----------
    shift : ndarray of shape (n,)
        What was taken off η in each stratum, so that no risk overflows.
    risks : ndarray of shape (n,)
    totals : ndarray of shape (T,)
        Their sum over each risk set.
    expected_events : ndarray of shape (n,)
        Each row's cumulative hazard.
    """

    def __init__(self, sets: RiskSets, eta: Array) -> None:
        self.sets = sets
        self.shift = sets.largest(eta)
        self.risks = np.exp(eta - self.shift)
        self.running = sets.running(self.risks)
        self.totals = self.running[sets.ends]
        self.expected_events = self.shares(np.ones(len(self.totals)))

    def means(self, values: Array) -> Array:
        """The mean in each risk set: from shape (..., n) to (..., T)."""
        return self.sets.over_sets(values * self.risks) / self.totals

    def shares(self, values: Array) -> Array:
        """Each row's share of a value for each event: from shape (..., T) to (..., n)."""
        return self.risks * self.sets.over_times(values * (self.sets.events / self.totals))
