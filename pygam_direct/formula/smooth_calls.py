"""The arguments of ``s``, ``te``, ``ti`` and ``t2``. Each basis checks what suits it."""

import math
from collections.abc import Callable, Collection, Hashable
from typing import Any

from ..errors import listing, suggestion
from .calls import check_keyword
from .constants import constant, flattened, is_number, is_whole
from .context import Context
from .expression import Expression, postorder, unbracketed
from .extra_information import entry_names, read_xt
from .faults import Fault, brief
from .model import SmoothSpec

SHAPES = ("increasing", "decreasing", "convex", "concave")

_SHARED = ("k", "bs", "m", "by", "fx", "sp", "id", "pc", "shape", "xt")
_ARGUMENTS = {
    "s": _SHARED,
    "te": (*_SHARED, "d", "np"),
    "ti": (*_SHARED, "d", "np", "mc"),
    "t2": (*_SHARED, "d", "full", "ord"),
}
_ELSEWHERE = {
    "np": "np= belongs to te() and ti().",
    "mc": "mc= belongs to ti().",
    "full": "full= belongs to t2().",
    "ord": "ord= belongs to t2().",
    "knots": 'Knots are an argument of gam(), as in knots={"x": [0, 1]}.',
    "select": (
        'select=True is an argument of gam(). To let this term alone vanish, use bs="ts".'
    ),
    "offset": "An offset is a term of its own, as in + offset(log(area)).",
    **dict.fromkeys(
        ("df", "n_splines"),
        "The size of a basis is k=. Add fx=TRUE to leave it unpenalised.",
    ),
    **dict.fromkeys(
        ("spar", "lam", "lambda"), "Smoothness is estimated. To fix it, give sp=."
    ),
}
_AS_BUILT = {"np": True, "full": False, "ord": None, "mc": None}
"""Options of mgcv that pass at these values, which describe what is built anyway."""


