"""The value of an expression at the rows of a table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ...errors import DataError
from ...formula import arithmetic
from ...formula.calls import Call, all_operands, bind, operands
from ...formula.constants import constant, flattened
from ...formula.expression import Expression, deparse, fold
from ...formula.faults import brief
from ...formula.signatures import STATISTICS
from ...linalg.arrays import Array
from ..readers.text import label_counts, not_numbers
from ..readers.times import to_days
from ..spec import Breaks, Learned, Statistic
from ..values import Labels, Numbers, Value, as_labels, level_label, spelt_numbers
from . import factors, intervals
from .curves import CURVES, curve_columns

State = TypeVar("State", bound=Learned)


@dataclass(frozen=True)
class Evaluator:
    """Computes expressions from complete columns. What is undefined comes out as NaN."""

    columns: Mapping[str, Value]
    rows: int
    learned: Mapping[str, Learned]
    """The state of each call that has one, by the call's text."""

    def __call__(self, root: Expression) -> Value:
        if root.kind == "name" and root.value in self.columns:
            return self.columns[root.value]
        with np.errstate(all="ignore"):
            return self.spread(fold(root, self.visit, operands))

    def argument(self, node: Expression) -> Array:
        """The numbers that a call learns from, of shape (n,)."""
        return self.vector(node, self(bind(node).operands[0]))

    def spread(self, value: Value) -> Value:
        """A single value, repeated for each row."""
        if isinstance(value, Labels) and np.ndim(value.codes) == 0:
            return replace(value, codes=np.full(self.rows, value.codes))
        if isinstance(value, Numbers) and np.ndim(value.raw) == 0:
            return replace(value, raw=np.full(self.rows, value.raw))
        return value

    def vector(self, node: Expression, value: Value) -> Array:
        """The first operand of a call, as one double for each row."""
        (x,) = _doubles(node, [self.spread(value)])
        _require_vector(node, x)
        return x

    def state(self, node: Expression, kind: type[State]) -> State:
        """What a call learned from the training data."""
        state = self.learned[deparse(node)]
        assert isinstance(state, kind)
        return state

    def visit(self, node: Expression, values: list[Value]) -> Value:
        if node.kind == "name":
            if node.value in self.columns:
                return self.columns[node.value]
            return _single(np.pi)  # every other name was found when the table was opened
        if node.kind == "constant":
            return _single(node.value)
        if node.kind == "brackets":
            return values[0]
        if node.kind == "call":
            return self.call(node, bind(node), values)
        if node.kind == "prefix":
            result = arithmetic.PREFIX[node.value](*_doubles(node, values))
            return Numbers(result, "boolean" if node.value == "!" else "number")
        if node.value == "%in%":
            return _membership(node, values[0])
        return _binary(node, *values)

    def call(self, node: Expression, call: Call, values: list[Value]) -> Value:
        function = call.function
        if function in STATISTICS:
            return _single(self.state(node, Statistic).value)
        first = values[0]
        if function == "I":
            return first
        if function in ("factor", "ordered", "relevel", "interaction"):
            labels = [_labels(node, self.spread(value)) for value in values]
            return _factor(node, call, labels)
        if function == "ifelse" and any(isinstance(value, Labels) for value in values[1:]):
            (test,) = _doubles(node, [first])
            _require_vector(node, test)
            return factors.chosen(test, _labels(node, values[1]), _labels(node, values[2]))
        if function == "as.numeric":
            return Numbers(_as_numeric(node, first))
        if function == "as.integer":
            return Numbers(np.trunc(_as_numeric(node, first)))
        if function == "cbind":
            return Numbers(self.side_by_side(node, values))
        if function in CURVES:
            return self.curve(node, call, first)
        if function == "cut":
            return self.cut(node, call, first)
        return _elementwise(node, function, values)

    def side_by_side(self, node: Expression, values: list[Value]) -> Array:
        spread = [self.spread(value) for value in values]
        return np.column_stack(_numbers(node, spread))

    def curve(self, node: Expression, call: Call, value: Value) -> Numbers:
        x = self.vector(node, value)
        state = None if call.options.get("raw") else self.learned[deparse(node)]
        columns = curve_columns(call, state, x)
        return Numbers(columns[:, 0] if columns.shape[1] == 1 else columns)

    def cut(self, node: Expression, call: Call, value: Value) -> Value:
        if value.kind == "date":
            raise DataError(
                f"{_text(node)} cannot cut dates. Make the column first, with .dt or "
                "pd.cut."
            )
        x = self.vector(node, value)
        breaks = intervals.given_breaks(call) or self.state(node, Breaks)
        return intervals.cut(call, breaks, x)


def _elementwise(node: Expression, function: str, values: list[Value]) -> Numbers:
    numbers = _doubles(node, values)
    if function == "offset":
        return Numbers(numbers[0])
    result = arithmetic.FUNCTIONS[function](*numbers)
    # A choice among values of one type, such as dates, has that type.
    choices = {"ifelse": values[1:], "pmin": values, "pmax": values}.get(function, [])
    if len({value.kind for value in choices}) == 1 and isinstance(choices[0], Numbers):
        return replace(choices[0], raw=result)
    return Numbers(result)


def _text(node: Expression) -> str:
    return brief(deparse(node))


