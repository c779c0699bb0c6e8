"""``weights=`` as text: the name of a column, or else an expression."""

from collections.abc import Collection

from ..errors import FormulaError, suggestion
from .calls import all_operands, check_variable, column_names
from .constants import counting_values
from .expression import PI, Expression
from .faults import Fault, brief, underline
from .grammar import read_tree


def parse_weights(text: str, columns: Collection[str]) -> Expression | None:
    """The expression for the weights, or ``None`` where the text names a column.

    Text that looks like a name counts as one even if the data lack it, so that the error
    for an unknown column offers the nearest.
    """
    if text in columns:
        return None
    try:
        tree = read_tree(text)
        with counting_values():
            check_variable(tree)
    except Fault as fault:
        if not any(symbol in text for symbol in "()*/^+"):
            return None
        raise FormulaError(
            f"weights={brief(text)!r} is not a column.{suggestion(text, columns, 0.8)} "
            f"Nor is it an expression: {fault}\n\n{underline(text, fault.start, fault.end)}"
        ) from None
    if tree.kind == "name" and "`" not in text:
        return None
    return tree


def weight_columns(weights: object, columns: Collection[str]) -> list[str]:
    """The names that ``weights=`` reads, given those of the data's columns."""
    if not isinstance(weights, str):
        return []
    tree = parse_weights(weights, columns)
    if tree is None:
        return [weights]
    names = column_names(tree, all_operands)
    return [name for name in names if name in columns or name not in PI]
