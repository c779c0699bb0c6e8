"""Ordered categories: P(y ≤ r) = logistic(α_r − η), with α₁ = −1.

The chance of category r is a product, logistic(α_r − η) × logistic(η − α_(r−1)) × (1 −
e^(α_(r−1) − α_r)), so its log is a sum of three terms and nothing cancels.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, log
from numbers import Real
from typing import Self

import numpy as np
import scipy

from ...errors import GAMError, listing, warn
from ...linalg.arrays import Array, Index
from ..base import Family, ParameterDerivatives, Saturated
from ..calculus import Tower, reflected
from ..distributions import Distribution
from ..distributions.discrete import OrderedDistribution
from ..links import Cloglog, Link, Logit, resolve_link
from ..observations import Observations
from .family import LikelihoodFamily, numbers, several_parameters

MOST_CATEGORIES = 100
"""The derivatives take memory in proportion to n times the square of this number."""


def _codes(data: Observations) -> Index:
    return data.remember("codes", None, lambda: data.y.astype(np.intp) - 1)


@dataclass(frozen=True, repr=False)
class Ordered(LikelihoodFamily):
    """The integers 1 to R. Its parameters are the logs of the gaps between cut points."""

    categories: int | None = None
    name = "ocat"
    links = ("identity",)
    is_ordinal = True
    has_r2 = False

    @property
    def count(self) -> int:
        """R."""
        if self.categories is None:
            raise GAMError(
                "The ocat family needs the number of categories. Write ocat(R=4) for "
                "responses from 1 to 4, or make the response an ordered categorical."
            )
        return self.categories

    @cached_property
    def edges(self) -> Array:
        """The cut points, between −∞ and ∞."""
        return np.concatenate(
            [[-inf, -1], np.cumsum(np.exp(self.values[: self.count - 2])) - 1, [inf]]
        )

    @cached_property
    def _gaps(self) -> Array:
        """Each category's log(1 − e^(−gap)), and two derivatives in log gap."""
        tower = np.zeros((3, self.count))
        tower[:, 1:-1] = Cloglog().log_mean(np.array(self.values, dtype=float), 2)
        return tower

    @property
    def theta(self) -> tuple[float, ...] | None:
        return None if self.unset else tuple(self.edges[1:-1].tolist())

    def settings(self) -> list[str]:
        if self.theta is None:
            return [] if self.categories is None else [f"R={self.categories}"]
        return [f"cuts=[{', '.join(f'{cut:.3g}' for cut in self.theta)}]"]

    @property
    def canonical(self) -> bool:
        return True

    def with_categories(self, count: int) -> Family:
        if self.categories is None:
            return replace(
                self, categories=_checked_count(count), values=(0.0,) * (count - 2)
            )
        if count != self.categories:
            raise GAMError(
                f"ocat was given {self.categories} categories, but the ordered response "
                f"has {count}. Leave out R, or correct the levels of the response."
            )
        return self

    def bounds(self) -> list[tuple[float, float]]:
        return [(-20.0, 7.0)] * len(self.values)

    def started(self, data: Observations) -> Self:
        empty = np.flatnonzero(np.bincount(_codes(data), minlength=self.count) == 0) + 1
        if len(empty) and len(self.parameters):
            warn(
                f"None of the {len(data.y)} responses examined is in category "
                f"{listing(empty.tolist())} of {self.count}. An empty category's cut "
                "points have no estimate, and run to a limit. Number the categories that "
                "occur from 1 up, and lower R to match."
            )
        return super().started(data)

    def starting_values(self, data: Observations) -> Sequence[float]:
        shares = (
            np.bincount(_codes(data), data.weights, self.count)
            + data.total_weight / len(data.y) / 2
        )
        return np.log(
            np.diff(scipy.special.logit(np.cumsum(shares)[:-1] / shares.sum()))
        ).tolist()

    def outside_support(self, y: Array) -> tuple[Index, str]:
        return (y < 1) | (y > self.count) | (y != np.rint(y)), (
            f"The ocat family with R={self.count} needs the whole numbers from 1 to "
            f"{self.count}. Add 1 to codes that start at 0, correct R, or make the "
            "response an ordered categorical."
        )

    def start(self, data: Observations, mean: float) -> Array:
        cuts = self.edges[1:-1]
        middles = np.concatenate(
            [[cuts[0] - 1], (cuts[1:] + cuts[:-1]) / 2, [cuts[-1] + 1]]
        )
        return np.interp(data.y, np.arange(1, self.count + 1), middles)

    def _sides(self, data: Observations, eta: Array, order: int) -> tuple[Array, Array]:
        """Towers in η of log P(below the upper cut) and of log P(above the lower)."""
        codes = _codes(data)
        logit = Logit()
        below = np.array(reflected(logit.log_mean(self.edges[1:][codes] - eta, order)))
        return below, np.array(logit.log_mean(eta - self.edges[codes], order))

    def losses(self, data: Observations, eta: Array, order: int) -> Tower:
        below, above = self._sides(data, eta, order)
        value, *slopes = -(below + above)
        return [value - self._gaps[0][_codes(data)], *slopes]

    def expected(self, data: Observations, eta: Array) -> Array:
        return self.working(data, eta).curvature

    def parameter_derivatives(self, data: Observations, eta: Array) -> ParameterDerivatives:
        below, above = self._sides(data, eta, 4)
        codes = _codes(data)
        gaps = np.exp(self.values)
        index = np.arange(len(self.values))
        # A gap moves every cut point above it, and moving a cut point is moving η the other
        # way.
        moved = (codes > index[:, None]) * below[1:, None] + (
            codes > index[:, None] + 1
        ) * above[1:, None]
        once = gaps[:, None] * moved
        twice = (
            moved[1:, np.maximum.outer(index, index)] * -np.outer(gaps, gaps)[:, :, None]
        )
        twice[:, index, index] += once[:3]
        own = codes == index[:, None] + 1
        once[0] -= own * self._gaps[1, 1:-1, None]
        twice[0, index, index] -= own * self._gaps[2, 1:-1, None]
        return several_parameters(data, once, twice)

    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        return self.constant(0.0)

    def least_losses(self, data: Observations) -> float:
        return 0.0

    def _chances(self, eta: Array) -> tuple[Array, Array]:
        """P(y ≤ r) and P(y > r), for r from 0 to R along a new last axis."""
        distances = self.edges - eta[..., None]
        return scipy.special.expit(distances), scipy.special.expit(-distances)

    def mean(self, eta: Array) -> Array:
        below, above = self._chances(eta)
        return below[..., 1:] * above[..., :-1] * np.exp(self._gaps[0])

    def mean_slope(self, eta: Array) -> Array:
        below, above = self._chances(eta)
        return self.mean(eta) * (below[..., :-1] - above[..., 1:])

    def errors(self, data: Observations, eta: Array) -> Array:
        """The category less the one that η falls in."""
        return data.y - np.searchsorted(self.edges, eta)

    def variances(self, eta: Array) -> Array:
        chances = self.mean(eta)
        scores = np.arange(1, self.count + 1)
        return (chances * (scores - (chances @ scores)[:, None]) ** 2).sum(axis=1)

    def residuals(self, data: Observations, eta: Array, kind: str) -> Array:
        if kind == "deviance":
            return np.copysign(
                np.sqrt(self.deviance(data, eta)), -self.working(data, eta).slope
            )
        if kind == "pearson":
            errors = data.y - self.mean(eta) @ np.arange(1, self.count + 1)
            return errors * np.sqrt(data.weights / self.variances(eta))
        return super().residuals(data, eta, kind)

    def edge_responses(self, eta: Array) -> Array:
        return np.where(eta < self.edges[1:-1].mean(), 1.0, self.count)

    def distribution(
        self, eta: Array, scale: float, weights: Array, trials: Array | None = None
    ) -> Distribution:
        return OrderedDistribution(eta, self.edges)


