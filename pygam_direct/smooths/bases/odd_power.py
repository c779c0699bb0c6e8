"""Sums of |x − knot|^p for odd p in about linear time, for thin plate splines on a line.

By the binomial theorem, all the knots t on one side of x add up to a polynomial in x, whose
coefficients are p + 1 moments of their weights.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...frame.columns import Column
from ...linalg.algebra import banded_product, locate
from ...linalg.arrays import Array, Index
from ...linalg.eigen import Eigenpairs, Product, is_small, lanczos
from ..term import numbers
from .radial import Kernel, PowerKernel, RadialBasis

RUN = 32
"""Knots whose kernel is multiplied directly. It balances that work against the moments'."""


def _powers(x: Array, degree: int) -> Array:
    result = np.empty((degree + 1, len(x)))
    result[0] = 1
    for power in range(degree):
        np.multiply(result[power], x, result[power + 1])
    return result


def _expansion(kernel: PowerKernel, powers: Array) -> Array:
    """Row r is twice the coefficient of x^r in the kernel, given the knots' ``powers``."""
    p = kernel.power
    binomials = [
        [2 * kernel.factor * math.comb(p, r) * (-1) ** (p - r)] for r in range(p + 1)
    ]
    return powers[::-1] * np.array(binomials)


def odd_power_product(kernel: PowerKernel, knots: Array) -> Product:
    """The function that multiplies one row by the kernel matrix of sorted ``knots``.

    Each run of knots has its own block of the matrix, and meets the other runs through
    their p + 1 moments.
    """
    size = len(knots)
    runs = math.ceil(size / RUN)
    padded = np.zeros(runs * RUN)
    padded[:size] = knots
    powers = _powers(padded, kernel.power)
    points = padded.reshape(runs, RUN)
    near = np.abs(points[:, :, None] - points[:, None, :])
    square = near * near
    for _ in range(kernel.power // 2):
        near *= square
    near *= kernel.factor
    moments = _expansion(kernel, powers).T.reshape(runs, RUN, -1).copy()
    # Of shape (runs, RUN + p + 1, RUN): it takes a run's weights, then the others' moments.
    blocks = np.concatenate(
        [near, powers.reshape(-1, runs, RUN).transpose(1, 0, 2)], axis=1
    )
    sides = 0.5 * np.sign(np.arange(runs)[:, None] - np.arange(runs))

    # Buffers and views of them, since allocation would cost as much as the arithmetic.
    weights = np.zeros((runs, 1, RUN))
    entries = weights.reshape(1, -1)[:, :size]
    both = np.empty((runs, 1, blocks.shape[1]))
    own = both[..., :RUN]
    far = both[:, 0, RUN:]

    def multiply(row: Array) -> Array:
        entries[:] = row
        own[:] = weights
        far[:] = sides.dot((weights @ moments)[:, 0])
        return (both @ blocks).reshape(1, -1)[:, :size]

    return multiply


@dataclass(frozen=True)
class OddPowerBasis(RadialBasis):
    """A thin plate basis of one covariate, evaluated as a piecewise polynomial."""

    kernel: PowerKernel

    @staticmethod
    def eigenpairs(kernel: Kernel, knots: Array, count: int) -> Eigenpairs:
        assert isinstance(kernel, PowerKernel)
        size = len(knots)
        pairs = None
        if not is_small(size, count):
            # On a line no eigenvalue repeats, so one starting vector reaches them all.
            pairs = lanczos(odd_power_product(kernel, knots[:, 0]), size, count)
        return pairs or RadialBasis.eigenpairs(kernel, knots, count)

    def _pieces(self) -> Array:
        """The polynomial in each gap and past the ends: shape (knots + 1, p + 1, size).

        Left of all the knots each term is −(x − t)^p. Passing a knot flips its sign.
        """
        degree = self.kernel.power
        nulls = len(self.factors)
        sums = self.weights.shape[1]
        expansion = _expansion(self.kernel, _powers(self.knots[:, 0], degree))
        weights = np.zeros((len(self.knots), self.size))
        weights[:, :sums] = self.weights
        pieces = np.empty((len(self.knots) + 1, degree + 1, self.size))
        np.einsum("ri,ij->irj", expansion, weights, out=pieces[1:])
        pieces[0] = -0.5 * (expansion @ weights)
        pieces[0, :nulls, sums:] = np.diag(self.factors)
        np.add.accumulate(pieces, axis=0, out=pieces)
        # Past the ends the higher powers cancel, but their rounding errors would grow.
        pieces[0, nulls:] = pieces[-1, nulls:] = 0
        return pieces

    def _band(self, x: Array) -> tuple[Index, Array]:
        x = x - self.shift[0]
        gap = locate(self.knots[:, 0], x)
        return gap * (self.kernel.power + 1), _powers(x, self.kernel.power)

    def evaluate(self, columns: Sequence[Column]) -> Array:
        return banded_product(
            numbers(columns[0]), self._band, self._pieces().reshape(-1, self.size)
        )
