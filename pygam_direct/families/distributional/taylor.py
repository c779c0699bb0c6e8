"""Truncated Taylor series in several variables, with an array for each coefficient.

A log density that is written with NumPy's arithmetic, and is handed these in place of
arrays, returns its own exact derivatives. Only the terms that arise are stored, so a
parameter that depends on one linear predictor costs what a series in one variable does.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from math import factorial, prod
from typing import NoReturn, TypeAlias

import numpy as np
import scipy

from ...errors import GAMError
from ...linalg.arrays import Array, Index
from ..calculus import Tower, differentiate, power
from ..links import logistic, logistic_derivatives

Monomial: TypeAlias = tuple[int, ...]
"""Variables in rising order: (0, 0, 2) is h₀²h₂, and () is the constant term."""


class Taylor(np.lib.mixins.NDArrayOperatorsMixin):
    """A function of the linear predictors, expanded about each row's own η.

    Attributes
    ----------
    terms : dict
        The coefficient of each monomial, as an array or a number. It is never changed
        in place, so series may share their arrays.
    order : int
        The highest degree that is kept, at most 4.
    """

    def __init__(self, terms: dict[Monomial, Array], order: int) -> None:
        self.terms = terms
        self.order = order

    @classmethod
    def of_variable(cls, variable: int, tower: Tower) -> Taylor:
        """The series of a function of one variable, from its value and derivatives."""
        terms: dict[Monomial, Array] = {(): tower[0]}
        for degree, derivative in enumerate(tower[1:], start=1):
            if not _is_zero(derivative):
                terms[(variable,) * degree] = derivative / factorial(degree)
        return cls(terms, len(tower) - 1)

    @property
    def value(self) -> Array:
        """The function itself."""
        return self.terms[()]

    def derivatives(self, degree: int) -> Iterator[tuple[Monomial, Array]]:
        """The partial derivatives of one degree, leaving out those known to be zero."""
        for monomial, coefficient in self.terms.items():
            if len(monomial) == degree:
                yield monomial, _times(coefficient, _repeats(monomial))

    def map(self, linear: Callable[[Array], Array]) -> Taylor:
        """The result of a linear operation on arrays, such as a sum or a selection."""
        return Taylor({key: linear(term) for key, term in self.terms.items()}, self.order)

    def take(self, rows: Index) -> Taylor:
        """The series of some rows."""
        return self.map(lambda term: term[rows] if np.ndim(term) else term)

    def increment(self) -> Taylor:
        """The series without its constant term."""
        return Taylor({key: term for key, term in self.terms.items() if key}, self.order)

    def apply(self, tower: Sequence[Array]) -> Taylor:
        """f of this series, from f and its derivatives at ``value``: the chain rule."""
        increment = self.increment()
        raised = increment
        result = Taylor({(): tower[0]}, self.order)
        for degree in range(1, self.order + 1):
            if degree > 1:
                raised = _multiply(raised, increment)
            if not _is_zero(tower[degree]):
                factor = _times(tower[degree], 1 / factorial(degree))
                result = _add(result, _scale(raised, factor))
        return result

    def exp(self) -> Taylor:
        """``np.exp`` of this series, which type checkers would take for an array."""
        return self.apply(_tower(np.exp, self.value, self.order))

    def __array__(self, *arguments: object, **options: object) -> NoReturn:
        raise _unsupported("a function that is not elementwise")

    def __bool__(self) -> NoReturn:
        raise _unsupported("`if` on a parameter")

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Operand, **options: object
    ) -> Taylor:
        name = ufunc.__name__
        if method != "__call__" or options:
            raise _unsupported(f"{name} in place or as a reduction")
        if len(inputs) == 1:
            if name == "negative":
                return self.map(np.negative)
            return self.apply(_tower(ufunc, self.value, self.order))
        left, right = inputs
        if name == "power" and not isinstance(right, Taylor) and np.ndim(right) == 0:
            return self.apply(power(self.value, float(right), self.order))
        if name not in _BINARY:
            raise _unsupported(name)
        return _BINARY[name](_lifted(left, self.order), _lifted(right, self.order))


Operand: TypeAlias = Taylor | Array | float


def where(condition: Index, chosen: Operand, otherwise: Operand) -> Taylor:
    """NumPy's ``where`` for series. A NaN in the branch not taken does no harm."""
    order = max(part.order for part in (chosen, otherwise) if isinstance(part, Taylor))
    first = _lifted(chosen, order).terms
    second = _lifted(otherwise, order).terms
    terms = {
        key: np.where(condition, first.get(key, 0.0), second.get(key, 0.0))
        for key in first | second
    }
    return Taylor(terms, order)


