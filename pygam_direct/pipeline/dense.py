"""Prepare a model whose rows are all in memory, with exact covariates."""

from __future__ import annotations

from typing import Any

from ..design.columns import dense_columns, grouped_columns
from ..design.coordinates import Coordinates
from ..design.limits import check_memory
from ..design.matrices.dense import DenseMatrix
from ..design.matrices.grouped import GroupedTerms
from ..design.rows import LocalRows, Rows
from ..families.responses import observations, survey, with_categories
from ..fitting.likelihoods.block import Block
from ..formula.model import Formula
from ..frame.training import TrainingFrame
from .blocks import Unjoined, joined
from .options import Options
from .prepared import Prepared, lay_out, response_name, series_starts, started_family


def prepare_dense(
    formula: Formula, whole: TrainingFrame, options: Options, knots: Any, neighbours: Any
) -> Prepared:
    """Check the response, and build the terms."""
    frame = whole.weighted()
    count = len(frame)
    name = response_name(formula)
    family = with_categories(options.family, frame)
    data = observations(frame, family, name)
    family, sizes = started_family(
        family, formula, survey(data, frame, family, name), frame
    )
    layout = lay_out(formula, frame, options, knots, neighbours, dense_rows=count)

    def arrange(coordinates: Coordinates) -> Rows:
        check_memory(count, coordinates.penalties.dense_size)
        arguments = (layout.terms, coordinates, frame.columns, count)
        dense = DenseMatrix(dense_columns(*arguments, raws=layout.raws))
        block = Block(dense, data, frame.offset)
        if not coordinates.groups:
            return LocalRows([block])
        part = Unjoined(block, GroupedTerms(list(grouped_columns(*arguments))))
        return joined(LocalRows([part]), coordinates.penalties)

    starts = None if options.rho is None else series_starts(whole)
    return Prepared(formula, layout, family, sizes, arrange, whole.dropped, starts)
