"""A ``formulaic.Formula`` as text. Its terms are read, and never evaluated by formulaic."""

import ast
import re
from collections.abc import Iterable
from typing import Any

from ..errors import FormulaError
from .expression import quoted
from .faults import Fault, brief
from .grammar import read_tree

_BACKTICKED = re.compile(r"""("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|`[^`]*`""")


def formula_text(formula: Any) -> str:
    """The text of a formula that was given as text or as a ``formulaic.Formula``."""
    if isinstance(formula, str):
        return formula
    # Looking at the class's home spares everyone else the import.
    homes = {cls.__module__ for cls in type(formula).__mro__}
    if "formulaic.formula" not in homes:
        raise FormulaError(
            'A formula is text, such as "y ~ s(x)", or a formulaic.Formula, '
            f"not a {type(formula).__name__}."
        )
    from formulaic.formula import SimpleFormula

    if isinstance(formula, SimpleFormula):
        return f"~ {_terms(formula)}"
    response = getattr(formula, "lhs", None)
    terms = getattr(formula, "rhs", None)
    if not (isinstance(response, SimpleFormula) and isinstance(terms, SimpleFormula)):
        raise FormulaError(
            "This formulaic.Formula has several parts, or no response. "
            'Write one response and one list of terms, as in "y ~ s(x)".'
        )
    if len(response) != 1 or len(response[0].factors) != 1:
        raise FormulaError(
            "A formulaic.Formula must have one response. For a sum write I(a + b), and for "
            "binomial counts cbind(successes, failures)."
        )
    return f"{_factor(response[0].factors[0])} ~ {_terms(terms)}"


def _terms(terms: Iterable[Any]) -> str:
    """formulaic lists the intercept where there is one, and R where there is none."""
    texts = [":".join(map(_factor, term.factors)) for term in terms]
    if "1" not in texts:
        return " + ".join(["0", *texts])
    texts.remove("1")
    return " + ".join(texts) or "1"


def _factor(factor: Any) -> str:
    text: str = factor.expr
    if factor.eval_method.value == "lookup":
        return quoted(text)
    if factor.eval_method.value == "literal":
        if text != "1":
            raise FormulaError(
                f"{brief(text)} is not a term. Put arithmetic inside I(), as in I(2 * x)."
            )
        return text
    _check_precedence(text)
    try:
        is_call = read_tree(text).kind == "call"
    except Fault:
        return text  # the error comes when the whole formula is read, with its carets
    return text if is_call else f"I({text})"


def _check_precedence(text: str) -> None:
    """Refuse what Python and R group differently.

    formulaic drops the brackets that Python does not need, so ``(x + 1)^2`` arrives as
    ``x + 1 ^ 2``, and what the user meant is lost.
    """
    try:
        tree = ast.parse(_BACKTICKED.sub(lambda match: match[1] or "name", text))
    except (SyntaxError, RecursionError, MemoryError):
        raise FormulaError(
            f"{brief(text)} cannot be read from a formulaic.Formula. Give the formula as "
            "text."
        ) from None
    for node in ast.walk(tree):
        children = list(ast.iter_child_nodes(node))
        if _is_operator(node, ast.BitXor):
            unclear = any(isinstance(child, ast.BinOp | ast.UnaryOp) for child in children)
        else:
            # Python's & and | bind before a comparison, "not", "and" and "or". R's do not.
            loose = isinstance(node, ast.Compare | ast.BoolOp) or _is_operator(
                node, ast.Not
            )
            bitwise = (_is_operator(child, ast.BitAnd, ast.BitOr) for child in children)
            unclear = loose and any(bitwise)
        if unclear:
            raise FormulaError(
                f"Python and R group {brief(text)} differently. In a formulaic.Formula, "
                "write ** for a power, and brackets round each comparison. Or give the "
                "formula as text."
            )


def _is_operator(node: ast.AST, *operators: type[ast.AST]) -> bool:
    return isinstance(node, ast.BinOp | ast.UnaryOp) and isinstance(node.op, operators)
