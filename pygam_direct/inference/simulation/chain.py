"""Markov chains on the coefficients, by elliptical slice sampling (Murray et al. 2010).

With δ = β − β̂, the posterior is its normal approximation times exp(−R(δ)), where R is what
the quadratic expansion misses of the rows' loss. The penalty is quadratic, so it cancels.
A shape constraint makes R infinite outside it. Each step is a Metropolis move to
δ cos θ + ν sin θ, for a fresh normal draw ν, in which θ shrinks until the move is accepted.
So there is no step size to tune, and the covariance is only ever drawn from.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from ...linalg.arrays import Array, Index
from ..covariance import draw_deviations, predictor_changes
from ..model import Model
from ..training import Observed
from .shapes import Inequalities

BURN_IN = 12.0
SPACING = 2.5
"""Sums of 1 − cos θ: before the first draw, and between draws.

Over a distance d, a direction that R leaves alone keeps a correlation of about exp(−d).
"""

STEP_ENTRIES = 30_000
LEAST_CHAINS = 4
MOST_CHAINS = 200
"""Chains run side by side, until a step has enough entries to hide Python's overhead."""

BATCH_ENTRIES = 2_000_000
MOST_BATCH_STEPS = 50
"""Normal draws are made for many steps at once, as each batch evaluates the bases anew."""

MOST_SHRINKS = 60
"""After these θ is lost in rounding, so the chain stays where it is."""


@dataclass(frozen=True)
class Target:
    """The posterior, given by the rows that are treated exactly and by any constraints.

    A state holds δ, then its change to each row's η, then to each constraint. All three are
    linear in δ, so a move needs no product with the model matrix.
    """

    model: Model
    rows: Observed | None
    shapes: Inequalities | None

    @property
    def row_count(self) -> int:
        if self.rows is None:
            return 0
        return len(self.rows.eta)

    def normal_states(self, count: int, rng: np.random.Generator) -> Array:
        """Draws from the normal approximation, one state to a row."""
        deviations = draw_deviations(self.model, count, rng)
        parts = [deviations]
        if self.rows is not None:
            columns = self.rows.frame.columns
            changes = predictor_changes(self.model, columns, self.row_count, deviations)
            parts.append(changes.T)
        if self.shapes is not None:
            parts.append(deviations @ self.shapes.matrix.T)
        return np.hstack(parts)

    def remainders(self, states: Array) -> Array:
        """R for each state."""
        start = len(self.model.posterior.beta)
        stop = start + self.row_count
        allowed: Index = np.ones(len(states), bool)
        if self.shapes is not None:
            allowed &= (states[:, stop:] >= -self.shapes.margins).all(axis=1)
        remainders = np.where(allowed, 0.0, np.inf)
        if self.rows is not None and allowed.any():
            remainders[allowed] = self._missed_loss(self.rows, states[allowed, start:stop])
        return remainders

    @cached_property
    def _expansion(self) -> tuple[float, Array, Array]:
        """The loss at the estimate, each row's slope, and its weight in the covariance."""
        assert self.rows is not None
        family = self.model.family
        _, data, eta = self.rows
        _, slopes, _ = family.working(data, eta)
        return family.row_losses(data, eta).sum(), slopes, family.expected(data, eta)

    def _missed_loss(self, rows: Observed, changes: Array) -> Array:
        family = self.model.family
        eta = rows.eta + changes
        copies = rows.data.take(np.tile(np.arange(self.row_count), len(changes)))
        losses = family.row_losses(copies, eta.ravel()).reshape(eta.shape).sum(axis=1)
        loss, slopes, weights = self._expansion
        quadratic = loss + changes @ slopes + changes**2 @ weights / 2
        valid = (family.within_domain(eta, rows.eta) == eta).all(axis=1)
        valid &= np.isfinite(losses)
        return np.where(valid, (losses - quadratic) / self.model.scale, np.inf)


class Chains:
    """Several chains that start at the estimate and step together."""

    def __init__(self, target: Target, draws: int, rng: np.random.Generator) -> None:
        self.target = target
        self.rng = rng
        width = len(target.model.posterior.beta) + target.row_count
        self.count = min(draws, np.clip(STEP_ENTRIES // width, LEAST_CHAINS, MOST_CHAINS))
        batch_steps = np.clip(BATCH_ENTRIES // (width * self.count), 1, MOST_BATCH_STEPS)
        self._normals = self._normal_states(int(batch_steps))
        self.states = np.zeros_like(next(self._normals))
        self.remainders = np.zeros(self.count)

    def burn_in(self, most_steps: int) -> int | None:
        """Forget the start. Gives the steps between draws, or ``None`` if too slow."""
        distances: list[float] = []
        travelled = 0.0
        while travelled < BURN_IN:
            if len(distances) == most_steps:
                return None
            distances.append(self.step())
            travelled += distances[-1]
        # The first steps, from the mode, are not typical.
        pace = np.mean(distances[len(distances) // 2 :])
        return ceil(SPACING / pace)

    def draw(self, count: int, spacing: int) -> Array:
        """Deviations of shape (count, q)."""
        rounds = []
        for _ in range(ceil(count / self.count)):
            for _ in range(spacing):
                self.step()
            rounds.append(self.states[:, : len(self.target.model.posterior.beta)].copy())
        return np.vstack(rounds)[:count]

    def step(self) -> float:
        """Move every chain. Returns the mean of 1 − cos θ."""
        normals = next(self._normals)
        thresholds = self.remainders + self.rng.standard_exponential(self.count)
        upper = self.rng.uniform(0, 2 * np.pi, self.count)
        lower = upper - 2 * np.pi
        angles = upper.copy()
        waiting = np.arange(self.count)
        distance = 0.0
        for _ in range(MOST_SHRINKS):
            cosines = np.cos(angles)
            proposals = self.states[waiting] * cosines[:, None]
            proposals += normals[waiting] * np.sin(angles)[:, None]
            remainders = self.target.remainders(proposals)
            accepted = remainders <= thresholds[waiting]
            self.states[waiting[accepted]] = proposals[accepted]
            self.remainders[waiting[accepted]] = remainders[accepted]
            distance += (1 - cosines[accepted]).sum()

            waiting = waiting[~accepted]
            if not len(waiting):
                break
            # The bracket closes in on θ = 0, which is the present state.
            lower = np.where(angles < 0, angles, lower)[~accepted]
            upper = np.where(angles < 0, upper, angles)[~accepted]
            angles = self.rng.uniform(lower, upper)
        return distance / self.count

    def _normal_states(self, batch_steps: int) -> Iterator[Array]:
        while True:
            batch = self.target.normal_states(batch_steps * self.count, self.rng)
            yield from batch.reshape(batch_steps, self.count, -1)
