"""The dense columns of K linear predictors, each with coefficients of its own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ...linalg.arrays import Array, Index, runs
from ...linalg.symmetric import Symmetric
from ..rows import ModelMatrix
from .dense import chunk_rows


class StackedMatrix:
    """Block (a, b) of XᵀWX is XₐᵀWₐᵦXᵦ, for the matrices Xₐ in ``parts``.

    ``owners`` gives the predictor of each coefficient. By default the parts' coefficients
    follow one another.
    """

    def __init__(self, parts: Sequence[ModelMatrix], owners: Index | None = None) -> None:
        self.parts = parts
        self.count = parts[0].count
        sizes = [part.dense_size for part in parts]
        self.dense_size = sum(sizes)
        self.columns: Sequence[slice | Index] = runs(sizes)
        if owners is not None:
            self.columns = [np.flatnonzero(owners == a) for a in range(len(parts))]
        self._places = [np.arange(self.dense_size)[own] for own in self.columns]

    def _block(self, a: int, b: int) -> tuple[Index, Index]:
        return self._places[a][:, None], self._places[b]

    def _chunks(self) -> Iterator[tuple[slice, list[Array]]]:
        """Runs of rows, each with every predictor's columns, transposed."""
        step = chunk_rows(self.dense_size)
        for start in range(0, self.count, step):
            rows = slice(start, start + step)
            yield rows, [part.transposed_rows(rows) for part in self.parts]

    def transposed_rows(self, rows: slice) -> Array:
        if len(self.parts) == 1:
            return self.parts[0].transposed_rows(rows)
        result = np.empty((self.dense_size, len(range(self.count)[rows])))
        for part, own in zip(self.parts, self.columns, strict=True):
            result[own] = part.transposed_rows(rows)
        return result

    def times(self, coefficients: Array) -> Array:
        pairs = zip(self.parts, self.columns, strict=True)
        return np.stack(
            [part.times(coefficients[..., own]) for part, own in pairs], axis=-2
        )

    def transpose_times(self, values: Array) -> Array:
        result = np.empty((*values.shape[:-2], self.dense_size))
        for a, (part, own) in enumerate(zip(self.parts, self.columns, strict=True)):
            result[..., own] = part.transpose_times(values[..., a, :])
        return result

    def gram(self, weights: Array) -> Array:
        if len(self.parts) == 1:
            return np.asarray(self.parts[0].gram(weights[..., 0, 0, :]))
        result = np.zeros((*weights.shape[:-3], self.dense_size, self.dense_size))
        for a, part in enumerate(self.parts):
            result[..., *self._block(a, a)] = np.asarray(part.gram(weights[..., a, a, :]))
        # Orthogonal parameters have no expected weight between them.
        pairs = combinations(range(len(self.parts)), 2)
        sums: dict[tuple[int, int], Array | float]
        sums = {(a, b): 0.0 for a, b in pairs if weights[..., a, b, :].any()}
        for rows, chunks in self._chunks() if sums else ():
            for a, b in sums:
                sums[a, b] += _crossed(chunks[a], weights[..., a, b, rows], chunks[b])
        for (a, b), block in sums.items():
            result[..., *self._block(a, b)] = block
            result[..., *self._block(b, a)] = np.swapaxes(block, -1, -2)
        return result

    def leverage(self, inner: Symmetric) -> Array:
        assert isinstance(inner, np.ndarray)
        if len(self.parts) == 1:
            return self.parts[0].leverage(inner)[None, None]
        result = np.empty((len(self.parts), len(self.parts), self.count))
        for a, part in enumerate(self.parts):
            result[a, a] = part.leverage(inner[self._block(a, a)])
        pairs = combinations(range(len(self.parts)), 2)
        blocks = {(a, b): inner[self._block(a, b)] for a, b in pairs}
        for rows, chunks in self._chunks():
            for (a, b), block in blocks.items():
                image = block.T @ chunks[a]
                np.einsum("ij,ij->j", image, chunks[b], out=result[a, b, rows])
                result[b, a, rows] = result[a, b, rows]
        return result


def _crossed(left: Array, weights: Array, right: Array) -> Array:
    """XₐᵀWXᵦ for each W, from transposed columns. The narrower side takes the weights."""
    if len(left) > len(right):
        return _crossed(right, weights, left).swapaxes(-1, -2)
    weighted = left * weights[..., None, :]
    product = weighted.reshape(-1, weighted.shape[-1]) @ right.T
    return product.reshape(*weighted.shape[:-1], len(right))
