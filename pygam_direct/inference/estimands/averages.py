"""Average effects: the mean over rows of a slope, or of a level against the reference."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import GAMError, listing, warn
from ...frame.inputs import level_values
from ...frame.readers.convert import convert
from ...frame.readers.tables import open_table
from ...frame.reading import conformed, kind_of
from ...frame.spec import Kind
from ...frame.training import TrainingFrame
from ...frame.values import Labels, Value, as_labels
from ...linalg.arrays import Array, Index, Matrix
from ..bands import Band, Linearised, scaled_rows
from ..covariance import block_size
from ..data_summary import DataSummary, FactorSummary, NumberSummary
from ..effects.differences import ladder
from ..model import Model
from ..rowwise.parts import group_indicators, over_parts
from ..training import Training
from .contrasts import read_predictors
from .inputs import (
    checked_column,
    columns_behind,
    input_of,
    offset_columns,
    predictor_columns,
)
from .scales import Scale
from .varied import VariedRows, readers_of

MOST_PREDICTIONS = 10**8
"""Rows times levels. So many take about a minute."""


class GroupSums(NamedTuple):
    """Sums over the rows of each group that has any."""

    groups: list[str]
    counts: Array
    effects: list[Linearised]
    """For each level but the reference and, within it, each category."""


@dataclass(frozen=True)
class AverageEffect:
    """That of one of the data's columns, within the groups of ``by``."""

    scale: Scale
    data: DataSummary
    name: str
    by: str | None

    def __post_init__(self) -> None:
        model = self.model
        checked_column("variable", self.name, predictor_columns(model))
        if model.formula.survival and self.name in columns_behind(
            model, model.formula.response
        ):
            raise GAMError(
                f"{self.name!r} is the time or the stratum, which has no coefficients. Use "
                "survival(), or compare two of its values with contrast()."
            )
        if self.by is not None and not isinstance(self.by, str):
            raise GAMError(f"by must be the name of one column, not {self.by!r}.")
        if model.spec.sources[self.name].width:
            raise GAMError(
                f"{self.name!r} is a matrix, so it has no single slope. Use contrast()."
            )
        if self._levels:
            return
        readers = readers_of(model, self.name)
        steps = [label for label in readers if label in model.spec.factors]
        if steps == readers:
            raise GAMError(
                f"{self.name!r} enters only by the steps of {listing(steps)}, so its slope "
                "is zero. Compare two of its values with contrast()."
            )
        if steps:
            warn(f"The slope in {self.name!r} leaves out the steps of {listing(steps)}.")

    @property
    def model(self) -> Model:
        return self.scale.model

    def over_fit(self, training: Training, band: Band) -> pd.DataFrame:
        """Over the rows of the fit that have weight."""
        kind = Kind("text")
        if self.by is not None:
            otherwise = ", or pass a table that has it as newdata"
            checked_column("by", self.by, predictor_columns(self.model), otherwise)
            kind = self.model.spec.sources[self.by]
        self._require_few(self.model.nobs)
        return self._table(over_parts(training, self._sums_of_frame), kind, band)

    def over_table(self, table: Any, band: Band) -> pd.DataFrame:
        """Over the complete rows of a table."""
        model = self.model
        frame = read_predictors(model, table, response=self.scale.response_labels)
        names = self._input_names
        opened = open_table(table, names if self.by is None else [*names, self.by])
        values = {name: convert(name, column) for name, column in opened.columns.items()}
        complete = frame.complete
        if self.by is not None and (gaps := values[self.by][1]) is not None:
            complete = complete & ~gaps
        if not complete.any():
            raise GAMError("newdata has no complete row to average over. Fill its gaps.")
        if not complete.all():
            warn(f"The average leaves out {(~complete).sum()} rows with missing values.")
        self._require_few(int(complete.sum()))
        kept = complete[frame.complete]
        rows = VariedRows(
            model,
            self.name,
            {label: column.take(kept) for label, column in frame.columns.items()},
            {name: self._conformed(name, values[name][0].take(complete)) for name in names},
            int(complete.sum()),
        )
        if self.by is None:
            return self._table([self._sums(rows, None)], Kind("text"), band)
        groups = values[self.by][0].take(complete)
        return self._table([self._sums(rows, groups)], kind_of(groups), band)

    def _conformed(self, name: str, value: Value) -> Value:
        """Text may stand for the numbers that name levels, as it may in ``predict``."""
        if isinstance(value, Labels) and isinstance(
            self.data.columns.get(name), FactorSummary
        ):
            return value
        return conformed(name, value, self.model.spec.sources[name])

    @property
    def _input_names(self) -> list[str]:
        return columns_behind(self.model, readers_of(self.model, self.name))

    @property
    def _levels(self) -> tuple[str, ...]:
        """None for a number."""
        column = self.data.columns.get(self.name)
        return column.levels if isinstance(column, FactorSummary) else ()

    def _require_few(self, count: int) -> None:
        if count * len(self._levels) > MOST_PREDICTIONS:
            raise GAMError(
                f"The average effect of {self.name!r} would predict {count:,} rows at each "
                f"of {len(self._levels):,} levels. Pass fewer rows as newdata, or use "
                "random_effects() or contrast()."
            )

    def _sums_of_frame(self, frame: TrainingFrame) -> GroupSums:
        model = self.model
        frame = frame.weighted()
        inputs = {name: input_of(frame, name) for name in self._input_names}
        columns = {**frame.columns, **offset_columns(model, frame)}
        rows = VariedRows(model, self.name, columns, inputs, len(frame))
        return self._sums(rows, None if self.by is None else input_of(frame, self.by))

    def _sums(self, rows: VariedRows, by: Value | None) -> GroupSums:
        groups = [""]
        codes = np.zeros(rows.count, int)
        if by is not None:
            if kind_of(by).width:
                raise GAMError(f"by names the matrix {self.by!r}. Name a column of groups.")
            labels = as_labels(by)
            present, codes = np.unique(labels.codes, return_inverse=True)
            groups = [labels.labels[code] for code in present]
        totals: list[Linearised] = []
        step = block_size(self.model)
        for start in range(0, rows.count, step):
            block = np.arange(start, min(start + step, rows.count))
            sums = [
                _summed(effect, codes[block], len(groups))
                for effect in self._row_effects(rows.take(block))
            ]
            totals = list(map(Linearised.plus, totals, sums)) if totals else sums
        if not rows.count:
            groups = []
        return GroupSums(groups, np.bincount(codes), totals)

    def _row_effects(self, rows: VariedRows) -> Iterator[Linearised]:
        if not self._levels:
            yield from rows.slopes(self.scale, ladder(*self._extent(rows)))
            return
        kind = self.model.spec.sources[self.name]
        levels = convert(self.name, level_values(self._levels, kind))[0]

        def at(position: int) -> list[Linearised]:
            columns = rows.at_level(levels.take(np.array([position])))
            return self.scale.predictions(columns, rows.count)

        reference = at(0)
        for position in range(1, len(self._levels)):
            yield from map(Linearised.minus, at(position), reference)

    def _extent(self, rows: VariedRows) -> tuple[float, float]:
        column = self.data.columns.get(self.name)
        if isinstance(column, NumberSummary):
            return column.extent
        x = rows.numbers.values  # a file of format 1 has no range for the x of log(x)
        return min(float(x.min()), 0.0), max(float(x.max()), 0.0)

    def _table(self, parts: Sequence[GroupSums], by_kind: Kind, band: Band) -> pd.DataFrame:
        """From the sums of each part of the rows to means and their intervals."""
        parts = [part for part in parts if part.groups]
        in_parts = [group for part in parts for group in part.groups]
        groups = self._in_order(list(dict.fromkeys(in_parts)), by_kind)
        codes = pd.Index(groups).get_indexer(pd.Index(in_parts))
        counts = np.bincount(codes, np.concatenate([part.counts for part in parts]))
        tables = []
        for effect in zip(*(part.effects for part in parts), strict=True):
            value, gradient = _summed(_stacked(effect), codes, len(groups))
            mean = Linearised(value / counts, scaled_rows(gradient, 1 / counts))
            tables.append(self.scale.tested(mean.take, len(groups), band))
        width = len(self.scale.categories) or 1
        by_category = [pd.concat(tables[category::width]) for category in range(width)]
        index = self._index(level_values(groups, by_kind))
        return self.scale.by_category([table.set_axis(index) for table in by_category])

    def _in_order(self, groups: list[str], kind: Kind) -> list[str]:
        if kind.name not in ("text", "category"):
            return [groups[place] for place in level_values(groups, kind).argsort()]
        known = self.data.columns.get(self.by or "")
        if isinstance(known, FactorSummary):
            places = {level: place for place, level in enumerate(known.levels)}
            return sorted(groups, key=lambda group: places.get(group, len(places)))
        return groups

    def _index(self, groups: pd.Index) -> pd.Index:
        effects = pd.Index([self.name], name="variable")
        if self._levels:
            effects = pd.Index(self._levels[1:], name=self.name)
        if self.by is None:
            return effects
        groups = pd.Index(groups.tolist(), name=self.by)
        if not self._levels:
            return groups
        if self.by == self.name:
            groups = groups.rename(f"{self.by}_")
        return pd.MultiIndex.from_product([effects, groups])


def _summed(effect: Linearised, codes: Index, groups: int) -> Linearised:
    """The sum of the rows in each group."""
    indicators = group_indicators(codes, groups)
    return Linearised(indicators @ effect.value, indicators @ effect.gradient)


def _stacked(effects: Sequence[Linearised]) -> Linearised:
    from scipy import sparse

    gradients = [effect.gradient for effect in effects]
    stack: Callable[[list[Matrix]], Matrix] = partial(sparse.vstack, format="csr")
    if isinstance(gradients[0], np.ndarray):
        stack = np.vstack
    return Linearised(
        np.concatenate([effect.value for effect in effects]), stack(gradients)
    )
