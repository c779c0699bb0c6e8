"""B-splines with a difference penalty (Eilers and Marx 1996): ``ps`` and ``cp``."""

from __future__ import annotations

import numpy as np

from ...linalg.penalty import Penalty
from ..request import BasisKind, BasisRequest, Draft
from .b_spline_basis import BSplineBasis, open_splines


def _orders(request: BasisRequest) -> tuple[int, int]:
    """The splines' degree, which is one more than m says, and the differences' order."""
    if len(request.m) < 2:
        order = request.order(0, 2)
        return order + 1, order
    return request.order(0, 2, least=-1) + 1, request.order(1, 2)


def _count(request: BasisRequest) -> int:
    return max(request.wanted(10), *(order + 1 for order in _orders(request)), 2)


def build_p_spline(request: BasisRequest) -> Draft:
    """Splines that are linear past their ends."""
    degree, order = _orders(request)
    basis = open_splines(request, degree, max(degree, order, 1) + 1)
    return request.draft(basis, [Penalty(np.diff(np.eye(basis.size), order, axis=0))])


def build_cyclic_p_spline(request: BasisRequest) -> Draft:
    """Splines and differences that wrap around."""
    degree, order = _orders(request)
    distinct = request.distinct()
    least = max(degree, order + 1, 2)
    most = max(least, len(distinct)) if request.knots[0] is None else None
    k = request.size(10, least, most)
    given = request.given_knots({k + 1: "k + 1", 2: "the ends of the cycle"})
    start, end = (distinct if given is None else given)[[0, -1]]
    request.require_cover(start, end, distinct)
    period = end - start
    breaks = np.linspace(0, period, k + 1)
    if given is not None and len(given) > 2:
        breaks = given - start
    # The knots past each end are those of the neighbouring cycle.
    turns, places = np.divmod(np.arange(-degree, k + degree + 1), k)
    basis = BSplineBasis(float(start), breaks[places] + turns * period, degree, cyclic=True)
    root = np.eye(k)
    for _ in range(order):
        root = np.roll(root, -1, axis=0) - root
    return request.draft(basis, [Penalty(root)])


P_SPLINE = BasisKind(build_p_spline, _count, orders=2)
CYCLIC_P_SPLINE = BasisKind(build_cyclic_p_spline, _count, orders=2)
