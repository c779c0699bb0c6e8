"""From a term's options to a request for each of its bases. Options that make no sense stop here."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TypeVar

from ..errors import FormulaError, listing, suggestion
from ..formula.model import SmoothSpec
from ..frame.columns import Columns
from ..linalg.arrays import Array
from .inputs import bare_name
from .registry import BASES
from .request import BasisRequest, Means, Neighbours
from .shape import check_shape

T = TypeVar("T")

_CUBIC = ("cr", "cs", "cc")
_THIN_PLATE_INSTEAD = {"cr": "tp", "ps": "tp", "cs": "ts"}
"""A margin of several covariates cannot have these bases, and takes its nearest isotropic relative."""


def each_margin(
    spec: SmoothSpec, name: str, values: Sequence[T] | None, default: T
) -> list[T]:
    """An option's value for each margin, where one value may stand for all."""
    count = 1 if spec.kind == "s" else len(spec.d or spec.variables)
    values = values or [default]
    if len(values) not in (1, count):
        wanted = (
            "one value"
            if count == 1
            else f"one value, or one for each of its {count} margins"
        )
        raise FormulaError(
            f"{name} has {len(values)} values in {spec.label}, which takes {wanted}."
        )
    return list(values) * (count // len(values))


def margin_variables(spec: SmoothSpec) -> list[tuple[str, ...]]:
    """The covariates of each margin."""
    if len(set(spec.variables)) < len(spec.variables):
        raise FormulaError(f"{spec.label} repeats a covariate. Name each once.")
    if spec.kind == "s":
        if spec.d:
            raise FormulaError(
                f"d groups the covariates of te, ti and t2. Remove it from {spec.label}."
            )
        return [spec.variables]
    sizes = spec.d or (1,) * len(spec.variables)
    if min(sizes) < 1 or sum(sizes) != len(spec.variables):
        raise FormulaError(
            f"In {spec.label}, d must be positive and add up to its {len(spec.variables)} covariates."
        )
    return [spec.variables[sum(sizes[:j]) : sum(sizes[: j + 1])] for j in range(len(sizes))]


def requests_for(
    spec: SmoothSpec,
    columns: Columns,
    knots: Mapping[str, Array],
    neighbours: Mapping[str, Neighbours],
    means: Means | None = None,
) -> list[BasisRequest]:
    """One checked request for ``s``, or one for each margin of a product."""
    if spec.shape:
        check_shape(spec)
    groups, is_margin = margin_variables(spec), spec.kind != "s"
    names = each_margin(
        spec, "bs", spec.bs, "cr" if is_margin else "bs" if spec.shape else "tp"
    )
    sizes = (
        [(k,) for k in each_margin(spec, "k", spec.k, -1)] if is_margin else [spec.k or ()]
    )
    orders = each_margin(spec, "m", spec.m, ())
    if is_margin:
        names = [
            _THIN_PLATE_INSTEAD.get(bs, bs) if len(g) > 1 else bs
            for bs, g in zip(names, groups, strict=True)
        ]
    for bs in names:
        if bs not in BASES:
            raise FormulaError(
                f"Unknown basis {bs!r} in {spec.label}.{suggestion(bs, BASES)} Use one of "
                f"{listing(BASES, 30)}."
            )
    if is_margin and any(BASES[bs].orders for bs in names):
        # In a product, m has a place for every margin, whether or not its basis reads it.
        orders = [
            m if BASES[bs].orders else () for bs, m in zip(names, orders, strict=True)
        ]
    requests = [
        BasisRequest(
            spec.label,
            bs,
            group,
            tuple([columns[name] for name in group]),
            () if k == (-1,) else k,
            m,
            tuple([knots.get(name) for name in group]),
            neighbours.get(group[0], neighbours.get(bare_name(group[0]))),
            is_margin,
            spec.id is not None,
            means,
        )
        for bs, group, k, m in zip(names, groups, sizes, orders, strict=True)
    ]
    for request in requests:
        _check(request)
    return requests


def _check(request: BasisRequest) -> None:
    kind, term = BASES[request.bs], f"{request.label} with bs={request.bs!r}"
    least, most = kind.covariates
    if not least <= len(request.variables) <= most:
        wanted = (
            f"{least}"
            if least == most
            else f"{least} or more"
            if most == math.inf
            else f"{least} or {most}"
        )
        cure = (
            " Use te() for a product of such bases."
            if len(request.variables) > most
            else ""
        )
        raise FormulaError(
            f"{term} has {len(request.variables)} covariates, but the basis takes {wanted}.{cure}"
        )
    if request.is_margin and kind.margin is None:
        raise FormulaError(
            f"bs={request.bs!r} cannot be a margin of {request.label}. Use it in s(), "
            "or choose another basis."
        )
    if len(request.k) > min(kind.sizes, len(request.variables)):
        raise FormulaError(
            f"k has too many values in {term}. Give one, or use te() for a k for each covariate."
        )
    if any(k < 1 for k in request.k):
        raise FormulaError(
            f"k must be positive in {request.label}. Leave it out for the default."
        )
    given = [value for value in request.m if not math.isnan(value)]
    if kind.orders == 0 and given and not (request.bs in _CUBIC and given == [2]):
        cure = ' Its penalty is on the second derivative; "tp", "ps", "cp" and "bs" have others.'
        raise FormulaError(
            f"m has no meaning in {term}. Remove it.{cure if request.bs in _CUBIC else ''}"
        )
    if kind.orders and len(request.m) > kind.orders:
        raise FormulaError(
            f"m has {len(request.m)} values in {term}, which takes at most {kind.orders}."
        )
