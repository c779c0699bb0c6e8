"""Elementwise functions and operators on doubles. True is 1, false 0, and NaN spreads."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from ..linalg.arrays import Array

Elementwise = Callable[..., Array]

EXACT_INTEGERS = 2.0**53
"""Below this every whole number is a double. From it on, every double is whole."""


def _special(name: str) -> Elementwise:
    def function(x: Array) -> Array:
        from scipy import special

        return np.asarray(getattr(special, name)(x))

    return function


def _test(test: Elementwise) -> Elementwise:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _and(a: Array, b: Array) -> Array:
    """As in R, false wins over an undefined value."""
    unless_false = np.where(np.isnan(a) | np.isnan(b), np.nan, 1.0)
    return np.where((a == 0) | (b == 0), 0.0, unless_false)


def _not(a: Array) -> Array:
    return np.where(np.isnan(a), np.nan, a == 0)


def _log(x: Array, base: Array | None = None) -> Array:
    if base is None:
        return np.log(x)
    # The special cases are exact at powers of the base, as they are in R.
    return np.where(
        base == 10, np.log10(x), np.where(base == 2, np.log2(x), np.log(x) / np.log(base))
    )


def _round(x: Array, digits: Array | float = 0.0) -> Array:
    """R's rule: the nearer of the two candidates as doubles, and the even one in a tie."""
    unit = np.power(10.0, np.rint(digits))
    below = np.floor(x * unit)
    down = below / unit
    up = np.ceil(x * unit) / unit
    tied = up - x == x - down
    upward = (up - x < x - down) | (tied & (below % 2 == 1))
    already_whole = np.abs(x * unit) >= EXACT_INTEGERS
    return np.where(already_whole, x, np.where(upward, up, down))


UNARY: dict[str, Elementwise] = {
    **{
        name: getattr(np, name)
        for name in ("abs", "sqrt", "cbrt", "square", "exp", "expm1", "sign")
    },
    **{name: getattr(np, name) for name in ("log2", "log10", "log1p", "floor", "trunc")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{
        f"a{name}": getattr(np, f"arc{name}")
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    "ceiling": np.ceil,
    "gamma": _special("gamma"),
    "lgamma": _special("gammaln"),
    "plogis": _special("expit"),
    "qlogis": _special("logit"),
    "pnorm": _special("ndtr"),
    "qnorm": _special("ndtri"),
}
FUNCTIONS: dict[str, Elementwise] = {
    **UNARY,
    "log": _log,
    "round": _round,
    "atan2": np.arctan2,
    "power": np.power,
    "pmin": lambda *values: reduce(np.minimum, values),
    "pmax": lambda *values: reduce(np.maximum, values),
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
    "ifelse": lambda test, yes, no: np.where(
        np.isnan(test), np.nan, np.where(test != 0, yes, no)
    ),
}
PREFIX: dict[str, Elementwise] = {"-": np.negative, "+": np.positive, "!": _not}
LOGICAL: dict[str, Elementwise] = {
    "<": _test(np.less),
    "<=": _test(np.less_equal),
    ">": _test(np.greater),
    ">=": _test(np.greater_equal),
    "==": _test(np.equal),
    "!=": _test(np.not_equal),
    "&": _and,
    "|": lambda a, b: _not(_and(_not(a), _not(b))),
}
BINARY: dict[str, Elementwise] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"%%": np.mod, "%": np.mod, "%/%": np.floor_divide, "//": np.floor_divide},
    **LOGICAL,
}
