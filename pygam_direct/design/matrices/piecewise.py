"""A wide tensor product's own block of XᵀWX, from the pieces of a narrow margin's range.

That block needs a cross product of the wide margin for each pair of the narrow margin's
functions: 55 for a cubic spline with k = 10. But between two knots every pair's product is
a polynomial of degree six, so seven cross products serve them all. The pieces and their
few functions are found numerically, which is exact for any basis, if not always a gain.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array, Index
from .indexed_term import IndexedTerm, Shape

PIECES = 24
"""Enough that most pieces hold no knot, and few enough to keep BLAS at full speed."""

NEGLIGIBLE = 1e-14
"""A singular value below this share of the largest is rounding error."""

LEAST_WORK = 1e8
"""Multiplications in one block of XᵀWX, below which the pieces are not worth finding."""

OVERHEAD = 1.5
"""What gathering the rows of each piece multiplies its work by."""


class Pieces(NamedTuple):
    """Products of pairs of a margin's functions, as sums of a few on each piece."""

    starts: Index
    """The first row of the margin's table in each piece."""
    functions: list[Array]
    """For each piece, its few functions at its rows of the table."""
    loadings: Array
    """Of shape (width², functions): each pair's share of the functions of every piece."""

    def pays(self, shape: Shape, count: int) -> bool:
        """Whether ``count`` rows take less work by pieces than by the term's cells."""
        functions = self.loadings.shape[1] / len(self.starts)
        return OVERHEAD * functions * count < _cross_products(shape) * shape.levels


def _cross_products(shape: Shape) -> int:
    return shape.width * (shape.width + 1) // 2


def find_pieces(shape: Shape, narrow: Array) -> Pieces | None:
    """For the table of the margin that gives the multipliers; ``None`` for a small term."""
    work = _cross_products(shape) * shape.levels * shape.run**2
    if shape.groups > 1 or work < LEAST_WORK:
        return None
    starts = np.unique(np.arange(PIECES) * len(narrow) // PIECES)
    functions = []
    loadings = []
    for values in np.split(narrow, starts[1:]):
        pairs = (values[:, :, None] * values[:, None, :]).reshape(len(values), -1)
        # At unit length, a product that is small on this piece keeps its own digits.
        lengths = np.linalg.norm(pairs, axis=0)
        scaled = pairs / np.where(lengths > 0, lengths, 1)
        vectors, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
        functions.append(vectors[:, sizes > NEGLIGIBLE * sizes[0]].T.copy())
        loadings.append(functions[-1] @ pairs)
    return Pieces(starts, functions, np.vstack(loadings).T)


class Sorted(NamedTuple):
    """A block's rows, by the piece that they lie in."""

    pieces: Pieces
    places: Index
    """Each row's place in the narrow margin's table."""
    rows: list[Index]

    @classmethod
    def of(cls, pieces: Pieces, index: Index) -> Sorted:
        order = np.argsort(index, kind="stable").astype(np.int32)
        ends = np.searchsorted(index[order], pieces.starts[1:])
        return cls(pieces, index, np.split(order, ends))


@dataclass(frozen=True)
class PiecewiseTerm(IndexedTerm):
    """An indexed term that makes its own block piece by piece."""

    by_piece: Sorted

    def _functions(self) -> Iterator[tuple[Index, Array, Array]]:
        """Each piece's rows, the wide margin there, and each of its functions in turn."""
        pieces, index, all_rows = self.by_piece
        for start, functions, rows in zip(
            pieces.starts, pieces.functions, all_rows, strict=True
        ):
            wide = self.shape.full_table.take(self.cell[rows], axis=0)
            for function in functions.take(index[rows] - start, axis=1):
                yield rows, wide, function

    def gram(self, weights: Array) -> Array:
        shape = self.shape
        loadings = self.by_piece.pieces.loadings
        sums = np.empty((loadings.shape[1], shape.run, shape.run))
        for out, (rows, wide, function) in zip(sums, self._functions(), strict=True):
            np.matmul(wide.T * (function * weights[rows]), wide, out=out)
        by_pair = loadings @ sums.reshape(len(sums), -1)
        raw = by_pair.reshape(shape.width, shape.width, shape.run, -1).swapaxes(1, 2)
        return shape.from_raw(shape.from_raw(raw.reshape(shape.width * shape.run, -1)).T)

    def leverage(self, inner: Array) -> Array:
        shape = self.shape
        by_pair = inner.reshape((shape.width, shape.run) * 2).swapaxes(1, 2)
        forms = self.by_piece.pieces.loadings.T @ by_pair.reshape(shape.width**2, -1)
        result = np.zeros(len(self.cell))
        for form, (rows, wide, function) in zip(forms, self._functions(), strict=True):
            image = wide @ form.reshape(shape.run, -1)
            result[rows] += function * np.einsum("ij,ij->i", image, wide)
        return result
