"""The functions that a formula may call on columns, and the checking of their arguments."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import listing, suggestion
from . import arithmetic
from .constants import constant, flattened, is_number, is_whole
from .expression import Expression, postorder
from .faults import Fault, brief

SMOOTHS = ("s", "te", "ti", "t2")
MAX_DEGREE = 50
"""Of ``poly``. Far below this, a smooth is the better tool."""


@dataclass(frozen=True)
class _Signature:
    operands: tuple[str, ...] = ("x",)
    """The arguments that are computed for each row. Empty means two or more."""
    options: tuple[str, ...] = ()
    """The arguments that are constants."""
    required: int = 1


_SIGNATURES = {
    **dict.fromkeys(
        (*arithmetic.UNARY, "I", "offset", "as.numeric", "as.integer"), _Signature()
    ),
    **dict.fromkeys(("pmin", "pmax"), _Signature(())),
    "interaction": _Signature((), ("drop",)),
    "log": _Signature(("x", "base")),
    "round": _Signature(("x", "digits")),
    "atan2": _Signature(("y", "x"), required=2),
    "power": _Signature(("x", "exponent"), required=2),
    "clip": _Signature(("x", "min", "max"), required=3),
    "ifelse": _Signature(("test", "yes", "no"), required=3),
    "factor": _Signature(options=("levels", "ordered")),
    "ordered": _Signature(options=("levels",)),
    "relevel": _Signature(options=("ref",), required=2),
    "poly": _Signature(options=("degree", "raw")),
    "scale": _Signature(options=("center", "scale")),
}
_ALIASES = {
    **{
        "C": "factor",
        "as.factor": "factor",
        "as.ordered": "ordered",
        "as.double": "as.numeric",
    },
    **{"droplevels": "factor", "logit": "qlogis", "expit": "plogis"},
    **{
        "ceil": "ceiling",
        "absolute": "abs",
        "minimum": "pmin",
        "maximum": "pmax",
        "where": "ifelse",
    },
    **{
        f"arc{name}": f"a{name}"
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")
    },
}
_ADVICE = {
    **dict.fromkeys(
        ("bs", "ns", "cr", "cc", "lo", "rcs", "pb", "pspline"),
        "For a spline write s(x), and choose it with bs=.",
    ),
    **dict.fromkeys(
        ("mean", "sd", "std", "center", "standardize"), "scale(x) centres and standardises."
    ),
    **dict.fromkeys(("min", "max"), "pmin and pmax compare row by row."),
    **dict.fromkeys(
        ("as.Date", "as.POSIXct", "year", "month", "yday", "hour"),
        "Make the column first, with pd.to_datetime and .dt. Dates can be used as they are.",
    ),
    **dict.fromkeys(("lag", "diff"), "Make the column first, with .shift() or .diff()."),
    **dict.fromkeys(
        ("Error", "random", "re"), 'A random effect is written s(group, bs="re").'
    ),
    **dict.fromkeys(("as.character", "f"), "For a factor write factor(x)."),
    "cut": "Make the column first, with pd.cut.",
    "Surv": "There is no family for censored responses.",
    "is.na": "Rows with a missing value are dropped before any expression is computed.",
    "Q": "Put backticks round an unusual name.",
    "ln": "The natural logarithm is log.",
}
_ARGUMENT_ADVICE = {
    "labels": "Rename the levels in the data, with .map(), or leave labels= out.",
    "na.rm": "Rows with a missing value are always dropped. Leave na.rm= out.",
}
_NEAR = 0.65
"""How like a known function a name must be for it to be offered. Most unknown ones are no slips."""


def _is_flag(value: Any) -> bool:
    return isinstance(value, bool)


def _is_level(value: Any) -> bool:
    return isinstance(value, str | int) or (
        isinstance(value, float) and math.isfinite(value)
    )


def _are_levels(value: Any) -> bool:
    levels = flattened(value)
    return all(map(_is_level, levels)) and 0 < len(set(levels)) == len(levels)


_OPTIONS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "levels": (_are_levels, "a list of different values"),
    "ordered": (_is_flag, "TRUE or FALSE"),
    "raw": (_is_flag, "TRUE or FALSE"),
    "drop": (_is_flag, "TRUE or FALSE"),
    # R would take a bare number for the level's position, and most readers for its value.
    "ref": (lambda v: isinstance(v, str | bool), 'one level in quotes, such as "b" or "2"'),
    "degree": (
        lambda v: is_whole(v) and 1 <= v <= MAX_DEGREE,
        f"a whole number from 1 to {MAX_DEGREE}",
    ),
    "center": (
        lambda v: _is_flag(v) or (is_number(v) and math.isfinite(v)),
        "TRUE, FALSE or a number",
    ),
    "scale": (
        lambda v: _is_flag(v) or (is_number(v) and 0 < v < math.inf),
        "TRUE, FALSE or a positive number",
    ),
}


@dataclass(frozen=True)
class Call:
    """A call with its arguments matched to the function's."""

    function: str
    """Its R name."""
    operands: tuple[Expression, ...]
    options: dict[str, Any]


