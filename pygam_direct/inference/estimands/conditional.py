"""A grid along some of the data's columns, with the others at typical values."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import GAMError, listing, suggestion
from ...frame.inputs import level_values
from ...frame.readers.convert import convert
from ...frame.readers.times import from_days
from ...frame.reading import conformed
from ...frame.values import Numbers, level_label
from ...linalg.arrays import Array
from ...smooths.term import Smooth
from ..bands import beside
from ..data_summary import DataSummary, FactorSummary, NumberSummary
from ..model import Model
from ..newdata import require_memory
from .inputs import (
    as_times,
    checked_column,
    columns_behind,
    kept_terms,
    predictor_columns,
    variables_of_prediction,
    warn_of_extrapolation,
)

MOST_VARIABLES = 3

GROUP_SHARES = (0.1, 0.5, 0.9)
"""Where in its range a number is held, when it has the colours or panels of a plot."""


class ConditionalGrid(NamedTuple):
    """The rows at which to predict."""

    table: pd.DataFrame
    """The named columns, of which the first varies fastest, and then the others."""
    matrices: dict[str, Array]
    """The matrix columns, which a frame cannot hold."""
    exclude: list[str]

    @property
    def newdata(self) -> Any:
        """All the columns."""
        if not self.matrices:
            return self.table
        return {name: column.array for name, column in self.table.items()} | self.matrices

    def with_results(self, results: pd.DataFrame) -> pd.DataFrame:
        """The predictors, then the intervals."""
        if results.columns.nlevels == 1:
            return beside(self.table, results)
        shown = self.table.rename(
            columns=lambda name: f"{name}_" if name in results else name
        )
        shown.columns = pd.MultiIndex.from_product([shown.columns, [""]])
        return pd.concat([shown, results], axis=1)


def conditional_grid(
    model: Model,
    data: DataSummary,
    variables: Sequence[object],
    at: object,
    n: int,
    exclude: Sequence[str],
) -> ConditionalGrid:
    """``n`` points along each named number, crossed with every level of a named factor."""
    known = predictor_columns(model)
    named = [
        checked_column("conditional", v, known) for v in variables if isinstance(v, str)
    ]
    if not 1 <= len(set(named)) == len(variables) <= MOST_VARIABLES:
        raise GAMError(
            "conditional takes one to three different columns as separate arguments, as "
            f"in conditional({known[0] if known else 'x'!r}). Fix any others with at=."
        )
    given = _checked_at(at, known)
    exclude = [*exclude, *_random_effects_of_others(model, {*named, *given})]
    needed = columns_behind(
        model, variables_of_prediction(model, kept_terms(model, exclude))
    )
    values = {}
    matrices = {}
    for name in dict.fromkeys([*named, *needed]):
        column = _Column(model, name, data.columns.get(name))
        if model.spec.sources[name].width:
            matrices[name] = column.matrix_row(given.get(name), name in named)
        elif name in given:
            values[name] = column.chosen(given[name], name in named)
        else:
            values[name] = column.grid(n) if name in named else column.typical()
    sizes = [len(own) for own in values.values()]
    count = math.prod(sizes)
    require_memory(count, 2 * (len(sizes) + 4), "Lower n, or give fewer values with at=.")
    positions = np.unravel_index(np.arange(count), sizes, order="F")
    table = {
        name: own[at] for (name, own), at in zip(values.items(), positions, strict=True)
    }
    repeated = {name: np.tile(row, (count, 1)) for name, row in matrices.items()}
    return ConditionalGrid(pd.DataFrame(table), repeated, exclude)


def values_for_groups(
    model: Model, data: DataSummary, names: Sequence[object], at: object
) -> dict[str, Any]:
    """``at``, with a few round values for each of the named numbers that it lacks."""
    known = predictor_columns(model)
    given = _checked_at(at, known)
    for name in (checked_column("conditional", name, known) for name in names):
        summary = data.columns.get(name)
        if isinstance(summary, NumberSummary) and name not in given:
            low, high = summary.extent
            values = low + (high - low) * np.array(GROUP_SHARES)
            if high > low:
                values = values.round(1 - math.floor(math.log10(high - low)))
            given[name] = list(_Column(model, name, summary).restored(np.unique(values)))
    return given


def _checked_at(at: object, known: Sequence[str]) -> dict[str, Any]:
    if at is None:
        return {}
    if not isinstance(at, Mapping):
        raise GAMError(f"at must give values by column, such as {{'age': 40}}, not {at!r}.")
    return {checked_column("at", name, known): value for name, value in at.items()}


def _random_effects_of_others(model: Model, chosen: set[str]) -> list[str]:
    """Those with a factor whose level the user has neither named nor fixed."""
    labels = []
    for term in kept_terms(model):
        if isinstance(term, Smooth) and term.random:
            factors = [label for label in term.variables if label in model.spec.factors]
            if not chosen.issuperset(columns_behind(model, factors)):
                labels.append(term.label)
    return labels


class _Column:
    """The values that one of the data's columns takes in the grid."""

    def __init__(
        self, model: Model, name: str, summary: NumberSummary | FactorSummary | None
    ) -> None:
        self.name = name
        self.kind = model.spec.sources[name]
        self.summary = summary

    def grid(self, n: int) -> pd.Index:
        if self.summary is None:
            raise self._unknown()
        if isinstance(self.summary, FactorSummary):
            return level_values(self.summary.levels, self.kind)
        return self.restored(np.linspace(*self.summary.extent, n))

    def typical(self) -> pd.Index:
        summary = self.summary
        if isinstance(summary, FactorSummary) and summary.commonest is not None:
            return self.grid(0)[[summary.levels.index(summary.commonest)]]
        return self.restored(self._median())

    def chosen(self, given: Any, is_named: bool) -> pd.Index:
        values = list(given) if pd.api.types.is_list_like(given) else [given]
        if not values or (len(values) > 1 and not is_named):
            raise GAMError(
                f"at gives {len(values)} values for {self.name!r}. Give one; or give "
                "several and name the column among the variables."
            )
        if any(pd.api.types.is_list_like(value) or pd.isna(value) for value in values):
            raise GAMError(f"at gives {given!r} for {self.name!r}. Give single values.")
        if isinstance(self.summary, FactorSummary):
            return self.grid(0)[[self._position(self.summary, value) for value in values]]
        chosen = as_times(self.name, values, self.kind)
        if self.summary is not None:
            numbers = conformed(self.name, convert(self.name, chosen)[0], self.kind)
            assert isinstance(numbers, Numbers)
            warn_of_extrapolation(
                f"at puts {self.name!r}", numbers.values, self.summary.extent
            )
        return chosen

    def matrix_row(self, given: Any, is_named: bool) -> Array:
        if is_named:
            raise GAMError(
                f"{self.name!r} is a matrix, so it has no grid. Give one of its rows with "
                "at=, or use partial_effect()."
            )
        return self._median() if given is None else np.ravel(given)

    def _position(self, summary: FactorSummary, value: Any) -> int:
        label = level_label(value).removesuffix(" 00:00:00")
        if label not in summary.levels:
            raise GAMError(
                f"at gives {value!r} for {self.name!r}, which has no such level."
                f"{suggestion(label, summary.levels[:1000])} "
                f"Its levels are {listing(summary.levels)}."
            )
        return summary.levels.index(label)

    def _median(self) -> Array:
        if not isinstance(self.summary, NumberSummary) or self.summary.median is None:
            raise self._unknown()
        return np.array(self.summary.median)

    def restored(self, values: Array) -> pd.Index:
        if self.kind.name in ("date", "duration"):
            return from_days(values, self.kind.name, self.kind.zone)
        return pd.Index(values)

    def _unknown(self) -> GAMError:
        return GAMError(
            "This model was saved in format 1, which keeps no typical values. "
            f"Give those of {self.name!r} with at=, or refit."
        )
