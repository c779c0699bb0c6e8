"""Breslow's estimate of the baseline hazard: a step at each time with an event."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array, Index


class CumulativeHazard(NamedTuple):
    """The baseline's cumulative hazard Λ after each of T steps, and then before any.

    That last entry serves the index −1.
    """

    log_value: Array  # (T + 1,)
    relative_variance: Array
    """Of shape (T + 1,): the variance of log Λ, were β known."""
    mean_row: Array
    """Of shape (T + 1, q): minus the gradient of log Λ in β."""


@dataclass(frozen=True, eq=False)
class Baseline:
    """T steps, in order of stratum and then of time. Each is events / Σ e^η.

    Attributes
    ----------
    stratum, time, events : ndarray of shape (T,)
    log_total_risk : ndarray of shape (T,)
        log Σ e^η over the rows at risk.
    mean_row : ndarray of shape (T, q)
        The mean of their rows of the engine's model matrix, weighted by e^η.
    last_time : ndarray
        The end of each stratum's follow-up.
    """

    stratum: Index
    time: Array
    events: Array
    log_total_risk: Array
    mean_row: Array
    last_time: Array

    def step_at(self, time: Array, stratum: Index, strictly_before: bool = False) -> Index:
        """The latest step of each stratum up to each time, or −1 if there is none."""
        # Complex numbers sort by their real part and then by their imaginary part.
        keys = self.stratum + 1j * self.time
        wanted = stratum + 1j * time
        steps = np.searchsorted(keys, wanted, "left" if strictly_before else "right") - 1
        return np.where(self.stratum[steps] == stratum, steps, -1)

    @cached_property
    def runs(self) -> list[slice]:
        """The steps of each stratum that has any."""
        starts = np.flatnonzero(np.append(True, np.diff(self.stratum) != 0))
        stops = np.append(starts[1:], len(self.time))
        return [slice(start, stop) for start, stop in zip(starts, stops, strict=True)]

    @cached_property
    def _log_steps(self) -> Array:
        return np.log(self.events) - self.log_total_risk

    def running_means(self, values: Array) -> Array:
        """The means of values for each step under Λ: from shape (T, k) to (T + 1, k)."""
        means = np.zeros((len(values) + 1, values.shape[1]))
        for run in self.runs:
            steps = np.exp(self._log_steps[run] - self._log_steps[run].max())[:, None]
            means[run] = np.cumsum(steps * values[run], axis=0) / np.cumsum(steps, axis=0)
        return means

    @cached_property
    def cumulative(self) -> CumulativeHazard:
        log_value = np.full(len(self.time) + 1, -np.inf)
        relative_variance = np.zeros(len(log_value))
        for run in self.runs:
            own = self._log_steps[run]
            log_value[run] = np.logaddexp.accumulate(own)
            log_variance = np.logaddexp.accumulate(own - self.log_total_risk[run])
            relative_variance[run] = np.exp(log_variance - 2 * log_value[run])
        return CumulativeHazard(
            log_value, relative_variance, self.running_means(self.mean_row)
        )

    def log_covariance(self, first: Index, second: Index) -> Array:
        """That of log Λ at pairs of steps, were β known. The steps are independent."""
        log_value, relative_variance, _ = self.cumulative
        early = np.minimum(first, second)
        late = np.maximum(first, second)
        covariance = np.zeros(len(early))
        shared = (early >= 0) & (self.stratum[early] == self.stratum[late])
        share = np.exp(log_value[early[shared]] - log_value[late[shared]])
        covariance[shared] = relative_variance[early[shared]] * share
        return covariance

    def variance_of_sum(self, weights: Array) -> float:
        """That of Σ weights × log Λ over all the steps, were β known."""
        variance = 0.0
        for run in self.runs:
            largest = self.cumulative.log_value[run][-1]
            per_unit = weights[run] * np.exp(largest - self.cumulative.log_value[run])
            # A step is part of every later Λ.
            slopes = np.cumsum(per_unit[::-1])[::-1]
            sizes = np.exp(-self.log_total_risk[run] - largest)
            variance += self.events[run] @ (slopes * sizes) ** 2
        return float(variance)

    def draw_log_changes(self, steps: Index, count: int, seed: int) -> Array:
        """Draws of the error in log Λ at some steps, were β known: (count, steps).

        A step of d events is its estimate times a gamma variable of shape d and mean 1.
        One seed gives the same baselines at any steps.
        """
        return np.log(self._draw_ratios(steps, count, seed, np.random.Generator.gamma))

    def draw_normal_changes(self, steps: Index, count: int, seed: int) -> Array:
        """The same to first order, with normal steps."""

        def normal(rng: np.random.Generator, events: Array) -> Array:
            return rng.normal(events, np.sqrt(events))

        return self._draw_ratios(steps, count, seed, normal) - 1

    def _draw_ratios(
        self,
        steps: Index,
        count: int,
        seed: int,
        draw_events: Callable[[np.random.Generator, Array], Array],
    ) -> Array:
        """Λ with other numbers of events, over its estimate."""
        ratios = np.ones((count, len(steps)))
        for run in self.runs:
            wanted = np.flatnonzero((steps >= run.start) & (steps < run.stop))
            if not len(wanted):
                continue
            rng = np.random.default_rng([seed, run.start])
            events = self.events[run]
            sizes = np.exp(self.log_total_risk[run].min() - self.log_total_risk[run])
            places = steps[wanted] - run.start
            estimates = np.cumsum(events * sizes)[places]
            for ratio in ratios:
                ratio[wanted] = (
                    np.cumsum(draw_events(rng, events) * sizes)[places] / estimates
                )
        return ratios
