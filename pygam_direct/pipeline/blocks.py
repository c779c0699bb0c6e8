"""Join the dense and sparse columns of blocks of rows with their responses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..design.coordinates import Coordinates
from ..design.matrices.dense import DenseMatrix
from ..design.matrices.grouped import GroupedMatrix, GroupedTerms, OnePredictor
from ..design.matrices.stacked import StackedMatrix
from ..design.predictor_columns import dense_owners
from ..design.rows import LocalRows, ModelMatrix, Rows
from ..design.several import StackedTerms
from ..design.terms import Terms
from ..fitting.likelihoods.block import Block
from ..frame.columns import Columns
from ..inference.statistics import FittedRows
from ..linalg.arrays import Array
from ..linalg.penalties import Penalties
from ..linalg.symmetric import Sparsity


@dataclass(frozen=True)
class Unjoined:
    """A block with its dense columns, and the sparse ones that are still to join them."""

    block: Block
    terms: GroupedTerms

    def __len__(self) -> int:
        return len(self.block)


def stacked(
    parts: Sequence[ModelMatrix], terms: Terms, coordinates: Coordinates
) -> ModelMatrix:
    """The dense columns of a model, from those of each of its predictors."""
    if not isinstance(terms, StackedTerms):
        return parts[0]
    return StackedMatrix(parts, dense_owners(terms, coordinates))


def block_offset(
    terms: Terms, summed: Array | None, columns: Columns, count: int
) -> Array | None:
    """A frame holds one predictor's offsets ``summed``, and those of several as columns."""
    if isinstance(terms, StackedTerms):
        return terms.offsets_by_predictor(columns, count)
    return summed


def joined(rows: Rows, penalties: Penalties) -> Rows:
    """Blocks, from `Unjoined` ones. All store their sums on one sparsity, so they add."""
    sparsity = rows.total(_sparsity)
    for field in penalties.fields:
        ends = field.start - penalties.dense_size + field.laplacian.pairs
        sparsity += Sparsity.of([(ends[:, 0], ends[:, 1])], sparsity.groupings)
    return rows.map(join, sparsity)


def _sparsity(part: Unjoined) -> Sparsity:
    return part.terms.sparsity()


def join(part: Unjoined, sparsity: Sparsity) -> Block:
    """One block, on a sparsity that has room for it."""
    block = part.block
    if isinstance(block.matrix, StackedMatrix):
        matrix = GroupedMatrix(block.matrix, part.terms, sparsity)
        return Block(matrix, block.data, block.offset)
    matrix = GroupedMatrix(StackedMatrix([block.matrix]), part.terms, sparsity)
    return Block(OnePredictor(matrix), block.data, block.offset)


def without_matrix(fitted: FittedRows) -> FittedRows:
    """The same rows with η in place of the model matrix, which results need not hold."""
    assert isinstance(fitted.rows, LocalRows)

    def lighten(block: Block) -> Block:
        data = replace(block.data)  # a copy, without what the fit had it remember
        eta = block.eta(fitted.beta)
        column = eta if block.offset is None else eta - block.offset
        if eta.ndim == 1:
            return Block(DenseMatrix(column[None]), data, block.offset)
        parts = [DenseMatrix(own[None]) for own in column]
        return Block(StackedMatrix(parts), data, block.offset)

    blocks = [lighten(block) for block in fitted.rows.blocks]
    return replace(
        fitted, rows=LocalRows(blocks), beta=np.ones(blocks[0].matrix.dense_size)
    )
