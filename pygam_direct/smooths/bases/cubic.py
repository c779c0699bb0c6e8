"""Cubic regression splines, by their values at the knots: ``cr``, ``cs`` and ``cc``.

With values β and second derivatives γ at the knots, continuity of slope is Bγ = Dβ, and
∫f″² = βᵀDᵀB⁻¹Dβ (Wood 2017, 5.3).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from ...frame.columns import Column
from ...linalg.algebra import banded_product, locate, shrunk
from ...linalg.arrays import Array, Index
from ...linalg.penalty import Penalty
from ..request import BasisKind, BasisRequest, Draft
from ..term import Basis, numbers

LEAST_CYCLIC = 4
"""mgcv's least k for ``cc``. Three will do where there are only three values or knots."""


@dataclass(frozen=True, eq=False)
class CubicBasis(Basis):
    """A natural cubic spline, which is linear past its ends, or a periodic one."""

    knots: Array
    curvatures: Array
    """The second derivative of each function at each knot, of shape (knots, size)."""
    cyclic: bool = False

    @property
    def size(self) -> int:
        return int(self.curvatures.shape[1])

    def _band(self, x: Array) -> tuple[Index, Array]:
        """The weights of β and γ at the knot to the left, then at the knot to the right.

        At a share r of a gap h, with l = 1 − r, they are l, −h²lr(1 + l)/6, r and
        −h²lr(1 + r)/6.
        """
        knots = self.knots
        outside = x.min() < knots[0] or x.max() > knots[-1]
        if outside and self.cyclic:
            x = (x - knots[0]) % (knots[-1] - knots[0])
            knots = knots - knots[0]
        gap = locate(knots[1:-1], x)
        width = (knots[1:] - knots[:-1]).take(gap)
        weights = np.empty((4, len(x)))
        right = np.divide(x - knots.take(gap), width, out=weights[2])
        left = np.subtract(1, right, out=weights[0])
        square = width * width * (-1 / 6)
        bend = left * right * square
        np.multiply(bend, 1 + left, out=weights[1])
        np.multiply(bend, 1 + right, out=weights[3])
        if outside and not self.cyclic:
            # An end has no curvature. Past it, the inner knot's weight goes on linearly.
            weights[3] = np.where(right < 0, right * square, weights[3])
            weights[1] = np.where(left < 0, left * square, weights[1])
        return 2 * gap, weights

    def evaluate(self, columns: Sequence[Column]) -> Array:
        # Rows alternate between the value and the curvature at each knot.
        table = np.zeros((2 * len(self.knots), self.size))
        table[1::2] = self.curvatures
        table[: 2 * self.size : 2] = np.eye(self.size)
        if self.cyclic:
            table[-2, 0] = 1
        return banded_product(numbers(columns[0]), self._band, table)


def quantile_knots(distinct: Array, count: int) -> Array:
    """Knots spread evenly through sorted ``distinct`` values."""
    places = np.arange(count) * (len(distinct) - 1) / (count - 1)
    below = np.minimum(places.astype(np.intp), len(distinct) - 2)
    knots = distinct[below] + (places - below) * (distinct[below + 1] - distinct[below])
    knots[-1] = distinct[-1]
    return knots


def _continuity(knots: Array) -> tuple[Array, Array]:
    """B and D at every knot, as sums over the gaps on either side of it."""
    gaps = knots[1:] - knots[:-1]
    count = len(knots)
    steps = np.eye(count - 1, count, 1) - np.eye(count - 1, count)
    mass = np.abs(steps).T @ (np.abs(steps) * (gaps / 6)[:, None])
    mass.flat[:: count + 1] *= 2
    return mass, steps.T @ (steps / -gaps[:, None])


def _solve(mass: Array, differences: Array) -> tuple[Array, Array]:
    """L⁻¹D and B⁻¹D, where B = LLᵀ."""
    lower = lapack.dpotrf(mass, lower=1)[0]
    root = lapack.dtrtrs(lower, differences, lower=1)[0]
    return root, lapack.dtrtrs(lower, root, lower=1, trans=1)[0]


def build_cubic(request: BasisRequest) -> Draft:
    """A natural spline with knots at quantiles of the distinct values."""
    distinct = request.distinct()
    k = request.size(10, 3, len(distinct) if request.knots[0] is None else None)
    knots = request.given_knots({k: "k"})
    if knots is None:
        knots = quantile_knots(distinct, k)
    mass, differences = _continuity(knots)
    curvatures = np.zeros((k, k))
    root, curvatures[1:-1] = _solve(mass[1:-1, 1:-1], differences[1:-1])
    return request.draft(CubicBasis(knots, curvatures), [Penalty(root)])


def build_shrinking_cubic(request: BasisRequest) -> Draft:
    """As `build_cubic`, with a weak penalty on the line and a weaker on the constant."""
    draft = build_cubic(request)
    basis = draft.margins[0].basis
    assert isinstance(basis, CubicBasis)
    line = basis.knots - basis.knots[0]
    null = np.column_stack([line - line.mean(), np.ones(len(line))])
    penalty = shrunk(
        draft.penalties[0].root, null / np.linalg.norm(null, axis=0), [0.1, 0.01]
    )
    return replace(draft, penalties=(penalty,))


def build_cyclic_cubic(request: BasisRequest) -> Draft:
    """A periodic spline, whose last knot is its first."""
    distinct = request.distinct()
    given = request.knots[0]
    if given is not None and len(given) == 2:
        request.require_cover(given.min(), given.max(), distinct)
        distinct = np.union1d(distinct, given)
    if given is None or len(given) == 2:
        k = request.size(10, min(LEAST_CYCLIC, len(distinct)), len(distinct))
    else:
        k = request.size(10, 3 if len(given) == 3 else LEAST_CYCLIC)
    knots = request.given_knots({k: "k", 2: "the ends of the cycle"})
    if knots is None or len(knots) == 2:
        knots = quantile_knots(distinct, k)
    request.require_cover(knots[0], knots[-1], distinct)
    # From the k − 1 coefficients to the values at all k knots.
    wrap = np.eye(k - 1)[np.arange(k) % (k - 1)]
    root, curvatures = _solve(*(wrap.T @ matrix @ wrap for matrix in _continuity(knots)))
    return request.draft(CubicBasis(knots, wrap @ curvatures, cyclic=True), [Penalty(root)])


def _count(request: BasisRequest) -> int:
    return max(request.wanted(10), LEAST_CYCLIC)


CUBIC = BasisKind(build_cubic, _count, margin="plain")
SHRINKING_CUBIC = BasisKind(build_shrinking_cubic, _count, margin="plain")
CYCLIC_CUBIC = BasisKind(build_cyclic_cubic, _count, margin="plain")
