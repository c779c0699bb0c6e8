"""Duchon's (1977) splines, which weight the thin plate penalty by a power of frequency: ``ds``."""

from __future__ import annotations

import math
from functools import partial

from ...errors import FormulaError
from ..request import BasisKind, BasisRequest, Draft
from .radial import (
    KNOT_OPTIONS,
    PowerKernel,
    build_radial,
    choose_knots,
    exponents_below,
    mean_point,
    null_dimension,
    sizes_if_unbalanced,
)

MOST_IMBALANCE = 1e9
"""Up to this ratio the columns keep the sizes that mgcv gives them, and so does ``sp``."""


def _power(request: BasisRequest, order: int) -> int:
    """The kernel's power, 2m + 2s − d. Where s is left out, it is the least from zero that is continuous."""
    count = len(request.variables)
    least = max(1 - count, count + 1 - 2 * order)
    twice = 2 * request.option(1, max(least, 0) / 2)
    if not (least <= twice < count and twice % 1 == 0):
        raise FormulaError(
            f'In {request.label} with bs="ds" and m=c({order}, s), s must be a multiple of 0.5 from '
            f"{least / 2:g} to {(count - 1) / 2:g}, not {twice / 2:g}."
        )
    return 2 * order + int(twice) - count


def _default_size(request: BasisRequest) -> int:
    count = len(request.variables)
    return null_dimension(request.order(0, 2, least=1), count) + {1: 10, 2: 30}.get(
        count, 100
    )


def _count(request: BasisRequest) -> int:
    least = null_dimension(request.order(0, 2, least=1), len(request.variables)) + 1
    return max(request.wanted(_default_size(request)), least)


def build_duchon(request: BasisRequest) -> Draft:
    """``m`` is the order of the derivative, and then the power s of frequency."""
    count, order = len(request.variables), request.order(0, 2, least=1)
    power = _power(request, order)
    knots = choose_knots(request, _default_size(request), null_dimension(order, count) + 1)
    kernel = PowerKernel(power, (-1.0) ** (power // 2 + 1))
    exponents = exponents_below(order, count)
    sizes = partial(sizes_if_unbalanced, nulls=len(exponents), most=MOST_IMBALANCE)
    basis, root, values = build_radial(
        request, kernel, knots, mean_point(request), exponents, sizes=sizes
    )
    return request.draft(basis, [root], values)


DUCHON = BasisKind(
    build_duchon, _count, covariates=(1, math.inf), orders=2, extras=KNOT_OPTIONS
)
