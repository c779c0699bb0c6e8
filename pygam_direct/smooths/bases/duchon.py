"""Duchon's (1977) splines, ``ds``: the thin plate penalty, weighted by frequency."""

from __future__ import annotations

import math
from functools import partial

from ...errors import FormulaError
from ..request import BasisKind, BasisRequest, Draft
from .radial import (
    PowerKernel,
    build_radial,
    exponents_below,
    mean_point,
    null_dimension,
    sizes_if_unbalanced,
)
from .radial_knots import KNOT_OPTIONS, choose_knots

MOST_IMBALANCE = 1e9
"""Up to this ratio the columns keep the sizes that mgcv gives them, and so does ``sp``."""


def _power(request: BasisRequest, order: int) -> int:
    """The kernel's power, 2m + 2s − d. By default s is the least from 0 that is valid."""
    count = len(request.variables)
    least = max(1 - count, count + 1 - 2 * order)
    twice = 2 * request.option(1, max(least, 0) / 2)
    if not (least <= twice < count and twice % 1 == 0):
        raise FormulaError(
            f'In {request.label} with bs="ds" and m=c({order}, s), s must be a multiple '
            f"of 0.5 from {least / 2:g} to {(count - 1) / 2:g}, not {twice / 2:g}."
        )
    return 2 * order + int(twice) - count


def _null_size(request: BasisRequest) -> int:
    return null_dimension(request.order(0, 2, least=1), len(request.variables))


def _default_size(request: BasisRequest) -> int:
    return _null_size(request) + {1: 10, 2: 30}.get(len(request.variables), 100)


def _count(request: BasisRequest) -> int:
    return max(request.wanted(_default_size(request)), _null_size(request) + 1)


def build_duchon(request: BasisRequest) -> Draft:
    """``m`` is the order of the derivative, and then the power s of frequency."""
    order = request.order(0, 2, least=1)
    power = _power(request, order)
    knots = choose_knots(request, _default_size(request), _null_size(request) + 1)
    kernel = PowerKernel(power, (-1.0) ** (power // 2 + 1))
    exponents = exponents_below(order, len(request.variables))
    sizes = partial(sizes_if_unbalanced, nulls=len(exponents), most=MOST_IMBALANCE)
    basis, penalty, values = build_radial(
        request, kernel, knots, mean_point(request), exponents, sizes=sizes
    )
    return request.draft(basis, [penalty], values)


DUCHON = BasisKind(
    build_duchon, _count, covariates=(1, math.inf), orders=2, extras=KNOT_OPTIONS
)
