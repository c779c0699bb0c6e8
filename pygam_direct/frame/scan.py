"""The first look at large data: levels and ranges from all rows, and a sample of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import DataError
from ..formula.model import Formula
from ..linalg.arrays import Index
from .columns import UNSEEN, Categorical, Numeric
from .complete_rows import CompleteRows, Variables, observe, read_complete
from .functions.learning import require_rows
from .levels import Tally
from .readers.sources import DaskSource, Source
from .reading import conformed
from .sampling import covering_rows, lowest, priorities
from .spec import FrameSpec, Learned
from .state import learn_state, open_with_weights
from .summaries import PartSummary, Summariser
from .training import TrainingFrame, assemble, settle
from .weights import table_names, weights_at


@dataclass(frozen=True, eq=False)
class Scan:
    """What a pass over all the data found."""

    spec: FrameSpec
    sample: TrainingFrame
    """Active rows, in their order: a representative subset, and rows that hold each
    variable's extremes, each level, and each value of a variable that has few."""
    rows: int
    """The number of complete rows."""
    active_rows: int
    dropped: int
    random: Index
    """The mask of the sample's rows that are the representative ones."""
    commonest: dict[str, str] = field(default_factory=dict)
    """The level of each factor that has the most rows; of equals, the first."""


def scan(
    formula: Formula,
    source: Source,
    *,
    weights: str | None = None,
    missing: str = "drop",
    sample_rows: int = 50_000,
    few: int = 1024,
) -> Scan:
    """Read all the data once, after the passes that the formula's functions learn from.

    Parameters
    ----------
    formula : Formula
    source : ParquetSource or DaskSource
    weights : str, optional
        The name of a column, or an expression.
    missing : {"drop", "raise"}
    sample_rows : int
        The most representative rows to keep.
    few : int
        A numeric variable with at most this many distinct values has them all in the
        sample.

    Returns
    -------
    Scan
    """
    learned = learn_state(formula, source, weights, _column_names(source))
    summariser = Summariser(formula, sample_rows, few)

    def part(table: Any, first_row: int) -> PartSummary:
        rows = _complete_rows(formula, table, weights, learned, missing)
        seen = observe(formula, rows, learned)
        return summariser.of(seen, first_row)

    whole = source.summarise(part, summariser.merge)
    require_rows(whole.total, whole.complete, whole.active, whole.gaps)
    content = whole.content
    assert content is not None
    spec = settle(formula, content.sources, content.numbers, content.tallies, learned)
    seen = Variables(
        values=content.values,
        weights=content.weights,
        active=None,
        index=content.index,
        sources=content.sources,
        kept=None,
        total=len(content.index),
        gaps={},
        inputs=content.inputs,
    )
    dropped = whole.total - whole.complete
    sample = replace(assemble(formula, spec, seen), dropped=dropped)
    return Scan(
        spec,
        sample,
        whole.complete,
        whole.active,
        dropped,
        lowest(content.ranks, sample_rows),
        {label: _commonest(tally) for label, tally in content.tallies.items()},
    )


def _column_names(source: Source) -> list[str]:
    if isinstance(source, DaskSource):
        return table_names(source.frame._meta)
    return list(source.columns)


def _complete_rows(
    formula: Formula,
    part: Any,
    weights: str | None,
    learned: Mapping[str, Learned],
    missing: str,
) -> CompleteRows:
    table = open_with_weights(formula, part, weights)
    return read_complete(formula, table, weights_at(weights, table, learned), missing)


def _commonest(tally: Tally) -> str:
    return tally.labels[int(tally.counts.argmax())]


def sample_frame(frame: TrainingFrame, sample_rows: int = 50_000, few: int = 1024) -> Scan:
    """The scan of data that are already in memory.

    Parameters
    ----------
    frame : TrainingFrame
    sample_rows, few : int
        As for ``scan``.

    Returns
    -------
    Scan
    """
    fitted = frame.weighted()
    chosen = lowest(priorities(np.arange(len(fitted))), sample_rows)
    columns = [*fitted.columns.values(), *fitted.response]
    if fitted.offset is not None:
        columns.append(Numeric(fitted.offset))
    codes = [column.codes for column in columns if isinstance(column, Categorical)]
    numbers = {
        str(j): column.values
        for j, column in enumerate(columns)
        if isinstance(column, Numeric)
    }
    rows = np.flatnonzero(covering_rows(codes, numbers, chosen, few)[0])
    return Scan(
        frame.spec, fitted.take(rows), len(frame), len(fitted), frame.dropped, chosen[rows]
    )


def read_part(
    formula: Formula,
    spec: FrameSpec,
    table: Any,
    *,
    weights: str | None = None,
    missing: str = "drop",
) -> TrainingFrame:
    """Read one part of the data under the specification of the whole. It warns of nothing.

    Parameters
    ----------
    formula : Formula
    spec : FrameSpec
        From ``scan``.
    table : DataFrame, Table or dict
    weights : str, optional
    missing : {"drop", "raise"}

    Returns
    -------
    TrainingFrame
        It may have no rows.
    """
    rows = _complete_rows(formula, table, weights, spec.learned, missing)
    columns = {
        name: conformed(name, value, spec.sources[name])
        for name, value in rows.columns.items()
    }
    frame = assemble(
        formula, spec, observe(formula, replace(rows, columns=columns), spec.learned)
    )
    fitted = slice(None) if frame.active is None else frame.active
    for label, column in (
        *frame.columns.items(),
        *zip(formula.response, frame.response, strict=True),
    ):
        if isinstance(column, Categorical) and (column.codes[fitted] == UNSEEN).any():
            raise DataError(
                f"{label!r} has a level that it did not have when the data were first "
                "read. The data must not change during a fit."
            )
    return frame
