"""From a term's options to a request for each of its bases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeVar

from ..errors import FormulaError, warn
from ..formula.model import SmoothSpec
from ..frame.columns import Columns, Numeric
from ..linalg.arrays import Array
from .bases.factor_smooth import FACTOR_SMOOTHS, curve_basis
from .naming import bare_name
from .registry import BASES
from .request import BasisRequest, Means, Neighbours
from .shape import check_shape
from .suitability import CUBIC, basis_kind, check_request, named_extras

T = TypeVar("T")

_THIN_PLATE_INSTEAD = {"cr": "tp", "ps": "tp", "cs": "ts"}
"""What a margin of several covariates takes in place of a basis for one."""

LEAST_MARGIN = 3
"""As in mgcv, a smaller k in any margin returns every margin to its default."""


def each_margin(
    spec: SmoothSpec, name: str, values: Sequence[T] | None, default: T
) -> list[T]:
    """An option's value for each margin, where one value may stand for all."""
    count = spec.margin_count
    values = values or [default]
    if len(values) not in (1, count):
        wanted = "one value"
        if count > 1:
            wanted += f", or one for each of its {count} margins"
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
            f"In {spec.label}, d must be positive and add up to its "
            f"{len(spec.variables)} covariates."
        )
    remaining = iter(spec.variables)
    return [tuple(next(remaining) for _ in range(size)) for size in sizes]


def _resets_k(spec: SmoothSpec) -> bool:
    return spec.kind != "s" and any(0 < k < LEAST_MARGIN for k in spec.k or ())


def warn_of_reset_k(spec: SmoothSpec) -> None:
    """Say so if a product's ``k`` is set aside."""
    if _resets_k(spec):
        warn(
            f"A k below {LEAST_MARGIN} is too small for {spec.label}, so, as in mgcv, "
            f"every margin uses its default k. Give each margin {LEAST_MARGIN} or more, "
            "even one whose basis ignores k."
        )


def _margin_sizes(spec: SmoothSpec) -> list[tuple[int, ...]]:
    """The ``k`` of each margin. It is empty for the default, which mgcv writes as −1."""
    if not spec.k or spec.k == (-1,):
        return [()] * spec.margin_count
    if spec.kind == "s":
        return [spec.k]
    sizes = each_margin(spec, "k", spec.k, -1)
    return [() if k == -1 or _resets_k(spec) else (k,) for k in sizes]


def _margin_bases(spec: SmoothSpec, groups: Sequence[tuple[str, ...]]) -> list[str]:
    if spec.kind == "s":
        return each_margin(spec, "bs", spec.bs, "bs" if spec.shape else "tp")
    names = each_margin(spec, "bs", spec.bs, "cr")
    return [
        _THIN_PLATE_INSTEAD.get(bs, bs) if len(group) > 1 else bs
        for bs, group in zip(names, groups, strict=True)
    ]


def _margin_orders(spec: SmoothSpec, names: Sequence[str]) -> list[tuple[float, ...]]:
    """In a product, ``m`` has a place for each margin, even one that does not read it."""
    orders = each_margin(spec, "m", spec.m, ())
    # A cubic reads no m, but takes the 2 that describes it. Failing both, all refuse it.
    takers = {bs for bs in names if BASES[bs].orders} or set(names).intersection(CUBIC)
    if spec.kind == "s" or not takers:
        return orders
    return [m if bs in takers else () for bs, m in zip(names, orders, strict=True)]


def _margin_extras(spec: SmoothSpec, names: Sequence[str]) -> list[dict[str, object]]:
    """The entries of one ``xt`` for all margins go to the margins that read them."""
    given = spec.margin_xt
    extras = [named_extras(xt, spec.label) for xt in given]
    if any(xt is not given[0] for xt in given):
        return extras
    read = {entry for bs in names for entry in BASES[bs].extras}
    # An entry that no margin reads stays, and is refused by name.
    return [
        {
            entry: value
            for entry, value in xt.items()
            if entry in BASES[bs].extras or entry not in read
        }
        for bs, xt in zip(names, extras, strict=True)
    ]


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
    groups = margin_variables(spec)
    names = _margin_bases(spec, groups)
    for bs in names:
        basis_kind(BASES, bs, spec.label)
    sizes = _margin_sizes(spec)
    orders = _margin_orders(spec, names)
    extras = _margin_extras(spec, names)
    requests = []
    for bs, group, k, m, xt in zip(names, groups, sizes, orders, extras, strict=True):
        request = BasisRequest(
            label=spec.label,
            bs=bs,
            variables=group,
            columns=tuple([columns[name] for name in group]),
            k=k,
            m=m,
            knots=tuple([knots.get(name) for name in group]),
            neighbours=neighbours.get(group[0], neighbours.get(bare_name(group[0]))),
            is_margin=spec.kind != "s",
            linked=spec.id is not None,
            means=means,
            xt=xt,
        )
        if _is_lone_curve(request):
            request = curve_basis(request)
        check_request(basis_kind(BASES, request.bs, spec.label), request)
        requests.append(request)
    return requests


def _is_lone_curve(request: BasisRequest) -> bool:
    """Whether ``fs`` or ``sz`` has one number and no factor, which makes it a plain curve.

    With two numbers mgcv fits a surface, but the second is nearly always a group's code.
    """
    return (
        request.bs in FACTOR_SMOOTHS
        and len(request.columns) == 1
        and isinstance(request.columns[0], Numeric)
    )
