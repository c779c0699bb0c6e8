"""The values of options, such as ``k=c(4, 9)``. Arithmetic is in doubles, so its cost is bounded."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import arithmetic
from .expression import PI, Expression, fold, postorder
from .faults import Fault, brief

MAX_LENGTH = 10_000
"""The most values that ``a:b`` and ``rep`` may make in one formula."""

_NAMED = {"T": True, "F": False, **dict.fromkeys(PI, math.pi)}


@dataclass
class _Count:
    total: int = 0
    places: set[tuple[int, int]] = field(default_factory=set)


_COUNT: ContextVar[_Count | None] = ContextVar("values made", default=None)


@contextmanager
def counting_values() -> Iterator[None]:
    """Hold all the constants that are read inside to one ``MAX_LENGTH``."""
    token = _COUNT.set(_Count())
    try:
        yield
    finally:
        _COUNT.reset(token)


def _allow(length: float, node: Expression) -> None:
    count = _COUNT.get() or _Count()
    if (node.start, node.end) not in count.places:  # an option may be read more than once
        count.places.add((node.start, node.end))
        count.total += int(min(length, MAX_LENGTH + 1))
    if count.total > MAX_LENGTH:
        raise Fault(
            f"Ranges and rep() make more than {MAX_LENGTH:,} values, which is the limit.",
            node,
        )


def constant(root: Expression) -> Any:
    """A number, a boolean, text, ``None``, or a possibly nested tuple of them."""
    if root.kind == "constant":
        return root.value
    for node in postorder(root):
        if node.kind == "call" and node.value not in (*arithmetic.UNARY, "log", "rep"):
            raise Fault(
                f"A constant is needed here, and {brief(node.value)}() makes none. Compute the value in "
                "Python, and put it in with an f-string.",
                node,
            )
    with np.errstate(all="ignore"):
        return fold(root, _value)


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
    if (node.kind, node.value) in (("binary", ":"), ("call", "rep")):
        return _sequence(node, values)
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
        function = (arithmetic.PREFIX if node.kind == "prefix" else arithmetic.BINARY).get(
            node.value
        )
    if function is None or not all(map(is_number, values)):
        raise Fault(
            "A constant is needed here: a number, text, TRUE, FALSE, or c(...) of them.",
            node,
        )
    result = float(function(*map(np.float64, values)))
    if not math.isfinite(result):
        raise Fault("This is not a finite number: it is too large, or undefined.", node)
    return result


def _sequence(node: Expression, values: list[Any]) -> tuple[Any, ...]:
    if node.kind == "binary":
        if not all(map(is_whole, values)):
            raise Fault("A range runs between whole numbers, as in 1:12.", node)
        first, last = map(int, values)
        _allow(abs(last - first) + 1, node)
        step = 1 if last >= first else -1
        return tuple(range(first, last + step, step))
    names = [keyword and keyword.value for keyword in node.keywords]
    if (
        names not in ([None, None], [None, "times"])
        or not is_whole(values[1])
        or values[1] < 1
    ):
        raise Fault("Write rep(value, times), with a positive whole number of times.", node)
    repeated = flattened(values[0])
    _allow(max(len(repeated), 1) * values[1], node)
    return repeated * int(values[1])
