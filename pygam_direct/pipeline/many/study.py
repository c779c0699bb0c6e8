"""What all the responses have in common: the predictors, the options, and the design."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...errors import FormulaError, GAMError
from ...families import Family
from ...formula.formulaic_text import formula_text
from ...formula.model import Formula
from ...frame.columns import Numeric
from ...frame.readers.headers import warn_of_shift
from ...frame.readers.tables import Table
from ...frame.state import open_with_weights
from ...frame.training import TrainingFrame, read_training
from ...inference.many.fits import PLACEHOLDER
from ...linalg.arrays import Array, Index
from ..options import Options
from ..prepared import Layout, lay_out


class NumberedRows(NamedTuple):
    """The model frame of any response that has some one set of missing values."""

    frame: TrainingFrame
    positions: Index
    """Of its rows, in the table."""

    def with_response(self, values: Array) -> TrainingFrame:
        """The frame of a response, which has a value for each row of the table."""
        return replace(self.frame, response=(Numeric(values[self.positions]),))


@dataclass(frozen=True)
class Study:
    """The arguments of ``gam_many`` but the responses."""

    formula: Formula
    table: Table
    options: Options
    weights: Any
    ar_start: Any
    leave_out: Any
    missing: str
    knots: Any
    neighbours: Any

    def detached(self) -> Study:
        """A copy that stays as it is when the user's arrays change."""
        return replace(
            self,
            table=replace(self.table, columns=copy.deepcopy(self.table.columns)),
            weights=copy.deepcopy(self.weights),
            ar_start=copy.deepcopy(self.ar_start),
        )

    def frame(self, response: Any) -> TrainingFrame:
        """The model frame, as ``gam`` would read it with this column for a response."""
        table = replace(self.table, columns=self.table.columns | {PLACEHOLDER: response})
        return read_training(
            self.formula,
            table,
            weights=self.weights,
            ar_start=self.ar_start,
            missing=self.missing,
        )

    def rows_without(self, gaps: Index) -> NumberedRows:
        """The rows of a response that is missing at these positions."""
        numbers = np.arange(float(len(self.table)))
        numbers[gaps] = np.nan
        frame = self.frame(numbers)
        (kept,) = frame.response
        assert isinstance(kept, Numeric)
        return NumberedRows(frame, kept.values.astype(int))

    def layout(self, frame: TrainingFrame) -> Layout:
        """The terms. Their knots, levels and constraints depend on which rows there are."""
        active = frame.weighted()
        arguments = (self.options, self.knots, self.neighbours)
        return lay_out(self.formula, active, *arguments, dense_rows=len(active))


@contextmanager
def hiding_placeholder() -> Iterator[None]:
    """An error quotes the formula as the user wrote it, with its carets moved to match."""
    try:
        yield
    except GAMError as error:
        prefix = f"{PLACEHOLDER} "
        underlined = rf"{prefix}(~.*\n) {{{len(prefix)}}}(?= *\^)"
        error.args = (re.sub(underlined, r"\1", str(error)).replace(f"{prefix}~", "~"),)
        raise


def check_one_response(family: Family) -> None:
    """Refuse a family whose one model has several columns for a response."""
    if getattr(family, "responses", 1) > 1:
        raise GAMError(
            f"The {family.name} family models several responses at once, and gam_many "
            "fits each apart from the others. Use gam, or family=gaussian."
        )


def read_right_side(formula: Any, read: Callable[[Any], Formula]) -> Formula:
    """A right-hand side, or a list of them, with `PLACEHOLDER` for the response."""
    is_list = isinstance(formula, list | tuple) and len(formula) > 0
    first = formula_text(formula[0] if is_list else formula).strip()
    if not first.startswith("~"):
        raise FormulaError(
            f"gam_many takes only a right-hand side, which starts with a ~, as in "
            f'"~ {first.rpartition("~")[2].strip()}". The responses go in responses=.'
        )
    text = f"{PLACEHOLDER} {first}"
    return read([text, *formula[1:]] if is_list else text)


def open_predictors(formula: Formula, data: Any, weights: Any, ar_start: Any) -> Table:
    """The columns that the right-hand side and the other arguments name."""
    expressions = {k: node for k, node in formula.expressions.items() if k != PLACEHOLDER}
    right_side = replace(formula, response=(), expressions=expressions)
    table = open_with_weights(right_side, data, weights, ar_start)
    warn_of_shift(data)
    return table
