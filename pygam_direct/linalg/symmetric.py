"""Symmetric matrices: plain arrays, or a dense corner and border beside a sparse block.

Hierarchical and spatial terms have many coefficients, of which a row uses few. With the
r other coefficients first and these s last, XᵀWX and its derivatives have the form

    [ corner   borderᵀ ]
    [ border   sparse  ]
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .algebra import row_blocks
from .arrays import Array, Index, Matrix, Sparse

FILLED = 0.25
"""The share of its entries from which BLAS beats sparse products."""


def _distinct(keys: list[Index]) -> Index:
    ordered = np.sort(np.concatenate(keys))
    return ordered[np.diff(ordered, prepend=-1) > 0]


@dataclass(frozen=True, eq=False)
class Sparsity:
    """Which entries the sparse block may have: its diagonal, and symmetric pairs.

    Attributes
    ----------
    keys : ndarray
        Each entry's row × s + column, in rising order.
    groupings : ndarray of shape (s,)
        For each coefficient, a number for the factor whose level it belongs to.
    """

    keys: Index
    groupings: Index

    def __reduce__(self) -> tuple[type, tuple[Index, Index]]:
        return Sparsity, (self.keys, self.groupings)  # the cached indices need not travel

    @classmethod
    def of(cls, entries: list[tuple[Index, Index]], groupings: Index) -> Sparsity:
        """From pairs of rows and columns, which broadcast, in either triangle."""
        size = len(groupings)
        keys = [np.arange(size, dtype=np.int64) * (size + 1)]
        for rows, columns in entries:
            keys.append((rows.astype(np.int64) * size + columns).ravel())
            keys.append((columns.astype(np.int64) * size + rows).ravel())
        return cls(_distinct(keys), groupings)

    def __add__(self, other: Sparsity) -> Sparsity:
        """The entries of either."""
        return Sparsity(_distinct([self.keys, other.keys]), self.groupings)

    @property
    def size(self) -> int:
        """s."""
        return len(self.groupings)

    @property
    def is_filled(self) -> bool:
        """Whether it has so many entries that products are quicker in full."""
        return len(self.keys) > FILLED * self.size**2

    def is_valid(self) -> bool:
        """Whether the keys rise, from the first entry of the diagonal to the last."""
        ends = self.keys[0] == 0 and self.keys[-1] == self.size**2 - 1
        return bool(ends and (np.diff(self.keys) > 0).all())

    @cached_property
    def rows(self) -> Index:
        """Each entry's row."""
        return (self.keys // self.size).astype(np.int32)

    @cached_property
    def columns(self) -> Index:
        """Each entry's column."""
        return (self.keys % self.size).astype(np.int32)

    @cached_property
    def diagonal(self) -> Index:
        """The places of the diagonal among the entries."""
        return np.flatnonzero(self.rows == self.columns)

    @cached_property
    def _row_starts(self) -> Index:
        return np.searchsorted(self.rows, np.arange(self.size + 1)).astype(np.int32)

    def locate(self, rows: Index, columns: Index) -> Index:
        """The places of some entries, with −1 for those that it does not have."""
        wanted = rows.astype(np.int64) * self.size + columns
        places = np.searchsorted(self.keys, wanted)
        return np.where(self.keys[places] == wanted, places, -1)

    def matrix(self, entries: Array) -> Sparse:
        """The sparse block with these entries."""
        from scipy.sparse import csr_array

        return csr_array((entries, self.columns, self._row_starts), (self.size, self.size))

    def matrix_at(self, places: Index | None, values: Array) -> Sparse:
        """The same from its entries at some rising places; or at all, for ``None``."""
        from scipy.sparse import csr_array

        if places is None:
            return self.matrix(values)
        starts = np.searchsorted(places, self._row_starts).astype(np.int32)
        return csr_array((values, self.columns[places], starts), (self.size, self.size))

    def outer(self, left: Array, right: Array) -> Array:
        """The entries of left × rightᵀ, for two matrices of shape (s, m)."""
        if self.is_filled:
            return (left @ right.T).take(self.keys)
        entries = np.empty(len(self.keys))
        for run in row_blocks(len(entries), left.shape[1]):
            down = left.take(self.rows[run], axis=0)
            across = right.take(self.columns[run], axis=0)
            np.einsum("ij,ij->i", down, across, out=entries[run])
        return entries

    def symmetric_outer(self, left: Array, right: Array) -> Array:
        """The entries of left × rightᵀ + right × leftᵀ."""
        entries = self.outer(left, right)
        return entries + entries[self.mirrors]

    @cached_property
    def mirrors(self) -> Index:
        """The place of each entry's mirror image."""
        return np.argsort(self.columns, kind="stable")


@dataclass(frozen=True, eq=False)
class Bordered:
    """A symmetric matrix with a sparse block, or a stack of them along a first axis."""

    sparsity: Sparsity
    corner: Array
    """Of shape (r, r)."""
    border: Array
    """Of shape (s, r)."""
    entries: Array
    """Of the sparse block, one for each key."""

    __array_ufunc__ = None  # so that NumPy leaves ``array @ self`` to this class

    @property
    def dense_size(self) -> int:
        """r."""
        return int(self.corner.shape[-1])

    def __len__(self) -> int:
        """The members of a stack, or else the rows."""
        if self.entries.ndim > 1:
            return len(self.entries)
        return self.dense_size + self.sparsity.size

    def __getitem__(self, member: int) -> Bordered:
        parts = self.corner[member], self.border[member], self.entries[member]
        return Bordered(self.sparsity, *parts)

    def __add__(self, other: Bordered) -> Bordered:
        corner = self.corner + other.corner
        border = self.border + other.border
        return Bordered(self.sparsity, corner, border, self.entries + other.entries)

    def __mul__(self, factor: float) -> Bordered:
        parts = self.corner * factor, self.border * factor, self.entries * factor
        return Bordered(self.sparsity, *parts)

    def __rmatmul__(self, vectors: Array) -> Array:
        dense, sparse = np.split(vectors, [self.dense_size], axis=-1)
        top = dense @ self.corner + sparse @ self.border
        bottom = dense @ self.border.T + (self._sparse_block @ sparse.T).T
        return np.concatenate([top, bottom], axis=-1)

    __matmul__ = __rmatmul__  # with a vector, the two are the same

    @cached_property
    def _sparse_block(self) -> Matrix:
        matrix = self.sparsity.matrix(self.entries)
        return matrix.toarray() if self.sparsity.is_filled else matrix

    def diagonal(self) -> Array:
        """As for an array."""
        return np.append(self.corner.diagonal(), self.entries[self.sparsity.diagonal])

    def trace(self) -> float:
        """As for an array."""
        return float(self.diagonal().sum())


Symmetric: TypeAlias = Array | Bordered
"""A symmetric matrix, or a stack of them."""


def block(matrix: Symmetric, index: Index) -> Array:
    """Some rows, in rising order, and the same columns."""
    if not isinstance(matrix, Bordered):
        return matrix[index][:, index]
    dense = index[index < matrix.dense_size]
    sparse = index[len(dense) :] - matrix.dense_size
    border = matrix.border[np.ix_(sparse, dense)]
    places = matrix.sparsity.locate(sparse[:, None], sparse)
    inner = np.where(places < 0, 0.0, matrix.entries[places])
    return np.block([[block(matrix.corner, dense), border.T], [border, inner]])


def scaled(matrix: Symmetric, factors: Array) -> Symmetric:
    """DAD, for the diagonal matrix D of ``factors``."""
    if not isinstance(matrix, Bordered):
        return matrix * factors * factors[:, None]
    sparsity = matrix.sparsity
    dense, sparse = np.split(factors, [matrix.dense_size])
    corner = matrix.corner * dense * dense[:, None]
    border = matrix.border * dense * sparse[:, None]
    entries = matrix.entries * sparse[sparsity.rows] * sparse[sparsity.columns]
    return Bordered(sparsity, corner, border, entries)


def mapped(matrix: Symmetric, transform: Array) -> Symmetric:
    """TᵀAT, where T acts on the dense coefficients alone."""
    if not isinstance(matrix, Bordered):
        return transform.T @ matrix @ transform
    corner = transform.T @ matrix.corner @ transform
    return replace(matrix, corner=corner, border=matrix.border @ transform)


def downdated(matrix: Symmetric, vectors: Array) -> Symmetric:
    """A − VᵀV, on the entries that A has."""
    if not isinstance(matrix, Bordered):
        return matrix - vectors.T @ vectors
    dense, sparse = np.split(vectors.T, [matrix.dense_size])
    corner = matrix.corner - dense @ dense.T
    border = matrix.border - sparse @ dense.T
    entries = matrix.entries - matrix.sparsity.outer(sparse, sparse)
    return Bordered(matrix.sparsity, corner, border, entries)
