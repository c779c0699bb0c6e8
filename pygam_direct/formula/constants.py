"""The values of options, such as ``k=c(4, 9)``. Arithmetic is in doubles, so its cost is bounded."""

import math
from typing import Any

import numpy as np

from . import arithmetic
from .expression import PI, Expression, fold
from .faults import Fault, brief

MAX_LENGTH = 10_000
"""The most values that ``a:b`` and ``rep`` may make in one option."""

_NAMED = {"T": True, "F": False, **dict.fromkeys(PI, math.pi)}


def constant(root: Expression) -> Any:
    """A number, a boolean, text, ``None``, or a possibly nested tuple of them."""
    if root.kind == "constant":
        return root.value
    made = 0

    def visit(node: Expression, values: list[Any]) -> Any:
        nonlocal made
        if (node.kind, node.value) not in (("binary", ":"), ("call", "rep")):
            return _value(node, values)
        sequence = _sequence(node, values, MAX_LENGTH - made)
        made += len(sequence)
        return sequence

    with np.errstate(all="ignore"):
        return fold(root, visit)


def flattened(value: Any) -> tuple[Any, ...]:
    """The single values in a constant."""
    if not isinstance(value, tuple):
        return (value,)
    return tuple(single for part in value for single in flattened(part))


def is_number(value: object) -> bool:
    """Whether a constant is a number, which a boolean is not."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_whole(value: Any) -> bool:
    """Whether a constant is a finite whole number."""
    return is_number(value) and float(value).is_integer()


def _value(node: Expression, values: list[Any]) -> Any:
    if node.kind == "constant":
        return node.value
    if node.kind == "vector":
        return tuple(values)
    if node.kind == "brackets":
        return values[0]
    if node.kind == "name":
        if node.value in _NAMED:
            return _NAMED[node.value]
        name = brief(node.value)
        raise Fault(
            f'A constant is needed here. For text write "{name}"; a formula cannot see Python variables, '
            "so put a variable's value in with an f-string.",
            node,
        )
    if node.kind == "call":
        function = arithmetic.UNARY.get(node.value, np.log if node.value == "log" else None)
        function = function if len(values) == 1 else None
    else:
        function = (arithmetic.PREFIX if node.kind == "prefix" else arithmetic.BINARY).get(node.value)
    if function is None or not all(map(is_number, values)):
        raise Fault("A constant is needed here: a number, text, TRUE, FALSE, or c(...) of them.", node)
    result = float(function(*map(np.float64, values)))
    if not math.isfinite(result):
        raise Fault("This is not a finite number: it is too large, or undefined.", node)
    return result


def _sequence(node: Expression, values: list[Any], room: int) -> tuple[Any, ...]:
    too_long = Fault(f"This makes more than {MAX_LENGTH:,} values, which is the limit.", node)
    if node.kind == "binary":
        if not all(map(is_whole, values)):
            raise Fault("A range runs between whole numbers, as in 1:12.", node)
        first, last = map(int, values)
        if abs(last - first) >= room:
            raise too_long
        step = 1 if last >= first else -1
        return tuple(range(first, last + step, step))
    names = [keyword and keyword.value for keyword in node.keywords]
    if names not in ([None, None], [None, "times"]) or not is_whole(values[1]) or values[1] < 1:
        raise Fault("Write rep(value, times), with a positive whole number of times.", node)
    repeated = flattened(values[0])
    if max(len(repeated), 1) * values[1] > room:
        raise too_long
    return repeated * int(values[1])