def _checked_count(count: object) -> int:
    if isinstance(count, Real) and count in range(2, MOST_CATEGORIES + 1):
        return int(float(count))
    raise GAMError(
        f"The ocat family takes from 2 to {MOST_CATEGORIES} categories, not {count!r}. "
        "Give R as a whole number. With more categories than that, merge some or treat the "
        "response as continuous."
    )


def ocat(
    theta: Sequence[float] | None = None,
    *,
    link: str | Link = "identity",
    R: int | None = None,
) -> Family:
    """Ordered categories, by proportional odds.

    REML or ML estimates the cut points after the first, which is −1.

    Parameters
    ----------
    theta : sequence of float, optional
        The R − 2 gaps between cut points. If all are positive they are fixed. If any is
        negative, their sizes are the starting values.
    link : {"identity"}
    R : int, optional
        The number of categories. A response coded 1 to R needs it; an ordered categorical
        does not.
    """
    count = None if R is None else _checked_count(R)
    if theta is None:
        return Ordered(resolve_link(link), (0.0,) * ((count or 2) - 2), True, True, count)
    gaps = numbers(theta, "ocat's theta")
    if 0 in gaps or count not in (None, len(gaps) + 2):
        raise GAMError(
            "ocat's theta holds the R - 2 gaps between cut points, none of them zero, but "
            f"it is {theta!r}. Leave it out to estimate them."
        )
    values = tuple(log(abs(gap)) for gap in gaps)
    return Ordered(
        resolve_link(link),
        values,
        any(gap < 0 for gap in gaps),
        False,
        _checked_count(len(gaps) + 2),
    )
