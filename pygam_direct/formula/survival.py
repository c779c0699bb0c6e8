"""The response of a survival model: a time, its status, and any stratum."""

from __future__ import annotations

from dataclasses import replace

from ..errors import FormulaError
from .calls import check_keyword
from .expression import Expression, deparse, unbracketed
from .faults import Fault
from .model import Formula

SURV_ARGUMENTS = ("time", "event")

_FORM = (
    "Write Surv(time, status), for a time that may be right-censored. Late entry, as in "
    "Surv(start, stop, status), needs family=poisson with offset(log(stop - start)); and "
    "a value between two limits needs cbind(lower, upper) with family=cnorm."
)


def without_status(response: Expression) -> tuple[Expression, Expression | None]:
    """The response with each ``Surv(time, status)`` as its time alone; and that status."""
    if response.kind != "call":
        return response, None
    if response.value == "Surv":
        return _time_and_status(response)
    if response.value == "cbind" and response.arguments:
        first, *others = response.arguments
        first = unbracketed(first)
        if first.kind == "call" and first.value == "Surv":
            time, status = _time_and_status(first)
            return replace(response, arguments=(time, *others)), status
    return response, None


def _time_and_status(call: Expression) -> tuple[Expression, Expression]:
    if len(call.arguments) != len(SURV_ARGUMENTS):
        raise Fault(_FORM, call)
    given: dict[str, Expression] = {}
    unnamed = []
    for keyword, argument in zip(call.keywords, call.arguments, strict=True):
        if keyword is None:
            unnamed.append(argument)
        else:
            check_keyword(call, keyword, SURV_ARGUMENTS, given)
            given[keyword.value] = argument
    left = [name for name in SURV_ARGUMENTS if name not in given]
    given.update(zip(left, unnamed, strict=True))
    return unbracketed(given["time"]), given["event"]


def as_survival(formula: Formula) -> Formula:
    """The formula as a survival family reads it. A stratum becomes a factor."""
    time, *strata = formula.response
    predictor = formula.predictor
    variables = {label for term in predictor.terms for label in term}
    for smooth in predictor.smooths:
        variables.update(filter(None, [*smooth.variables, smooth.by]))
    for outcome in (time, formula.status):
        if outcome in variables:
            raise FormulaError(
                f"{outcome} is part of the response, so it cannot also be a predictor. "
                "For a hazard ratio that changes with time, split the follow-up into "
                "intervals and use family=poisson."
            )
    expressions = dict(formula.expressions)
    response = [time]
    for label in strata:
        node = expressions[label]
        if not (node.kind == "call" and node.value == "factor"):
            if label not in variables and label not in (time, formula.status):
                del expressions[label]
            node = Expression("call", "factor", node.start, node.end, (node,), (None,))
            label = deparse(node)
        expressions[label] = node
        response.append(label)
    return replace(
        formula,
        response=tuple(response),
        expressions=expressions,
        # The baseline hazard spans a constant, so factors are coded as beside an intercept.
        predictor=replace(predictor, intercept=True),
        survival=True,
    )
