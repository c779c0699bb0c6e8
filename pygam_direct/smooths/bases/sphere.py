"""Splines on the sphere (Wahba 1981; Wendelberger 1981): ``sos``.

The covariates are latitude and longitude, in degrees.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...errors import DataError
from ...linalg.arrays import Array
from ..request import BasisKind, BasisRequest, Draft
from .radial import (
    Kernel,
    PowerKernel,
    build_radial,
    exponents_below,
)
from .radial_knots import KNOT_OPTIONS, choose_knots

_TINY = np.finfo(float).tiny

_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510)
"""B₂, B₄ and so on."""

_SERIES = [b / math.factorial(2 * j + 3) for j, b in enumerate(_BERNOULLI)][::-1]
"""Li₂(1 − e⁻ᵘ) = u − u²/4 + Σ Bₙuⁿ⁺¹/(n + 1)!. These terms suffice for u up to log 2."""


def _dilogarithm_of_complement(w: Array) -> Array:
    """Li₂(1 − w) on [0, 1]. ``scipy.special.spence`` would take most of a fit's time."""
    near = np.log(np.maximum(w, _TINY))
    far = np.log(np.maximum(1 - w, _TINY))
    u = -np.maximum(near, far)
    square = u * u
    series = np.zeros_like(u)
    for coefficient in _SERIES:
        series += coefficient
        series *= square
    series = u * (1 + series) - square / 4
    # Euler's reflection formula keeps u below log 2.
    return np.where(w < 0.5, math.pi**2 / 6 - near * far - series, series)


def _wahba_integral(order: int, w: Array) -> Array:
    """∫₀¹ tᵐ (t² − 4wt + 4w)^(−½) dt, by reduction. √w is half the chord."""
    half = np.sqrt(np.maximum(w, _TINY))
    previous = np.log1p(1 / half)
    current = 1 - 2 * half + 2 * w * previous
    for n in range(2, order + 1):
        following = (1 + w * ((4 * n - 2) * current - 4 * (n - 1) * previous)) / n
        previous = current
        current = following
    return current


@dataclass(frozen=True)
class SphereKernel(Kernel):
    """The kernel that ``m`` names, as a function of the chord between two points."""

    order: int

    def embed(self, points: Array) -> Array:
        latitude, longitude = np.radians(points.T)
        radius = np.cos(latitude)
        return np.column_stack(
            [radius * np.sin(longitude), radius * np.cos(longitude), np.sin(latitude)]
        )

    def __call__(self, squared: Array) -> Array:
        if self.order == -1:
            return PowerKernel(2, 1 / (8 * math.pi))(squared)
        if self.order == -2:
            return PowerKernel(1, -1.0)(squared)
        w = np.minimum(squared / 4, 1)
        if self.order == 0:
            return (_dilogarithm_of_complement(w) + (1 - math.pi**2 / 6)) / (4 * math.pi)
        centred = _wahba_integral(self.order, w) - 1 / (self.order + 1)
        return centred / (2 * math.pi * math.factorial(self.order))


def _count(request: BasisRequest) -> int:
    return max(request.wanted(50), 5)


def build_sphere(request: BasisRequest) -> Draft:
    """``m`` from −2 to 4 chooses the penalty. Only −1 leaves more than a constant free."""
    order = request.order(0, 0, -2, 4)
    largest = np.abs(request.numbers(0)).max()
    if largest > 90:
        raise DataError(
            f'{request.label} with bs="sos" takes latitude and then longitude, in degrees, '
            f"but {request.variables[0]!r} reaches {largest:g}. Check the order and the "
            "units."
        )
    exponents = exponents_below(2 if order == -1 else 1, 3)
    knots = choose_knots(request, 50, len(exponents) + 1)

    def deviations(values: Array) -> Array:
        result = values.std(axis=0, ddof=1)
        result[-len(exponents)] = 1
        return result

    basis, penalty, values = build_radial(
        request, SphereKernel(order), knots, np.zeros(2), exponents, sizes=deviations
    )
    return request.draft(basis, [penalty], values)


SPHERE = BasisKind(build_sphere, _count, covariates=(2, 2), orders=1, extras=KNOT_OPTIONS)
