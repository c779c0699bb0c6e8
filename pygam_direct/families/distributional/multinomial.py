"""Unordered classes: the multinomial logistic model.

Class 0 has predictor zero. With p the probabilities of the other K, the curvature of the
loss is H = diag(p) − ppᵀ, and its higher derivatives contract in O(K²) for each row.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ...errors import DataError, GAMError, listing, whole_number
from ...linalg.arrays import Array, Index
from ..distributions.base import Distribution
from ..links import Link, resolve_link
from ..observations import Observations
from ..working import Working
from .derivatives import WeightDerivatives, diagonal
from .distributions import ClassDistribution
from .family import DistributionalFamily, with_constants
from .taylor import Taylor, where


def _probabilities(eta: Array) -> tuple[Array, Array]:
    """Those of all the classes, of shape (K + 1, n), and −log of that of class 0."""
    top = eta.max(axis=0, initial=0.0)
    odds = np.empty((len(eta) + 1, *eta.shape[1:]))
    odds[0] = -top
    np.subtract(eta, top, out=odds[1:])
    np.exp(odds, out=odds)
    total = odds.sum(axis=0)
    odds /= total
    return odds, top + np.log(total)


def _curvature(probabilities: Array) -> Array:
    p = probabilities[1:]
    curvature = -p[:, None] * p
    # The sum of the other classes keeps its accuracy where 1 − p would round to zero.
    others = (1 - np.eye(len(probabilities))[1:]) @ probabilities
    diagonal(curvature)[:] = p * others
    return curvature


def _centred(p: Array, vectors: Array) -> Array:
    """v − pᵀv, for vectors of shape (..., K, n). Times p, it is Hv."""
    return vectors - np.einsum("an,...an->...n", p, vectors)[..., None, :]


def _curvature_slopes(p: Array, directions: Array) -> Array:
    """The derivative of H along directions of shape (..., K, n)."""
    change = p * _centred(p, directions)
    half = change[..., None, :] * -p
    slopes = half + half.swapaxes(-2, -3)
    diagonal(slopes)[:] += change
    return slopes


@dataclass(frozen=True, repr=False)
class Multinomial(DistributionalFamily):
    """Classes coded 0 to K. Each predictor is the log odds of its class against class 0."""

    K: int | None
    """As the user gave it, or as `with_levels` found it."""
    levels: tuple[str, ...] = ()
    """The classes' labels, if the response was not their codes."""
    name = "multinom"
    concave = True

    @property
    def predictors(self) -> int:
        return self.K or 1

    @property
    def column_names(self) -> tuple[str, ...]:
        return self.levels or tuple(str(code) for code in range(self.predictors + 1))

    @property
    def classes(self) -> tuple[str, ...]:
        return self.column_names

    @property
    def parameter_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.column_names[1:]

    @property
    def link(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("identity",) * self.predictors

    def with_levels(self, levels: Sequence[str]) -> Multinomial:
        """A copy for a text or categorical response, whose first level is the reference."""
        if len(levels) < 2:
            raise DataError(
                "The multinom family needs two classes or more, but the response has only "
                f"{listing(levels)}. Check the column and any filter applied to the data."
            )
        if self.K not in (None, len(levels) - 1):
            raise DataError(
                f"multinom(K={self.K}) is for {self.predictors + 1} classes, but the "
                f"response has {len(levels)}: {listing(levels)}. Leave out K."
            )
        return Multinomial(len(levels) - 1, tuple(levels))

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return (y < 0) | (y > self.predictors) | (y != np.rint(y)), (
            f"multinom(K={self.predictors}) needs classes coded 0 to {self.predictors}. "
            "Set K to the number of classes less one, or make the response categorical."
        )

    def _log_probabilities(self, parameters: Sequence[Taylor]) -> list[Taylor]:
        top = np.max([odds.value for odds in parameters], axis=0, initial=0.0)
        shifted = [Taylor({(): -top}, parameters[0].order)]
        shifted += [odds - top for odds in parameters]
        log_total = np.log(sum(odds.exp() for odds in shifted))
        return [odds - log_total for odds in shifted]

    def log_density(self, y: Array, parameters: Sequence[Taylor]) -> Taylor:
        density, *others = self._log_probabilities(parameters)
        for code, other in enumerate(others, start=1):
            density = where(y == code, other, density)
        return density

    def starting_parameters(self, data: Observations) -> Sequence[float]:
        # Half a row is added to each class, since a sample may miss a rare one.
        half_row = data.total_weight / len(data.y) / 2
        totals = self.null_statistics(data.y) @ data.weights + half_row
        return list(np.log(totals[1:] / totals[0]))

    def working(self, data: Observations, eta: Array) -> Working:
        probabilities, log_total = _probabilities(eta)
        chosen = data.remember("classes", self.K, lambda: self.null_statistics(data.y)[1:])
        loss = data.total(log_total - np.einsum("an,an->n", chosen, eta))
        slope = probabilities[1:] - chosen
        return Working(loss, data.weigh(slope), data.weigh(_curvature(probabilities)))

    def information(self, y: Array, parameters: Array) -> Array:
        return _curvature(_probabilities(parameters)[0])

    def weight_derivatives(
        self,
        data: Observations,
        eta: Array,
        directions: Array,
        leverage: Array,
        second_order: bool,
    ) -> WeightDerivatives:
        p = _probabilities(eta)[0][1:]
        leverage = data.weigh(leverage)
        # `pull` and `bend` are the gradient and Hessian in η of tr(UH) = pᵀdiag U − pᵀUp.
        levered = np.einsum("abn,bn->an", leverage, p)
        gradient_in_p = diagonal(leverage) - 2 * levered
        pull = p * _centred(p, gradient_in_p)
        if not second_order:
            return WeightDerivatives(None, pull, None)
        centred = leverage - levered[:, None] - _centred(p, levered)
        sandwich = p[:, None] * p * centred  # HUH
        bend = _curvature_slopes(p, gradient_in_p) - 2 * sandwich
        return WeightDerivatives(_curvature_slopes(p, data.weigh(directions)), pull, bend)

    def columns(self, parameters: Sequence[Taylor]) -> Sequence[Taylor]:
        return [entry.exp() for entry in self._log_probabilities(parameters)]

    @property
    def column_link(self) -> Link:
        return resolve_link("logit")

    def linked_column(self, eta: Array, number: int) -> tuple[Array, Array]:
        # The log odds against all the other classes stay finite where p rounds to 0 or 1.
        scores = np.vstack([np.zeros(eta.shape[1]), eta])
        others = scores.copy()
        others[number] = -np.inf
        slopes = -scipy.special.softmax(others, axis=0)
        slopes[number] = 1
        return scores[number] - scipy.special.logsumexp(others, axis=0), slopes[1:]

    def distribution(self, eta: Array) -> Distribution:
        classes = self._log_probabilities(self.expanded(eta, 0))
        return ClassDistribution(np.array([entry.value for entry in classes]))

    def moments(self, parameters: Array) -> tuple[Array, Array]:
        raise GAMError(
            "Unordered classes have no mean, so the multinom family has no response or "
            'Pearson residuals. Use residuals("deviance").'
        )

    def deviance_signs(self, y: Array, parameters: Array) -> Array:
        likeliest = _probabilities(parameters)[0].argmax(axis=0)
        return np.where(y == likeliest, 1.0, -1.0)

    def null_statistics(self, y: Array) -> Array:
        return (y == np.arange(self.predictors + 1)[:, None]).astype(float)

    def null_parameters(self, parameters: Array, averages: Array) -> Array:
        return with_constants(parameters, np.log(averages[1:] / averages[0]))

    def review(self, averages: Array) -> None:
        empty = [self.column_names[code] for code in np.flatnonzero(averages == 0)]
        if empty:
            raise DataError(
                f"The multinom family needs rows in every class, and has none in "
                f"{listing(empty)}. Drop unused categories, or code the classes from 0 "
                "without gaps and set K to the largest code."
            )


def multinom(K: int | None = None) -> DistributionalFamily:
    """Unordered classes, with a formula for the log odds of each against the first.

    A prediction has a column of probabilities for each class.

    Parameters
    ----------
    K : int, optional
        The number of classes less one, for a response coded 0 to K; the default is 1.
        A text or categorical response needs none.
    """
    return Multinomial(None if K is None else whole_number("multinom's K", K, 1))
