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
    typed_column,
    undefined_error,
    undefined_rows,
)
from .spec import FrameSpec, Kind
from .values import Value, as_labels

_MOST_COMPARED = 1000
"""Levels searched for one that is spelt like a new level."""


@dataclass(frozen=True, eq=False)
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
        With it, a dict's length is that of the predictors, whatever else it holds.

    Returns
    -------
    pandas.Index
        Positions, for a table that has no index.
    """
    names = []
    if formula is not None:
        labels = [label for label in formula.expressions if label not in formula.response]
        names = source_names(formula, labels)
    return open_table(newdata, (), names).index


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
        Take a column that is named as a variable, such as ``log(x)``, for its value. Dates
        and durations may then be given as counts of days too.

    Returns
    -------
    NewFrame

    Raises
    ------
    DataError
        If a column is absent or of another type than in training, a value is not finite,
        or a level is new.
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
    """As ``read_new``, for ``block_rows`` rows at a time.

    Yields
    ------
    NewFrame
        A table with no rows gives one, which is empty.
    """
    request = _Request(formula, spec, newdata, labels, lenient, by_label)
    if len(request.table) <= block_rows:
        yield request.read(request.table)
        return
    for start in range(0, len(request.table), block_rows):
        yield request.read(request.table.rows(start, start + block_rows))


class _Request:
    """The variables that are wanted of a table, and the columns that they come from."""

    def __init__(
        self,
        formula: Formula,
        spec: FrameSpec,
        newdata: Any,
        labels: Iterable[str],
        lenient: Collection[str],
        by_label: bool,
    ) -> None:
        self.formula = formula
        self.spec = spec
        self.lenient = lenient
        self.by_label = by_label
        self.labels = list(dict.fromkeys(labels))
        present = set(column_names(newdata)) if by_label else set()
        # The variables that are taken as they stand, and not computed.
        self.given = [
            label for label in self.labels if label in present and label not in spec.sources
        ]
        self.kinds = self._column_kinds()
        self.table = open_table(newdata, self.kinds)

    def read(self, table: Table) -> NewFrame:
        """Compute the variables at some of the table's rows."""
        sources, gaps = read_columns(table)
        complete = complete_rows(gaps)
        index = table.index
        if complete is None:
            complete = np.ones(len(table), dtype=bool)
        else:
            index = index[complete]
            sources = {name: value.take(complete) for name, value in sources.items()}
        for name, value in sources.items():
            kind = self.kinds[name]
            sources[name] = conformed(name, value, kind, days_as_numbers=self.by_label)

        evaluate = Evaluator(sources, len(index), self.spec.learned)

        def value_of(label: str) -> Value:
            if label in self.given:
                return sources[label]
            return evaluate(self.formula.expressions[label])

        columns = {
            label: self._column(label, value_of(label), index) for label in self.labels
        }
        return NewFrame(columns, complete, table.index)

    def _column_kinds(self) -> dict[str, Kind]:
        """The type that each wanted column must have."""
        computed = [label for label in self.labels if label not in self.given]
        kinds = {
            name: self.spec.sources[name]
            for name in source_names(self.formula, computed)
            if name in self.spec.sources
        }
        # Where numbers or booleans serve only as levels, text may stand for them.
        calculated = [label for label in computed if not self._only_names_levels(label)]
        for name in kinds.keys() - set(source_names(self.formula, calculated)):
            if kinds[name].name in ("number", "boolean"):
                kinds[name] = Kind("category")
        for label in self.given:
            kinds[label] = self.spec.numbers.get(label, Kind("category"))
        return kinds

    def _only_names_levels(self, label: str) -> bool:
        """Whether a variable is a factor whose levels are a column's own values."""
        node = self.formula.expressions[label]
        while node.kind == "call":
            call = bind(node)
            if call.function not in ("factor", "ordered", "relevel"):
                return False
            node = call.operands[0]
        return label in self.spec.factors and node.kind == "name"

    def _column(self, label: str, value: Value, index: pd.Index) -> Column:
        if (bad := undefined_rows(value)) is not None:
            raise undefined_error(label, value, bad, index)
        column = typed_column(label, value, self.spec)
        if isinstance(column, Categorical) and label not in self.lenient:
            _refuse_new_levels(label, value, column, index)
        return column


def _refuse_new_levels(
    label: str, value: Value, column: Categorical, index: pd.Index
) -> None:
    unseen = column.codes == UNSEEN
    if not unseen.any():
        return
    factor = as_labels(value)
    new = [factor.labels[code] for code in pd.unique(factor.codes[unseen])]
    what = "a level" if len(new) == 1 else "levels"
    row = row_name(index, int(unseen.argmax()))
    advice = suggestion(new[0], column.levels[:_MOST_COMPARED])
    raise DataError(
        f"{label!r} has {what} that the model has not seen: {listing(new)}, first at {row}."
        f"{advice} The known levels are {listing(column.levels, 30)}."
    )
