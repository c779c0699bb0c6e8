"""Thin plate regression splines (Wood 2003): ``tp``, and ``ts`` with shrinkage."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import FormulaError
from ...frame.columns import Column
from ...linalg.algebra import shrunk
from ...linalg.arrays import Array
from ...linalg.penalty import Penalty
from ..request import BasisKind, BasisRequest, Draft
from ..term import Basis, Mapped, Margin
from .odd_power import OddPowerBasis
from .radial import (
    PowerKernel,
    RadialBasis,
    build_radial,
    column_sizes,
    exponents_below,
    mean_point,
    null_dimension,
)
from .radial_knots import KNOT_OPTIONS, choose_knots


@dataclass(frozen=True)
class _Squares(Basis):
    """The square of each function of another basis."""

    inner: Basis

    @property
    def size(self) -> int:
        return self.inner.size

    def evaluate(self, columns: Sequence[Column]) -> Array:
        return self.inner.evaluate(columns) ** 2


def _order(request: BasisRequest) -> int:
    """The order of the penalised derivative. Zero, like ``NA``, asks for the default."""
    count = len(request.variables)
    default = (count + 1) // 2 + 1  # the least with 2m > d + 1, which looks smooth
    if request.option(0, 0) == 0:
        return default
    return request.order(0, default, least=count // 2 + 1)


def _default_size(request: BasisRequest) -> int:
    count = len(request.variables)
    return null_dimension(_order(request), count) + {1: 8, 2: 27}.get(count, 100)


def count_thin_plate(request: BasisRequest) -> int:
    """The number of functions."""
    least = null_dimension(_order(request), len(request.variables)) + 1
    return max(request.wanted(_default_size(request)), least)


def _kernel(order: int, count: int) -> PowerKernel:
    """The Green's function of the penalty (Wood 2003, equation 7)."""
    if count % 2:
        factor = math.gamma(count / 2 - order) / 4**order
    else:
        sign = (-1) ** (order + 1 + count // 2)
        factor = sign * 2 / 4**order / math.factorial(order - count // 2)
    factor = factor / math.pi ** (count / 2) / math.factorial(order - 1)
    return PowerKernel(2 * order - count, factor)


def build_thin_plate(request: BasisRequest) -> Draft:
    """X = [UDZ, T] with columns of unit root mean square, and the penalty ZᵀDZ."""
    count = len(request.variables)
    order = _order(request)
    nulls = null_dimension(order, count)
    knots = choose_knots(request, _default_size(request), nulls + 1)
    basis, penalty, values = build_radial(
        request,
        _kernel(order, count),
        knots,
        mean_point(request),
        exponents_below(order, count),
        onto_last=True,
        kind=OddPowerBasis if count == 1 else RadialBasis,
        sizes=column_sizes,
    )
    if request.means is not None and count == 1:
        # The tail of a skewed covariate decides these sizes, and a sample misjudges it.
        factors = request.means((Margin(request.variables, _Squares(basis)),)) ** -0.5
        basis = basis.scaled(factors)
        penalty = Penalty(penalty.root * factors)
        values *= factors
    draft = request.draft(basis, [penalty], values)
    if math.isnan(request.option(1, math.nan)):
        return draft
    if request.m[1] != 0 or request.bs != "tp":
        raise FormulaError(
            f'In {request.label}, m takes a second entry only with bs="tp", and only 0, '
            "which drops the unpenalised functions."
        )
    return _without_null_space(request, draft, values, knots.k - nulls)


def _without_null_space(
    request: BasisRequest, draft: Draft, values: Array, kept: int
) -> Draft:
    """The ``kept`` penalised functions, each less its mean. The constant follows them."""
    means = values.mean(axis=0) if request.means is None else request.means(draft.margins)
    matrix = np.eye(values.shape[1], kept)
    matrix[kept] = -means[:kept]
    margin = Margin(request.variables, Mapped(draft.margins[0].basis, matrix))
    return Draft(
        (margin,),
        (Penalty(draft.penalties[0].root[:, :kept]),),
        (values @ matrix,),
        centred=False,
    )


def build_shrinking_thin_plate(request: BasisRequest) -> Draft:
    """As `build_thin_plate`, with a weak penalty on the polynomials too."""
    draft = build_thin_plate(request)
    root = draft.penalties[0].root
    rank, size = root.shape
    penalty = shrunk(root, np.eye(size)[:, rank:], [0.1] * (size - rank))
    return replace(draft, penalties=(penalty,))


THIN_PLATE = BasisKind(
    build_thin_plate,
    count_thin_plate,
    covariates=(1, math.inf),
    orders=2,
    extras=KNOT_OPTIONS,
)
SHRINKING_THIN_PLATE = replace(THIN_PLATE, build=build_shrinking_thin_plate)
