"""Sums of |x − knot|^p for odd p in about linear time, for thin plate splines of one covariate.

By the binomial theorem, all the knots t on one side of x add up to a polynomial in x, whose coefficients
are p + 1 moments of their weights.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...frame.columns import Column
from ...linalg.algebra import banded_product, locate
from ...linalg.arrays import Array, Index
from ...linalg.eigen import Eigenpairs, is_small, lanczos
from ..term import numbers
from .radial import Kernel, PowerKernel, RadialBasis


def _powers(x: Array, degree: int) -> Array:
    result = np.empty((degree + 1, len(x)))
    result[0] = 1
    for power in range(degree):
        np.multiply(result[power], x, result[power + 1])
    return result


def _expansion(kernel: PowerKernel, powers: Array) -> Array:
    """Row r is twice the coefficient of x^r in ``factor`` × (x − t)^p, from the ``powers`` of the knots t."""
    p = kernel.power
    binomials = [
        [2 * kernel.factor * math.comb(p, r) * (-1) ** (p - r)] for r in range(p + 1)
    ]
    return powers[::-1] * np.array(binomials)


def odd_power_product(kernel: PowerKernel, knots: Array) -> Callable[[Array], Array]:
    """The function that multiplies a vector by the kernel matrix of sorted ``knots``."""
    size, run = len(knots), 32
    runs = -(-size // run)
    padded, vector = np.zeros(runs * run), np.zeros((runs, 1, run))
    padded[:size] = knots
    powers, points = _powers(padded, kernel.power), padded.reshape(runs, run)
    # Each run of knots has its own block of the matrix, and meets the others through p + 1 moments.
    near = np.abs(points[:, :, None] - points[:, None, :])
    square = near * near
    for _ in range(kernel.power // 2):
        near *= square
    near *= kernel.factor
    moments = _expansion(kernel, powers).T.reshape(runs, run, -1).copy()
    blocks = np.concatenate(
        [near, powers.reshape(-1, runs, run).transpose(1, 0, 2)], axis=1
    )
    both = np.empty((runs, 1, blocks.shape[1]))
    own, far = both[..., :run], both[:, 0, run:]
    sides, entries = (
        0.5 * np.sign(np.arange(runs)[:, None] - np.arange(runs)),
        vector.reshape(-1)[:size],
    )

    def multiply(given: Array) -> Array:
        entries[:] = given
        own[:], far[:] = vector, sides.dot((vector @ moments)[:, 0])
        return (both @ blocks).reshape(-1)[:size]

    return multiply


@dataclass(frozen=True)
class OddPowerBasis(RadialBasis):
    """A thin plate basis of one covariate, evaluated as the piecewise polynomial that it is."""

    kernel: PowerKernel

    @staticmethod
    def eigenpairs(kernel: Kernel, knots: Array, count: int) -> Eigenpairs:
        assert isinstance(kernel, PowerKernel)
        size = len(knots)
        found = (
            None
            if is_small(size, count)
            else lanczos(odd_power_product(kernel, knots[:, 0]), size, count)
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

    def _band(self, x: Array) -> tuple[Index, Array]:
        x = x - self.shift[0]
        return locate(self.knots[:, 0], x) * (self.kernel.power + 1), _powers(
            x, self.kernel.power
        )

    def evaluate(self, columns: Sequence[Column]) -> Array:
        return banded_product(
            numbers(columns[0]), self._band, self._pieces().reshape(-1, self.size)
        )
