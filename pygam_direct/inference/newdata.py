"""Evaluate a function of the predictors over new data or the training rows, a block at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..design.limits import memory_short_of
from ..design.matrices.dense import chunk_rows
from ..design.terms import Term, variables_of
from ..errors import GAMError
from ..frame.columns import Columns, Numeric
from ..frame.prediction import read_new_blocks, table_index
from ..frame.spec import FrameSpec
from ..frame.training import TrainingFrame
from ..linalg.arrays import Array
from ..smooths.term import Smooth
from .model import Model
from .training import Training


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
    """Add a map's regions without data to their factor's levels, unless a fixed term needs data for each."""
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
            f"The result would need about {needed / 1e9:,.1f} GB, which is more than the memory here. {cure}"
        )


@dataclass(frozen=True)
class RowFunction:
    """A function of the predictors with a fixed set of output columns."""

    model: Model
    compute: Callable[[Columns, int], Array]
    """From the columns of some complete rows, and their number, to an array with a row for each."""
    names: Any
    exclude: Sequence[str] = ()
    with_offsets: bool = True
    block_rows: int | None = None

    def over(self, newdata: Any, training: Callable[[], Training]) -> Any:
        """A frame with the index of ``newdata``, or of the training rows if that is ``None``."""
        if newdata is None:
            rows = training()
            return (
                self._of_frame(rows.frame)
                if rows.parts is None
                else rows.parts.collect(self._of_frame, self._template())
            )
        if type(newdata).__module__.startswith("dask") and hasattr(
            newdata, "map_partitions"
        ):
            return newdata.map_partitions(
                self._of_table, meta=self._template(newdata._meta.index)
            )
        return self._of_table(newdata)

    def _template(self, index: pd.Index | None = None) -> pd.DataFrame:
        return pd.DataFrame(np.empty((0, len(self.names))), index=index, columns=self.names)

    @property
    def _step(self) -> int:
        return self.block_rows or 8 * chunk_rows(self.model.terms.size)

    def _of_frame(self, frame: TrainingFrame) -> pd.DataFrame:
        def blocks() -> Iterator[tuple[Columns, Array]]:
            for start in range(0, len(frame), self._step):
                rows, count = (
                    slice(start, start + self._step),
                    min(self._step, len(frame) - start),
                )
                columns = {
                    label: column.take(rows) for label, column in frame.columns.items()
                }
                # The frame keeps only the sum of the offsets, so the first of them stands for all.
                for place, label in enumerate(self.model.terms.offsets):
                    assert frame.offset is not None
                    columns[label] = Numeric(
                        np.zeros(count) if place else frame.offset[rows]
                    )
                yield columns, np.ones(count, bool)

        return self._fill(blocks(), frame.index)

    def _of_table(self, table: Any) -> pd.DataFrame:
        model = self.model
        terms = [
            term
            for label, term in model.terms.by_label.items()
            if label not in self.exclude
        ]
        labels = [label for term in terms for label in variables_of(term)]
        labels = list(
            dict.fromkeys(labels + list(model.terms.offsets if self.with_offsets else ()))
        )
        frames = read_new_blocks(
            model.formula,
            with_all_regions(model.spec, terms),
            table,
            labels,
            lenient=lenient_labels(terms),
            block_rows=self._step,
        )
        return self._fill(
            ((frame.columns, frame.complete) for frame in frames),
            table_index(table, model.formula),
        )

    def _fill(
        self, blocks: Iterator[tuple[Columns, Array]], index: pd.Index
    ) -> pd.DataFrame:
        require_memory(len(index), len(self.names), "Pass the rows in several parts.")
        result, start = np.full((len(index), len(self.names)), np.nan), 0
        for columns, complete in blocks:
            count = int(complete.sum())
            if count:
                with np.errstate(all="ignore"):
                    values = self.compute(columns, count).reshape(count, -1)
                result[start : start + len(complete)][
                    slice(None) if count == len(complete) else complete
                ] = values
            start += len(complete)
        return pd.DataFrame(result, index=index, columns=self.names, copy=False)
