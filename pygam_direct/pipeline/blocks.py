"""Join the dense and sparse columns of blocks of rows with their responses."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..design.matrices.dense import DenseMatrix
from ..design.matrices.grouped import GroupedMatrix, GroupedTerms, OnePredictor
from ..design.matrices.stacked import StackedMatrix
from ..design.rows import LocalRows, Rows
from ..fitting.likelihoods.block import Block
from ..inference.statistics import FittedRows
from ..linalg.penalties import Penalties
from ..linalg.symmetric import Sparsity


@dataclass(frozen=True)
class Unjoined:
    """A block with its dense columns, and the sparse ones that are still to join them."""

    block: Block
    terms: GroupedTerms

    def __len__(self) -> int:
        return len(self.block)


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
    matrix = GroupedMatrix(StackedMatrix([block.matrix]), part.terms, sparsity)
    return Block(OnePredictor(matrix), block.data, block.offset)


def without_matrix(fitted: FittedRows) -> FittedRows:
    """The same rows with η in place of the model matrix, which results need not hold."""
    assert isinstance(fitted.rows, LocalRows)

    def lighten(block: Block) -> Block:
        data = replace(block.data)  # a copy, without what the fit had it remember
        eta = block.eta(fitted.beta)
        column = eta if block.offset is None else eta - block.offset
        return Block(DenseMatrix(column[None]), data, block.offset)

    blocks = [lighten(block) for block in fitted.rows.blocks]
    return replace(fitted, rows=LocalRows(blocks), beta=np.ones(1))
