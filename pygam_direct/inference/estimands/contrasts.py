"""The predictions at the rows of one table against those of another."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...errors import GAMError
from ...frame.columns import Columns
from ...frame.prediction import NewFrame, read_new
from ...linalg.arrays import Index
from ..bands import Band, Linearised, exponentiated, with_gaps
from ..model import Model
from ..newdata import lenient_labels, with_all_regions
from .inputs import kept_terms, variables_read
from .scales import Scale


def contrast(
    scale: Scale, a: Any, b: Any, exclude: Sequence[str], band: Band
) -> pd.DataFrame:
    """``a`` less ``b`` on the scale. The log of a ratio is exponentiated at the end."""
    model = scale.model
    first = read_predictors(model, a, exclude)
    second = read_predictors(model, b, exclude)
    complete, in_first, in_second = pairs(first, second)

    def difference(category: int, block: Index) -> Linearised:
        one, other = (
            scale.predictions(_take(frame.columns, rows[block]), len(block), exclude)[
                category
            ]
            for frame, rows in ((first, in_first), (second, in_second))
        )
        return one.minus(other)

    tables = []
    for category in range(len(scale.categories) or 1):
        table = scale.tested(partial(difference, category), len(complete), deepcopy(band))
        if scale.kind != "difference":
            table = exponentiated(table)
        tables.append(with_gaps(table, complete, len(first)))
    return scale.by_category(tables).set_axis(first.index)


def pairs(first: NewFrame, second: NewFrame) -> tuple[Index, Index, Index]:
    """The rows of ``first`` in a complete pair, and their places in each one's columns."""
    if len(second) not in (1, len(first)):
        raise GAMError(
            f"a has {len(first)} rows and b has {len(second)}. Give b a row for each of "
            "a's, or one row for all."
        )
    partners = np.arange(len(first)) % max(len(second), 1)
    complete = np.flatnonzero(first.complete & second.complete[partners])
    # A frame's columns hold only its complete rows.
    in_first = np.cumsum(first.complete)[complete] - 1
    in_second = np.cumsum(second.complete)[partners[complete]] - 1
    return complete, in_first, in_second


def read_predictors(
    model: Model, table: Any, exclude: Sequence[str] = (), response: Sequence[str] = ()
) -> NewFrame:
    """A table's variables and offsets, as ``predict`` reads them, and any ``response``."""
    terms = kept_terms(model, exclude)
    spec = with_all_regions(model.spec, terms)
    labels = dict.fromkeys([*variables_read(model, terms), *response])
    return read_new(
        model.formula, spec, table, labels, lenient=lenient_labels(terms) - set(response)
    )


def _take(columns: Columns, rows: Index) -> Columns:
    return {label: column.take(rows) for label, column in columns.items()}
