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
    combinations,
    inner_products,
)
from ..factor import CrossProduct, Whitened
from ..symmetric import Bordered, Symmetric
from ..total_penalty import TotalPenalty
from .constrained import ConstrainedFactor
from .sparse_factor import factor_sparse
from .stages import Elimination

PAIRS_AT_ONCE = 2**21
"""Entries of the inverse that are looked up together."""


@dataclass(frozen=True, eq=False)
class StructuredWhitened:
    """PᵀMₖP. Its sparse block would fill in, so that one is kept as it was in Mₖ."""

    inner: ConstrainedFactor
    corner: DenseWhitened
    border: Array
    """Of shape (M, s, r)."""
    entries: Array
    """Of shape (M, entries)."""

    def __add__(self, other: StructuredWhitened) -> StructuredWhitened:
        border = self.border + other.border
        entries = self.entries + other.entries
        return StructuredWhitened(self.inner, self.corner + other.corner, border, entries)

    def combined(self, weights: Array) -> StructuredWhitened:
        corner = self.corner.combined(weights)
        border = combinations(weights, self.border)
        return StructuredWhitened(self.inner, corner, border, weights @ self.entries)

    @cached_property
    def sandwiches(self) -> Array:
        """The entries of A⁻¹MₖA⁻¹."""
        stack = [self.inner.sandwich(entries) for entries in self.entries]
        return np.reshape(stack, self.entries.shape)

    def _sparse_times(self, columns: Array) -> Array:
        """Each sparse block times V: from shape (s, count) to (M, s, count)."""
        coloured = self.inner.colour(columns)
        images = [self.inner.sparsity.matrix(own) @ coloured for own in self.entries]
        whitened = self.inner.whiten(np.hstack([columns[:, :0], *images]))
        return whitened.reshape(len(columns), len(images), columns.shape[1]).swapaxes(0, 1)

    def times(self, vectors: Array) -> Array:
        dense, sparse = np.split(np.atleast_2d(vectors), [self.border.shape[2]], axis=1)
        top = self.corner.times(dense) + sparse @ self.border
        bottom = self.border @ dense.T + self._sparse_times(sparse.T)
        images = np.concatenate([top, bottom.swapaxes(1, 2)], axis=2)
        return images.reshape(len(images), *vectors.shape)

    def traces(self) -> Array:
        return self.corner.traces() + self.entries @ self.inner.inverse

    def dots(self, other: StructuredWhitened) -> Array:
        sparse = self.entries @ other.sandwiches.T
        border = 2 * inner_products(self.border, other.border)
        return self.corner.dots(other.corner) + border + sparse

    def in_full(self) -> Array:
        return self.times(np.eye(sum(self.border.shape[1:])))

    def triple_dots(self, single: StructuredWhitened) -> Array:
        """The sum over the eight ways to pass through the dense and sparse blocks."""
        border, (side,), (corner,) = self.border, single.border, single.corner.stack
        mixed = inner_products(self._sparse_times(side), border)
        mixed += inner_products(side.T @ border, self.corner.stack)
        images = [single._sparse_times(own)[0] + own @ corner for own in border]
        through_border = inner_products(border, np.reshape(images, border.shape))
        sparse = self.inner.triple_dots(self.entries, single.entries[0])
        dense = self.corner.triple_dots(single.corner)
        return dense + mixed + mixed.T + through_border + sparse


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
        return self._whitened(corner, self._corner.whiten(stack.border), stack.entries)

    def whiten_penalties(self, penalty: TotalPenalty) -> StructuredWhitened:
        corner = self._corner.whiten_penalties(penalty.dense_part)
        entries = penalty.sparse_entries(self._inner.sparsity)
        return self._whitened(corner, None, entries)

    def _whitened(
        self, corner: DenseWhitened, borders: Array | None, entries: Array
    ) -> StructuredWhitened:
        """Finish PᵀMₖP, in place, from the corners and any borders whitened by P_d alone."""
        L = self._multipliers
        whitened = np.zeros((len(entries), *L.shape))
        for k in range(len(entries)):
            if borders is None and not entries[k].any():
                continue
            image = self._inner.sparsity.matrix(entries[k]) @ -L
            if borders is not None:
                image += borders[k]
                corner.stack[k] -= borders[k].T @ L
            corner.stack[k] -= L.T @ image
            whitened[k] = self._inner.whiten(image)
        return StructuredWhitened(self._inner, corner, whitened, entries)

    def inverse(self, inner: Whitened | None = None) -> Bordered:
        sparsity, L = self._inner.sparsity, self._multipliers
        if inner is None:
            entries = self._inner.inverse + sparsity.outer(L, L)
            return Bordered(
                sparsity, self._corner.inverse(), self._corner.colour(-L), entries
            )
        assert isinstance(inner, StructuredWhitened)
        side = self._inner.colour(inner.border[0])
        through_corner = L @ inner.corner.stack[0]
        border = self._corner.colour(side - through_corner)
        entries = inner.sandwiches[0] - sparsity.symmetric_outer(
            side - through_corner / 2, L
        )
        return Bordered(sparsity, self._corner.inverse(inner.corner), border, entries)

    def shrinkage(self, penalty: TotalPenalty, inner: Whitened | None = None) -> Array:
        assert inner is None or isinstance(inner, StructuredWhitened)
        sparsity = self._inner.sparsity
        products = self.inverse(inner).entries * penalty.sparse_entries(sparsity).sum(
            axis=0
        )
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
        added = penalty.sparse_entries(self.elimination.sparsity).sum(axis=0)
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