def scattered(pieces: Sequence[tuple[Index, Taylor]], count: int, order: int) -> Taylor:
    """The series of ``count`` rows, from those of groups of rows. The rest are zero."""
    terms: dict[Monomial, Array] = {(): np.zeros(count)}
    for rows, piece in pieces:
        for key, term in piece.terms.items():
            if key not in terms:
                terms[key] = np.zeros(count)
            terms[key][rows] = term
    return Taylor(terms, order)


def _unsupported(what: str) -> GAMError:
    return GAMError(
        f"Cannot differentiate a log density that uses {what}. Write it with + - * / ** "
        "and `where`, NumPy's exp, expm1, log, log1p, sqrt, sinh, cosh, tanh, arcsinh "
        "and arctan, and SciPy's expit and gammaln. For another function, give its "
        "derivatives to the parameter's `apply`."
    )


def _lifted(operand: Operand, order: int) -> Taylor:
    if isinstance(operand, Taylor):
        return operand
    return Taylor({(): operand}, order)  # type: ignore[dict-item]


def _is_zero(term: Array | float) -> bool:
    return isinstance(term, float) and term == 0


def _times(term: Array, factor: Array | float) -> Array:
    """A product that spares the pass over the rows when either side is the number 1."""
    if isinstance(factor, float) and factor == 1:
        return term
    if isinstance(term, float) and term == 1:
        return factor
    return term * factor


@cache
def _repeats(monomial: Monomial) -> float:
    """The ratio of a partial derivative to its Taylor coefficient."""
    return float(prod(factorial(monomial.count(variable)) for variable in set(monomial)))


@cache
def _joined(left: Monomial, right: Monomial) -> Monomial:
    return tuple(sorted(left + right))


def _scale(series: Taylor, factor: Array) -> Taylor:
    return series.map(lambda term: _times(term, factor))


def _add(left: Taylor, right: Taylor) -> Taylor:
    terms = dict(left.terms)
    for key, term in right.terms.items():
        terms[key] = terms[key] + term if key in terms else term
    return Taylor(terms, left.order)


def _subtract(left: Taylor, right: Taylor) -> Taylor:
    terms = dict(left.terms)
    for key, term in right.terms.items():
        terms[key] = terms[key] - term if key in terms else -term
    return Taylor(terms, left.order)


def _multiply(left: Taylor, right: Taylor) -> Taylor:
    terms: dict[Monomial, Array] = {}
    for left_key, left_term in left.terms.items():
        room = left.order - len(left_key)
        for right_key, right_term in right.terms.items():
            if len(right_key) <= room:
                key = _joined(left_key, right_key)
                term = _times(left_term, right_term)
                terms[key] = terms[key] + term if key in terms else term
    return Taylor(terms, left.order)


_BINARY: dict[str, Callable[[Taylor, Taylor], Taylor]] = {
    "add": _add,
    "subtract": _subtract,
    "multiply": _multiply,
    "divide": lambda left, right: left * right**-1.0,
    "power": lambda left, right: np.exp(right * np.log(left)),
}


def _arcsinh(x: Array, order: int) -> Tower:
    slope = 1 / np.hypot(1, x)
    sine = x * slope  # bounded, so that no power of a large x overflows
    tower = [np.arcsinh(x), slope, -sine * slope**2]
    if order > 2:
        tower.append((3 * sine**2 - 1) * slope**2 * slope)
        tower.append((15 * sine**2 - 9) * slope**2 * tower[2])
    return tower


def _log_gamma(x: Array, order: int) -> Tower:
    return [
        scipy.special.gammaln(x),
        *(scipy.special.polygamma(k, x) for k in range(order)),
    ]


_TOWERS: dict[str, Callable[[Array, int], Tower]] = {
    "exp": lambda x, order: [np.exp(x)] * 5,
    "sinh": lambda x, order: [np.sinh(x), np.cosh(x)] * 3,
    "cosh": lambda x, order: [np.cosh(x), np.sinh(x)] * 3,
    "arcsinh": _arcsinh,
    "expit": lambda x, order: logistic_derivatives(*logistic(x), order),
    "gammaln": _log_gamma,
}


def _tower(function: np.ufunc, x: Array, order: int) -> Tower:
    """A function of one argument and at least ``order`` of its derivatives."""
    if function.__name__ in _TOWERS:
        return _TOWERS[function.__name__](x, order)
    try:
        return differentiate(function, x, order)
    except GAMError:
        raise _unsupported(function.__name__) from None
