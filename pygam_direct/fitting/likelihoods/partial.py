"""Cox's partial likelihood, with Breslow's rule for ties.

The loss is Σ dₜ log Σ e^η − Σ δη, for dₜ events at time t and an inner sum over its risk
set. Its derivatives are the cumulants of the rows of X within the risk sets: the Hessian is
Σ dₜ Covₜ(x). All of them come from running sums.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...design.rows import LocalRows
from ...errors import DataError
from ...families.survival.baseline import Baseline
from ...families.survival.rows import SurvivalObservations
from ...linalg.arrays import Array, triangular
from ...linalg.dense_factor import DenseWhitened
from ...linalg.factor import CrossProduct, Factor
from ..likelihood import Expansion, Likelihood, Start, TraceRequest, WeightSums
from ..risk_sets import Risks, RiskSets
from .block import CountedRows

CONSTANT = 1e-13
"""A column that varies within strata by less than this share of its size does not vary."""


class PartialLikelihood(Likelihood):
    """Proportional hazards, on one dense block of rows. It keeps them in sorted order."""

    canonical = True

    def __init__(self, rows: CountedRows) -> None:
        assert isinstance(rows.rows, LocalRows)
        (block,) = rows.rows.blocks
        data = block.data
        assert isinstance(data, SurvivalObservations)
        self.rows = rows
        self.count = len(block)
        self.sets = RiskSets(data.y, data.event, data.stratum)
        order = self.sets.order
        self.data = data.take(order)
        self.offset = np.zeros(self.count) if block.offset is None else block.offset[order]

        # Each stratum's baseline absorbs a constant, so its columns may have any origin.
        # Its own first row keeps the digits of a covariate such as a date.
        columns = block.matrix.transposed_rows(slice(None))
        self._origins = columns[:, order[self.sets.first[self.sets.ends]]]  # (q, T)
        self.columns = columns.take(order, axis=1)  # (q, n)
        self.columns -= self.columns.take(self.sets.first, axis=1)
        sizes = np.abs(columns).max(axis=1)
        self.columns[np.abs(self.columns).max(axis=1) <= CONSTANT * sizes] = 0

    def _eta(self, beta: Array) -> Array:
        return beta @ self.columns + self.offset

    @cached_property
    def start(self) -> Start:
        # Any offset is left out, so that it cannot hide a column behind tiny risks.
        information = self._information(Risks(self.sets, np.zeros(self.count)))
        if not np.isfinite(information.matrix.trace()):
            raise DataError("The data overflow double precision. Rescale the covariates.")
        events = float(self.sets.events.sum())
        return Start(information, events / self.count, events)

    def starting_coefficients(self, factor: Factor) -> Iterator[Array]:
        yield np.zeros(len(self.columns))

    def advice_on_starting(self) -> str:
        return "The hazards overflow. An offset must be a log hazard ratio: check its size."

    def expand(self, beta: Array, known: CrossProduct | None = None) -> Expansion | None:
        self.rows.passes += 1
        eta = self._eta(beta)
        at = Risks(self.sets, eta)
        loss = self.sets.events @ np.log(at.totals) - self.data.event @ (eta - at.shift)
        gradient = self.columns @ (at.expected_events - self.data.event)
        information = known or self._information(at)
        if not np.isfinite(loss + gradient.sum() + information.matrix.trace()):
            return None
        return Expansion(beta, float(loss), gradient, information)

    def _information(self, at: Risks) -> CrossProduct:
        """Σ dₜ Covₜ(x) as a sum of squares, in which nothing cancels.

        By Welford's update, a row of risk r that joins rows of total risk R and mean x̄
        adds rR/(r + R) times (x − x̄)² to the squared deviations of every set that it is
        in.
        """
        sums = self.sets.running(self.columns * at.risks)
        before = at.running[:-1]
        joins = (self.sets.first[1:] < np.arange(1, self.count)) & (before > 0)
        weights = np.where(joins, at.expected_events[1:] * before / at.running[1:], 0.0)
        root = sums[:, :-1]
        root *= np.where(joins, -1 / before, 0.0)
        root += self.columns[:, 1:]
        root *= np.sqrt(weights)

        def roots() -> tuple[Array, Array]:
            return triangular(root.T), np.empty((0, len(root)))

        return CrossProduct(root @ root.T, roots)

    def weight_sums(self, beta: Array, request: TraceRequest) -> WeightSums:
        """The derivatives of Σ dₜ Eₜ|k − k̄ₜ|², where the k are the whitened rows."""
        assert request.inner is None, "only REML and ML fit this likelihood"
        self.rows.passes += 1
        events = self.sets.events
        at = Risks(self.sets, self._eta(beta))
        whole = request.factor.root_rows(slice(None)).T @ self.columns  # (width, n)
        whole_means = at.means(whole)
        K = _without(request.excluded, whole)
        means = _without(request.excluded, whole_means)
        squares = np.einsum("ij,ij->j", K, K)
        mean_squares = at.means(squares)

        # The slope in a row's η is its share of |k − k̄|² less the set's mean of that.
        pull = at.expected_events * squares - 2 * np.einsum("ij,ij->j", K, at.shares(means))
        pull += at.shares(2 * np.einsum("ij,ij->j", means, means) - mean_squares)
        eta_k = request.directions @ self.columns  # (M, n)
        first = eta_k @ pull
        gradient = self.columns @ pull
        if not request.second_order:
            return WeightSums(first, gradient)

        centres = at.means(eta_k)  # (M, T)
        event_slopes = at.expected_events * eta_k - at.shares(centres)
        mean_slopes = np.empty((len(eta_k), *means.shape))  # Covₜ(ηₖ, k)
        grams = np.empty((len(eta_k), len(K), len(K)))
        for k, along in enumerate(eta_k):
            sums = self.sets.over_sets(whole * (along * at.risks))
            mean_slopes[k] = sums / at.totals - centres[k] * whole_means
            moved = mean_slopes[k] @ (whole_means * events).T
            grams[k] = (whole * event_slopes[k]) @ whole.T - moved - moved.T

        mean_slopes = _without(request.excluded, mean_slopes)
        spread_slopes = at.means(eta_k * squares) - centres * mean_squares
        spread_slopes -= 2 * np.einsum("kit,it->kt", mean_slopes, means)
        mixed = (centres * events) @ spread_slopes.T
        scaled = (mean_slopes * np.sqrt(events)).reshape(len(eta_k), means.size)
        second = (eta_k * pull) @ eta_k.T - mixed - mixed.T - 2 * scaled @ scaled.T
        return WeightSums(first, gradient, second, DenseWhitened(grams))

    def baseline(self, beta: Array) -> Baseline:
        """Breslow's estimate, with the means of the engine's columns in each risk set."""
        at = Risks(self.sets, self._eta(beta))
        ends = self.sets.ends
        log_totals = np.log(at.totals) + at.shift[ends] + beta @ self._origins
        means = at.means(self.columns) + self._origins
        rising = np.lexsort((self.data.y[ends], self.data.stratum[ends]))
        firsts = np.unique(self.sets.first)
        return Baseline(
            stratum=self.data.stratum[ends][rising],
            time=self.data.y[ends][rising],
            events=self.sets.events[rising],
            log_total_risk=log_totals[rising],
            mean_row=means.T[rising],
            last_time=self.data.y[firsts],
        )


def _without(excluded: Array | None, vectors: Array) -> Array:
    """Whitened columns, less their parts along some orthonormal rows."""
    if excluded is None:
        return vectors
    return vectors - excluded.T @ (excluded @ vectors)
