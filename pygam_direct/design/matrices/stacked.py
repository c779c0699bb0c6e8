"""The dense columns of K linear predictors, each with coefficients of its own."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...linalg.arrays import Array, runs
from ...linalg.symmetric import Symmetric
from ..rows import ModelMatrix
from .dense import chunks


class StackedMatrix:
    """Block (a, b) of XᵀWX is XₐᵀWₐᵦXᵦ, for the matrices Xₐ in ``parts``."""

    def __init__(self, parts: Sequence[ModelMatrix]) -> None:
        self.parts = parts
        self.columns = runs([part.dense_size for part in parts])
        self.count = parts[0].count
        self.dense_size = self.columns[-1].stop

    def transposed_rows(self, rows: slice) -> Array:
        if len(self.parts) == 1:
            return self.parts[0].transposed_rows(rows)
        return np.vstack([part.transposed_rows(rows) for part in self.parts])

    def times(self, coefficients: Array) -> Array:
        pairs = zip(self.parts, self.columns, strict=True)
        return np.stack(
            [part.times(coefficients[..., own]) for part, own in pairs], axis=-2
        )

    def transpose_times(self, values: Array) -> Array:
        sums = [
            part.transpose_times(values[..., a, :]) for a, part in enumerate(self.parts)
        ]
        return np.concatenate(sums, axis=-1)

    def gram(self, weights: Array) -> Array:
        result = np.zeros((*weights.shape[:-3], self.dense_size, self.dense_size))
        for a, (part, own) in enumerate(zip(self.parts, self.columns, strict=True)):
            result[..., own, own] = part.gram(weights[..., a, a, :])
        if len(self.parts) == 1:
            return result
        pairs = list(combinations(enumerate(self.columns), 2))
        for rows, chunk in chunks(self):
            for (a, down), (b, across) in pairs:
                weighted = chunk[down] * weights[..., a, b, None, rows]
                result[..., down, across] += weighted @ chunk[across].T
        for (_, down), (_, across) in pairs:
            result[..., across, down] = result[..., down, across].swapaxes(-1, -2)
        return result

    def leverage(self, inner: Symmetric) -> Array:
        assert isinstance(inner, np.ndarray)
        result = np.empty((len(self.parts), len(self.parts), self.count))
        for a, (part, own) in enumerate(zip(self.parts, self.columns, strict=True)):
            result[a, a] = part.leverage(inner[own, own])
        if len(self.parts) == 1:
            return result
        for rows, chunk in chunks(self):
            for (a, down), (b, across) in combinations(enumerate(self.columns), 2):
                image = inner[down, across] @ chunk[across]
                np.einsum("ij,ij->j", image, chunk[down], out=result[a, b, rows])
                result[b, a, rows] = result[a, b, rows]
        return result
