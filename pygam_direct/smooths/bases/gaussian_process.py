"""Low-rank Gaussian processes with a fixed range (Kammann and Wand 2003): ``gp``."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...errors import FormulaError
from ...linalg.algebra import row_blocks
from ...linalg.arrays import Array
from ...linalg.penalty import Penalty
from ..request import BasisKind, BasisRequest, Draft
from .radial import (
    RESOLUTION,
    TRIANGLE_ROWS,
    WELL_RESOLVED,
    Kernel,
    RadialBasis,
    exponents_below,
    mean_point,
    monomials,
    sizes_if_unbalanced,
    squared_distances,
    warn_unresolved,
)
from .radial_knots import KNOT_OPTIONS, choose_knots

MOST_IMBALANCE = 1e6
"""Up to this ratio the linear trend keeps mgcv's units, and so does ``sp``."""

_MATERN = {3: (1.0, 1.0), 4: (1 / 3, 1.0, 1.0), 5: (1 / 15, 2 / 5, 1.0, 1.0)}
"""What multiplies exp(−d) at smoothness 1.5, 2.5 and 3.5: a polynomial by falling power."""

CLEARLY_NEGATIVE = 1e-12
"""An eigenvalue this share of the largest below zero is no rounding error."""


@dataclass(frozen=True)
class Correlation(Kernel):
    """Spherical (1), power exponential (2) or Matérn (3 to 5) correlation."""

    form: int
    range: float
    power: float = 1.0

    def __call__(self, squared: Array) -> Array:
        d = np.sqrt(squared, out=squared)
        d *= 1 / self.range
        if self.form == 1:
            np.minimum(d, 1, out=d)
            return 1 + d * (0.5 * d * d - 1.5)
        if self.form == 2:
            return np.exp(-(d**self.power))
        result = _MATERN[self.form][0] * d
        for coefficient in _MATERN[self.form][1:-1]:
            result += coefficient
            result *= d
        result += 1
        result *= np.exp(np.negative(d, out=d), out=d)
        return result


def _default_size(request: BasisRequest) -> int:
    count = len(request.variables)
    return count + 1 + {1: 10, 2: 30}.get(count, 100)


def _diameter(knots: Array) -> float:
    blocks = row_blocks(len(knots), 1, TRIANGLE_ROWS)
    return math.sqrt(
        max(squared_distances(knots[rows], knots[: rows.stop]).max() for rows in blocks)
    )


def _correlation(request: BasisRequest, knots: Array) -> Correlation:
    form = abs(request.option(0, 3))
    span = request.option(1, 0)
    power = request.option(2, 1)
    if form not in (1, 2, 3, 4, 5) or math.isinf(span):
        raise FormulaError(
            f'In {request.label} with bs="gp", m starts with 1 (spherical), 2 (power '
            "exponential) or 3 to 5 (Matérn), negated to drop the linear trend; a finite "
            "range may follow."
        )
    if not (0 < power <= 2) or (form != 2 and power != 1):
        raise FormulaError(
            f"In {request.label}, the third entry of m is the power of the power "
            "exponential correlation. It needs m to start with 2 or -2, and must be above "
            "0 and at most 2."
        )
    if span <= 0:
        span = _diameter(knots)
    return Correlation(int(form), span, power)


def build_gaussian_process(request: BasisRequest) -> Draft:
    """``m`` is the form of the correlation, its range, and its power."""
    has_trend = request.option(0, 3) >= 0
    exponents = exponents_below(2 if has_trend else 1, len(request.variables))
    nulls = len(exponents)
    shift = mean_point(request)
    points, k, places = choose_knots(request, _default_size(request), nulls + 1)
    knots = points - shift
    kernel = _correlation(request, knots)
    eigenvalues, vectors, products = RadialBasis.eigenpairs(kernel, knots, k - nulls)
    floor = RESOLUTION * eigenvalues[0]
    if eigenvalues[-1] < -CLEARLY_NEGATIVE * eigenvalues[0]:
        raise FormulaError(
            f"The spherical correlation of {request.label} is not valid for so many "
            "covariates. Use another m."
        )
    if eigenvalues[-1] < floor:
        warn_unresolved(request)
    if eigenvalues[-1] < WELL_RESOLVED * eigenvalues[0]:
        places = None
    at_knots = np.hstack([products, monomials(knots, exponents)])
    factors = 1 / sizes_if_unbalanced(at_knots, nulls, MOST_IMBALANCE)
    factors[:-nulls] = 1  # the correlation has no units
    basis = RadialBasis(kernel, shift, knots, vectors, exponents, factors[-nulls:])
    values = None if places is None else (at_knots * factors)[places]
    root = np.concatenate([np.sqrt(np.maximum(eigenvalues, floor)), np.zeros(nulls)])
    return request.draft(basis, [Penalty(root)], values)


GAUSSIAN_PROCESS = BasisKind(
    build_gaussian_process,
    lambda request: max(request.wanted(_default_size(request)), len(request.variables) + 2),
    covariates=(1, math.inf),
    orders=3,
    extras=KNOT_OPTIONS,
)
