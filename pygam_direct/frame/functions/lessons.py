"""Teaching ``poly`` and ``scale`` from data that come in parts."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...formula.calls import Call, bind, operands
from ...formula.expression import Expression, deparse, fold
from ...formula.model import Formula
from ...linalg.arrays import Array
from ..complete_rows import active_rows, learnable, open_training, read_complete
from ..readers.sources import Source
from ..spec import Recurrence
from .evaluate import Evaluator
from .polynomials import Moments, degree_of, learn

_UNLEARNED = Recurrence((0.0,), (1.0,))
"""Stands in where there are no rows to learn from, until the next pass says why there are none."""


def learn_from_parts(
    formula: Formula, source: Source, weights: str | None, missing: str
) -> dict[str, Recurrence]:
    """The state of every call, from one pass for each depth at which calls are nested."""
    learned: dict[str, Recurrence] = {}
    while lessons := _lessons(formula, learned):
        if not _learn_pass(formula, source, weights, missing, lessons, learned):
            learned |= dict.fromkeys(lessons, _UNLEARNED)
    return learned


def _lessons(formula: Formula, learned: dict[str, Recurrence]) -> dict[str, Expression]:
    """The calls that can learn next: those with no unlearned call inside them, the response's first."""
    lessons: dict[str, Expression] = {}

    def visit(node: Expression, waiting: list[bool]) -> bool:
        call = bind(node) if node.kind == "call" else None
        learns = (
            call is not None
            and call.function in ("poly", "scale")
            and not call.options.get("raw")
        )
        if any(waiting) or not learns or deparse(node) in learned:
            return any(waiting)
        lessons[deparse(node)] = node
        return True

    # Trials decide which rows the predictors learn from, so they must be known first.
    for labels in (
        formula.response if formula.counts_trials else (),
        formula.expressions,
    ):
        for label in labels:
            fold(formula.expressions[label], visit, operands)
        if lessons:
            break
    return lessons


def _learn_pass(
    formula: Formula,
    source: Source,
    weights: str | None,
    missing: str,
    lessons: dict[str, Expression],
    learned: dict[str, Recurrence],
) -> bool:
    """Add the state of ``lessons`` to ``learned``, and say whether there were rows to learn from."""
    degrees = {text: degree_of(bind(node).options) for text, node in lessons.items()}
    trials_known = formula.counts_trials and not _lessons(
        replace(
            formula,
            expressions={label: formula.expressions[label] for label in formula.response},
        ),
        learned,
    )

    def part(table: Any, first_row: int) -> dict[str, Moments]:
        rows = read_complete(
            formula, open_training(formula, table, weights), weights, missing
        )
        moments: dict[str, Moments] = {}

        def learner(text: str, call: Call, values: Array) -> Recurrence:
            if text in lessons:
                moments[text] = Moments.of(learnable(values, active)).compressed(
                    degrees[text]
                )
            return learned.get(text, _UNLEARNED)

        evaluate, active = Evaluator(rows.columns, len(rows.index), learner), rows.weighted
        if len(rows.index) and trials_known:
            active = active_rows(
                active, [evaluate(formula.expressions[label]) for label in formula.response]
            )
        if len(rows.index) and (active is None or active.any()):
            for node in lessons.values():
                evaluate(node)
        return moments

    def merge(first: dict[str, Moments], second: dict[str, Moments]) -> dict[str, Moments]:
        if not (first and second):
            return first or second
        return {
            text: Moments.pooled([first[text], second[text]]).compressed(degrees[text])
            for text in first
        }

    pooled = source.summarise(part, merge)
    for text, moments in pooled.items():
        call = bind(lessons[text])
        learned[text] = learn(text, call.function, call.options, moments)
    return bool(pooled)
