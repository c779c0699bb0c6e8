"""Categoricals that came through Parquet without the order of their levels."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ...errors import DataError
from ...formula.calls import bind, column_names
from ...formula.expression import Expression, quoted
from ...formula.model import Formula


def refuse_lost_orders(formula: Formula, lost: Mapping[str, bool]) -> None:
    """Refuse those whose order the model depends on. ``lost`` says if each was ordered."""
    for name, ordered in lost.items():
        _refuse_if_order_matters(formula, name, ordered)


def _refuse_if_order_matters(formula: Formula, name: str, ordered: bool) -> None:
    """A guess at the order would choose the reference level, or the sign of a response."""
    for label, is_by in _order_dependent(formula):
        node = formula.expressions[label]
        if name not in column_names(node) or (is_by and not ordered):
            continue
        # factor(x) accepts sorted levels, which will not do for the two kinds of use below.
        needs_levels = ordered or label in formula.response
        if node.kind == "name" or (needs_levels and _inherits_order(node)):
            function = "ordered" if ordered else "factor"
            cure = f"{function}({quoted(name)}, levels=c(...))"
            if not needs_levels:
                cure += f", or factor({quoted(name)}) for sorted levels"
            raise DataError(
                f"{name!r} was a categorical, and the order of its levels is lost: Parquet "
                "keeps it only for text that is stored in the files with its dictionary. "
                f"In the formula, write {cure}."
            )


def _order_dependent(formula: Formula) -> Iterator[tuple[str, bool]]:
    """The variables whose first level is special, and whether each is only a ``by``."""
    for label in formula.response:
        yield label, False
    for term in formula.predictor.terms:
        for label in term:
            yield label, False
    for smooth in formula.predictor.smooths:
        if smooth.by is not None:
            yield smooth.by, True


def _inherits_order(node: Expression) -> bool:
    """Whether an expression is a factor with the order of the column that it reads."""
    while node.kind == "call":
        call = bind(node)
        if call.function not in ("factor", "ordered", "I") or "levels" in call.options:
            return False
        node = call.operands[0]
    return node.kind == "name"
