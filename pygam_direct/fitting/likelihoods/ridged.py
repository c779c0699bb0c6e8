"""A likelihood with faint pseudo-data, which give separated data a finite optimum."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...families.working import Saturated
from ...linalg.arrays import Array
from ...linalg.factor import CrossProduct, Factor
from ..likelihood import (
    Expansion,
    Likelihood,
    ParameterSums,
    Start,
    TraceRequest,
    WeightSums,
)


class RidgedLikelihood(Likelihood):
    """Another likelihood's loss, plus ½βᵀRβ for the matrix R of ``ridge``."""

    def __init__(self, plain: Likelihood, ridge: CrossProduct) -> None:
        self.plain = plain
        self.ridge = ridge
        self.count = plain.count
        self.canonical = plain.canonical
        self.multimodal = plain.multimodal
        self.normal_scale = plain.normal_scale

    def expand(self, beta: Array, known: CrossProduct | None = None) -> Expansion | None:
        at = self.plain.expand(beta, known)
        if at is None:
            return None
        pull = self.ridge.matrix @ beta
        loss = at.loss + float(beta @ pull) / 2
        return Expansion(
            beta, loss, at.gradient + pull, known or self._held(at.information)
        )

    def expected(self, at: Expansion) -> CrossProduct:
        return self._held_unless_own(self.plain.expected(at), at)

    def posterior_information(self, at: Expansion) -> CrossProduct:
        return self._held_unless_own(self.plain.posterior_information(at), at)

    def _held_unless_own(self, information: CrossProduct, at: Expansion) -> CrossProduct:
        """An expansion's own Hessian has the ridge already."""
        return information if information is at.information else self._held(information)

    def _held(self, information: CrossProduct) -> CrossProduct:
        def roots() -> tuple[Array, Array]:
            positive, negative = information.roots
            return np.vstack([positive, self.ridge.roots[0]]), negative

        return CrossProduct(information.matrix + self.ridge.matrix, roots)

    def with_parameters(self, parameters: Array) -> RidgedLikelihood:
        return RidgedLikelihood(self.plain.with_parameters(parameters), self.ridge)

    # The ridge changes none of the rest.

    @property
    def start(self) -> Start:
        return self.plain.start

    def starting_coefficients(self, factor: Factor) -> Iterator[Array]:
        return self.plain.starting_coefficients(factor)

    def weight_sums(self, beta: Array, request: TraceRequest) -> WeightSums:
        return self.plain.weight_sums(beta, request)

    def saturated(self, log_scale: float) -> Saturated:
        return self.plain.saturated(log_scale)

    @property
    def parameters(self) -> Array:
        return self.plain.parameters

    @property
    def parameter_bounds(self) -> Array:
        return self.plain.parameter_bounds

    def parameter_sums(self, beta: Array) -> ParameterSums:
        return self.plain.parameter_sums(beta)
