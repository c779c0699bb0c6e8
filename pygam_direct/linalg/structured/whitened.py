"""Symmetric matrices in the whitened coordinates of a structured factor."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..algebra import scattered
from ..arrays import Array, Index, Sparse
from ..dense_factor import DenseWhitened, combinations, inner_products
from ..symmetric import Sparsity
from .constrained import ConstrainedFactor

PROBES = 8
"""Few are needed: each sums over hundreds of coefficients, and the result only steers."""


@dataclass(frozen=True, eq=False)
class SparseBlocks:
    """Some matrices of one sparsity. A penalty has values at very few of its places."""

    sparsity: Sparsity
    places: Index | None
    """``None`` stands for all."""
    values: Array
    """With a row for each matrix."""

    @cached_property
    def matrices(self) -> list[Sparse]:
        return [self.sparsity.matrix_at(self.places, row) for row in self.values]

    @property
    def _index(self) -> Index | slice:
        return slice(None) if self.places is None else self.places

    def entries(self, number: int) -> Array:
        """All those of one matrix."""
        if self.places is None:
            return self.values[number]
        entries = np.zeros(len(self.sparsity.keys))
        entries[self.places] = self.values[number]
        return entries

    def __iter__(self) -> Iterator[Array]:
        return map(self.entries, range(len(self)))

    def __len__(self) -> int:
        return len(self.values)

    def combined(self, weights: Array) -> SparseBlocks:
        """A linear combination of them for each row of ``weights``."""
        return replace(self, values=weights @ self.values)

    def traces_with(self, entries: Array) -> Array:
        """The trace of each one's product with a symmetric matrix."""
        return self.values @ entries[self._index]

    def add_to(self, stack: Array, rows: Index) -> None:
        """Add them to some rows of a stack of entries."""
        for row, values in zip(rows, self.values, strict=True):
            stack[row, self._index] += values


@dataclass(frozen=True, eq=False)
class StructuredWhitened:
    """PᵀMₖP. Its sparse block would fill in, so that one is kept as it was in Mₖ.

    Only m of the M matrices, the ``members``, have anything outside their corner. The
    penalty of a dense term has not.
    """

    inner: ConstrainedFactor
    corner: DenseWhitened
    members: Index
    border: Array
    """Of shape (m, s, r)."""
    blocks: SparseBlocks

    def _of_all(self) -> StructuredWhitened:
        """The same with every matrix a member."""
        count = len(self.corner.stack)
        if len(self.members) == count:
            return self
        border = np.zeros((count, *self.border.shape[1:]))
        border[self.members] = self.border
        blocks = self.blocks.combined(np.eye(count)[:, self.members])
        return StructuredWhitened(self.inner, self.corner, np.arange(count), border, blocks)

    def __add__(self, other: StructuredWhitened) -> StructuredWhitened:
        whole = other._of_all()
        border = whole.border.copy()
        border[self.members] += self.border
        entries = np.array(list(whole.blocks))
        self.blocks.add_to(entries, self.members)
        blocks = SparseBlocks(self.inner.sparsity, None, entries)
        corner = self.corner + other.corner
        return StructuredWhitened(self.inner, corner, whole.members, border, blocks)

    def combined(self, weights: Array) -> StructuredWhitened:
        members = np.flatnonzero(weights[:, self.members].any(axis=1))
        used = weights[np.ix_(members, self.members)]
        border = combinations(used, self.border)
        corner = self.corner.combined(weights)
        return StructuredWhitened(
            self.inner, corner, members, border, self.blocks.combined(used)
        )

    def single(self) -> tuple[Array, Array, Array]:
        """The corner, border and entries of a stack of one."""
        whole = self._of_all()
        return self.corner.stack[0], whole.border[0], whole.blocks.entries(0)

    def _sparse_times(self, columns: Array) -> Array:
        """Each member's sparse block times V: from shape (s, count) to (m, s, count)."""
        images = np.empty((len(self.members), *columns.shape))
        coloured = self.inner.colour(columns)
        for image, matrix in zip(images, self.blocks.matrices, strict=True):
            image[:] = self.inner.whiten(matrix @ coloured)
        return images

    def times(self, vectors: Array) -> Array:
        rows = np.atleast_2d(vectors)
        size = self.border.shape[2]
        dense, sparse = np.split(rows, [size], axis=1)
        images = np.zeros((len(self.corner.stack), *rows.shape))
        images[:, :, :size] = self.corner.times(dense)
        images[self.members, :, :size] += sparse @ self.border
        bottom = self.border @ dense.T
        used = np.flatnonzero(sparse.any(axis=1))  # most probes lie within the corner
        if len(used):
            bottom[:, :, used] += self._sparse_times(sparse[used].T)
        images[self.members, :, size:] = bottom.swapaxes(1, 2)
        return images.reshape(len(images), *vectors.shape)

    def in_full(self) -> Array:
        return self.times(np.eye(sum(self.border.shape[1:])))

    def traces(self) -> Array:
        traces = self.corner.traces()
        traces[self.members] += self.blocks.traces_with(self.inner.inverse)
        return traces

    @cached_property
    def _trace_vectors(self) -> tuple[Array, Array]:
        return self.inner.trace_vectors(list(self.blocks))

    def dots(self, other: StructuredWhitened) -> Array:
        if not (len(self.members) and len(other.members)):
            return self.corner.dots(other.corner)
        return self._dots(other, self._trace_vectors[0] @ other._trace_vectors[1].T)

    def rough_dots(self) -> Array:
        """By random signs (Hutchinson 1989), where the factor has filled in."""
        if not len(self.members) or self.inner.free.is_block_diagonal:
            return self.dots(self)
        signs = np.sign(scattered(self.border.shape[1] * PROBES)).reshape(-1, PROBES)
        images = self._sparse_times(signs)
        # Scaled to give the true traces, the estimate is exact as an eigenvalue nears 1.
        estimated = inner_products(images, signs[None])[:, 0]
        scales = np.sqrt(np.abs(self.blocks.traces_with(self.inner.inverse) / estimated))
        return self._dots(self, inner_products(images, images) * np.outer(scales, scales))

    def _dots(self, other: StructuredWhitened, sparse: Array) -> Array:
        """Given the part that the members' sparse blocks contribute."""
        dots = self.corner.dots(other.corner)
        border = 2 * inner_products(self.border, other.border)
        dots[np.ix_(self.members, other.members)] += sparse + border
        return dots

    def triple_dots(self, single: StructuredWhitened) -> Array:
        """The sum over the eight ways to pass through the dense and sparse blocks."""
        dots = self.corner.triple_dots(single.corner)
        if not len(self.members):
            return dots
        corner, side, entries = single.single()
        border = self.border
        among_members = np.ix_(self.members, self.members)
        mixed = np.zeros_like(dots)
        mixed[self.members] = inner_products(side.T @ border, self.corner.stack)
        mixed[among_members] += inner_products(self._sparse_times(side), border)
        images = [single._of_all()._sparse_times(own)[0] + own @ corner for own in border]
        dots[among_members] += inner_products(border, np.array(images))
        dots[among_members] += self.inner.triple_dots(list(self.blocks), entries)
        return dots + mixed + mixed.T
