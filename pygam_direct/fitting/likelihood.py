"""The loss as a function of the coefficients: the boundary between rows and coefficient space."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..design.rows import Rows
from ..families import Family
from ..families.base import Saturated
from ..linalg.arrays import Array
from ..linalg.arrow import Symmetric, dense
from . import sums

REANCHOR = 1e3
"""A quadratic loss is expanded afresh once its terms are this much larger than their sum."""


class Information:
    """XᵀWX, with its square roots on demand."""

    def __init__(
        self, matrix: Symmetric, find_roots: Callable[[], tuple[Array, Array]]
    ) -> None:
        self.matrix = matrix
        self._find_roots = find_roots

    @cached_property
    def roots(self) -> tuple[Array, Array]:
        """R₊ and R₋, with XᵀWX = R₊ᵀR₊ − R₋ᵀR₋."""
        return self._find_roots()


class Expansion(NamedTuple):
    """The loss to second order about β."""

    beta: Array
    loss: float
    gradient: Array
    information: Information


@dataclass(frozen=True)
class Sizes:
    """What is known of the responses before any fit."""

    count: int
    mean: float
    saturated: float | None = None
    """The saturated log likelihood at φ = 1, where the rows are a reduction that cannot give it."""


class Likelihood:
    """The loss of a family on some rows.

    Parameters
    ----------
    lift : ndarray, optional
        Maps these coefficients to the rows' own, where the model is confined to a subspace.
    ridge : ndarray, optional
        Rows of pseudo-data that pull toward zero. They give separated data a finite optimum.
    """

    linear = False
    """Whether the weights are constant."""

    def __init__(
        self,
        rows: Rows,
        sizes: Sizes,
        lift: Array | None = None,
        ridge: Array | None = None,
    ) -> None:
        self.rows, self.sizes, self.lift, self.ridge = rows, sizes, lift, ridge
        self.passes = 0
        self._saturated: dict[Family, Saturated] = {}

    def total(self, function: Callable[..., object], *arguments: object):  # type: ignore[no-untyped-def]
        """One pass over the rows."""
        self.passes += 1
        return self.rows.total(function, *arguments)

    def lifted(self, beta: Array) -> Array:
        """Coefficients, along the last axis, in the rows' own basis."""
        return beta if self.lift is None else beta @ self.lift.T

    def lowered(self, gradient: Array) -> Array:
        """Gradients, along the last axis, in this basis."""
        return gradient if self.lift is None else gradient @ self.lift

    def information(
        self, matrix: Symmetric, family: Family, beta: Array | None, expected: bool
    ) -> Information:
        """Wrap a sum XᵀWX. ``beta`` is ``None`` at the family's starting values."""

        def roots() -> tuple[Array, Array]:
            at = None if beta is None else self.lifted(beta)
            parts = self.total(sums.roots, family, at, expected, self.sizes.mean)
            positive, negative = (self.lowered(part.R) for part in parts)
            return positive if self.ridge is None else np.vstack(
                [positive, self.ridge]
            ), negative

        if self.lift is not None:
            matrix = self.lift.T @ dense(matrix) @ self.lift
        return Information(
            matrix if self.ridge is None else dense(matrix) + self.ridge.T @ self.ridge,
            roots,
        )

    def expand(
        self, family: Family, beta: Array, known: Information | None = None
    ) -> Expansion | None:
        """The loss about β, with ``known`` for its Hessian if given; ``None`` outside its domain."""
        loss, gradient, hessian = self.total(
            sums.expansion, family, self.lifted(beta), known is None
        )
        if not math.isfinite(
            loss + gradient.sum() + (0 if hessian is None else hessian.trace())
        ):
            return None
        gradient = self.lowered(gradient)
        if self.ridge is not None:
            image = self.ridge @ beta
            loss, gradient = loss + image @ image / 2, gradient + image @ self.ridge
        return Expansion(
            beta,
            float(loss),
            gradient,
            known or self.information(hessian, family, beta, False),
        )

    def expected(self, family: Family, at: Expansion) -> Information:
        """XᵀWX with the expected weights."""
        if family.canonical:
            return at.information
        matrix = self.total(sums.expected_information, family, self.lifted(at.beta))
        return self.information(matrix, family, at.beta, True)

    def parameter_sums(self, family: Family, beta: Array) -> tuple[Array, Array, Array]:
        """See `sums.parameter_sums`."""
        first, second, mixed = self.total(sums.parameter_sums, family, self.lifted(beta))
        return first, second, self.lowered(mixed)

    def motion(self, family: Family, beta: Array, request: sums.Request) -> sums.Motion:
        """See `sums.motion`."""
        if self.lift is None:
            return self.total(sums.motion, family, beta, request)
        request = request._replace(
            directions=self.lifted(request.directions), P=self.lift @ request.P
        )
        motion = self.total(sums.motion, family, self.lifted(beta), request)
        pearson = motion.pearson and (
            motion.pearson[0],
            self.lowered(motion.pearson[1]),
            motion.pearson[2],
        )
        bends = None if motion.bends is None else self.lowered(motion.bends)
        return motion._replace(pull=self.lowered(motion.pull), bends=bends, pearson=pearson)

    def saturated(self, family: Family, log_scale: float) -> Saturated:
        """The saturated log likelihood. The rows are read again only if its form requires them."""
        normal_form = family.gaussian_likelihood or not family.has_likelihood
        if len(family.parameters) or not (normal_form or log_scale == 0):
            return Saturated(*self.total(sums.saturated, family, log_scale))
        if self.sizes.saturated is not None:
            return _normal_form(self.sizes.saturated, self.sizes.count, log_scale)
        if family not in self._saturated:
            self._saturated[family] = Saturated(*self.total(sums.saturated, family, 0.0))
        at_one = self._saturated[family]
        return at_one._replace(value=at_one.value + at_one.gradient[-1] * log_scale)


class QuadraticLikelihood(Likelihood):
    """A loss replaced by its expansion, so that no step reads the rows.

    It is ``exact`` for a Gaussian model with the identity link. For any other it is the working linear model,
    which is a cheap guide to good starting values.
    """

    linear = True

    def __init__(self, whole: Likelihood, anchor: Expansion, exact: bool) -> None:
        super().__init__(whole.rows, whole.sizes)
        self.whole, self.anchor, self.exact = whole, anchor, exact

    def expand(
        self, family: Family, beta: Array, known: Information | None = None
    ) -> Expansion | None:
        anchor = self.anchor
        hessian, step = anchor.information.matrix, beta - anchor.beta
        change = hessian @ step
        loss = anchor.loss + step @ (anchor.gradient + change / 2)
        if (
            self.exact
            and not anchor.loss + (step * step) @ hessian.diagonal() <= REANCHOR * loss
        ):
            fresh = self.whole.expand(family, beta, anchor.information)
            self.anchor = fresh or anchor
            return fresh
        return Expansion(beta, float(loss), anchor.gradient + change, anchor.information)

    def expected(self, family: Family, at: Expansion) -> Information:
        return self.anchor.information

    def saturated(self, family: Family, log_scale: float) -> Saturated:
        if self.exact:
            return self.whole.saturated(family, log_scale)
        return _normal_form(0.0, self.sizes.count, log_scale)


def _normal_form(at_one: float, count: int, log_scale: float) -> Saturated:
    return Saturated(
        at_one - count / 2 * log_scale, np.array([-count / 2]), np.zeros((1, 1))
    )