def _single(value: Any) -> Value:
    if isinstance(value, str):
        return Labels(np.array(0), (value,), (value,))
    return Numbers(np.array(value), "boolean" if isinstance(value, bool) else "number")


def _require_vector(node: Expression, array: Array) -> None:
    if array.ndim > 1:
        raise DataError(f"{_text(node)} needs one value for each row, not a matrix.")


def _labels(node: Expression, value: Value) -> Labels:
    if isinstance(value, Numbers):
        _require_vector(node, value.raw)
        if value.raw.dtype.kind == "f":
            value = replace(value, raw=np.where(np.isfinite(value.raw), value.raw, np.nan))
    return as_labels(value)


def _numbers(node: Expression, values: list[Value]) -> list[Array]:
    """The operands as doubles, each in its own shape."""
    arrays = []
    for position, value in enumerate(values):
        if isinstance(value, Labels):
            name = _text(all_operands(node)[position])
            raise DataError(
                not_numbers(
                    name, _text(node), value.labels, label_counts(value), value.kind
                )
            )
        arrays.append(value.values)
    return arrays


def _doubles(node: Expression, values: list[Value]) -> list[Array]:
    """The operands as doubles. As in R, a vector combines with each column of a matrix."""
    arrays = _numbers(node, values)
    widths = {array.shape[1] for array in arrays if array.ndim == 2}
    if len(widths) > 1:
        raise DataError(
            f"{_text(node)} combines matrices of different widths: {sorted(widths)}."
        )
    return [array[:, None] if widths and array.ndim == 1 else array for array in arrays]


def _as_numeric(node: Expression, value: Value) -> Array:
    if isinstance(value, Numbers):
        return value.values
    if value.kind != "text":
        raise DataError(
            f"{_text(node)} is ambiguous for a factor: it could mean the levels' values "
            "or their positions. Make the column that you mean, with .astype(float) or "
            ".cat.codes + 1."
        )
    numbers = spelt_numbers(value)
    return _doubles(node, [value])[0] if np.isnan(numbers).any() else numbers


def _factor(node: Expression, call: Call, values: list[Labels]) -> Labels:
    if call.function == "interaction":
        return reduce(partial(factors.crossed, _text(node)), values)
    value = values[0]
    if call.function == "relevel":
        return factors.with_reference(value, level_label(call.options["ref"]))
    if "levels" in call.options:
        value = factors.with_levels(_text(node), value, flattened(call.options["levels"]))
    ordered = call.options.get("ordered", value.ordered or call.function == "ordered")
    return replace(value, kind="category", ordered=ordered)


def _as_date(node: Expression, value: Value, other: Value) -> Value:
    """Quoted text that is compared with dates, as a date in their time zone."""
    if not (isinstance(value, Labels) and np.ndim(value.codes) == 0):
        return value
    if not (isinstance(other, Numbers) and other.kind == "date"):
        return value
    try:
        stamp = pd.Timestamp(
            pd.to_datetime(value.labels[int(value.codes)], format="ISO8601")
        )
        if stamp.tzinfo is None:
            stamp = stamp.tz_localize(other.zone)
        return Numbers(to_days(np.array(stamp.to_datetime64())), "date", other.zone)
    except Exception:  # pandas and the libraries of time zones each have their own
        raise DataError(
            f'In {_text(node)}, write the date as "2020-01-31" or "2020-01-31 12:00".'
        ) from None


def _equal(node: Expression, left: Value, right: Value) -> Array:
    if isinstance(left, Numbers) and isinstance(right, Numbers):
        integers = left.raw.dtype.kind == right.raw.dtype.kind == "i"
        if integers and max(left.raw.ndim, right.raw.ndim) < 2:
            # As doubles, two long identifiers could be the same.
            return np.asarray(left.raw == right.raw, dtype=float)
        return arithmetic.BINARY["=="](*_doubles(node, [left, right]))
    return factors.equal(_labels(node, left), _labels(node, right))


def _binary(node: Expression, left: Value, right: Value) -> Numbers:
    left = _as_date(node, left, right)
    right = _as_date(node, right, left)
    if node.value in ("==", "!="):
        same = _equal(node, left, right)
        return Numbers(np.asarray(same if node.value == "==" else 1 - same), "boolean")
    result = np.asarray(arithmetic.BINARY[node.value](*_doubles(node, [left, right])))
    return Numbers(result, "boolean" if node.value in arithmetic.LOGICAL else "number")


def _membership(node: Expression, value: Value) -> Numbers:
    """``%in%``."""
    members = flattened(constant(node.arguments[1]))

    def is_member(subject: Value) -> Array:
        candidates = (_as_date(node, _single(member), value) for member in members)
        matches = (_equal(node, subject, candidate) for candidate in candidates)
        shape = np.shape(subject.raw if isinstance(subject, Numbers) else subject.codes)
        return np.asarray(reduce(np.maximum, matches, np.zeros(shape)))

    if isinstance(value, Labels):
        by_level = is_member(replace(value, codes=np.arange(len(value.labels))))
        return Numbers(np.append(by_level, np.nan)[value.codes], "boolean")
    if any(isinstance(m, str) or abs(m) >= arithmetic.EXACT_INTEGERS for m in members):
        return Numbers(is_member(value), "boolean")
    among = np.isin(value.values, members)
    return Numbers(np.where(np.isnan(value.values), np.nan, among), "boolean")
