"""What ``gam`` and ``bam`` share before a fit: the family's start, and the terms."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..design.build import build_terms
from ..design.coordinates import Coordinates
from ..design.limits import Limits
from ..design.rows import Rows
from ..design.terms import Terms
from ..errors import DataError
from ..families import Family
from ..families.responses import Survey, observations, review
from ..fitting.likelihoods.block import Sizes
from ..fitting.neighbourhoods import Neighbourhoods
from ..formula.model import Formula
from ..frame.columns import Columns
from ..frame.spec import FrameSpec
from ..frame.training import TrainingFrame
from ..linalg.arrays import Array, Index
from ..smooths.request import Means
from .knots import read_knots, with_regions
from .options import Options, smoothing_parameters


class Layout(NamedTuple):
    """A model's terms, whatever its response."""

    spec: FrameSpec
    terms: Terms
    sp: Array
    """NaN where it is to be estimated."""
    columns: Columns
    """The rows, or the sample of them, from which the terms were built."""
    raws: dict[str, Array]
    """The raw columns that were computed on the way."""


@dataclass(frozen=True)
class Prepared:
    """A model that is ready to be fitted."""

    formula: Formula
    layout: Layout
    family: Family
    sizes: Sizes
    arrange: Callable[[Coordinates], Rows]
    """Makes the blocks of rows, with their model matrix in some coordinates."""
    dropped: int
    starts: Index | None = None
    """For AR(1) errors, which rows start a series."""
    folds: Neighbourhoods | None = None
    """For NCV, the rows that are left out together."""


def response_name(formula: Formula) -> str:
    """The response, as a message shows it."""
    if len(formula.response) == 1:
        return formula.response[0]
    return f"cbind({', '.join(formula.response)})"


def started_family(
    family: Family, formula: Formula, survey: Survey, sample: TrainingFrame
) -> tuple[Family, Sizes]:
    """Review the responses, and give the family its starting parameters."""
    if not survey.rows:
        raise DataError(
            "No row has a positive weight, so there is nothing to fit. Check the weights."
        )
    data = observations(sample, family, response_name(formula))
    review(survey, data, sample.offset, family, response_name(formula))
    return family.started(data), Sizes(survey.rows, survey.total / survey.weight)


def lay_out(
    formula: Formula,
    frame: TrainingFrame,
    options: Options,
    knots: Any,
    neighbours: Any,
    dense_rows: int = 0,
    means: Means | None = None,
) -> Layout:
    """Build the terms from the rows of ``frame``."""
    control = options.control
    terms, raws = build_terms(
        formula.predictor,
        frame.columns,
        knots=read_knots(knots, frame.spec),
        neighbours=neighbours,
        select=options.select,
        limits=Limits(control.max_coefficients, control.max_total_coefficients),
        dense_rows=dense_rows,
        means=means,
    )
    sp = smoothing_parameters(options.sp, terms)
    return Layout(with_regions(frame.spec, terms), terms, sp, frame.columns, raws)


def series_starts(frame: TrainingFrame) -> Index:
    """Which rows of positive weight start a series. Another's start passes to the next."""
    series = np.zeros(len(frame), int)
    if frame.series_start is not None:
        series = np.cumsum(frame.series_start)
    if frame.active is not None:
        series = series[frame.active]
    return np.diff(series, prepend=-1) != 0
