"""B-splines with a penalty on differences of their coefficients (Eilers and Marx 1996): ``ps`` and ``cp``."""

from __future__ import annotations

import numpy as np

from ...linalg.penalty import Penalty
from ..request import BasisKind, BasisRequest, Draft
from .b_spline_basis import BSplineBasis, open_splines


def _orders(request: BasisRequest) -> tuple[int, int]:
    """The degree of the splines, which is one more than m says, and the order of the differences."""
    first = request.order(0, 2, least=-1 if len(request.m) > 1 else 0)
    return first + 1, request.order(1, first if len(request.m) < 2 else 2)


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
    distinct, least = request.distinct(), max(degree, order + 1, 2)
    k = request.size(
        10, least, max(least, len(distinct)) if request.knots[0] is None else None
    )
    given = request.given_knots({k + 1: "k + 1", 2: "the ends of the cycle"})
    ends = distinct if given is None else given
    request.require_cover(ends[0], ends[-1], distinct)
    period = ends[-1] - ends[0]
    breaks = (
        given - given[0]
        if given is not None and len(given) > 2
        else np.linspace(0, period, k + 1)
    )
    turns, places = np.divmod(np.arange(-degree, k + degree + 1), k)
    root = np.eye(k)
    for _ in range(order):
        root = np.roll(root, -1, axis=0) - root
    basis = BSplineBasis(
        float(ends[0]), breaks[places] + turns * period, degree, cyclic=True
    )
    return request.draft(basis, [Penalty(root)])


P_SPLINE = BasisKind(build_p_spline, _count, orders=2)
CYCLIC_P_SPLINE = BasisKind(build_cyclic_p_spline, _count, orders=2)
