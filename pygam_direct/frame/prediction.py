"""New data, read as the training data were."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, listing, suggestion
from ..formula.calls import bind
from ..formula.model import Formula
from ..linalg.arrays import Index
from .columns import UNSEEN, Categorical, Column
from .functions.evaluate import Evaluator
from .readers.tables import Table, column_names, open_table, row_name
from .reading import (
    complete_rows,
    conformed,
    read_columns,
    source_names,
    stored_state,
    typed_column,
    undefined_error,
    undefined_rows,
)
from .spec import FrameSpec, Kind
from .values import Value, as_labels

_MOST_COMPARED = 1000
"""Levels searched for one that is spelt like a new level."""


@dataclass(frozen=True)
class NewFrame:
    """The variables of new data."""

    columns: dict[str, Column]
    """At the complete rows only."""
    complete: Index
    """The mask of rows with no missing value."""
    index: pd.Index
    """Of all the rows."""

    def __len__(self) -> int:
        """The number of all the rows, complete or not."""
        return len(self.complete)


def table_index(newdata: Any, formula: Formula | None = None) -> pd.Index:
    """The index of a table, without reading its columns.

    Parameters
    ----------
    newdata : DataFrame, Table or dict
    formula : Formula, optional
        With it, the length of a dict is that of the predictors, whatever else the dict holds.

    Returns
    -------
    pandas.Index
        Positions, for a table that has no index.
    """
    labels = (
        []
        if formula is None
        else [label for label in formula.expressions if label not in formula.response]
    )
    return open_table(newdata, (), source_names(formula, labels) if formula else ()).index


def read_new(
    formula: Formula,
    spec: FrameSpec,
    newdata: Any,
    labels: Iterable[str],
    *,
    lenient: Collection[str] = (),
    by_label: bool = False,
) -> NewFrame:
    """Compute some of a model's variables at the rows of a table.

    Parameters
    ----------
    formula : Formula
    spec : FrameSpec
        What was learned from the training data.
    newdata : DataFrame, Table or dict
        Only the columns that ``labels`` need are read.
    labels : iterable of str
        The variables wanted.
    lenient : collection of str
        The factors in which a new level is coded ``UNSEEN``. In the others it is an error.
    by_label : bool
        Take a column that is named as a variable, such as ``log(x)``, for its value. Dates and durations may
        then be given as counts of days too.

    Returns
    -------
    NewFrame

    Raises
    ------
    DataError
        If a column is absent or of another type than in training, a value is not finite, or a level is new.
    """
    request = _Request(formula, spec, newdata, labels, lenient, by_label)
    return request.read(request.table)


def read_new_blocks(
    formula: Formula,
    spec: FrameSpec,
    newdata: Any,
    labels: Iterable[str],
    *,
    lenient: Collection[str] = (),
    by_label: bool = False,
    block_rows: int,
) -> Iterator[NewFrame]:
    """As ``read_new``, for ``block_rows`` rows at a time. A table with no rows gives one empty block.

    Yields
    ------
    NewFrame
    """
    request = _Request(formula, spec, newdata, labels, lenient, by_label)
    if len(request.table) <= block_rows:
        yield request.read(request.table)
        return
    for start in range(0, len(request.table), block_rows):
        yield request.read(request.table.rows(start, start + block_rows))


class _Request:
    def __init__(
        self,
        formula: Formula,
        spec: FrameSpec,
        newdata: Any,
        labels: Iterable[str],
        lenient: Collection[str],
        by_label: bool,
    ) -> None:
        self.formula, self.spec, self.lenient, self.by_label = (
            formula,
            spec,
            lenient,
            by_label,
        )
        self.labels = list(dict.fromkeys(labels))
        present = set(column_names(newdata)) if by_label else set()
        self.given = [
            label for label in self.labels if label in present and label not in spec.sources
        ]
        computed = [label for label in self.labels if label not in self.given]
        self.kinds = {
            name: spec.sources[name]
            for name in source_names(formula, computed)
            if name in spec.sources
        }
        # Where numbers or booleans serve only as levels, their labels do as well, and so does new text.
        as_numbers = source_names(
            formula, (label for label in computed if not self.names_levels(label))
        )
        for name in self.kinds.keys() - set(as_numbers):
            if self.kinds[name].name in ("number", "boolean"):
                self.kinds[name] = Kind("category")
        self.kinds |= {
            label: spec.numbers.get(label, Kind("category")) for label in self.given
        }
        self.table = open_table(newdata, self.kinds)

    def names_levels(self, label: str) -> bool:
        node = self.formula.expressions[label]
        while node.kind == "call" and (call := bind(node)).function in (
            "factor",
            "ordered",
            "relevel",
        ):
            node = call.operands[0]
        return label in self.spec.factors and node.kind == "name"

    def read(self, table: Table) -> NewFrame:
        sources, gaps = read_columns(table)
        index, complete = table.index, complete_rows(gaps)
        if complete is not None:
            index, sources = (
                index[complete],
                {name: value.take(complete) for name, value in sources.items()},
            )
        for name, value in sources.items():
            sources[name] = conformed(
                name, value, self.kinds[name], days_as_numbers=self.by_label
            )
        evaluate = Evaluator(sources, len(index), stored_state(self.spec))
        columns = {}
        for label in self.labels:
            value = (
                sources[label]
                if label in self.given
                else evaluate(self.formula.expressions[label])
            )
            columns[label] = self.column(label, value, index)
        return NewFrame(
            columns,
            np.ones(len(table), dtype=bool) if complete is None else complete,
            table.index,
        )

    def column(self, label: str, value: Value, index: pd.Index) -> Column:
        if (bad := undefined_rows(value)) is not None:
            raise undefined_error(label, value, bad, index)
        column = typed_column(label, value, self.spec)
        if (
            isinstance(column, Categorical)
            and label not in self.lenient
            and (unseen := column.codes == UNSEEN).any()
        ):
            labelled = as_labels(value)
            new = [labelled.labels[code] for code in pd.unique(labelled.codes[unseen])]
            advice = suggestion(new[0], column.levels[:_MOST_COMPARED])
            raise DataError(
                f"{label!r} has {'a level' if len(new) == 1 else 'levels'} that the model has not seen: "
                f"{listing(new)}, first at {row_name(index, int(unseen.argmax()))}.{advice} "
                f"The known levels are {listing(column.levels, 30)}."
            )
        return column
