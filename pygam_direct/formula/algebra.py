"""R's algebra of terms: ``+ - : * / ^ %in%``.

A term is a set of variables, held as the bits of an integer. A sum of terms is a dict used
as an ordered set.
"""

import operator
from collections.abc import Callable, Iterator
from functools import reduce
from typing import TypeAlias

from .constants import is_whole
from .expression import Expression, unbracketed
from .faults import Fault

MAX_TERMS = 10_000
_MAX_WORK = 300 * MAX_TERMS
"""Products formed in all. It stops a formula that expands one large sum over and over."""

Terms: TypeAlias = dict[int, None]


def members(term: int) -> Iterator[int]:
    """The positions of a term's variables, in rising order."""
    while term:
        lowest = term & -term
        yield lowest.bit_length() - 1
        term ^= lowest


def expand(
    root: Expression, position: Callable[[Expression, bool], int]
) -> tuple[list[int], bool, list[Expression]]:
    """The terms in R's order, whether there is an intercept, and each idle ``-`` or ``^``.

    ``position`` numbers a name or a call, and is told whether it is being added or removed.
    """
    algebra = _Algebra()
    intercept = True
    stack: list[Terms] = []
    for node, added in _steps(root):
        if node.kind == "constant":
            if not is_whole(node.value) or node.value not in (0, 1):
                raise Fault(_misplaced_constant(node.value), node)
            intercept = bool(node.value) == added
            stack.append({})
        elif node.kind in ("name", "call"):
            stack.append({1 << position(node, added): None})
        elif node.kind == "prefix":
            if node.value == "-":
                stack[-1] = {}
        elif node.value == "^":
            stack[-1] = algebra.power(stack[-1], node)
        else:
            right = stack.pop()
            stack[-1] = algebra.combine(stack[-1], right, node)
    return sorted(stack[0], key=int.bit_count), intercept, algebra.idle


def _misplaced_constant(value: object) -> str:
    if isinstance(value, str):
        return (
            "Text is not a term. Write a column's name without quotes, or between "
            "backticks."
        )
    return (
        "The only numbers that are terms are 0 and 1. Put arithmetic inside I(), as in "
        "I(2 * x)."
    )


def _steps(root: Expression) -> Iterator[tuple[Expression, bool]]:
    """The nodes in postfix order, each with whether it is added rather than removed."""
    order = []
    pending = [(root, True)]
    while pending:
        node, added = pending.pop()
        node = unbracketed(node)
        order.append((node, added))
        if node.kind in ("name", "call", "constant"):
            continue
        if node.value not in ("+", "-", ":", "*", "/", "^", "%in%"):
            raise Fault(_misplaced_operator(node.value), node)
        if node.kind == "binary":
            pending.append((node.arguments[0], added))
        if node.value != "^":
            pending.append((node.arguments[-1], added != (node.value == "-")))
    return reversed(order)


def _misplaced_operator(symbol: str | None) -> str:
    if symbol == "|":
        return (
            'A random effect is written s(group, bs="re"), and a random slope s(group, '
            'x, bs="re").'
        )
    if symbol == "~":
        return "A formula has only one ~."
    if symbol in (None, "c", "list"):
        return "Terms are joined with +, not listed."
    return (
        f"{symbol!r} does not combine terms. To compute with it, put the expression "
        "inside I()."
    )


def _variables(terms: Terms) -> int:
    return reduce(operator.or_, terms, 0)


class _Algebra:
    """The operators, with a count of their work and a note of those that did nothing."""

    def __init__(self) -> None:
        self.work = 0
        self.idle: list[Expression] = []

    def allow(self, count: int, work: int, node: Expression) -> None:
        self.work += work
        if count > MAX_TERMS or self.work > _MAX_WORK:
            raise Fault(
                f"This expands to more than {MAX_TERMS:,} terms, which is the limit.", node
            )

    def combine(self, left: Terms, right: Terms, node: Expression) -> Terms:
        """Apply a binary operator to ``left`` in place, so that a long sum is quick."""
        symbol = node.value
        if symbol == "-":
            if right and not any(term in left for term in right):
                self.idle.append(node)
            for term in right:
                left.pop(term, None)
            return left
        if symbol != "+" and (not left or (not right and symbol == ":")):
            # R would silently drop the other side.
            raise Fault(
                f"One side of this {symbol!r} has no variable, so the result would be "
                "empty.",
                node,
            )
        if symbol == ":":
            return self.product(left, right, node)
        if symbol == "%in%":
            return self.product(left, {_variables(right): None}, node)
        if symbol == "*":
            right = right | self.product(left, right, node)
        elif symbol == "/":
            self.allow(0, len(left), node)
            right = self.product({_variables(left): None}, right, node)
        left.update(right)
        self.allow(len(left), len(right), node)
        return left

    def product(self, left: Terms, right: Terms, node: Expression) -> Terms:
        pairs = len(left) * len(right)
        shared = _variables(left) & _variables(right)
        # Shared variables make some pairs coincide. Until the distinct ones can be
        # counted, only the limit on work applies.
        self.allow(0 if shared else pairs, pairs + len(left), node)
        terms: Terms = {}
        for first in left:
            terms.update(dict.fromkeys([first | second for second in right]))
            self.allow(len(terms), 0, node)
        return terms

    def power(self, base: Terms, node: Expression) -> Terms:
        exponent = unbracketed(node.arguments[1])
        if (
            exponent.kind != "constant"
            or not is_whole(exponent.value)
            or exponent.value < 1
        ):
            raise Fault(
                "Between terms, ^ takes a positive whole number. For a power write "
                "I(x^0.5).",
                exponent,
            )
        if len(base) == 1 and exponent.value > 1:
            self.idle.append(node)
        terms = base
        for _ in range(min(int(exponent.value), len(base) + 1) - 1):
            terms = self.product(base, terms, node)
        return terms