def bind(node: Expression) -> Call:
    """Match the arguments of a call, by name and then by position."""
    function = _function(node)
    signature = _SIGNATURES[function]
    names = signature.operands + signature.options
    given: dict[str, Expression] = {}
    for keyword, argument in zip(node.keywords, node.arguments, strict=True):
        if keyword is not None:
            check_keyword(node, keyword, names, given)
            given[keyword.value] = argument
    unnamed = [
        value
        for keyword, value in zip(node.keywords, node.arguments, strict=True)
        if keyword is None
    ]
    if not signature.operands:
        if len(unnamed) < 2:
            raise Fault(f"{node.value}() needs at least two arguments.", node)
        return Call(
            function, tuple(unnamed), {name: _option(name, given[name]) for name in given}
        )
    _check_habits(node, function, unnamed[1:])
    free = [name for name in names if name not in given]
    if len(unnamed) > len(free):
        raise Fault(
            f"Too many arguments: {node.value}() takes {listing(names)}.",
            unnamed[len(free)],
        )
    given.update(zip(free, unnamed, strict=False))
    if absent := [name for name in names[: signature.required] if name not in given]:
        raise Fault(f"{node.value}() needs its argument {listing(absent)}.", node)
    options = {
        name: _option(name, given[name]) for name in signature.options if name in given
    }
    return Call(
        function,
        tuple(given[name] for name in signature.operands if name in given),
        options,
    )


def _check_habits(node: Expression, function: str, extra: list[Expression]) -> None:
    """Refuse the second arguments that other packages take."""
    if extra and node.value == "C":
        cure = 'For another reference level, write relevel(factor(x), "b").'
        raise Fault(f"Factors always get treatment coding. {cure}", extra[0])
    if extra and function == "poly" and extra[0].kind == "name":
        cure = "For two, multiply two calls or use te()."
        raise Fault(
            f"poly() takes one covariate and a number, as in poly(x, 2). {cure}", extra[0]
        )


def check_keyword(
    call: Expression, keyword: Expression, names: Sequence[str], given: dict[str, Any]
) -> None:
    """Refuse an argument name that is unknown or repeated."""
    name = keyword.value
    if name not in names:
        known = f" It takes {listing(names)}." if names else ""
        advice = (
            f" {_ARGUMENT_ADVICE[name]}"
            if name in _ARGUMENT_ADVICE
            else suggestion(name, names) + known
        )
        raise Fault(f"{call.value}() has no argument {brief(name)!r}.{advice}", keyword)
    if name in given:
        raise Fault(f"The argument {name!r} is given twice.", keyword)


def _option(name: str, node: Expression) -> Any:
    value, (valid, wanted) = constant(node), _OPTIONS[name]
    if not valid(value):
        raise Fault(f"{name} must be {wanted}.", node)
    return value


def _function(node: Expression) -> str:
    name = node.value.removeprefix("np.").removeprefix("numpy.").removeprefix("math.")
    name = _ALIASES.get(name, name)
    if name in _SIGNATURES:
        return str(name)
    if node.value in SMOOTHS:
        raise Fault(
            "A smooth is a term of its own: it cannot be inside another call, or the response.",
            node,
        )
    if node.value == "cbind":
        raise Fault("cbind(successes, failures) can only be the whole response.", node)
    known = [*_SIGNATURES, *_ALIASES, *SMOOTHS, "cbind"]
    advice = f" {_ADVICE[name]}" if name in _ADVICE else suggestion(name, known, _NEAR)
    place = Expression("name", name, node.start, node.start + len(node.value))
    message = f"Unknown function {brief(node.value)!r}."
    raise Fault(
        message
        + (advice or " Compute the value as a column, or put backticks round a name."),
        place,
    )


def operands(node: Expression) -> Sequence[Expression]:
    """The children of a node that are computed for each row."""
    if node.kind == "call":
        return bind(node).operands
    return (
        node.arguments[:1]
        if node.kind == "binary" and node.value == "%in%"
        else node.arguments
    )


def column_names(root: Expression) -> list[str]:
    """The names that an expression reads, in order, each once."""
    if root.kind == "name":
        return [root.value]
    return list(
        dict.fromkeys(
            node.value for node in postorder(root, operands) if node.kind == "name"
        )
    )


def check_variable(root: Expression) -> None:
    """Refuse an expression that cannot be computed for each row of a table."""
    reads_data = False
    for node in postorder(root, operands):
        reads_data |= node.kind == "name"
        if node.kind == "vector":
            raise Fault(
                "A list of values can only follow %in%, or be an option such as k=.", node
            )
        if node.kind == "constant" and node.value is None:
            raise Fault("NULL is not a value that can be computed with.", node)
        if node.kind == "call" and node.value == "offset" and node is not root:
            raise Fault(
                "offset() is a term of its own: it cannot be inside another call.", node
            )
        if node.kind == "binary" and node.value == "~":
            raise Fault("A formula has only one ~.", node)
        if node.kind == "binary" and node.value == ":":
            raise Fault(
                "':' joins terms only outside a call. Write a * b, or interaction(a, b).",
                node,
            )
        if node.kind == "binary" and node.value == "%in%":
            members = flattened(constant(node.arguments[1]))
            if not all(map(_is_level, members)):
                raise Fault(
                    '%in% needs a list of values, such as c("a", "b").', node.arguments[1]
                )
    if not reads_data:
        text = isinstance(root.value, str) and root.kind == "constant"
        cure = (
            " Write a column's name without quotes, or between backticks." if text else ""
        )
        raise Fault(f"This names no column of the data.{cure}", root)
