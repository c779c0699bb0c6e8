"""Prepare a model whose rows are all in memory, with exact covariates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..design.build import build_terms, centring, model_matrix, term_coordinates
from ..design.coordinates import Coordinates
from ..design.limits import check_derivatives
from ..design.matrices.dense import DenseMatrix
from ..design.matrices.grouped import largest_random_effect
from ..design.rows import Block, LocalRows
from ..design.terms import Terms
from ..errors import DataError
from ..families import Family
from ..families.responses import Survey, observations, review, survey, with_categories
from ..fitting.likelihood import Sizes
from ..formula.model import Formula
from ..frame.spec import FrameSpec
from ..frame.training import TrainingFrame
from ..inference.statistics import FittedRows
from ..linalg.arrays import Array, Index
from ..linalg.arrow import Split
from ..smooths.term import Margin
from .estimate import Prepared
from .knots import read_knots, with_regions
from .options import Options, smoothing_parameters


class Layout(NamedTuple):
    """A model's terms and coordinates, with the raw columns that were computed on the way."""

    spec: FrameSpec
    terms: Terms
    sp: Array
    coordinates: Coordinates
    split: Split | None
    raws: list[Array | None]


def response_name(formula: Formula) -> str:
    """The response, as a message shows it."""
    return (
        formula.response[0]
        if len(formula.response) == 1
        else f"cbind({', '.join(formula.response)})"
    )


def started_family(
    family: Family, formula: Formula, found: Survey, sample: TrainingFrame
) -> tuple[Family, Sizes]:
    """Review the responses, and give the family its starting parameters."""
    if not found.rows:
        raise DataError(
            "No row has a positive weight, so there is nothing to fit. Check the weights."
        )
    data = observations(sample, family, response_name(formula))
    review(found, data, sample.offset, family, response_name(formula))
    return family.started(data), Sizes(found.rows, found.total / found.weight)


def lay_out(
    formula: Formula,
    frame: TrainingFrame,
    options: Options,
    knots: Any,
    neighbours: Any,
    dense_rows: int = 0,
    means: Callable[[tuple[Margin, ...]], Array] | None = None,
) -> Layout:
    """Build the terms from the rows of ``frame``."""
    terms, raws = build_terms(
        formula.predictor,
        frame.columns,
        knots=read_knots(knots, frame.spec),
        neighbours=neighbours,
        select=options.select,
        max_coefficients=options.control.max_coefficients,
        dense_rows=dense_rows,
        means=means,
    )
    sp = smoothing_parameters(options.sp, terms)
    subspaces = [centring(terms.parametric, frame.columns), *[None] * len(terms.smooths)]
    coordinates = term_coordinates(terms, sp, subspaces)
    split = largest_random_effect(terms, coordinates, frame.columns)
    check_derivatives(len(sp), terms.size, terms.size if split is None else len(split.rest))
    return Layout(with_regions(frame.spec, terms), terms, sp, coordinates, split, raws)


def series_starts(frame: TrainingFrame) -> Index:
    """Which rows of positive weight start a series. A start on another row passes to the next of these."""
    series = (
        np.zeros(len(frame), int)
        if frame.series_start is None
        else np.cumsum(frame.series_start)
    )
    return (
        np.diff(series if frame.active is None else series[frame.active], prepend=-1) != 0
    )


def prepare_dense(
    formula: Formula, whole: TrainingFrame, options: Options, knots: Any, neighbours: Any
) -> Prepared:
    """Check the response, build the terms, and form the model matrix."""
    frame, name = whole.weighted(), response_name(formula)
    family = with_categories(options.family, frame)
    data = observations(frame, family, name)
    family, sizes = started_family(
        family, formula, survey(data, frame, family, name), frame
    )
    spec, terms, sp, coordinates, split, raws = lay_out(
        formula, frame, options, knots, neighbours, len(frame)
    )
    matrix = model_matrix(terms, coordinates, split, frame.columns, len(frame), raws)
    blocks = [Block(matrix, data, frame.offset)]
    series = None if options.rho is None else (blocks, series_starts(whole))
    return Prepared(
        formula,
        spec,
        terms,
        family,
        sp,
        coordinates,
        LocalRows(blocks),
        sizes,
        whole.dropped,
        series,
    )


def without_matrix(fitted: FittedRows) -> FittedRows:
    """The same fitted rows with η in place of the model matrix, so that results do not hold on to that."""
    assert isinstance(fitted.rows, LocalRows)

    def lighten(block: Block) -> Block:
        data = replace(block.data)  # a copy, without what the fit had it remember
        eta = block.eta(fitted.beta)
        return Block(
            DenseMatrix((eta if block.offset is None else eta - block.offset)[None]),
            data,
            block.offset,
        )

    return replace(
        fitted,
        rows=LocalRows([lighten(block) for block in fitted.rows.blocks]),
        beta=np.ones(1),
    )
