"""What a formula's functions learn from the training data, and from which rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..formula.model import Formula
from ..formula.weights import weight_columns
from ..linalg.arrays import Index
from .complete_rows import active_rows, open_training
from .functions.learning import Part, Rereadable, TrainingRows, learn
from .readers.tables import Table, aligned
from .reading import source_names
from .spec import Learned
from .values import Numbers
from .weights import learn_weights, table_names, weights_at, weights_expression

_WEIGHTS = "weights="
"""Stands for an array of weights among the columns."""


def open_with_weights(formula: Formula, data: Any, weights: Any, *columns: Any) -> Table:
    """Find the columns of the formula and the weights, and those named by ``columns``."""
    if isinstance(weights, str):
        columns = (*weight_columns(weights, table_names(data)), *columns)
    return open_training(formula, data, *columns)


def learn_state(
    formula: Formula, data: Rereadable, weights: Any, columns: list[str]
) -> dict[str, Learned]:
    """The state of every call, by its text. ``columns`` are the names in the data.

    The weights and then the trials decide which rows are active, so they are learned first.
    """
    learned: dict[str, Learned] = {}
    if expression := weights_expression(weights, columns):
        learned = learn_weights(expression, data)
    if formula.counts_trials:
        response = [formula.expressions[label] for label in formula.response]
        learned = learn(
            response, data, _RowReader(formula, weights, learned, False), learned
        )
    read = _RowReader(formula, weights, learned, formula.counts_trials)
    return learn(formula.expressions.values(), data, read, learned)


class _RowReader:
    """Finds the complete and the active rows of each part."""

    def __init__(
        self, formula: Formula, weights: Any, learned: Mapping[str, Learned], trials: bool
    ) -> None:
        self.formula = formula
        self.weights = weights
        self.learned = learned
        self.trials = trials

    def __call__(self, data: Any) -> TrainingRows:
        table = open_with_weights(self.formula, data, self.weights)
        weights = weights_at(self.weights, table, self.learned)
        columns = dict(table.columns)
        name = weights if isinstance(weights, str) else _WEIGHTS
        if weights is not None and not isinstance(weights, str):
            alignment = data if isinstance(data, Table) else table
            columns[_WEIGHTS] = aligned("weights", weights, alignment)
        part = Part(Table(columns, table.index, table.alignment))

        active = np.ones(len(table), dtype=bool)
        prior = part.columns.get(name)
        # Weights of any other form are refused when the rows are read for the fit.
        if isinstance(prior, Numbers) and prior.raw.ndim == 1 and not self.formula.survival:
            active = (prior.values != 0) | ~part.rows_with([name])
        if self.trials:
            active &= self.may_have_trials(part)
        needed = [*source_names(self.formula, self.formula.expressions), name]
        return TrainingRows(part, part.rows_with(needed), active)

    def may_have_trials(self, part: Part) -> Index:
        labels = self.formula.response
        counted = part.rows_with(source_names(self.formula, labels))
        mask = np.ones(len(counted), dtype=bool)
        if counted.any():
            nodes = [self.formula.expressions[label] for label in labels]
            counts = [part.value(node, counted, self.learned) for node in nodes]
            tried = active_rows(None, counts)
            mask[counted] = True if tried is None else tried
        return mask
