"""The arguments of ``s``, ``te``, ``ti`` and ``t2``. What suits a basis is checked where it is built."""

import math
from collections.abc import Callable, Collection
from typing import Any

from ..errors import listing, suggestion
from .calls import check_keyword
from .constants import constant, flattened, is_number, is_whole
from .expression import Expression, postorder
from .faults import Fault, brief
from .model import SmoothSpec

SHAPES = ("increasing", "decreasing", "convex", "concave")

_ARGUMENTS = ("k", "bs", "m", "by", "fx", "sp", "id", "pc", "shape")
_ELSEWHERE = {
    "xt": 'xt= is not supported. For bs="mrf", pass neighbours= to gam(). Otherwise leave it out.',
    "np": "np= is not supported: margins are always reparameterised, as with np=TRUE.",
    "mc": "mc= is not supported: ti() centres every margin.",
    "full": "full= is not supported: t2() is built as with full=FALSE.",
    "ord": "ord= is not supported: t2() keeps terms of every order.",
    "knots": 'Knots are an argument of gam(), as in knots={"x": [0, 1]}.',
    "select": 'select=True is an argument of gam(). To let this term alone vanish, use bs="ts".',
    "offset": "An offset is a term of its own, as in + offset(log(area)).",
    **dict.fromkeys(
        ("df", "n_splines"),
        "The size of a basis is k=. Add fx=TRUE to leave it unpenalised.",
    ),
    **dict.fromkeys(
        ("spar", "lam", "lambda"), "Smoothness is estimated. To fix it, give sp=."
    ),
}
_AS_BUILT = {"np": True, "full": False, "xt": None, "ord": None, "mc": None}
"""Options of mgcv that pass at these values, which describe what is built anyway."""


def _is_na(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _is_finite(value: Any) -> bool:
    return is_number(value) and math.isfinite(value)


_TYPES: dict[str, tuple[Callable[[Any], bool], Callable[[Any], Any], str]] = {
    "k": (lambda v: is_whole(v) and (v > 0 or v == -1), int, "a positive whole number"),
    "d": (lambda v: is_whole(v) and v > 0, int, "a positive whole number for each margin"),
    "bs": (
        lambda v: isinstance(v, str),
        str,
        'the name of a basis in quotes, such as "cr"',
    ),
    "shape": (lambda v: isinstance(v, str), str, f"one or two of {listing(SHAPES)}"),
    "fx": (lambda v: isinstance(v, int) and v in (0, 1), bool, "TRUE or FALSE"),
    "m": (lambda v: _is_finite(v) or _is_na(v), float, "a number, or a list of numbers"),
    "sp": (lambda v: _is_finite(v) or _is_na(v), float, "a finite number for each penalty"),
    "pc": (_is_finite, float, "a finite number for each covariate"),
}


def read_smooth(
    call: Expression,
    text: str,
    label: Callable[[Expression], str],
    bases: Collection[str] | None,
) -> SmoothSpec:
    """Read one call. ``label`` checks and records a variable, and returns its label."""
    variables: dict[str, None] = {}
    given: dict[str, Expression] = {}
    for keyword, argument in zip(call.keywords, call.arguments, strict=True):
        if keyword is not None:
            if keyword.value in _AS_BUILT and _is_constant(
                argument, _AS_BUILT[keyword.value]
            ):
                continue
            if keyword.value in _ELSEWHERE:
                raise Fault(_ELSEWHERE[keyword.value], keyword)
            check_keyword(
                call,
                keyword,
                _ARGUMENTS if call.value == "s" else (*_ARGUMENTS, "d"),
                given,
            )
            given[keyword.value] = argument
            continue
        if argument.kind == "constant" and is_number(argument.value):
            raise Fault(
                f"Options of a smooth need their names, as in k={argument.value}.", argument
            )
        if (name := label(argument)) in variables:
            raise Fault("This covariate is in the smooth twice.", argument)
        variables[name] = None
    if not variables:
        raise Fault(f"A smooth needs a covariate, as in {call.value}(x).", call)
    options: dict[str, Any] = {}
    for name, node in given.items():
        if node.kind != "constant" or not (node.value is None or _is_na(node.value)):
            options[name] = label(node) if name == "by" else _option(name, node, call.value)
    if bases is not None and "bs" in options:
        _check_names("basis", options["bs"], bases, given["bs"])
    if "shape" in options:
        _check_names("shape", options["shape"], SHAPES, given["shape"])
    if "d" in options and sum(options["d"]) != len(variables):
        raise Fault(
            f"d must add up to the number of covariates, which is {len(variables)}.",
            given["d"],
        )
    return SmoothSpec(call.value, tuple(variables), text[call.start : call.end], **options)


def _is_constant(node: Expression, value: bool | None) -> bool:
    single = node.kind == "constant" or (node.kind == "name" and node.value in ("T", "F"))
    return single and constant(node) is value


def _option(name: str, node: Expression, kind: str) -> Any:
    value = constant(node)
    if name == "id":
        if not (isinstance(value, str) or _is_finite(value)):
            raise Fault("id must be one number, or a name in quotes.", node)
        return str(int(value)) if is_whole(value) else str(value)
    valid, convert, wanted = _TYPES[name]
    if name == "k":
        value = tuple(-1 if _is_na(single) else single for single in flattened(value))
    values = flattened(value)
    if not values or not all(map(valid, values)):
        raise Fault(f"{name} must be {wanted}.", node)
    if kind == "s" and name in ("k", "bs", "fx") and len(values) > 1:
        raise Fault(
            f"s() takes one value of {name}. For one in each margin, use te().", node
        )
    if name == "m":
        groups = value if kind != "s" and isinstance(value, tuple) else (value,)
        return tuple(tuple(map(float, flattened(group))) or (math.nan,) for group in groups)
    if name == "k" and set(values) == {-1}:  # mgcv's way to ask for the default
        return None
    if name == "k" and -1 in values:
        raise Fault("Give k for every margin, or for none.", node)
    return tuple(map(convert, values))


def _check_names(
    what: str, names: tuple[str, ...], known: Collection[str], node: Expression
) -> None:
    for name in names:
        if name not in known:
            place = next((part for part in postorder(node) if part.value == name), node)
            advice = f"{suggestion(name, known)} Use one of {listing(known, 30)}."
            raise Fault(f"Unknown {what} {brief(name)!r}.{advice}", place)
