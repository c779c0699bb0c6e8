"""Match the arguments of a call to its function's, and check what can be computed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import listing, suggestion
from .constants import allow_values, constant, flattened
from .contrasts import CONTRAST_ARGUMENTS, read_contrasts
from .expression import Children, Expression, deparse, fold, postorder, unbracketed
from .faults import Fault, brief
from .model import Contrasts
from .signatures import (
    ALIASES,
    ARGUMENT_ADVICE,
    ARGUMENT_ALIASES,
    FUNCTION_ADVICE,
    NULLABLE,
    OPTION_RULES,
    SIGNATURES,
    SMOOTHS,
    SPLINES,
    STATISTICS,
    Signature,
    is_level,
)

_NEAR = 0.65
"""How like a known function a name must be to be offered. Few unknown ones are slips."""

_QUARTILES = (0, 0.25, 0.5, 0.75, 1)
"""R's default for ``quantile``."""


@dataclass(frozen=True)
class Call:
    """A call with its arguments matched to the function's."""

    function: str
    """Its R name. ``C`` is ``factor``, with ``contrasts``."""
    operands: tuple[Expression, ...]
    options: dict[str, Any]
    """Constants, each of the type that ``OPTION_RULES`` asks for."""
    contrasts: Contrasts | None = None


def bind(node: Expression) -> Call:
    """Match the arguments of a call, by name and then by position."""
    if not isinstance(node.binding, Call):
        node.binding = _bound(node)
    return node.binding


def _bound(node: Expression) -> Call:
    function = _function(node)
    signature = SIGNATURES[function]
    given, unnamed = _named_arguments(node, function, signature)
    if not signature.operands:
        if len(unnamed) < 2:
            raise Fault(f"{node.value}() needs at least two arguments.", node)
        return Call(function, tuple(unnamed), _options(given))
    _check_habits(function, unnamed[1:])
    _match_by_position(node, signature, given, unnamed)
    computed = tuple(given.pop(name) for name in signature.operands if name in given)
    if function == "C":
        coding = {name: given.pop(name) for name in CONTRAST_ARGUMENTS if name in given}
        contrasts = read_contrasts(coding) if coding else None
        return Call("factor", computed, _options(given), contrasts)
    quantiles = _own_quantiles(computed[0], given)
    options = _options(given) | quantiles
    if function == "quantile":
        options["probs"] = flattened(options.get("probs", _QUARTILES))
    if function == "cut":
        _check_intervals(node, options, given)
    if function in SPLINES and "knots" not in options and "df" in options:
        allow_values(options["df"], node)
    return Call(function, computed, options)


def _own_quantiles(x: Expression, given: dict[str, Expression]) -> dict[str, Any]:
    """Take ``knots`` or ``breaks`` that are quantiles of ``x`` out of ``given``.

    They are no constants, so the call gets their probabilities as its option ``probs``.
    """
    for name in given.keys() & {"knots", "breaks"}:
        node = unbracketed(given[name])
        if (node.kind, node.value) != ("call", "quantile"):
            continue
        (argument,) = bind(node).operands
        if deparse(unbracketed(argument)) != deparse(unbracketed(x)):
            raise Fault(
                f"{name} can be the quantiles only of {brief(deparse(x))} itself. Compute "
                "others in Python, and put them in with an f-string.",
                node,
            )
        del given[name]
        return {"probs": tuple(sorted(bind(node).options["probs"]))}
    return {}


def _function(node: Expression) -> str:
    name = node.value.removeprefix("np.").removeprefix("numpy.").removeprefix("math.")
    name = ALIASES.get(name, name)
    if name in SIGNATURES:
        return str(name)
    if node.value in SMOOTHS:
        raise Fault(
            "A smooth is a term of its own: it cannot be inside another call, "
            "or the response.",
            node,
        )
    if name in FUNCTION_ADVICE:
        advice = f" {FUNCTION_ADVICE[name]}"
    else:
        advice = suggestion(name, [*SIGNATURES, *ALIASES, *SMOOTHS], _NEAR)
    advice = advice or " Compute the value as a column, or put backticks round a name."
    place = Expression("name", name, node.start, node.start + len(node.value))
    raise Fault(f"Unknown function {brief(node.value)!r}.{advice}", place)


def _named_arguments(
    node: Expression, function: str, signature: Signature
) -> tuple[dict[str, Expression], list[Expression]]:
    """The arguments that have names, and the rest."""
    aliases = ARGUMENT_ALIASES.get(function, {})
    given: dict[str, Expression] = {}
    unnamed = []
    for keyword, argument in zip(node.keywords, node.arguments, strict=True):
        if keyword is None:
            unnamed.append(argument)
            continue
        if keyword.value in aliases:
            keyword = Expression("name", aliases[keyword.value], keyword.start, keyword.end)
        check_keyword(node, keyword, signature.operands + signature.options, given)
        given[keyword.value] = argument
    return given, unnamed


def _match_by_position(
    node: Expression,
    signature: Signature,
    given: dict[str, Expression],
    unnamed: list[Expression],
) -> None:
    """Add the unnamed arguments to ``given``, under the names that are still free."""
    names = signature.operands + signature.options
    free = [name for name in names if name not in given]
    if len(unnamed) > len(free):
        raise Fault(
            f"Too many arguments: {node.value}() takes {listing(names)}.",
            unnamed[len(free)],
        )
    given.update(zip(free, unnamed, strict=False))
    if absent := [name for name in names[: signature.required] if name not in given]:
        raise Fault(f"{node.value}() needs its argument {listing(absent)}.", node)


