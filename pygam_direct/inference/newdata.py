"""Evaluate a function of the predictors over new or training rows, a block at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..design.limits import memory_short_of
from ..design.terms import Term, variables_of
from ..errors import GAMError
from ..frame.columns import Columns, Numeric
from ..frame.prediction import read_new_blocks, table_index
from ..frame.spec import FrameSpec
from ..frame.training import TrainingFrame
from ..linalg.arrays import Array, Index
from ..smooths.term import Smooth, numbers
from .covariance import block_size
from .model import Model
from .training import Training

WEIGHT = "(prior weight)"
"""The label under which a row's weight joins its columns. No formula can make it."""

MOST_SMALL = 5_000
"""Coefficients. Past this, their dense square takes 200 MB and its cube takes minutes."""

MOST_ENTRIES = 125_000_000
"""In a dense result of a larger model: 1 GB."""


class Weights(Protocol):
    """The prior weights of new observations."""

    @property
    def is_array(self) -> bool:
        """Whether they are held apart from the table."""

    def of_frame(self, frame: TrainingFrame) -> Array:
        """At the rows of the fit."""

    def of_table(self, table: Any, count: int) -> Array:
        """At the ``count`` rows of a table."""


def weights_in(columns: Columns) -> Array:
    """The weights that a `RowFunction` has put among the columns."""
    return numbers(columns[WEIGHT])


def lenient_labels(terms: Sequence[Term]) -> set[str]:
    """The factors that only random effects read, for which an unseen level is no error."""
    random: set[str] = set()
    fixed: set[str] = set()
    for term in terms:
        if isinstance(term, Smooth) and term.random:
            random.update(term.variables)
            fixed.update([term.by] if term.by else [])
        else:
            fixed.update(variables_of(term))
    return random - fixed


def with_all_regions(spec: FrameSpec, terms: Sequence[Term]) -> FrameSpec:
    """Add a map's empty regions to their factor's levels, unless a fixed term reads it."""
    factors = dict(spec.factors)
    for term in terms:
        for label, regions in term.regions.items() if isinstance(term, Smooth) else ():
            others = [
                t for t in terms if not (isinstance(t, Smooth) and label in t.regions)
            ]
            if label in lenient_labels(others) or not any(
                label in variables_of(t) for t in others
            ):
                labels = tuple(dict.fromkeys([*factors[label].labels, *regions]))
                factors[label] = replace(factors[label], labels=labels)
    return replace(spec, factors=factors)


def require_memory(rows: int, columns: int, cure: str) -> None:
    """Refuse a result that the memory could not hold, before any is taken."""
    needed = 8 * rows * columns
    if memory_short_of(needed):
        raise GAMError(
            f"The result would need about {needed / 1e9:,.1f} GB, which is more than the "
            f"memory here. {cure}"
        )


def is_large(model: Model) -> bool:
    """Whether the model is cheap only as long as its arrays stay sparse."""
    return bool(model.posterior.coordinates.groups) and model.terms.size > MOST_SMALL


def require_room(model: Model, rows: int, columns: int, cure: str) -> None:
    """Refuse a dense result that would dwarf a large model's fit, or not fit in memory."""
    if is_large(model) and rows * columns > MOST_ENTRIES:
        raise GAMError(
            f"The result would be a dense array of {rows:,} by {columns:,}, which takes "
            f"{8 * rows * columns / 1e9:,.1f} GB. {cure}"
        )
    require_memory(rows, columns, cure)


