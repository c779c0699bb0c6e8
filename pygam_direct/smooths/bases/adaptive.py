"""P-splines whose penalty varies with the covariates (Wood 2011, 5.1): ``ad``.

The weight of each squared difference is itself a spline, whose coefficients are the
smoothing parameters.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...errors import FormulaError, listing
from ...frame.columns import Numeric
from ...linalg.algebra import kronecker
from ...linalg.arrays import Array
from ...linalg.penalty import Penalty
from ..request import BasisKind, BasisRequest, Draft
from ..term import Margin
from .b_spline_basis import BSplineBasis, even_splines, open_splines
from .cubic import build_cubic, build_cyclic_cubic
from .p_spline import build_cyclic_p_spline

_DEFAULTS = {1: (40, 5), 2: (15, 3)}
"""k and m, by the number of covariates."""

_OTHER_BASES = {"cr": build_cubic, "cc": build_cyclic_cubic, "cp": build_cyclic_p_spline}


def _sizes(request: BasisRequest) -> tuple[int, ...]:
    count = len(request.variables)
    sizes = request.k or (_DEFAULTS[count][0],)
    return sizes * count if len(sizes) == 1 else sizes


def _weights(places: Array, lower: float, upper: float, size: int, degree: int) -> Array:
    """``size`` B-splines at ``places``."""
    splines = even_splines(lower, upper, size, min(degree, size - 1))
    return splines.evaluate([Numeric(places)])


def _weighted(differences: Array, weights: Array) -> list[Penalty]:
    """A penalty Σ wᵢ(Dβ)ᵢ² for each column w of ``weights``."""
    return [Penalty(np.sqrt(w[w > 0])[:, None] * differences[w > 0]) for w in weights.T]


def _cyclic_weights(places: Array, size: int) -> Array:
    """``size`` B-splines, for which the last of the ``places`` is the first again."""
    degree = min(3, size - 1)
    knots = np.arange(-degree, size + degree + 1) * (places[-1] - places[0]) / size
    return BSplineBasis(places[0], knots, degree, cyclic=True).evaluate([Numeric(places)])


def _on_a_line(k: int, m: int, *, cyclic: bool = False) -> list[Penalty]:
    places = np.arange(1.0, k - 1)
    differences = np.diff(np.eye(k), 2, axis=0)
    if m == 2:
        return _weighted(differences, np.column_stack([np.ones(k - 2), places / k]))
    if cyclic:
        # As in mgcv, the weights wrap around but the differences do not.
        return _weighted(differences, _cyclic_weights(places, m))
    return _weighted(differences, _weights(places, 1, k - 2, m, 3))


def _on_a_plane(sizes: list[int], orders: list[int]) -> list[Penalty]:
    """The thin plate penalty f_xx² + 2f_xz² + f_zz², in central differences."""
    rows, columns = (np.eye(k) for k in sizes)
    across, along = (
        _weights(np.arange(1.0, k + 1), 1, k, m, 2)
        for k, m in zip(sizes, orders, strict=True)
    )
    differences = [
        kronecker(np.diff(rows, 2, axis=0), columns),
        kronecker(rows, np.diff(columns, 2, axis=0)),
        kronecker(rows[2:] - rows[:-2], columns[2:] - columns[:-2]) * math.sqrt(2) / 4,
    ]
    weights = [
        kronecker(across[1:-1], along),
        kronecker(across, along[1:-1]),
        kronecker(across[1:-1], along[1:-1]),
    ]
    first_fastest = np.arange(math.prod(orders)).reshape(orders).T.ravel()
    return _weighted(np.vstack(differences), np.vstack(weights)[:, first_fastest])


def _on_another_basis(request: BasisRequest, bs: object) -> Draft:
    """The curve of ``xt=list(bs=)``. With one weight it keeps that basis's own penalty."""
    if not isinstance(bs, str) or bs not in _OTHER_BASES or len(request.variables) > 1:
        raise FormulaError(
            f'{request.label} with bs="ad" cannot take bs={bs!r} in xt. It takes "ps", and '
            f"for one covariate also {listing(_OTHER_BASES)}."
        )
    default_k, default_m = _DEFAULTS[1]
    k = request.size(default_k, 4, None if request.k else max(len(request.distinct()), 4))
    draft = _OTHER_BASES[bs](replace(request, bs=bs, k=(k,), m=(), xt={}))
    size = draft.penalties[0].size
    most = max(size - 3, 1)
    m = request.order(0, min(default_m, most), 1, most)
    if m == 1:
        return draft
    return replace(draft, penalties=tuple(_on_a_line(size, m, cyclic=bs != "cr")))


def build_adaptive(request: BasisRequest) -> Draft:
    """``k`` is the size of each covariate's basis, and ``m`` that of its penalty's."""
    count = len(request.variables)
    if len(request.m) > count:
        raise FormulaError(
            f'm has {len(request.m)} values in {request.label} with bs="ad". Give one.'
        )
    bs = request.xt.get("bs", "ps")
    if not (isinstance(bs, str) and bs == "ps"):
        return _on_another_basis(request, bs)
    default_k, default_m = _DEFAULTS[count]
    margins = []
    orders = []
    for j, k in enumerate(_sizes(request)):
        single = replace(request.select([j]), k=(k,) if request.k else ())
        basis = open_splines(single, 3, 4, default_k)
        margins.append(Margin(single.variables, basis))
        most = max(basis.size - 3, 1)
        entry = j if len(request.m) > 1 else 0
        orders.append(request.order(entry, min(default_m, most), 1, most))
    sizes = [margin.basis.size for margin in margins]
    penalties = (
        _on_a_line(sizes[0], orders[0]) if count == 1 else _on_a_plane(sizes, orders)
    )
    values = tuple(
        margin.basis.evaluate([column])
        for margin, column in zip(margins, request.columns, strict=True)
    )
    return Draft(tuple(margins), tuple(penalties), values)


ADAPTIVE = BasisKind(
    build_adaptive,
    lambda request: math.prod(max(k, 4) for k in _sizes(request)),
    covariates=(1, 2),
    orders=2,
    sizes=2,
    margin=None,
    extras=("bs",),
)
