"""From text to a ``Formula``."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any

from ..errors import FormulaError
from .algebra import expand, members
from .calls import bind, check_variable
from .constants import counting_values
from .context import Context
from .expression import Expression, backticked, deparse, quoted, unbracketed
from .faults import Fault, brief, underline
from .formulaic_text import formula_text
from .grammar import read_tree
from .model import Contrasts, Formula, Predictor, SmoothSpec
from .signatures import SMOOTHS
from .smooth_calls import read_smooth
from .survival import without_status

INTERCEPT = "Intercept"

_NO_TILDE = 'A formula needs a response and a ~, as in "y ~ s(x)".'
_PASTED_CALL = (
    'Give the formula alone, as in "y ~ s(x)", with no call or further quotes round it.'
)


def parse(
    text: str,
    *,
    bases: Collection[str] | None = None,
    context: Mapping[str, Any] | None = None,
) -> Formula:
    """Read a model formula. Nothing in it is executed.

    Parameters
    ----------
    text : str or formulaic.Formula
        ``response ~ terms``, in R's notation.
    bases : collection of str, optional
        The names that ``bs=`` may take. By default any name passes.
    context : mapping, optional
        The values that a smooth's options may name. With neither ``bases`` nor
        ``context`` the formula is that of a fitted model, whose smooths are already built,
        and an option that names a value is left out.

    Returns
    -------
    Formula

    Raises
    ------
    FormulaError
        With the characters at fault underlined.
    """
    text = formula_text(text)
    values = None
    if bases is not None or context is not None:
        values = Context(context)
    try:
        tree = read_tree(text)
        with counting_values():
            formula = _Builder(text, bases, values, ()).formula(tree)
        bare = _unambiguous_names(formula) if "`" in text else ()
        return _Builder(text, bases, values, bare).formula(tree) if bare else formula
    except Fault as fault:
        raise FormulaError(
            f"{fault}\n\n{underline(text, fault.start, fault.end)}"
        ) from None


def _unambiguous_names(formula: Formula) -> set[str]:
    """The backticked names that, if bare, could be taken for no other term or column."""
    names = {
        node.value
        for label, node in formula.expressions.items()
        if node.kind == "name" and "`" in label
    }
    labels = {
        INTERCEPT,
        *formula.expressions,
        *(smooth.label for smooth in formula.predictor.smooths),
    }
    owners = labels | names

    def stems(name: str) -> set[str]:
        """What would own it, were it a level, an interaction or a smooth's coefficient."""
        return {
            name.partition("[")[0],
            name.partition(":")[0],
            name.partition(").")[0] + ")",
        } - {name}

    return {name for name in names - labels if owners.isdisjoint(stems(name))}


