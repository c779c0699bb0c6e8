"""Limits for the mean along one term, which agree with those of ``predict_interval``."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...design.terms import variables_of
from ...frame.columns import Column, Numeric
from ...linalg.arrays import Array, Index
from ...smooths.term import Smooth
from ..simulation.limits import confidence_margins
from ..simulation.marginals import Marginals
from ..simulation.sampler import Sampler
from .held import HeldModel


@dataclass(frozen=True)
class HeldLimits:
    """Replaces normal limits where they fail, as in a run of zeros."""

    sampler: Sampler
    seed: int
    _marginals: dict[tuple[str, ...], Marginals] = field(default_factory=dict)
    """By the terms left out. Each keeps its draws, which many panels can then share."""

    def margins(
        self, held: HeldModel, rows: Index, eta: Array, se: Array, level: float
    ) -> Array:
        """From η̂ to its limits at some rows, of shape (2, rows), given η̂ and se there."""
        exclude = self._excluded(held)
        marginals = self._marginals.setdefault(
            exclude, Marginals(self.sampler, exclude, self.seed)
        )
        columns: dict[str, Column] = dict(held.columns)
        # Only the sum of the offsets is known, so the first of them stands for all.
        for place, label in enumerate(self.sampler.model.terms.offsets):
            columns[label] = Numeric(np.zeros(1) if place else held.offset)
        at_rows = {
            label: column.take(np.zeros_like(rows) if len(column) == 1 else rows)
            for label, column in columns.items()
        }
        return confidence_margins(marginals, at_rows, eta, se, level)

    def _excluded(self, held: HeldModel) -> tuple[str, ...]:
        """A smooth of another level of ``by`` is zero anyway, if it can be evaluated."""
        counted = {term.label for term in held.terms}
        excluded = []
        for label, term in self.sampler.model.terms.by_label.items():
            is_random = isinstance(term, Smooth) and term.random
            lacks_column = any(name not in held.columns for name in variables_of(term))
            if label not in counted and (is_random or lacks_column):
                excluded.append(label)
        return tuple(excluded)
