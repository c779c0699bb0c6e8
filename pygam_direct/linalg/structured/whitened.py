"""Symmetric matrices in the whitened coordinates of a structured factor."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..algebra import scattered
from ..arrays import Array, Index
from ..dense_factor import DenseWhitened, combinations, inner_products
from .constrained import ConstrainedFactor

PROBES = 8
"""They leave an error of about 1% in a Hessian of 500 random effects, and less in more."""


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
    entries: Array
    """Of shape (m, entries)."""

    def _of_all(self) -> StructuredWhitened:
        """The same with every matrix a member."""
        count = len(self.corner.stack)
        if len(self.members) == count:
            return self
        border = np.zeros((count, *self.border.shape[1:]))
        border[self.members] = self.border
        entries = np.zeros((count, self.entries.shape[1]))
        entries[self.members] = self.entries
        return StructuredWhitened(
            self.inner, self.corner, np.arange(count), border, entries
        )

    def __add__(self, other: StructuredWhitened) -> StructuredWhitened:
        whole = other._of_all()
        border = whole.border.copy()
        border[self.members] += self.border
        entries = whole.entries.copy()
        entries[self.members] += self.entries
        corner = self.corner + other.corner
        return StructuredWhitened(self.inner, corner, whole.members, border, entries)

    def combined(self, weights: Array) -> StructuredWhitened:
        members = np.flatnonzero(weights[:, self.members].any(axis=1))
        used = weights[np.ix_(members, self.members)]
        border = combinations(used, self.border)
        corner = self.corner.combined(weights)
        return StructuredWhitened(self.inner, corner, members, border, used @ self.entries)

    def single(self) -> tuple[Array, Array, Array]:
        """The corner, border and entries of a stack of one."""
        whole = self._of_all()
        return self.corner.stack[0], whole.border[0], whole.entries[0]

    def _sparse_times(self, columns: Array) -> Array:
        """Each member's sparse block times V: from shape (s, count) to (m, s, count)."""
        images = np.empty((len(self.members), *columns.shape))
        coloured = self.inner.colour(columns)
        for image, entries in zip(images, self.entries, strict=True):
            image[:] = self.inner.whiten(self.inner.sparsity.compact(entries) @ coloured)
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
        traces[self.members] += self.entries @ self.inner.inverse
        return traces

    @cached_property
    def _trace_vectors(self) -> tuple[Array, Array]:
        return self.inner.trace_vectors(self.entries)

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
        scales = np.sqrt(np.abs(self.entries @ self.inner.inverse / estimated))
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
        dots[among_members] += self.inner.triple_dots(self.entries, entries)
        return dots + mixed + mixed.T
