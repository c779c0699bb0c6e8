"""The losses of a batch of responses, and their sums over rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...families import Family, Observations
from ...families.stacked import StackedObservations
from ...families.working import Saturated
from ...linalg.arrays import Array, Index
from ..likelihoods.quadratic import CANCELLATION
from .design import SharedMatrix
from .stacks import dots, put, take, times


class Expansions(NamedTuple):
    """Each loss to second order about its own β."""

    beta: Array  # (R, q)
    loss: Array  # (R,)
    gradient: Array  # (R, q)
    information: Array  # (R, q, q), with the observed weights


@dataclass(frozen=True, eq=False)
class BatchLikelihood:
    """One family's loss for each response, at that response's own parameters."""

    matrix: SharedMatrix
    data: StackedObservations
    kind: Family
    """The family, whatever its parameters."""
    parameters: Array
    """Of shape (R, T)."""
    anchor: Expansions | None = None
    """For a sum of squares, an expansion that is exact and so stands in for the rows."""

    @property
    def family(self) -> Family:
        """The family, with a column of values for each parameter."""
        return self.kind.with_parameters(self.parameters.T[..., None])

    @property
    def normal_scale(self) -> bool:
        """Whether φ enters the likelihood as a normal variance does."""
        return self.kind.gaussian_likelihood

    def select(self, responses: Index) -> BatchLikelihood:
        """Some of the responses, given in rising order."""
        if len(responses) == len(self.parameters):
            return self
        return replace(
            self,
            data=self.data.select(responses),
            parameters=self.parameters[responses],
            anchor=self.anchor and take(self.anchor, responses),
        )

    def first_model(self) -> Expansions:
        """The working linear model at the family's starting values, about β = 0."""
        data = self.data
        family = self.family
        means = np.ravel(data.total_y / data.total_weight).tolist()
        rows = (Observations(y, data.weights) for y in data.y)
        eta = np.array([self.kind.start(*each) for each in zip(rows, means, strict=True)])
        _, slope, weights = family.working(data, eta)
        if not family.canonical:
            weights = family.expected(data, eta)
        if self.matrix.offset is not None:
            eta -= self.matrix.offset
        gradient = self.matrix.transpose_times(slope - weights * eta)
        no_loss = np.full(len(eta), np.inf)
        return Expansions(np.zeros(gradient.shape), no_loss, gradient, self._gram(weights))

    def _gram(self, weights: Array) -> Array:
        information = self.matrix.gram(weights)
        if information.ndim == 2:
            return np.repeat(information[None], len(self.parameters), axis=0)
        return information

    def expand(self, beta: Array) -> Expansions:
        """The loss is not finite where β is invalid."""
        if self.anchor is not None:
            return self._from_anchor(self.anchor, beta)
        loss, slope, weights = self.family.working(self.data, self.matrix.eta(beta))
        gradient = self.matrix.transpose_times(slope)
        return Expansions(beta, np.ravel(loss), gradient, self._gram(weights))

    def _from_anchor(self, anchor: Expansions, beta: Array) -> Expansions:
        H = anchor.information
        step = beta - anchor.beta
        change = times(H, step)
        loss = anchor.loss + dots(step, anchor.gradient + change / 2)
        result = Expansions(beta, loss, anchor.gradient + change, H.copy())
        terms = anchor.loss + step**2 @ H[0].diagonal()
        cancelled = np.flatnonzero(terms > CANCELLATION * loss)
        if len(cancelled):
            from_rows = replace(self.select(cancelled), anchor=None)
            put(result, cancelled, from_rows.expand(beta[cancelled]))
        return result

    def saturated(self, log_scale: Any) -> Saturated:
        """As the criteria want it, with the responses along a last axis."""
        value, gradient, hessian = self.family.saturated(self.data, log_scale)
        if self.parameters.size:
            gradient = gradient[..., 0]
            hessian = hessian[..., 0]
        return Saturated(np.ravel(value), gradient, hessian)  # type: ignore[arg-type]
