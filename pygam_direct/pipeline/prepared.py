"""What ``gam`` and ``bam`` share before a fit: the family's start, and the terms."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..design.added_penalties import with_floors, with_parametric_penalties
from ..design.build import build_several, build_terms, without_intercept
from ..design.coordinates import Coordinates
from ..design.limits import Limits
from ..design.rows import Rows
from ..design.terms import Terms
from ..errors import DataError, FormulaError
from ..families import DistributionalFamily, Family
from ..families.responses import Survey, observations, review, with_categories
from ..fitting.likelihoods.block import Sizes
from ..fitting.likelihoods.several import SeveralSizes
from ..fitting.neighbourhoods import Neighbourhoods
from ..formula.model import Formula
from ..frame.columns import Columns
from ..frame.spec import FrameSpec
from ..frame.training import TrainingFrame
from ..linalg.arrays import Array, Index
from ..smooths.bases.soap_film import OutsideBoundary
from ..smooths.request import Keep, Means
from .knots import read_knots, with_regions
from .options import Options
from .smoothing_parameters import floors, smoothing_parameters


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


@dataclass(frozen=True, eq=False)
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
    prefers_dense: bool = False
    """Whether the rows are so many that a sparse block would cost more than it saves."""


def response_name(formula: Formula) -> str:
    """The response, as a message shows it."""
    if formula.survival:
        return formula.response[0]
    if not formula.is_cbind:
        return ", ".join(formula.response)
    return f"cbind({', '.join(formula.response)})"


def started_family(
    family: Family, formula: Formula, survey: Survey, sample: TrainingFrame
) -> tuple[Family, Sizes]:
    """Review the responses, and give the family its starting parameters."""
    if not survey.rows:
        raise DataError(
            "No row has a positive weight, so there is nothing to fit. Check the weights."
        )
    if isinstance(family, DistributionalFamily):
        _check_formula_count(family, formula)
    data = observations(sample, family, response_name(formula))
    review(survey, data, sample.offset, family, response_name(formula))
    mean = survey.total / survey.weight
    if not isinstance(family, DistributionalFamily):
        return family.started(data), Sizes(survey.rows, mean)
    return family, SeveralSizes(
        survey.rows,
        mean,
        weight=survey.weight,
        averages=survey.statistics / survey.weight,
        start=family.start(data),
    )


def _check_formula_count(family: DistributionalFamily, formula: Formula) -> None:
    if len(formula.predictors) > family.formulas:
        cure = "Remove the extra ones."
        if family.classes:
            cure = "The first class is the reference, and has none. Codes 0 to K need K=."
        raise FormulaError(
            f"There are {len(formula.predictors)} formulas, but the {family.name} family "
            f"takes at most {family.formulas}, for "
            f"{', '.join(family.parameter_names[: family.formulas])}. {cure}"
        )


def lay_out(
    formula: Formula,
    frame: TrainingFrame,
    options: Options,
    knots: Any,
    neighbours: Any,
    dense_rows: int = 0,
    means: Means | None = None,
    keep: Keep | None = None,
) -> Layout:
    """Build the terms from the rows of ``frame``."""
    control = options.control
    build = partial(
        build_terms,
        columns=frame.columns,
        select=options.select,
        limits=Limits(control.max_coefficients, control.max_total_coefficients),
        dense_rows=dense_rows,
        means=means,
        keep=keep,
    )
    knots = read_knots(knots, frame.spec)
    family = with_categories(options.family, frame)
    try:
        if isinstance(family, DistributionalFamily):
            predictors = formula.padded(family.formulas)
            constants = family.constant_names
            terms, raws = build_several(predictors, constants, build, knots, neighbours)
        else:
            terms, raws = build(formula.predictor, knots=knots, neighbours=neighbours)
    except OutsideBoundary as error:
        raise error.naming_rows(frame.columns, frame.index) from None
    if formula.survival:
        terms = without_intercept(terms)
    terms = with_parametric_penalties(terms, options.para_pen)
    if options.min_sp is not None:
        terms = with_floors(terms, floors(options.min_sp, terms))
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
