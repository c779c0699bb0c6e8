"""B-splines with penalties on integrated squared derivatives (Wood 2017, 5.3.4): ``bs``."""

from __future__ import annotations

import math

import numpy as np

from ...errors import FormulaError
from ...linalg.penalty import Penalty
from ..request import BasisKind, BasisRequest, Draft
from .b_spline_basis import BSplineBasis, open_splines


def derivative_penalty(basis: BSplineBasis, order: int) -> Penalty:
    """∫(f⁽ᵒʳᵈᵉʳ⁾)² between the ends. The terms of an exact quadrature are its root."""
    nodes, weights = np.polynomial.legendre.leggauss(basis.degree - order + 1)
    halves = np.diff(basis.breaks)[:, None] / 2
    points = basis.breaks[:-1, None] + halves * (nodes + 1)
    derivatives = basis.derivative(points.ravel(), order)
    return Penalty(np.sqrt(halves * weights).reshape(-1, 1) * derivatives)


def _on_two_ranges(request: BasisRequest, degree: int) -> BSplineBasis:
    """Four knots: the penalty covers the outer two, and the inner two hold the rest."""
    k = request.size(10, degree + 3)
    given = request.given_knots({4: "two ranges"})
    assert given is not None
    request.require_cover(given[0], given[3], request.distinct())
    _, start, stop, span = given - given[0]
    beyond = np.arange(1, degree + 1) * span / (k - degree)
    inner = np.linspace(start, stop, k - degree - 1)
    knots = np.r_[-beyond[::-1], 0, inner, span, span + beyond]
    return BSplineBasis(float(given[0]), knots, degree)


def build_b_spline(request: BasisRequest) -> Draft:
    """``m`` is the degree, and then the order of the derivative in each penalty."""
    degree = request.order(0, 3)
    orders = [
        request.order(j, max(degree - 1, 0), most=degree)
        for j in range(1, max(len(request.m), 2))
    ]
    if len(set(orders)) < len(orders):
        raise FormulaError(
            f"m names the same penalty twice in {request.label}. Remove one."
        )
    given = request.knots[0]
    all_knots = request.wanted(10) + degree + 1
    if given is not None and len(given) == 4 and all_knots != 4:
        basis = _on_two_ranges(request, degree)
    else:
        basis = open_splines(request, degree, max(degree, 1) + 1)
    return request.draft(basis, [derivative_penalty(basis, order) for order in orders])


def _count(request: BasisRequest) -> int:
    return max(request.wanted(10), request.order(0, 3) + 3)


B_SPLINE = BasisKind(build_b_spline, _count, orders=math.inf)
