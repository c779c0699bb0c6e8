"""Losses that are replaced by their expansion, so that no step reads the rows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...families.working import Saturated
from ...linalg.arrays import Array
from ...linalg.factor import CrossProduct, Factor
from ..likelihood import Expansion, Likelihood, Start, TraceRequest, WeightSums

CANCELLATION = 1e3
"""A sum of squares is expanded afresh once its terms are this much larger than it is."""


class WorkingLikelihood(Likelihood):
    """The working linear model about ``anchor``: a cheap guide to starting values."""

    constant_weights = True
    canonical = True
    normal_scale = True

    def __init__(self, whole: Likelihood, anchor: Expansion) -> None:
        self.whole = whole
        self.anchor = anchor
        self.count = whole.count

    @property
    def start(self) -> Start:
        return self.whole.start

    def starting_coefficients(self, factor: Factor) -> Iterator[Array]:
        yield self.anchor.beta

    def expand(self, beta: Array, known: CrossProduct | None = None) -> Expansion | None:
        anchor = self.anchor
        step = beta - anchor.beta
        change = anchor.information.matrix @ step
        loss = anchor.loss + step @ (anchor.gradient + change / 2)
        return Expansion(beta, float(loss), anchor.gradient + change, anchor.information)

    def weight_sums(self, beta: Array, request: TraceRequest) -> WeightSums:
        return WeightSums(np.zeros(len(request.directions)), np.zeros_like(beta))

    def saturated(self, log_scale: float) -> Saturated:
        return Saturated.in_scale(-self.count / 2 * log_scale, -self.count / 2)


class SumOfSquares(WorkingLikelihood):
    """A Gaussian model with the identity link, for which the expansion is exact."""

    quadratic = True

    def expand(self, beta: Array, known: CrossProduct | None = None) -> Expansion | None:
        anchor = self.anchor
        expansion = super().expand(beta)
        assert expansion is not None
        step = beta - anchor.beta
        terms = anchor.loss + (step * step) @ anchor.information.matrix.diagonal()
        if terms <= CANCELLATION * expansion.loss:
            return expansion
        fresh = self.whole.expand(beta, anchor.information)
        self.anchor = fresh or anchor
        return fresh

    def saturated(self, log_scale: float) -> Saturated:
        return self.whole.saturated(log_scale)
