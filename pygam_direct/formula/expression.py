"""Expression trees, and their canonical text.

A long sum is a tree as deep as it is long, so nothing here recurses.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")

NAME = (
    r"(?:[^\W\dˆ]|\.(?!\d))"
    r"(?:[^\Wˆ]|\.|[^\x00-\xbf\s×÷ˆ˜\u2000-\u2bff\u3000-\u303f\ufeff\uff00-\uff65])*"
)
"""A name that needs no backticks. The last class admits the combining marks that many
alphabets need. Unicode counts a typeset ˆ as a letter."""
RESERVED: dict[str, bool | float | None] = {
    **{
        "TRUE": True,
        "True": True,
        "FALSE": False,
        "False": False,
        "NULL": None,
        "None": None,
    },
    **{
        "NA": math.nan,
        "NaN": math.nan,
        "np.nan": math.nan,
        "Inf": math.inf,
        "np.inf": math.inf,
    },
}
PI = ("pi", "np.pi", "numpy.pi", "math.pi")
"""Names that mean π, unless the training data have such a column."""
LIGATURES = str.maketrans({"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl"})
"""Outside backticks these are spelt out, since they come from a PDF."""

_PLAIN_NAME = re.compile(NAME)
_UNSPACED = {"^", "/", ":", "%%", "%/%"}


@dataclass(eq=False, repr=False, slots=True)
class Expression:
    """One node of a parsed formula. Its meaning never changes once it is made."""

    kind: str
    """name, constant, call, binary, prefix, brackets or vector."""
    value: Any
    """The name, the constant, the function as it was spelt, or the operator."""
    start: int
    end: int
    """With ``start``, its place in the formula's text."""
    arguments: tuple[Expression, ...] = ()
    keywords: tuple[Expression | None, ...] = ()
    """For a call or a vector, the name given to each argument."""
    binding: object = None
    """Where ``bind`` keeps its result, since every walk over the tree asks for it."""

    def __repr__(self) -> str:
        return f"Expression({deparse(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and deparse(self) == deparse(other)

    def __hash__(self) -> int:
        return hash(deparse(self))

    def __reduce__(self) -> tuple[Any, ...]:
        # Flat, because pickle would recurse down a long sum.
        steps = [
            (n.kind, n.value, n.start, n.end, len(n.arguments), n.keywords)
            for n in postorder(self)
        ]
        return _assemble, (steps,)


def _assemble(steps: list[tuple[Any, ...]]) -> Expression:
    stack: list[Expression] = []
    for kind, value, start, end, count, keywords in steps:
        first = len(stack) - count
        stack[first:] = [
            Expression(kind, value, start, end, tuple(stack[first:]), keywords)
        ]
    return stack[0]


def _arguments(node: Expression) -> Sequence[Expression]:
    return node.arguments


Children = Callable[[Expression], Sequence[Expression]]


def _counted(root: Expression, children: Children) -> Iterator[tuple[Expression, int]]:
    order = []
    pending = [root]
    while pending:
        node = pending.pop()
        below = children(node)
        order.append((node, len(below)))
        pending.extend(below)
    return reversed(order)


def postorder(root: Expression, children: Children = _arguments) -> Iterator[Expression]:
    """Every node from left to right, each after its children."""
    return (node for node, _ in _counted(root, children))


def fold(
    root: Expression,
    visit: Callable[[Expression, list[T]], T],
    children: Children = _arguments,
) -> T:
    """Reduce a tree, by calling ``visit`` with each node and its children's results."""
    stack: list[T] = []
    for node, count in _counted(root, children):
        first = len(stack) - count
        stack[first:] = [visit(node, stack[first:])]
    return stack[0]


def unbracketed(node: Expression) -> Expression:
    """The expression inside any outer brackets."""
    while node.kind == "brackets":
        node = node.arguments[0]
    return node


def backticked(name: str) -> str:
    """A name between backticks."""
    return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"


def quoted(name: str) -> str:
    """A column's name as a formula must spell it."""
    plain = _PLAIN_NAME.fullmatch(name) and name not in RESERVED and name != "."
    if plain and (name.isascii() or name.translate(LIGATURES) == name):
        return name
    return backticked(name)


def _constant_text(value: object) -> str:
    if isinstance(value, str):
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
    if isinstance(value, bool) or value is None:
        return {True: "TRUE", False: "FALSE", None: "NULL"}[value]
    text = repr(value).removesuffix(".0")
    return {"nan": "NA", "inf": "Inf"}.get(text, text)


def _pieces(node: Expression) -> list[Expression | str]:
    if node.kind == "binary":
        left, right = node.arguments
        return [left, node.value if node.value in _UNSPACED else f" {node.value} ", right]
    if node.kind == "prefix":
        return [node.value, node.arguments[0]]
    pieces: list[Expression | str] = [
        {"call": f"{node.value}(", "vector": "c(", "brackets": "("}[node.kind]
    ]
    for position, argument in enumerate(node.arguments):
        keyword = node.keywords[position] if node.kind == "call" else None
        if position:
            pieces.append(", ")
        if keyword:
            pieces.append(f"{keyword.value} = ")
        pieces.append(argument)
    return [*pieces, ")"]


def deparse(root: Expression) -> str:
    """The text of an expression, spaced as R prints it."""
    text: list[str] = []
    pending: list[Expression | str] = [root]
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            text.append(item)
        elif item.kind == "name":
            text.append(quoted(item.value))
        elif item.kind == "constant":
            text.append(_constant_text(item.value))
        else:
            pending.extend(reversed(_pieces(item)))
    return "".join(text)
