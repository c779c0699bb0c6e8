"""Rows in which one of the data's columns is changed, and all that is computed from it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...design.outlines import films_of
from ...design.terms import variables_of
from ...errors import GAMError
from ...frame.columns import Columns
from ...frame.functions.evaluate import Evaluator
from ...frame.reading import typed_column, undefined_rows
from ...frame.values import Numbers, Value
from ...linalg.arrays import Array, Index, Matrix
from ..bands import Linearised, scaled_rows
from ..covariance import rows_at
from ..effects.differences import Ladder, differentiate
from ..model import Model
from ..newdata import with_all_regions
from .inputs import columns_behind, kept_terms, variables_read
from .scales import Scale

MOST_SHORTENINGS = 20
"""Times that a row's steps are cut to an eighth, to stay where a function is defined."""

UNSETTLED = 0.1
"""The relative error of a slope that has none. At a jump it is 7/8 at every step."""


def readers_of(model: Model, name: str) -> list[str]:
    """The variables and offsets that read a column."""
    labels = variables_read(model, kept_terms(model))
    return [label for label in labels if name in columns_behind(model, [label])]


@dataclass(frozen=True, eq=False)
class VariedRows:
    """Some complete rows, and the name of the column to change."""

    model: Model
    name: str
    columns: Columns
    """Every variable and offset."""
    inputs: dict[str, Value]
    """The data's columns that the readers of ``name`` are computed from."""
    count: int

    def take(self, rows: Index) -> VariedRows:
        """The same at some positions."""
        return replace(
            self,
            columns={label: column.take(rows) for label, column in self.columns.items()},
            inputs={name: value.take(rows) for name, value in self.inputs.items()},
            count=len(rows),
        )

    def at_level(self, level: Value) -> Columns:
        """The variables, with the column at a single value in every row."""
        everywhere = level.take(np.zeros(self.count, int))
        return self._columns(self._values(everywhere, self._readers))

    def slopes(self, scale: Scale, along: Ladder) -> list[Linearised]:
        """Each row's slope of the prediction in the column, for each category."""
        shares = self._shares_of_steps(along.steps[0])
        slopes = [self._slopes_of(own, along, shares) for own in self.model.predictors]
        row_slopes = [rows for rows, _ in slopes]
        offset_slopes = np.array([offsets for _, offsets in slopes])
        return scale.slopes(self.columns, self.count, row_slopes, offset_slopes)

    def _slopes_of(
        self, model: Model, along: Ladder, shares: Array
    ) -> tuple[Matrix, Array]:
        """The derivatives of one predictor's rows and offset. Factors are held."""
        unaffected = [
            term.label
            for term in kept_terms(model)
            if not set(variables_of(term)).intersection(self._numeric_readers)
        ]

        def rows(step: float) -> Matrix:
            columns = self._columns(self._shifted(shares * step))
            return rows_at(model, columns, self.count, unaffected)

        def offsets(step: float) -> Array:
            columns = self._columns(self._shifted(shares * step))
            return model.terms.offset(columns, self.count)[:, None]

        row_slopes, errors = differentiate(rows, 1, along)
        offset_slopes, offset_errors = differentiate(offsets, 1, along)
        self._require_slope((errors > UNSETTLED) | (offset_errors > UNSETTLED))
        return scaled_rows(row_slopes, 1 / shares), offset_slopes[:, 0] / shares

    def _shares_of_steps(self, longest: float) -> Array:
        """Below one at a row near the edge of a function's domain, as 0.001 is for log."""
        shares = np.ones(self.count)
        x = self.numbers.values
        for _ in range(MOST_SHORTENINGS):
            steps = 2 * longest * shares
            undefined = np.zeros(self.count, bool)
            for values in (self._shifted(steps), self._shifted(-steps)):
                for value in values.values():
                    if (bad := undefined_rows(value)) is not None:
                        undefined |= bad
                undefined |= self._outside_a_film(values)
            if not undefined.any():
                break
            shares[undefined] /= 8
        self._require_slope(undefined | (x + longest * shares == x))
        return shares

    def _outside_a_film(self, values: dict[str, Value]) -> Index:
        outside = np.zeros(self.count, bool)
        for term in self.model.terms.smooths:
            for film in films_of(term):
                if values.keys() & set(film.variables):
                    outside |= np.isnan(film.evaluate(self._columns(values))).any(axis=1)
        return outside

    def _require_slope(self, lacking: Index) -> None:
        if lacking.any():
            raise GAMError(
                f"The prediction has no slope in {self.name!r} at "
                f"{self.numbers.values[lacking][0]:g}: it jumps there, or is defined on "
                "one side only. Pass newdata without such rows, or use contrast()."
            )

    @cached_property
    def _readers(self) -> list[str]:
        return readers_of(self.model, self.name)

    @cached_property
    def _numeric_readers(self) -> list[str]:
        return [label for label in self._readers if label not in self.model.spec.factors]

    @property
    def numbers(self) -> Numbers:
        """The column, which is numeric."""
        value = self.inputs[self.name]
        assert isinstance(value, Numbers)
        return value

    def _shifted(self, steps: Array) -> dict[str, Value]:
        moved = replace(self.numbers, raw=self.numbers.values + steps)
        return self._values(moved, self._numeric_readers)

    def _values(self, value: Value, labels: list[str]) -> dict[str, Value]:
        model = self.model
        evaluate = Evaluator(
            self.inputs | {self.name: value}, self.count, model.spec.learned
        )
        return {label: evaluate(model.formula.expressions[label]) for label in labels}

    def _columns(self, values: dict[str, Value]) -> Columns:
        spec = with_all_regions(self.model.spec, kept_terms(self.model))
        changed = {
            label: typed_column(label, value, spec) for label, value in values.items()
        }
        return {**self.columns, **changed}
