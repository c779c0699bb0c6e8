"""Rows in compact form with their responses, and the blocks that the engine reads."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..design.columns import grouped_columns
from ..design.coordinates import Coordinates
from ..design.matrices.coded import Codebook, CodedRows
from ..design.matrices.dense import DenseMatrix
from ..design.matrices.grouped import GroupedColumns, GroupedTerms
from ..design.matrices.indexed import ALL
from ..design.matrices.plan import CACHED_ENTRIES, Plan, make_plan
from ..design.matrices.reader import indexed_matrix
from ..design.matrices.tabulation import Tabulator
from ..design.rows import Rows
from ..design.terms import Terms, variables_of
from ..families import Family, Observations
from ..families.responses import Survey, observations, survey
from ..fitting.likelihoods.block import Block
from ..frame.training import TrainingFrame
from ..linalg.arrays import Array
from .blocks import Unjoined, joined

NARROW = 64
"""Beside sparse terms, which need them in full, so few dense columns are best kept so."""


@dataclass(frozen=True)
class CodedBlock(CodedRows):
    """Coded rows of positive weight, with their checked responses."""

    data: Observations
    offset: Array | None
    survey: Survey


def encode(
    frame: TrainingFrame, codebook: Codebook, family: Family, name: str
) -> CodedBlock | None:
    """``None`` if no row has a positive weight. ``name`` is the response's."""
    frame = frame.weighted()
    if not len(frame):
        return None
    rows = codebook.encode(frame.columns, len(frame))
    data = observations(frame, family, name)
    responses = survey(data, frame, family, name)
    if data.unweighted:
        data = replace(data, weights=np.broadcast_to(1.0, len(frame)))
    return CodedBlock(len(frame), rows.indices, rows.exact, data, frame.offset, responses)


def discretised(
    coded: Rows, terms: Terms, coordinates: Coordinates, tabulator: Tabulator, count: int
) -> Rows:
    """Blocks with the model matrix on rounded covariates, from ``count`` coded rows."""
    plan = make_plan(terms, coordinates, tabulator, count)
    if not coordinates.groups:
        return coded.map(_indexed_block, plan)
    in_full = plan.size <= NARROW and count * plan.size <= CACHED_ENTRIES
    parts = coded.map(_unjoined, plan, terms, coordinates, in_full)
    return joined(parts, coordinates.penalties)


def _indexed_block(rows: CodedBlock, plan: Plan) -> Block:
    return Block(indexed_matrix(rows, plan), rows.data, rows.offset)


def _unjoined(
    rows: CodedBlock, plan: Plan, terms: Terms, coordinates: Coordinates, in_full: bool
) -> Unjoined:
    block = _indexed_block(rows, plan)
    if in_full:
        block.matrix = DenseMatrix(block.matrix.transposed_rows(ALL))
    groups = _grouped(rows, terms, coordinates, plan.codebook)
    return Unjoined(block, GroupedTerms(groups))


def _grouped(
    rows: CodedRows, terms: Terms, coordinates: Coordinates, codebook: Codebook
) -> list[GroupedColumns]:
    firsts = [terms.by_label[sections[0].labels[0]] for sections in coordinates.groups]
    labels = {label for term in firsts for label in variables_of(term)}
    columns = codebook.decode(rows, labels, ALL)
    return list(grouped_columns(terms, coordinates, columns, len(rows)))


def rounded_predictor(
    rows: CodedRows,
    terms: Terms,
    coordinates: Coordinates,
    tabulator: Tabulator,
    beta: Array,
) -> Array:
    """Xβ at some coded rows."""
    plan = make_plan(terms, coordinates, tabulator, len(rows))
    dense, sparse = np.split(beta, [plan.size])
    eta = indexed_matrix(rows, plan).times(dense)
    for group in _grouped(rows, terms, coordinates, plan.codebook):
        eta += group.matrix @ sparse[group.columns]
    return eta
