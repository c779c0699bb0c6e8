"""The posterior of η at one row at a time, as a large sample."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ...frame.columns import Columns
from ...linalg.arrays import Array, Index
from ..newdata import is_large
from .sampler import Deviations, Sampler

SAMPLE_SIZE = 20_000
"""Of a normal η, and of responses. A 95% limit's tail is then right to about 0.001."""

CHAIN_DRAWS = 2_000
"""Where η is not normal, its sample has this many joint draws."""

BLOCK_ROWS = 500
"""Rows whose changes under those draws are held at once."""


@dataclass(frozen=True)
class Marginals:
    """All rows share their random numbers, so no row's sample depends on the others."""

    sampler: Sampler
    exclude: tuple[str, ...]
    seed: int

    def changes(self, columns: Columns, rows: Index, se: Array) -> Iterator[Array]:
        """Draws of η − η̂ for each of ``rows``, which index ``columns`` and ``se``."""
        for start in range(0, len(rows), BLOCK_ROWS):
            block = rows[start : start + BLOCK_ROWS]
            part = {label: column.take(block) for label, column in columns.items()}
            if self._is_by_scores:
                yield from self._from_scores(part, se[block])
            else:
                yield from self.sampler.changes(self._pool, part, len(block), self.exclude)

    @property
    def _is_by_scores(self) -> bool:
        """A large model cannot hold joint draws, so only a chain would make it try."""
        sampler = self.sampler
        return sampler.is_normal or (
            is_large(sampler.model) and sampler.method != "metropolis"
        )

    def _from_scores(self, columns: Columns, se: Array) -> Iterator[Array]:
        scores, shuffled = self._scores
        walls = None
        if self.sampler.is_blind:
            walls = self.sampler.walls(columns, len(se), self.exclude)
        for row, error in enumerate(se):
            if walls is None or row not in walls.rows:
                yield error * scores
                continue
            place = int(np.searchsorted(walls.rows, row))
            slope = walls.slopes[place]
            variance = walls.anchor_variances[place]
            at_anchor = np.sqrt(variance) * scores
            unexplained = np.sqrt(max(error**2 - slope**2 * variance, 0))
            correction = walls.corrections(at_anchor[None], slice(place, place + 1))[0]
            yield slope * at_anchor + unexplained * shuffled + correction

    @cached_property
    def _scores(self) -> tuple[Array, Array]:
        """Evenly spaced normal quantiles, in order and shuffled."""
        scores = scipy.special.ndtri((np.arange(SAMPLE_SIZE) + 0.5) / SAMPLE_SIZE)
        return scores, np.random.default_rng([self.seed, 1]).permutation(scores)

    @cached_property
    def _pool(self) -> Deviations:
        return self.sampler.draw(CHAIN_DRAWS, np.random.default_rng([self.seed, 2]))
