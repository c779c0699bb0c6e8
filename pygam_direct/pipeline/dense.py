"""Prepare a model whose rows are all in memory, with exact covariates."""

from __future__ import annotations

from typing import Any

from ..design.columns import dense_columns, grouped_columns
from ..design.coordinates import Coordinates
from ..design.limits import check_memory
from ..design.matrices.dense import DenseMatrix
from ..design.matrices.grouped import GroupedTerms
from ..design.predictor_columns import own_coordinates
from ..design.rows import LocalRows, Rows
from ..families.responses import observations, survey, with_categories
from ..fitting.likelihoods.block import Block
from ..formula.model import Formula
from ..frame.training import TrainingFrame
from .blocks import Unjoined, block_offset, joined, stacked
from .options import Options
from .prepared import (
    Layout,
    Prepared,
    lay_out,
    response_name,
    series_starts,
    started_family,
)


def prepare_dense(
    formula: Formula,
    whole: TrainingFrame,
    options: Options,
    knots: Any,
    neighbours: Any,
    shared: Layout | None = None,
) -> Prepared:
    """Check the response, and build the terms unless another has ``shared`` them."""
    frame = whole.weighted()
    count = len(frame)
    name = response_name(formula)
    family = with_categories(options.family, frame)
    data = observations(frame, family, name)
    family, sizes = started_family(
        family, formula, survey(data, frame, family, name), frame
    )
    layout = shared or lay_out(formula, frame, options, knots, neighbours, dense_rows=count)

    def arrange(coordinates: Coordinates) -> Rows:
        check_memory(count, coordinates.penalties.dense_size)
        terms = layout.terms
        parts = []
        for number, own in enumerate(terms.predictors):
            places = own_coordinates(terms, coordinates, number)
            transposed = dense_columns(own, places, frame.columns, count, raws=layout.raws)
            parts.append(DenseMatrix(transposed))
        offset = block_offset(terms, frame.offset, frame.columns, count)
        block = Block(stacked(parts, terms, coordinates), data, offset)
        if not coordinates.groups:
            return LocalRows([block])
        groups = grouped_columns(terms, coordinates, frame.columns, count)
        part = Unjoined(block, GroupedTerms(list(groups)))
        return joined(LocalRows([part]), coordinates.penalties)

    starts = None if options.rho is None else series_starts(whole)
    return Prepared(formula, layout, family, sizes, arrange, whole.dropped, starts)
