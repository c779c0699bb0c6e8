"""The structured factor: the sparse block first, then a dense factor of what it leaves.

With A the sparse block of G, B the border and C the corner, let Pₛ be a root of A⁻¹ and P_d
one of (C − BᵀA⁻¹B)⁻¹. Then, with L = A⁻¹BP_d,

    P = [ P_d   0  ]
        [ −L    Pₛ ]
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from ..algebra import row_blocks
from ..arrays import Array, Index, Matrix, signed_roots, symmetric_root, unit_rows
from ..dense_factor import (
    EPSILON,
    DenseFactor,
    DenseSolver,
    DenseWhitened,
)
from ..factor import CrossProduct, Whitened
from ..symmetric import Bordered, Symmetric
from ..total_penalty import TotalPenalty
from .constrained import ConstrainedFactor
from .sparse_factor import factor_sparse
from .stages import Elimination
from .whitened import SparseBlocks, StructuredWhitened

PAIRS_AT_ONCE = 2**21
"""Entries of the inverse that are looked up together."""


class StructuredFactor:
    """A factor of a `Bordered` matrix plus its penalty."""

    def __init__(
        self, inner: ConstrainedFactor, side: Array, corner: DenseFactor, rounding: float
    ) -> None:
        self._inner = inner
        self._side = side  # PₛᵀB
        self._corner = corner
        self.rounding = rounding
        self.log_determinant = inner.log_determinant + corner.log_determinant
        self.width = corner.rank + len(side)
        self.rank = self.width - inner.constraints.shape[1]

    @property
    def freedom(self) -> Array:
        return np.append(self._corner.freedom, 1 - (self._inner.constraints**2).sum(axis=1))

    @cached_property
    def _multipliers(self) -> Array:
        """L."""
        return self._inner.colour(self._corner.whiten(self._side))

    @property
    def solver(self) -> StructuredSolver:
        return StructuredSolver(self._inner.free.elimination)

    def solve(self, vectors: Array) -> Array:
        return self.colour(self.whiten(vectors))

    def whiten(self, vectors: Array) -> Array:
        dense, sparse = np.split(np.atleast_2d(vectors), [self._side.shape[1]], axis=1)
        bottom = self._inner.whiten(sparse.T).T
        top = self._corner.whiten(dense - bottom @ self._side)
        return np.hstack([top, bottom]).reshape(*vectors.shape[:-1], self.width)

    def colour(self, vectors: Array) -> Array:
        dense, sparse = np.split(np.atleast_2d(vectors), [self._corner.rank], axis=1)
        top = self._corner.colour(dense)
        bottom = self._inner.colour(sparse.T - self._side @ top.T).T
        return np.hstack([top, bottom]).reshape(*vectors.shape[:-1], sum(self._side.shape))

    def root_rows(self, index: Index | slice) -> Array:
        size = sum(self._side.shape)
        wanted = np.arange(size)[index]
        rows = self.whiten(unit_rows(wanted.ravel(), size))
        return rows.reshape(*wanted.shape, self.width)

    def probes(self, random: Array) -> Array:
        return block_diag(np.eye(self._corner.rank), random / np.sqrt(len(random)))

    def whiten_matrices(self, stack: Symmetric) -> StructuredWhitened:
        assert isinstance(stack, Bordered)
        corner = self._corner.whiten_matrices(stack.corner)
        borders = self._corner.whiten(stack.border)
        blocks = SparseBlocks(self._inner.sparsity, None, stack.entries)
        return self._whitened(corner, np.arange(len(stack)), borders, blocks)

    def whiten_penalties(self, penalty: TotalPenalty) -> StructuredWhitened:
        corner = self._corner.whiten_penalties(penalty.dense_part)
        members = np.flatnonzero(penalty.penalties.are_sparse)
        sparsity = self._inner.sparsity
        blocks = SparseBlocks(sparsity, *penalty.sparse_entries(sparsity))
        return self._whitened(corner, members, None, blocks)

    def _whitened(
        self,
        corner: DenseWhitened,
        members: Index,
        borders: Array | None,
        blocks: SparseBlocks,
    ) -> StructuredWhitened:
        """Finish PᵀMₖP, in place, from corners and any borders whitened by P_d alone."""
        L = self._multipliers
        whitened = np.empty((len(members), *L.shape))
        for j, k in enumerate(members):
            image = -(blocks.matrices[j] @ L)
            if borders is not None:
                image += borders[j]
                corner.stack[k] -= borders[j].T @ L
            corner.stack[k] -= L.T @ image
            whitened[j] = self._inner.whiten(image)
        return StructuredWhitened(self._inner, corner, members, whitened, blocks)

    @cached_property
    def _inverse(self) -> Bordered:
        sparsity = self._inner.sparsity
        L = self._multipliers
        entries = self._inner.inverse + sparsity.outer(L, L)
        return Bordered(sparsity, self._corner.inverse(), self._corner.colour(-L), entries)

    def inverse(self, inner: Whitened | None = None) -> Bordered:
        if inner is None:
            return self._inverse
        assert isinstance(inner, StructuredWhitened)
        sparsity = self._inner.sparsity
        L = self._multipliers
        corner, whitened_side, entries = inner.single()
        side = self._inner.colour(whitened_side)
        through_corner = L @ corner
        border = self._corner.colour(side - through_corner)
        low_rank = sparsity.symmetric_outer(side - through_corner / 2, L)
        entries = self._inner.sandwich(entries) - low_rank
        return Bordered(sparsity, self._corner.inverse(inner.corner), border, entries)

    def shrinkage(self, penalty: TotalPenalty, inner: Whitened | None = None) -> Array:
        assert inner is None or isinstance(inner, StructuredWhitened)
        sparsity = self._inner.sparsity
        products = self.inverse(inner).entries * penalty.sparse_total(sparsity)
        dense = self._corner.shrinkage(penalty.dense_part, inner and inner.corner)
        return np.append(dense, np.bincount(sparsity.rows, products))

    def variances(self, rows: Matrix) -> Array:
        if isinstance(rows, np.ndarray):
            return (self.whiten(rows) ** 2).sum(axis=1)
        size = self._side.shape[1]
        sparse = rows[:, size:].tocsr()
        top = self._corner.whiten(rows[:, :size].toarray()) - sparse @ self._multipliers
        result = (top**2).sum(axis=1)
        longest = int(np.diff(sparse.indptr).max(initial=0))
        for run in row_blocks(len(result), longest**2, PAIRS_AT_ONCE):
            result[run] += self._sparse_variances(sparse[run])
        return np.maximum(result, 0)

    def _sparse_variances(self, rows: Matrix) -> Array:
        """xᵀA⁻¹x, as a sum over the pairs of entries in each row."""
        assert not isinstance(rows, np.ndarray)
        owners = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
        # Pair each entry with itself and with the later ones of its row.
        partners = rows.indptr[owners + 1] - np.arange(rows.nnz)
        first = np.repeat(np.arange(rows.nnz), partners)
        gaps = np.arange(len(first)) - np.repeat(np.cumsum(partners) - partners, partners)
        second = first + gaps
        products = rows.data[first] * rows.data[second] * np.where(gaps, 2, 1)
        products *= self._inner.inverse_at(rows.indices[first], rows.indices[second])
        return np.bincount(owners[first], products, rows.shape[0])

    def block_root(self, index: Index) -> Array:
        size = self._side.shape[1]
        in_sparse = index >= size
        sparse = index[in_sparse] - size
        pairs = np.repeat(sparse, len(sparse)), np.tile(sparse, len(sparse))
        block = self._inner.inverse_at(*pairs).reshape(len(sparse), len(sparse))
        root = np.zeros((len(index), self._corner.rank + len(sparse)))
        root[~in_sparse, : self._corner.rank] = self._corner.block_root(index[~in_sparse])
        root[in_sparse] = np.hstack([-self._multipliers[sparse], symmetric_root(block).T])
        return root

    def prefers_whitened_rows(self, rows: int, products: int) -> bool:
        return False


@dataclass(frozen=True)
class StructuredSolver:
    """Factors the `Bordered` matrices of one sparsity."""

    elimination: Elimination

    def factor(self, data: CrossProduct, penalty: TotalPenalty) -> StructuredFactor | None:
        H = data.matrix
        assert isinstance(H, Bordered)
        added = penalty.sparse_total(self.elimination.sparsity)
        free = factor_sparse(self.elimination, H.entries + added)
        if free is None:
            return None
        inner = ConstrainedFactor(free, penalty.penalties.constraints[:, H.dense_size :].T)
        side = inner.whiten(H.border)
        # The dense penalty stays apart, so that a huge one can still be met by QR.
        left = H.corner - side.T @ side
        remainder = CrossProduct(left, lambda: signed_roots(left))
        corner = DenseSolver("auto").factor(remainder, penalty.dense_part)
        if corner is None:
            return None
        # The subtraction left errors of the size of the corner's entries times ε.
        inflation = (np.abs(H.corner.diagonal()) * (corner.root**2).sum(axis=1)).max(
            initial=1
        )
        rounding = max(EPSILON * max(inflation, 1 / free.least_pivot), corner.rounding)
        return StructuredFactor(inner, side, corner, rounding)
