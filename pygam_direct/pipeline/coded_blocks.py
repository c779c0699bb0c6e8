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
from ..design.predictor_columns import own_coordinates
from ..design.rows import ModelMatrix, Rows
from ..design.terms import Terms, variables_of
from ..families import Family, Observations
from ..families.responses import Survey, observations, survey
from ..fitting.likelihoods.block import Block
from ..frame.training import TrainingFrame
from ..linalg.arrays import Array
from .blocks import Unjoined, block_offset, joined, stacked

NARROW = 64
"""Products with sparse terms or another predictor need the dense columns in full. So few
are best kept that way."""


@dataclass(frozen=True, eq=False)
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
    plans = _plans(terms, coordinates, tabulator, count)
    size = coordinates.penalties.dense_size
    is_narrow = size <= NARROW and count * size <= CACHED_ENTRIES
    in_full = is_narrow and (bool(coordinates.groups) or len(plans) > 1)
    if not coordinates.groups:
        return coded.map(_dense_block, plans, terms, coordinates, in_full)
    parts = coded.map(_unjoined, plans, terms, coordinates, in_full)
    return joined(parts, coordinates.penalties)


def _plans(
    terms: Terms, coordinates: Coordinates, tabulator: Tabulator, count: int
) -> list[Plan]:
    """One for each linear predictor."""
    return [
        make_plan(own, own_coordinates(terms, coordinates, number), tabulator, count)
        for number, own in enumerate(terms.predictors)
    ]


def _dense_block(
    rows: CodedBlock,
    plans: list[Plan],
    terms: Terms,
    coordinates: Coordinates,
    in_full: bool,
) -> Block:
    parts: list[ModelMatrix] = [indexed_matrix(rows, plan) for plan in plans]
    if in_full:
        parts = [DenseMatrix(part.transposed_rows(ALL)) for part in parts]
    offset = block_offset(terms, rows.offset, rows.exact, len(rows))
    return Block(stacked(parts, terms, coordinates), rows.data, offset)


def _unjoined(
    rows: CodedBlock,
    plans: list[Plan],
    terms: Terms,
    coordinates: Coordinates,
    in_full: bool,
) -> Unjoined:
    block = _dense_block(rows, plans, terms, coordinates, in_full)
    groups = _grouped(rows, terms, coordinates, plans[0].codebook)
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
    """Xβ at some coded rows, of shape (n,) or (K, n)."""
    plans = _plans(terms, coordinates, tabulator, len(rows))
    matrix = stacked([indexed_matrix(rows, plan) for plan in plans], terms, coordinates)
    dense, sparse = np.split(beta, [matrix.dense_size])
    eta = matrix.times(dense)
    for group in _grouped(rows, terms, coordinates, tabulator.codebook):
        np.atleast_2d(eta)[group.predictor] += group.matrix @ sparse[group.columns]
    return eta
