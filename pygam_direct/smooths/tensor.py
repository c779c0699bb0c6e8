"""Tensor products with a penalty for each margin (Wood 2006): ``te`` and ``ti``."""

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
"""A margin whose values at even points are worse conditioned keeps its own parameters.
So does a cyclic one whose period is the data's range, as its end points then coincide."""


def build_margin(request: BasisRequest) -> Draft:
    """A basis with the single penalty that a margin must have."""
    draft = BASES[request.bs].build(request)
    if len(draft.penalties) != 1:
        raise FormulaError(
            f"Each margin of {request.label} must have one penalty, but bs={request.bs!r} "
            f"gives {len(draft.penalties)} here. Use it in s(), or change m."
        )
    return draft


def margin_values(request: BasisRequest, draft: Draft) -> Array:
    """A draft of one margin, at the request's rows."""
    if draft.values[0] is None:
        return draft.margins[0].basis.evaluate(request.columns)
    return draft.values[0]


def product_values(
    requests: Sequence[BasisRequest], drafts: Sequence[Draft]
) -> tuple[Array | None, ...]:
    """The values of all the margins. Indicators are formed only for the product's means."""
    if all(draft.centred for draft in drafts):
        return tuple(map(margin_values, requests, drafts))
    return tuple(values for draft in drafts for values in draft.values)


def mapped(request: BasisRequest, draft: Draft, matrix: Array) -> Draft:
    """A draft of one margin in the coefficients b, where β = ``matrix @ b``."""
    values = margin_values(request, draft)
    basis = draft.margins[0].basis
    combinations = Mapped(basis, matrix)
    if isinstance(basis, Mapped):
        combinations = Mapped(basis.inner, basis.matrix @ matrix)
    return replace(
        draft,
        margins=(Margin(request.variables, combinations),),
        penalties=(draft.penalties[0].transformed(matrix),),
        values=((matrix.T @ values.T).T,),  # in Fortran order
        means=None,
    )


def _by_values(request: BasisRequest, draft: Draft) -> Draft:
    """The margin whose coefficients are its values at even points.

    The other margins' penalties then act on slices of the surface through those points.
    """
    column, *others = request.columns
    if BASES[request.bs].margin != "values" or others or not isinstance(column, Numeric):
        return draft
    basis = draft.margins[0].basis
    points = np.linspace(column.values.min(), column.values.max(), basis.size)
    left, singular, right = np.linalg.svd(basis.evaluate([Numeric(points)]))
    if singular[-1] * WORST_CONDITION < singular[0]:
        return draft
    return mapped(request, draft, (right.T / singular) @ left.T)


def _centred_margin(request: BasisRequest) -> Draft:
    """A margin whose functions sum to zero over the rows, if it spans the constant."""
    if request.pooled:
        points = thinned(request.columns)
        if len(points[0]) < len(request.columns[0]):
            on_points = replace(request, columns=points, means=None, pooled=False)
            draft = _centred_margin(on_points)
            rows = dict(zip(request.variables, request.columns, strict=True))
            return replace(draft, values=tuple(m.evaluate(rows) for m in draft.margins))
    draft = build_margin(request)
    if not draft.centred:
        return draft
    means = column_means(draft, request.means)
    return mapped(request, draft, complement(means[:, None]))


def _expanded(penalty: Penalty, before: int, after: int) -> Penalty:
    """I ⊗ S ⊗ I, with S divided by its largest eigenvalue."""
    if penalty.is_diagonal:
        return Penalty(np.tile(np.repeat(penalty.root / penalty.root.max(), after), before))
    root = penalty.root / np.linalg.svd(penalty.root, compute_uv=False)[0]
    if before > 1:
        root = kronecker(np.eye(before), root)
    if after > 1:
        root = kronecker(root, np.eye(after))
    return Penalty(root)


def build_tensor(
    requests: Sequence[BasisRequest],
    fixed: Sequence[bool],
    centre_margins: Sequence[bool] | None,
    *,
    by_values: bool,
) -> Draft:
    """The product of the margins, with a penalty for each that is not ``fixed``.

    ``ti`` gives ``centre_margins`` (mgcv's ``mc``) and has no other constraint; ``te``
    gives ``None`` and is centred as a whole. ``by_values`` is mgcv's ``np``.
    """
    drafts = []
    for j, request in enumerate(requests):
        if centre_margins is not None and centre_margins[j]:
            draft = _centred_margin(request)
        else:
            draft = build_margin(request)
        drafts.append(_by_values(request, draft) if by_values else draft)
    sizes = [draft.penalties[0].size for draft in drafts]
    penalties = [
        _expanded(draft.penalties[0], math.prod(sizes[:j]), math.prod(sizes[j + 1 :]))
        for j, draft in enumerate(drafts)
        if not fixed[j]
    ]
    return Draft(
        margins=tuple(margin for draft in drafts for margin in draft.margins),
        penalties=tuple(penalties),
        values=product_values(requests, drafts),
        centred=centre_margins is None and all(draft.centred for draft in drafts),
        random=any(draft.random for draft in drafts),
    )