def _check_habits(function: str, extra: list[Expression]) -> None:
    """Refuse second arguments that mean something else in R or in NumPy."""
    if not extra:
        return
    if function == "poly" and extra[0].kind == "name":
        raise Fault(
            "poly() takes one covariate and a number, as in poly(x, 2). "
            "For two, multiply two calls or use te().",
            extra[0],
        )
    if function in STATISTICS and function != "quantile":
        raise Fault(
            f"{function}() takes one variable, and gives one number for all the rows. "
            "pmin and pmax compare row by row.",
            extra[0],
        )


def check_keyword(
    call: Expression, keyword: Expression, names: Sequence[str], given: Collection[str]
) -> None:
    """Refuse an argument name that is unknown or repeated."""
    name = keyword.value
    if name in given:
        raise Fault(f"The argument {name!r} is given twice.", keyword)
    if name in names:
        return
    if name in ARGUMENT_ADVICE:
        advice = f" {ARGUMENT_ADVICE[name]}"
    elif names:
        advice = f"{suggestion(name, names)} It takes {listing(names, 20)}."
    else:
        advice = ""
    raise Fault(f"{call.value}() has no argument {brief(name)!r}.{advice}", keyword)


def _options(given: dict[str, Expression]) -> dict[str, Any]:
    options = {}
    for name, node in given.items():
        value = constant(node)
        if value is None and name in NULLABLE:
            continue
        valid, wanted = OPTION_RULES[name]
        if not valid(value):
            raise Fault(f"{name} must be {wanted}.", node)
        options[name] = value
    return options


def _check_intervals(
    node: Expression, options: dict[str, Any], given: dict[str, Expression]
) -> None:
    if len(options.get("probs", ())) == 1:
        raise Fault("One quantile bounds no interval. Give two or more.", node)
    breaks = flattened(options.get("probs") or options["breaks"])
    count = len(breaks) - 1 or int(breaks[0])
    labels = options.get("labels", False)
    if labels is not False and len(flattened(labels)) != count:
        raise Fault(
            f"labels needs one name for each of {count} intervals.", given["labels"]
        )


def all_operands(node: Expression) -> Sequence[Expression]:
    """The children of a node that are computed from the training data."""
    if node.kind == "call":
        return bind(node).operands
    if (node.kind, node.value) == ("binary", "%in%"):
        return node.arguments[:1]
    return node.arguments


def operands(node: Expression) -> Sequence[Expression]:
    """The children that each row's value depends on. A mean, once learned, has none."""
    return () if _is_statistic(node) else all_operands(node)


def _is_statistic(node: Expression) -> bool:
    return node.kind == "call" and bind(node).function in STATISTICS


def column_names(root: Expression, children: Children = operands) -> list[str]:
    """The names that each row's value depends on, in order, each once.

    With ``all_operands``, those inside ``mean`` and the like are among them.
    """
    if root.kind == "name":
        return [root.value]
    names = (node.value for node in postorder(root, children) if node.kind == "name")
    return list(dict.fromkeys(names))


def check_variable(root: Expression) -> None:
    """Refuse an expression that cannot be computed for each row of a table."""

    def varies(node: Expression, operands_vary: list[bool]) -> bool:
        _check_node(node, is_root=node is unbracketed(root))
        if _is_statistic(node):
            if not any(operands_vary):
                raise Fault(f"{node.value}() needs a column of the data.", node)
            return False
        return node.kind == "name" or any(operands_vary)

    if fold(root, varies, all_operands):
        return
    if column_names(root, all_operands):
        raise Fault(
            "This is one number for all the rows. Combine it with a column, as in "
            "I(x - mean(x)).",
            root,
        )
    cure = ""
    if root.kind == "constant" and isinstance(root.value, str):
        cure = " Write a column's name without quotes, or between backticks."
    raise Fault(f"This names no column of the data.{cure}", root)


def _check_node(node: Expression, *, is_root: bool) -> None:
    match node.kind, node.value:
        case "vector", _:
            raise Fault(
                "A list of values can only follow %in%, or be an option such as k=.", node
            )
        case "constant", None:
            raise Fault("NULL is not a value that can be computed with.", node)
        case "call", "offset" if not is_root:
            raise Fault(
                "offset() is a term of its own: it cannot be inside another call.", node
            )
        case "call", _ if (
            _is_statistic(node) and len(bind(node).options.get("probs", ())) > 1
        ):
            raise Fault(
                "Here quantile() needs one probability, as in quantile(x, 0.9). Several "
                "can be the knots of ns() or bs(), or the breaks of cut().",
                node,
            )
        case "call", _ if not is_root and bind(node).contrasts:
            raise Fault(
                "Inside another call the contrasts would be lost. Put C() outermost.", node
            )
        case "binary", "~":
            raise Fault("A formula has only one ~.", node)
        case "binary", ":":
            raise Fault(
                "':' joins terms only outside a call. Write a * b, or interaction(a, b).",
                node,
            )
        case "binary", "%in%":
            members = node.arguments[1]
            if not all(map(is_level, flattened(constant(members)))):
                raise Fault('%in% needs a list of values, such as c("a", "b").', members)