@dataclass(frozen=True, eq=False)
class RowFunction:
    """A function of the predictors with a fixed set of output columns."""

    model: Model
    compute: Callable[[Columns, int], Array]
    """From the columns of some complete rows, and their number, to a row for each."""
    names: Sequence[object] | pd.Index
    exclude: Sequence[str] = ()
    with_offsets: bool = True
    block_rows: int | None = None
    weights: Weights | None = None
    """Given if ``compute`` reads `weights_in` its columns."""
    cure: str = "Pass the rows in several parts."
    """For a result that is too large."""
    response: Sequence[str] = ()
    """The labels of a survival model's time and stratum, if ``compute`` reads them."""

    def over(self, newdata: Any, training: Callable[[], Training]) -> Any:
        """A pandas or Dask frame, with the index of ``newdata`` or of the training rows."""
        if newdata is None:
            rows = training()
            if rows.parts is None:
                return self._of_frame(rows.frame)
            self._require_divisible()
            return rows.parts.collect(self._of_frame, self._template())
        from_dask = type(newdata).__module__.startswith("dask")
        if from_dask and hasattr(newdata, "map_partitions"):
            self._require_divisible()
            template = self._template(newdata._meta.index)
            return newdata.map_partitions(self._of_table, meta=template)
        return self._of_table(newdata)

    def _require_divisible(self) -> None:
        if self.weights is not None and self.weights.is_array:
            raise GAMError(
                "An array of weights cannot be matched to rows that are read in parts. "
                "Give one number, or newdata and the name of one of its columns."
            )

    def _template(self, index: pd.Index | None = None) -> pd.DataFrame:
        return pd.DataFrame(np.empty((0, len(self.names))), index=index, columns=self.names)

    @property
    def _step(self) -> int:
        return self.block_rows or block_size(self.model)

    def _of_frame(self, frame: TrainingFrame) -> pd.DataFrame:
        weights = None if self.weights is None else self.weights.of_frame(frame)
        return self._fill(self._frame_blocks(frame), frame.index, weights)

    def _frame_blocks(self, frame: TrainingFrame) -> Iterator[tuple[Columns, Index]]:
        for start in range(0, len(frame), self._step):
            rows = slice(start, start + self._step)
            count = min(self._step, len(frame) - start)
            columns = {label: column.take(rows) for label, column in frame.columns.items()}
            if frame.offset is not None:
                # The frame keeps only the sum of the offsets, so the first stands for all.
                first, *others = self.model.terms.offsets
                columns[first] = Numeric(frame.offset[rows])
                columns |= dict.fromkeys(others, Numeric(np.zeros(count)))
            yield columns, np.ones(count, bool)

    def _of_table(self, table: Any) -> pd.DataFrame:
        model = self.model
        terms = [
            term
            for label, term in model.terms.by_label.items()
            if label not in self.exclude
        ]
        labels = [label for term in terms for label in variables_of(term)]
        if self.with_offsets:
            labels += model.terms.offsets
        frames = read_new_blocks(
            model.formula,
            with_all_regions(model.spec, terms),
            table,
            list(dict.fromkeys([*labels, *self.response])),
            lenient=lenient_labels(terms) - set(self.response),
            block_rows=self._step,
        )
        index = table_index(table, model.formula)
        weights = None if self.weights is None else self.weights.of_table(table, len(index))
        blocks = ((frame.columns, frame.complete) for frame in frames)
        return self._fill(blocks, index, weights)

    def _fill(
        self,
        blocks: Iterator[tuple[Columns, Index]],
        index: pd.Index,
        weights: Array | None,
    ) -> pd.DataFrame:
        """Each block has the columns of its complete rows, and a mask of those rows."""
        require_room(self.model, len(index), len(self.names), self.cure)
        result = np.full((len(index), len(self.names)), np.nan)
        start = 0
        for columns, complete in blocks:
            block = slice(start, start + len(complete))
            start = block.stop
            count = int(complete.sum())
            if not count:
                continue
            # A slice is quicker than a mask.
            rows = slice(None) if count == len(complete) else complete
            if weights is not None:
                columns = {**columns, WEIGHT: Numeric(weights[block][rows])}
            with np.errstate(all="ignore"):
                result[block][rows] = self.compute(columns, count).reshape(count, -1)
        return pd.DataFrame(result, index=index, columns=self.names, copy=False)
