"""Tensor products with a penalty for each margin (Wood 2006): ``te``, and ``ti``, without main effects."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import FormulaError
from ..frame.columns import Numeric
from ..linalg.algebra import complement, kronecker
from ..linalg.arrays import Array
from ..linalg.penalty import Penalty
from .constraints import column_means
from .linking import thinned
from .registry import BASES
from .request import BasisRequest, Draft
from .term import Mapped, Margin

WORST_CONDITION = np.finfo(float).eps ** -0.66
"""A margin whose values at even points are worse conditioned than this keeps its own parameters."""


def build_margin(request: BasisRequest) -> Draft:
    """A basis with the single penalty that a margin must have."""
    draft = BASES[request.bs].build(request)
    if len(draft.penalties) != 1:
        raise FormulaError(
            f"Each margin of {request.label} must have one penalty, but bs={request.bs!r} gives "
            f"{len(draft.penalties)} here. Use it in s(), or change m."
        )
    return draft


def margin_values(request: BasisRequest, draft: Draft) -> Array:
    """A draft of one margin, at the request's rows."""
    return (
        draft.margins[0].basis.evaluate(request.columns)
        if draft.values[0] is None
        else draft.values[0]
    )


def product_values(
    requests: Sequence[BasisRequest], drafts: Sequence[Draft]
) -> tuple[Array | None, ...]:
    """The values of all the margins. Indicators are formed only if the product's means need them."""
    if all(draft.centred for draft in drafts):
        return tuple(margin_values(*pair) for pair in zip(requests, drafts, strict=True))
    return tuple(values for draft in drafts for values in draft.values)


def mapped(request: BasisRequest, draft: Draft, matrix: Array) -> Draft:
    """A draft of one margin in the coefficients b, where β = ``matrix @ b``."""
    values, basis = margin_values(request, draft), draft.margins[0].basis
    basis = (
        Mapped(basis.inner, basis.matrix @ matrix)
        if isinstance(basis, Mapped)
        else Mapped(basis, matrix)
    )
    return replace(
        draft,
        margins=(Margin(request.variables, basis),),
        penalties=(draft.penalties[0].transformed(matrix),),
        values=((matrix.T @ values.T).T,),
        means=None,
    )


def _by_values(request: BasisRequest, draft: Draft) -> Draft:
    """The margin whose coefficients are its values at even points, which makes its penalty easy to read."""
    column, basis = request.columns[0], draft.margins[0].basis
    if (
        BASES[request.bs].margin != "values"
        or len(request.columns) > 1
        or not isinstance(column, Numeric)
    ):
        return draft
    points = np.linspace(column.values.min(), column.values.max(), basis.size)
    left, singular, right = np.linalg.svd(basis.evaluate([Numeric(points)]))
    if singular[-1] * WORST_CONDITION < singular[0]:
        return draft
    return mapped(request, draft, (right.T / singular) @ left.T)


def _centred_margin(request: BasisRequest) -> Draft:
    columns = thinned(request.columns) if request.pooled else request.columns
    if len(columns[0]) == len(request.columns[0]):
        draft = build_margin(request)
        return (
            mapped(request, draft, complement(column_means(draft, request.means)[:, None]))
            if draft.centred
            else draft
        )
    draft = _centred_margin(replace(request, columns=columns, means=None, pooled=False))
    rows = dict(zip(request.variables, request.columns, strict=True))
    return replace(draft, values=tuple(margin.evaluate(rows) for margin in draft.margins))


def _expanded(penalty: Penalty, before: int, after: int) -> Penalty:
    """I ⊗ S ⊗ I, with S divided by its largest eigenvalue."""
    if penalty.is_diagonal:
        return Penalty(np.tile(np.repeat(penalty.root / penalty.root.max(), after), before))
    root = penalty.root / np.linalg.svd(penalty.root, compute_uv=False)[0]
    root = kronecker(np.eye(before), root) if before > 1 else root
    return Penalty(kronecker(root, np.eye(after)) if after > 1 else root)


def build_tensor(
    requests: Sequence[BasisRequest], fixed: Sequence[bool], *, interaction: bool
) -> Draft:
    """The product of the margins. An ``interaction`` centres each of them, and so needs no more centring."""
    drafts = []
    for request in requests:
        draft = _centred_margin(request) if interaction else build_margin(request)
        drafts.append(_by_values(request, draft))
    sizes = [draft.penalties[0].size for draft in drafts]
    return Draft(
        tuple(margin for draft in drafts for margin in draft.margins),
        tuple(
            _expanded(draft.penalties[0], math.prod(sizes[:j]), math.prod(sizes[j + 1 :]))
            for j, draft in enumerate(drafts)
            if not fixed[j]
        ),
        product_values(requests, drafts),
        centred=not interaction and all(draft.centred for draft in drafts),
        random=any(draft.random for draft in drafts),
    )