class _Builder:
    """Turns a tree into a formula. ``bare`` names are labelled without backticks."""

    def __init__(
        self,
        text: str,
        bases: Collection[str] | None,
        context: Context | None,
        bare: Collection[str],
    ) -> None:
        self.text = text
        self.bases = bases
        self.context = context
        self.bare = bare
        self.expressions: dict[str, Expression] = {}
        self.response: tuple[str, ...] = ()
        self.positions: dict[Hashable, int] = {}
        self.atoms: list[tuple[Expression, str | SmoothSpec]] = []

    def formula(self, tree: Expression) -> Formula:
        tree = unbracketed(tree)
        if tree.kind != "binary" or tree.value != "~":
            raise Fault(_PASTED_CALL if "~" in self.text else _NO_TILDE, tree)
        left, right = tree.arguments
        left, event = without_status(unbracketed(left))
        self.response = self.read_response(left)
        status = None if event is None else self.variable(event)
        terms, intercept, idle = expand(right, self.position)
        predictor = self.predictor(terms, intercept)
        used = {
            *self.response,
            status,
            *predictor.offsets,
            *(label for term in predictor.terms for label in term),
        }
        used.update(
            label
            for smooth in predictor.smooths
            for label in (*smooth.variables, smooth.by or "")
        )
        expressions = {
            label: node for label, node in self.expressions.items() if label in used
        }
        return Formula(
            self.text,
            self.response,
            predictor,
            expressions,
            tuple(map(self.doubt, idle[:3])),
            status=status,
        )

    def doubt(self, node: Expression) -> str:
        if node.value == "^":
            power = brief(self.text[node.start : node.end])
            return (
                f"Between terms, ^ makes interactions, so {power} is no power. For one, "
                f"write I({power})."
            )
        removed = brief(self.text[node.arguments[1].start : node.end])
        return (
            f"The formula removes {removed}, which is not among the terms before it. For a "
            "difference write I(a - b), and put backticks round a name with a hyphen."
        )

    def read_response(self, node: Expression) -> tuple[str, ...]:
        if node.kind == "vector":
            raise Fault(
                "A response of two columns is written cbind(successes, failures).", node
            )
        if (
            node.kind == "binary"
            and node.value == "|"
            and _is_call(node.arguments[1], "trials", "weights")
        ):
            raise Fault(
                "Write cbind(successes, failures) for trials, and pass weights= to gam().",
                node,
            )
        if not _is_call(node, "cbind"):
            return (self.variable(node),)
        if len(node.arguments) != 2:
            raise Fault("cbind takes two columns: cbind(successes, failures).", node)
        return tuple(map(self.variable, node.arguments))

    def label(self, node: Expression) -> str:
        if node.kind != "name":
            check_variable(node)
            label = deparse(node)
        elif node.value in self.bare:
            label = node.value
        else:
            label = backticked(INTERCEPT) if node.value == INTERCEPT else quoted(node.value)
        self.expressions.setdefault(label, node)
        return label

    def variable(self, node: Expression) -> str:
        """The label of a response, or of a smooth's covariate."""
        node = unbracketed(node)
        if _is_offset(node):
            raise Fault("offset() is a term of its own, on the right of the ~.", node)
        label = self.label(node)
        self.check_not_response(label, node)
        return label

    def check_not_response(self, label: str, node: Expression) -> None:
        if (label,) == self.response:
            raise Fault("The response cannot also be a predictor.", node)

    def position(self, node: Expression, added: bool) -> int:
        atom: str | SmoothSpec
        if _is_call(node, *SMOOTHS):
            atom, key = read_smooth(
                node, self.text, self.variable, self.bases, self.context
            )
        else:
            if _is_offset(node) and not added:
                raise Fault("An offset cannot be subtracted. Write + offset(-x).", node)
            atom = key = self.label(node)
        if key not in self.positions:
            self.positions[key] = len(self.atoms)
            self.atoms.append((node, atom))
        return self.positions[key]

    def predictor(self, terms: list[int], intercept: bool) -> Predictor:
        parametric = []
        smooths = []
        offsets = []
        for term in terms:
            labels = []
            alone = term.bit_count() == 1
            for node, atom in map(self.atoms.__getitem__, members(term)):
                if isinstance(atom, SmoothSpec):
                    if not alone:
                        cure = (
                            "Write s(x, by=z) for a smooth that varies with z, or ti(x, z)."
                        )
                        raise Fault(
                            f"A smooth cannot be part of an interaction. {cure}", node
                        )
                    smooths.append(atom)
                elif _is_offset(node):
                    if not alone:
                        raise Fault(
                            "An offset cannot be part of an interaction. Add it with +.",
                            node,
                        )
                    offsets.append(atom)
                else:
                    self.check_not_response(atom, node)
                    labels.append(atom)
            if labels:
                parametric.append(tuple(labels))
        return Predictor(
            intercept,
            tuple(parametric),
            tuple(smooths),
            tuple(offsets),
            self.contrasts({label for term in parametric for label in term}),
        )

    def contrasts(self, labels: Collection[str]) -> dict[str, Contrasts]:
        """Those that ``C()`` names for some variables."""
        named: dict[str, Contrasts] = {}
        for label, node in self.expressions.items():
            contrasts = bind(node).contrasts if node.kind == "call" else None
            if contrasts and label in labels:
                named[label] = contrasts
        return named


def _is_call(node: Expression, *functions: str) -> bool:
    return node.kind == "call" and node.value in functions


def _is_offset(node: Expression) -> bool:
    return _is_call(node, "offset")