def _is_na(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _is_finite(value: Any) -> bool:
    return is_number(value) and math.isfinite(value)


_TYPES: dict[str, tuple[Callable[[Any], bool], Callable[[Any], Any], str]] = {
    "k": (lambda v: is_whole(v) and (v > 0 or v == -1), int, "a positive whole number"),
    "d": (lambda v: is_whole(v) and v > 0, int, "a positive whole number for each margin"),
    "ord": (lambda v: is_whole(v) and v >= 0, int, "whole numbers from 0"),
    "bs": (
        lambda v: isinstance(v, str),
        str,
        'the name of a basis in quotes, such as "cr"',
    ),
    "shape": (lambda v: isinstance(v, str), str, f"one or two of {listing(SHAPES)}"),
    **dict.fromkeys(
        ("fx", "mc", "np", "full"),
        (lambda v: isinstance(v, int | float) and v in (0, 1), bool, "TRUE or FALSE"),
    ),
    "m": (lambda v: _is_finite(v) or _is_na(v), float, "a number, or a list of numbers"),
    "sp": (lambda v: _is_finite(v) or _is_na(v), float, "a finite number for each penalty"),
    "pc": (_is_finite, float, "a finite number for each covariate"),
}


def read_smooth(
    call: Expression,
    text: str,
    label: Callable[[Expression], str],
    bases: Collection[str] | None,
    context: Context | None,
) -> tuple[SmoothSpec, Hashable]:
    """Read one call, and give a key that is equal for calls of the same smooth.

    ``label`` checks and records a variable, and returns its label. Without a ``context``,
    an option that needs one is left out.
    """
    variables = _covariates(call, label)
    given = _named_arguments(call)
    options: dict[str, Any] = {}
    unresolved = []
    values = context or Context({})
    for name, node in given.items():
        if name == "by":
            options[name] = label(node)
            continue
        try:
            options[name] = _option(name, node, call.value, variables, values)
        except Fault:
            if context is not None or all(part.kind != "name" for part in postorder(node)):
                raise
            unresolved.append((name, text[node.start : node.end]))
    spec = SmoothSpec(call.value, variables, text[call.start : call.end], **options)
    if spec.bs and bases is not None:
        _check_names("basis", spec.bs, bases, given["bs"])
    if spec.shape:
        _check_names("shape", spec.shape, SHAPES, given["shape"])
    if not unresolved:
        _check_sizes(spec, given)
        _check_margins(spec, given)
    return spec, (spec.key, *unresolved)


def _covariates(call: Expression, label: Callable[[Expression], str]) -> tuple[str, ...]:
    variables: dict[str, None] = {}
    for keyword, argument in zip(call.keywords, call.arguments, strict=True):
        if keyword is not None:
            continue
        if argument.kind == "constant" and is_number(argument.value):
            raise Fault(
                f"Options of a smooth need their names, as in k={argument.value}.", argument
            )
        name = label(argument)
        if name in variables:
            raise Fault("This covariate is in the smooth twice.", argument)
        variables[name] = None
    if not variables:
        raise Fault(f"A smooth needs a covariate, as in {call.value}(x).", call)
    return tuple(variables)


def _named_arguments(call: Expression) -> dict[str, Expression]:
    """The options that were given, but for those left at NULL or NA."""
    accepted = _ARGUMENTS[call.value]
    given: dict[str, Expression] = {}
    for keyword, argument in zip(call.keywords, call.arguments, strict=True):
        if keyword is None:
            continue
        name = keyword.value
        if name not in accepted:
            if name in _AS_BUILT and _is_constant(argument, _AS_BUILT[name]):
                continue
            if name in _ELSEWHERE:
                raise Fault(_ELSEWHERE[name], keyword)
        check_keyword(call, keyword, accepted, given)
        given[name] = argument
    return {
        name: node
        for name, node in given.items()
        if node.kind != "constant" or not _is_absent(node.value)
    }


def _is_absent(value: Any) -> bool:
    return value is None or _is_na(value)


def _is_constant(node: Expression, value: bool | None) -> bool:
    single = node.kind == "constant" or (node.kind == "name" and node.value in ("T", "F"))
    return single and constant(node) is value


def _option(
    name: str, node: Expression, kind: str, variables: tuple[str, ...], context: Context
) -> Any:
    """The value of one option, in the form that ``SmoothSpec`` holds."""
    if name == "xt":
        return read_xt(node, context)
    value = constant(node, context)
    if _is_absent(value):
        return None
    if name == "id":
        if not (isinstance(value, str) or _is_finite(value)):
            raise Fault("id must be one number, or a name in quotes.", node)
        return str(int(value)) if is_whole(value) else str(value)
    if name == "pc":
        value = _in_order_of(variables, value, unbracketed(node))
    if name == "k":
        value = tuple(-1 if _is_na(single) else single for single in flattened(value))
    valid, convert, wanted = _TYPES[name]
    values = flattened(value)
    if not values or not all(map(valid, values)):
        raise Fault(f"{name} must be {wanted}.", node)
    if name in ("np", "full"):
        if len(values) > 1:
            raise Fault(f"{name} takes one value, TRUE or FALSE, for all margins.", node)
        return bool(values[0])
    if kind == "s" and name in ("bs", "fx") and len(values) > 1:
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


def _in_order_of(variables: tuple[str, ...], point: Any, node: Expression) -> Any:
    """A point written ``list(z=1, x=0)``, in the order of the covariates."""
    if node.kind != "vector" or not any(node.keywords):
        return point
    by_name = dict(zip(entry_names(node), point, strict=True))
    names = [variable.strip("`") for variable in variables]
    if set(by_name) != set(names):
        raise Fault(f"The names in pc must be the covariates: {listing(names)}.", node)
    return tuple(by_name[name] for name in names)


def _check_sizes(spec: SmoothSpec, given: dict[str, Expression]) -> None:
    """Only a soap film takes several values of k in ``s``: one for each loop."""
    is_soap_film = spec.bs in (("so",), ("sf",), ("sw",))
    if spec.kind == "s" and len(spec.k or ()) > 1 and not is_soap_film:
        raise Fault(
            "s() takes one value of k. For one in each margin, use te().", given["k"]
        )


def _check_margins(spec: SmoothSpec, given: dict[str, Expression]) -> None:
    if spec.d and sum(spec.d) != len(spec.variables):
        raise Fault(
            f"d must add up to the number of covariates, which is {len(spec.variables)}.",
            given["d"],
        )
    count = spec.margin_count
    if len(spec.margin_xt) != count:
        raise Fault(
            f"xt must be one value for all {count} margins, or a list with one for each, "
            "as in xt=list(list(nb=nb), NULL).",
            given["xt"],
        )
    if spec.ord and not 0 < max(spec.ord) <= count:
        raise Fault(
            f"ord counts the penalised margins in a part, up to {count}. Give at least one "
            "order above 0.",
            given["ord"],
        )
    if spec.mc and len(spec.mc) not in (1, count):
        raise Fault(f"mc needs TRUE or FALSE for each of the {count} margins.", given["mc"])


def _check_names(
    what: str, names: tuple[str, ...], known: Collection[str], node: Expression
) -> None:
    for name in names:
        if name not in known:
            place = next((part for part in postorder(node) if part.value == name), node)
            advice = f"{suggestion(name, known)} Use one of {listing(known, 30)}."
            raise Fault(f"Unknown {what} {brief(name)!r}.{advice}", place)
