"""B-splines and their knots, which several bases penalise in different ways."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...frame.columns import Column
from ...linalg.arrays import Array
from ..request import BasisRequest
from ..term import Basis, numbers

WIDENING = 0.001
"""The share of its range by which a spline reaches past the data at each end."""


@dataclass(frozen=True, eq=False)
class BSplineBasis(Basis):
    """B-splines that go on as straight lines past their ends, or that wrap around."""

    origin: float
    """Subtracted from the covariate, so that a large offset costs the knots no digits."""
    knots: Array
    """After the subtraction, with ``degree`` knots beyond each end."""
    degree: int
    cyclic: bool = False

    @property
    def size(self) -> int:
        return len(self.knots) - self.degree - 1 - self.degree * self.cyclic

    @property
    def breaks(self) -> Array:
        """The knots from one end to the other."""
        return self.knots[self.degree : len(self.knots) - self.degree]

    def derivative(self, x: Array, order: int = 0) -> Array:
        """A derivative of each function at ``x``, from the origin and within the ends."""
        from scipy.interpolate import BSpline

        # In a cyclic basis the last splines are the first ones again.
        splines = np.arange(len(self.knots) - self.degree - 1)
        coefficients = np.eye(self.size)[splines % self.size]
        return BSpline.construct_fast(self.knots, coefficients, self.degree)(x, nu=order)

    def evaluate(self, columns: Sequence[Column]) -> Array:
        x = numbers(columns[0]) - self.origin
        ends = self.breaks[[0, -1]]
        inside = np.clip(x, *ends)
        beyond = np.flatnonzero(inside != x)
        if self.cyclic:
            inside[beyond] = ends[0] + (x[beyond] - ends[0]) % (ends[1] - ends[0])
        result = self.derivative(inside)
        if len(beyond) and self.degree and not self.cyclic:
            excess = x[beyond] - inside[beyond]
            slopes = self.derivative(ends, 1)[(excess > 0).astype(np.intp)]
            result[beyond] += excess[:, None] * slopes
        return result


def even_splines(lower: float, upper: float, size: int, degree: int) -> BSplineBasis:
    """``size`` B-splines on even knots, over a range widened a little."""
    span = upper - lower
    step = span * (1 + 2 * WIDENING) / (size - degree)
    return BSplineBasis(
        float(lower), np.arange(-degree, size + 1) * step - WIDENING * span, degree
    )


def open_splines(
    request: BasisRequest, degree: int, least: int, default: int = 10
) -> BSplineBasis:
    """B-splines over the data, over two given ends, or on all the given knots."""
    distinct = request.distinct()
    most = max(least, len(distinct)) if request.knots[0] is None else None
    k = request.size(default, least, most)
    knots = request.given_knots({k + degree + 1: f"k + {degree + 1}", 2: "the ends"})
    if knots is None:
        return even_splines(distinct[0], distinct[-1], k, degree)
    if len(knots) == 2:
        request.require_cover(knots[0], knots[1], distinct)
        return even_splines(knots[0], knots[1], k, degree)
    request.require_cover(knots[degree], knots[k], distinct)
    return BSplineBasis(float(knots[degree]), knots - knots[degree], degree)
