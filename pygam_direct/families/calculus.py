"""The chain and product rules to fourth order, and automatic derivatives built on them.

A *tower* is a list of a function's value and its first few derivatives. An entry may be a
plain number.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import comb
from typing import Any, TypeAlias

import numpy as np

from ..errors import GAMError
from ..linalg.arrays import Array

Tower: TypeAlias = list[Any]


def chain(outer: Sequence[Any], inner: Sequence[Any]) -> Tower:
    """Derivatives 1 to k ≤ 4 of f(m(x)), from those of f and of m (Faà di Bruno).

    Each product starts from f, so that a derivative that has underflowed to zero stays
    zero.
    """
    f = outer
    m = inner
    order = len(outer)
    result = [f[0] * m[0]] if order else []
    if order > 1:
        result.append(f[1] * m[0] * m[0] + f[0] * m[1])
    if order > 2:
        result.append((f[2] * m[0] * m[0] + 3 * f[1] * m[1]) * m[0] + f[0] * m[2])
    if order > 3:
        leading = (f[3] * m[0] * m[0] + 6 * f[2] * m[1]) * m[0] + 4 * f[1] * m[2]
        result.append(leading * m[0] + 3 * f[1] * m[1] * m[1] + f[0] * m[3])
    return result


def compose(outer: Sequence[Any], inner: Sequence[Any]) -> Tower:
    """The tower of f(m(x)), from those of f and m."""
    return [outer[0], *chain(outer[1:], inner[1:])]


def product(left: Sequence[Any], right: Sequence[Any]) -> Tower:
    """The tower of a product (Leibniz's rule)."""
    order = min(len(left), len(right))
    return [
        sum(comb(k, j) * left[j] * right[k - j] for j in range(k + 1)) for k in range(order)
    ]


def power(x: Array, exponent: float, order: int) -> Tower:
    """The tower of a power of x."""
    tower = []
    factor = 1.0
    for k in range(order + 1):
        tower.append(factor * x ** (exponent - k) if factor else 0.0)
        factor *= exponent - k
    return tower


def logarithm(value: Array, inner: Sequence[Any]) -> Tower:
    """The tower of log m(x), from its value and the tower of m."""
    ratios = [entry / inner[0] for entry in inner[1:]]
    return [value, *chain((1.0, -1.0, 2.0, -6.0)[: len(ratios)], ratios)]


def reflected(tower: Sequence[Any]) -> Tower:
    """The tower of f(−x), from that of f at −x."""
    return [-entry if k % 2 else entry for k, entry in enumerate(tower)]


def differentiate(function: Callable[[Any], Any], x: Array, order: int) -> Tower:
    """The exact tower of an elementwise function written with NumPy's arithmetic."""
    try:
        result = function(_Traced([x, 1.0, 0.0, 0.0, 0.0][: order + 1]))
    except TypeError as error:
        name = getattr(function, "__qualname__", "the function")
        raise GAMError(
            f"Cannot differentiate {name}: {error}. Write it with + - * / **, and NumPy's "
            "exp, expm1, log, log1p, sqrt, sin, cos, tanh and arctan, or supply its "
            "derivatives."
        ) from error
    return [np.broadcast_to(entry, np.shape(x)) for entry in _tower_of(result, order)]


def _tower_of(value: Any, order: int) -> Tower:
    return value.tower if isinstance(value, _Traced) else [value, *[0.0] * order]


def _tanh(x: Array) -> Tower:
    t = np.tanh(x)
    s = np.cosh(x) ** -2.0
    return [t, s, -2 * t * s, s * (4 - 6 * s), t * s * (24 * s - 8)]


def arctan(x: Array) -> Tower:
    """The tower of the inverse tangent."""
    s = 1 / (1 + x * x)
    r = x * s
    return [np.arctan(x), s, -2 * r * s, s * s * (6 - 8 * s), 24 * r * s * s * (2 * s - 1)]


_ELEMENTARY: dict[str, Callable[[Array], Tower]] = {
    "exp": lambda x: [np.exp(x)] * 5,
    "expm1": lambda x: [np.expm1(x), *[np.exp(x)] * 4],
    "log": lambda x: [np.log(x), *power(x, -1.0, 3)],
    "log1p": lambda x: [np.log1p(x), *power(1 + x, -1.0, 3)],
    "sqrt": lambda x: power(x, 0.5, 4),
    "square": lambda x: power(x, 2.0, 4),
    "reciprocal": lambda x: power(x, -1.0, 4),
    "negative": lambda x: [-x, -1.0, 0.0, 0.0, 0.0],
    "sin": lambda x: [np.sin(x), np.cos(x), -np.sin(x), -np.cos(x), np.sin(x)],
    "cos": lambda x: [np.cos(x), -np.sin(x), -np.cos(x), np.sin(x), np.cos(x)],
    "tanh": _tanh,
    "arctan": arctan,
}


class _Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """A stand-in for an array that carries its tower through NumPy's functions."""

    def __init__(self, tower: Tower) -> None:
        self.tower = tower

    def __array__(self, *arguments: Any, **options: Any) -> Array:
        raise TypeError("it calls a function that is not elementwise arithmetic")

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any
    ) -> Any:
        name = ufunc.__name__
        order = len(self.tower) - 1
        if method != "__call__" or options:
            raise TypeError(f"it uses {name} in place or as a reduction")
        if name in _ELEMENTARY:
            return _Traced(
                compose(_ELEMENTARY[name](self.tower[0])[: order + 1], self.tower)
            )
        left = _tower_of(inputs[0], order)
        right = _tower_of(inputs[-1], order)
        if name in ("add", "subtract"):
            return _Traced([ufunc(a, b) for a, b in zip(left, right, strict=True)])
        if name == "multiply":
            return _Traced(product(left, right))
        if name == "divide":
            return _Traced(product(left, compose(power(right[0], -1.0, order), right)))
        if name == "power" and np.isscalar(inputs[1]):
            return _Traced(compose(power(left[0], right[0], order), left))
        if name == "power":
            return np.exp(inputs[1] * np.log(inputs[0]))
        raise TypeError(f"it calls {name}")
