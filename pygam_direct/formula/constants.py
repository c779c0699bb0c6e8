"""The values of options, such as ``k=c(4, 9)``. Doubles bound the cost of arithmetic."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..errors import suggestion
from . import arithmetic
from .context import Context, plain
from .expression import PI, Expression, fold, postorder
from .faults import Fault, brief

MAX_LENGTH = 10_000
"""The most values that ``a:b``, ``rep`` and the like may make in one formula."""

Constant: TypeAlias = Any
"""A number, a boolean, text, ``None``, or a possibly nested tuple of them."""

_STEP_ROUNDING = 1e-10
"""R's allowance, in steps, by which ``seq(0, 0.3, 0.1)`` reaches its end."""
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


def allow_values(length: float, node: Expression) -> None:
    """Count what a node makes against the limit for the whole formula."""
    count = _COUNT.get() or _Count()
    if (node.start, node.end) not in count.places:  # an option may be read more than once
        count.places.add((node.start, node.end))
        count.total += int(min(length, MAX_LENGTH + 1))
    if count.total > MAX_LENGTH:
        raise Fault(
            "Ranges, rep(), seq(), lists from context and the df of splines come to "
            f"more than {MAX_LENGTH:,} values, which is the limit.",
            node,
        )


def constant(root: Expression, context: Context | None = None) -> Constant:
    """The value of an option. Only those of a smooth have a ``context``."""
    if root.kind == "constant":
        return root.value
    for node in postorder(root):
        if node.kind == "call" and node.value not in (
            *arithmetic.UNARY,
            "log",
            "rep",
            "seq",
        ):
            way = "an f-string" if context is None else "context= or an f-string"
            raise Fault(
                f"A constant is needed here, and {brief(node.value)}() makes none. "
                f"Compute the value in Python, and put it in with {way}.",
                node,
            )

    def visit(node: Expression, values: list[Any]) -> Any:
        if node.kind == "name":
            return _named_value(node, context)
        return _value(node, values)

    with np.errstate(all="ignore"):
        return fold(root, visit)


def _named_value(node: Expression, context: Context | None) -> Any:
    if context is not None and node.value in context:
        value = _as_constant(context.look_up(node), node)
        if isinstance(value, tuple):
            allow_values(len(flattened(value)), node)
        return value
    if node.value in _NAMED:
        return _NAMED[node.value]
    name = brief(node.value)
    if context is None:
        cure = "put a variable's value in with an f-string."
    else:
        cure = f'pass context={{"{name}": ...}}, or use an f-string.'
        cure += suggestion(node.value, context.values)
    raise Fault(
        f'A constant is needed here. For text write "{name}". A formula cannot see '
        f"Python variables, so {cure}",
        node,
    )


def _as_constant(value: Any, name: Expression) -> Any:
    """A value from the context, with tuples for its lists and arrays."""
    if isinstance(value, np.ndarray | pd.Series | pd.Index) and value.size <= MAX_LENGTH:
        value = plain(value.tolist(), name)
    if isinstance(value, list):
        return tuple(_as_constant(entry, name) for entry in value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise Fault(
        f"This option takes a number, text, or a short list of them, but "
        f"context[{brief(name.value)!r}] holds a {type(value).__name__}.",
        name,
    )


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
    if (node.kind, node.value) == ("call", "seq"):
        return _evenly_spaced(node, values)
    if (node.kind, node.value, values) == ("prefix", "-", [math.inf]):
        return -math.inf
    function = None
    if node.kind == "prefix":
        function = arithmetic.PREFIX.get(node.value)
    elif node.kind == "binary":
        function = arithmetic.BINARY.get(node.value)
    elif len(values) == 1:
        function = arithmetic.FUNCTIONS[node.value]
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
        allow_values(abs(last - first) + 1, node)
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
    allow_values(max(len(repeated), 1) * values[1], node)
    return repeated * int(values[1])


def _evenly_spaced(node: Expression, values: list[Constant]) -> tuple[float, ...]:
    """R's ``seq(from, to, by)`` and ``seq(from, to, length.out=)``."""
    names = [keyword and keyword.value for keyword in node.keywords]
    in_order = (
        len(names) in (2, 3)
        and names[0] in (None, "from")
        and names[1] in (None, "to")
        and names[2:] in ([], [None], ["by"], ["length"], ["length.out"])
    )
    if not in_order or not all(is_number(v) and math.isfinite(v) for v in values):
        raise Fault("Write seq(from, to, by) or seq(from, to, length.out=n).", node)
    first, last = map(float, values[:2])
    if names[-1] in ("length", "length.out"):
        if not is_whole(values[2]) or values[2] < 1:
            raise Fault("length.out must be a positive whole number.", node)
        allow_values(values[2], node)
        return tuple(np.linspace(first, last, int(values[2])).tolist())
    step = float(values[2]) if len(values) == 3 else math.copysign(1, last - first)
    if step == 0 or (last - first) / step < 0:
        raise Fault("This step does not lead from the first value to the last.", node)
    steps = np.floor((last - first) / step + _STEP_ROUNDING)
    allow_values(steps + 1, node)
    points = first + step * np.arange(steps + 1)
    return tuple(np.clip(points, min(first, last), max(first, last)).tolist())
