"""Learn the state of calls such as ``ns(x, 3)`` and ``mean(x)``, in passes over the data.

A table in memory is data with one part, so every route gives the same state.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from ...errors import DataError
from ...formula.calls import all_operands, bind, column_names
from ...formula.expression import Expression, deparse, fold
from ...formula.signatures import STATISTICS
from ...linalg.arrays import Array, Index
from ..readers.tables import Table
from ..reading import read_columns, undefined_error
from ..spec import Learned
from ..values import Numbers, Value
from .estimators import Estimator, estimator_for, learns
from .evaluate import Evaluator

T = TypeVar("T")


class Part:
    """The columns of one part of the data, before any row is dropped."""

    def __init__(self, table: Table) -> None:
        self.index = table.index
        self.columns, self.gaps = read_columns(table)

    def rows_with(self, names: Iterable[str]) -> Index:
        """The mask of the rows that have a value in each of some columns."""
        rows = np.ones(len(self.index), dtype=bool)
        for name in self.gaps.keys() & set(names):
            rows &= ~self.gaps[name]
        return rows

    def evaluator(
        self, root: Expression, rows: Index, learned: Mapping[str, Learned]
    ) -> Evaluator:
        """For an expression, at rows that have all of its columns."""
        names = self.columns.keys() & column_names(root)
        columns = {name: self.columns[name].take(rows) for name in names}
        return Evaluator(columns, int(rows.sum()), learned)

    def value(self, root: Expression, rows: Index, learned: Mapping[str, Learned]) -> Value:
        """The value of an expression, at rows that have all of its columns."""
        return self.evaluator(root, rows, learned)(root)


@dataclass(frozen=True, eq=False)
class TrainingRows:
    """Which rows of one part a call may learn from."""

    part: Part
    complete: Index
    """The mask of the rows that lack nothing which the model uses."""
    active: Index
    """The mask of those not known to have zero weight or no trials, complete or not."""


class Rereadable(Protocol):
    """Data that can be read several times."""

    def summarise(self, part: Callable[[Any, int], T], merge: Callable[[T, T], T]) -> T:
        """Merge in order what ``part`` makes of each table and its first row's number."""


@dataclass(frozen=True)
class WholeTable:
    """A table in memory, as data with one part."""

    table: Table

    def summarise(self, part: Callable[[Any, int], T], merge: Callable[[T, T], T]) -> T:
        return part(self.table, 0)


@dataclass(frozen=True)
class _Pass:
    """What one pass found."""

    summaries: dict[str, Any]
    """By the text of each call that had values to learn from."""
    rows: Counter[str]
    """How many are ``total``, ``complete`` and ``active``."""
    gaps: Counter[str]


def learn(
    expressions: Collection[Expression],
    data: Rereadable,
    read: Callable[[Any], TrainingRows],
    known: Mapping[str, Learned],
) -> dict[str, Learned]:
    """Add the state of every call in some expressions to what is ``known``.

    Nested calls take a pass for each depth, and quantiles of many values one or two more.
    """
    learned = dict(known)
    estimators: dict[str, Estimator] = {}
    in_parts = not isinstance(data, WholeTable)
    while calls := _ready_calls(expressions, learned):
        for text in calls.keys() - estimators.keys():
            estimators[text] = estimator_for(text, bind(calls[text]), in_parts=in_parts)
        summaries = _summarise(calls, estimators, data, read, learned)
        for text in calls:
            if text not in summaries:
                raise DataError(f"{text} has no finite values to learn from.")
            with np.errstate(all="ignore"):
                outcome = estimators[text].conclude(summaries[text])
            if isinstance(outcome, Learned):
                learned[text] = outcome
            else:
                estimators[text] = outcome
    return learned


def _ready_calls(
    expressions: Iterable[Expression], learned: Mapping[str, Learned]
) -> dict[str, Expression]:
    """The calls that have yet to learn, and have no such call inside them."""
    ready: dict[str, Expression] = {}

    def is_pending(node: Expression, pending_below: list[bool]) -> bool:
        if any(pending_below):
            return True
        if node.kind != "call" or not learns(bind(node)) or deparse(node) in learned:
            return False
        ready[deparse(node)] = node
        return True

    for root in expressions:
        if root.kind != "name":
            fold(root, is_pending, all_operands)
    return ready


def _summarise(
    calls: Mapping[str, Expression],
    estimators: Mapping[str, Estimator],
    data: Rereadable,
    read: Callable[[Any], TrainingRows],
    learned: Mapping[str, Learned],
) -> dict[str, Any]:
    """One pass over the data, for all of ``calls``."""

    def of_part(table: Any, first_row: int) -> _Pass:
        rows = read(table)
        summaries = {}
        with np.errstate(all="ignore"):
            for text, node in calls.items():
                values = _argument(node, rows, learned)
                if len(values):
                    summaries[text] = estimators[text].summarise(values)
        counts = Counter(
            total=len(rows.complete),
            complete=int(rows.complete.sum()),
            active=int((rows.complete & rows.active).sum()),
        )
        gaps = Counter({name: int(gap.sum()) for name, gap in rows.part.gaps.items()})
        return _Pass(summaries, counts, gaps)

    def merge(first: _Pass, second: _Pass) -> _Pass:
        summaries = first.summaries | second.summaries
        for text in first.summaries.keys() & second.summaries.keys():
            pair = (first.summaries[text], second.summaries[text])
            summaries[text] = estimators[text].merge(*pair)
        return _Pass(summaries, first.rows + second.rows, first.gaps + second.gaps)

    whole = data.summarise(of_part, merge)
    counts = whole.rows
    require_rows(counts["total"], counts["complete"], counts["active"], whole.gaps)
    return whole.summaries


def _argument(
    node: Expression, rows: TrainingRows, learned: Mapping[str, Learned]
) -> Array:
    """The finite values of a call's argument that it learns from."""
    call = bind(node)
    (argument,) = call.operands
    if call.function in ("poly", "scale"):
        chosen = rows.complete & rows.active
    else:
        # R places knots and takes means before it drops the rows that lack other columns.
        chosen = rows.part.rows_with(column_names(argument)) & rows.active
    if not chosen.any():
        return np.zeros(0)
    values = rows.part.evaluator(argument, chosen, learned).argument(node)
    finite = np.isfinite(values)
    if call.function in STATISTICS:
        # Other functions pass such a value on, and its row is refused later.
        bad = np.isinf(values) if call.options.get("na.rm") else ~finite
        if bad.any():
            label = f"The argument of {deparse(node)}"
            raise undefined_error(label, Numbers(values), bad, rows.part.index[chosen])
    return values[finite]


def require_rows(total: int, complete: int, active: int, gaps: Mapping[str, int]) -> None:
    """Refuse data that leave nothing to fit."""
    if not total:
        raise DataError("The data have no rows.")
    if not complete and gaps:
        worst = sorted(gaps, key=lambda name: -gaps[name])[:12]
        counts = ", ".join(f"{name!r} lacks {gaps[name]}" for name in worst)
        raise DataError(
            f"No rows are left, because each of the {total} has a missing value: {counts}. "
            "Fill the values, or take such a column out of the model."
        )
    if not active:
        raise DataError("No rows are left, because every row has zero weight or no trials.")
