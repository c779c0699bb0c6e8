"""Whether a request suits its basis. An option that the basis would ignore is an error."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ..errors import FormulaError, listing, suggestion
from .request import BasisKind, BasisRequest

CUBIC = ("cr", "cs", "cc")


def check_request(kind: BasisKind, request: BasisRequest) -> None:
    """Refuse what the basis cannot take, or would ignore."""
    term = f"{request.label} with bs={request.bs!r}"
    _check_covariates(kind, request, term)
    if request.is_margin and kind.margin is None:
        raise FormulaError(
            f"bs={request.bs!r} cannot be a margin of {request.label}. Use it in s(), "
            "or choose another basis."
        )
    _check_k(kind, request, term)
    if not kind.delegates:
        _check_m(kind, request, term)
        _check_xt(kind, request, term)


def _check_covariates(kind: BasisKind, request: BasisRequest, term: str) -> None:
    least, most = kind.covariates
    count = len(request.variables)
    if least <= count <= most:
        return
    wanted = str(least)
    if most > least:
        wanted += " or more" if most == math.inf else f" or {most}"
    message = f"{term} has {count} covariates, but the basis takes {wanted}."
    if count > most:
        message += " Use te() for a product of such bases."
    raise FormulaError(message)


def _check_k(kind: BasisKind, request: BasisRequest, term: str) -> None:
    # A basis that takes any number, such as one for each loop, counts them itself.
    if kind.sizes < math.inf and len(request.k) > min(kind.sizes, len(request.variables)):
        raise FormulaError(
            f"k has too many values in {term}. Give one, or use te() for a k for each "
            "covariate."
        )
    if any(k < 1 for k in request.k):
        raise FormulaError(
            f"k must be positive in {request.label}. Leave it out for the default."
        )


def _check_m(kind: BasisKind, request: BasisRequest, term: str) -> None:
    if kind.orders:
        if len(request.m) > kind.orders:
            raise FormulaError(
                f"m has {len(request.m)} values in {term}, which takes at most "
                f"{kind.orders}."
            )
        return
    given = [value for value in request.m if not math.isnan(value)]
    is_cubic = request.bs in CUBIC
    if not given or (is_cubic and given == [2]):
        return
    message = f"m has no meaning in {term}. Remove it."
    if is_cubic:
        message += (
            ' Its penalty is on the second derivative; "tp", "ps", "cp" and "bs" have '
            "others."
        )
    raise FormulaError(message)


def _check_xt(kind: BasisKind, request: BasisRequest, term: str) -> None:
    for entry in request.xt:
        if entry in kind.extras:
            continue
        cure = "It reads no xt: remove it."
        if kind.extras:
            cure = f"Its xt may hold {listing(kind.extras)}."
        raise FormulaError(
            f"{term} cannot use {entry!r} in xt.{suggestion(entry, kind.extras)} {cure}"
        )


def basis_kind(bases: Mapping[str, BasisKind], bs: str, label: str) -> BasisKind:
    """The basis that the term ``label`` names."""
    if bs not in bases:
        raise FormulaError(
            f"Unknown basis {bs!r} in {label}.{suggestion(bs, bases)} Use one of "
            f"{listing(bases, 30)}."
        )
    return bases[bs]


def named_extras(xt: object, label: str) -> dict[str, object]:
    """One basis's ``xt`` by name, without the entries that are ``NULL``.

    Text alone names an inner basis, as in ``xt="cr"``.
    """
    if isinstance(xt, list) and len(xt) == 1 and isinstance(xt[0], str):
        xt = xt[0]
    if isinstance(xt, str):
        return {"bs": xt}
    if xt is None or (isinstance(xt, list) and not xt):
        return {}
    if not isinstance(xt, Mapping):
        raise FormulaError(
            f'The entries of xt need names in {label}, as in xt=list(bs="cr") or '
            "xt=list(max.knots=3000)."
        )
    return {str(entry): value for entry, value in xt.items() if value is not None}
