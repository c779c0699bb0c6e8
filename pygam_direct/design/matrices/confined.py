"""A model matrix whose dense coefficients are confined to a subspace."""

from __future__ import annotations

import numpy as np

from ...linalg.arrays import Array
from ...linalg.symmetric import Symmetric, mapped
from ..rows import ModelMatrix


def lifted(coefficients: Array, lift: Array) -> Array:
    """Apply ``lift`` to the first coefficients along the last axis, and keep the rest."""
    dense, sparse = np.split(coefficients, [lift.shape[1]], axis=-1)
    return np.concatenate([dense @ lift.T, sparse], axis=-1)


class ConfinedMatrix:
    """X times ``lift``, which takes the subspace's coefficients to the dense ones of X."""

    def __init__(self, whole: ModelMatrix, lift: Array) -> None:
        self.whole = whole
        self.lift = lift
        self.count = whole.count
        self.dense_size = lift.shape[1]

    def transposed_rows(self, rows: slice) -> Array:
        return self.lift.T @ self.whole.transposed_rows(rows)

    def times(self, coefficients: Array) -> Array:
        return self.whole.times(lifted(coefficients, self.lift))

    def transpose_times(self, values: Array) -> Array:
        return lifted(self.whole.transpose_times(values), self.lift.T)

    def gram(self, weights: Array) -> Symmetric:
        return mapped(self.whole.gram(weights), self.lift)

    def leverage(self, inner: Symmetric) -> Array:
        return self.whole.leverage(mapped(inner, self.lift.T))
