"""Sums of |x − knot|^p for odd p in linear time, which is what a thin plate spline of one covariate needs.

Expanding (x − t)^p by the binomial theorem turns the sum over sorted knots t into p + 1 running sums.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..frame.columns import Column
from .algebra import banded_product
from .eigen import is_small, lanczos
from .radial import Kernel, PowerKernel, RadialBasis
from .term import numbers


def _powers(x: Array, degree: int) -> Array:
    result = np.empty((degree + 1, len(x)))
    result[0] = 1
    for power in range(degree):
        np.multiply(result[power], x, result[power + 1])
    return result


def _expansion(kernel: PowerKernel, powers: Array) -> Array:
    """Row r is twice the coefficient of x^r in ``factor`` × (x − t)^p, from the ``powers`` of the knots t."""
    p = kernel.power
    binomials = [[2 * kernel.factor * math.comb(p, r) * (-1) ** (p - r)] for r in range(p + 1)]
    return powers[::-1] * np.array(binomials)


def odd_power_product(kernel: PowerKernel, knots: Array) -> Callable[[Array], Array]:
    """The function that multiplies a vector by the kernel matrix of sorted ``knots``."""
    powers = _powers(knots, kernel.power)
    expansion, work, ones = _expansion(kernel, powers), np.empty_like(powers), np.ones(len(powers))
    start, first = -0.5 * expansion, work[:, 0]

    def multiply(vector: Array) -> Array:
        # Starting at minus half the total makes each running sum half of "left less right".
        np.multiply(expansion, vector, work)
        np.add(first, start.dot(vector), first)
        np.add.accumulate(work, 1, None, work)
        return ones.dot(np.multiply(work, powers, work))

    return multiply


@dataclass(frozen=True)
class OddPowerBasis(RadialBasis):
    """A thin plate basis of one covariate, evaluated as the piecewise polynomial that it is."""

    kernel: PowerKernel

    @staticmethod
    def eigenpairs(kernel: Kernel, knots: Array, count: int) -> tuple[Array, Array]:
        assert isinstance(kernel, PowerKernel)
        size = len(knots)
        found = (
            None if is_small(size, count) else lanczos(odd_power_product(kernel, knots[:, 0]), size, count)
        )
        return found or RadialBasis.eigenpairs(kernel, knots, count)

    def _pieces(self) -> Array:
        """Coefficients of shape (knots + 1, degree + 1, size), for each gap between the knots and beyond."""
        degree, nulls, sums = self.kernel.power, len(self.factors), self.weights.shape[1]
        expansion = _expansion(self.kernel, _powers(self.knots[:, 0], degree))
        weights = np.zeros((len(self.knots), self.size))
        weights[:, :sums] = self.weights
        pieces = np.empty((len(self.knots) + 1, degree + 1, self.size))
        np.einsum("ri,ij->irj", expansion, weights, out=pieces[1:])
        pieces[0] = -0.5 * (expansion @ weights)
        pieces[0, :nulls, sums:] = np.diag(self.factors)
        np.add.accumulate(pieces, 0, None, pieces)
        # The weights cancel the higher powers past the ends; their rounding errors would grow with distance.
        pieces[0, nulls:] = pieces[-1, nulls:] = 0
        return pieces

    def evaluate(self, columns: Sequence[Column]) -> Array:
        x, width = numbers(columns[0]) - self.shift[0], self.kernel.power + 1
        table, knots = self._pieces().reshape(-1, self.size), self.knots[:, 0]
        return banded_product(knots.searchsorted(x) * width, _powers(x, width - 1).T, table)
