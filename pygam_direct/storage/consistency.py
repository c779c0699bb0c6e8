"""Whether the parts of a model that was read from a file agree with one another."""

from __future__ import annotations

from ..design.terms import Term, variables_of
from ..inference.model import Model, Statistics
from ..smooths.term import Smooth
from .faults import Damaged


def check_variables(model: Model, statistics: Statistics) -> None:
    """Require every variable of a term to be in the formula, with its levels or range."""
    spec = model.spec
    for term in model.terms.by_label.values():
        for label in variables_of(term):
            is_number = label in spec.numbers and label in statistics.extents
            is_described = is_number or label in spec.factors
            if not is_described or label not in model.formula.expressions:
                raise Damaged(f"it does not describe the variable {label!r}")
        if not _margins_agree(term):
            raise Damaged(f"the margins of {term.label} are not those of its covariates")


def _margins_agree(term: Term) -> bool:
    if not isinstance(term, Smooth):
        return True
    in_margins = {label for margin in term.margins for label in margin.variables}
    return in_margins == set(term.variables)
