"""Whiten the rows of a Gaussian model with AR(1) errors, for any ρ, from one pass over them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..families import Observations
from ..linalg.arrays import Array, Index, triangular
from .matrices.dense import DenseMatrix
from .rows import Block, LocalRows


@dataclass(frozen=True)
class LaggedRows:
    """R factors of the weighted rows z = [x, y], which stand in for the rows in any sum of squares."""

    firsts: Array
    """Of the rows that start a series."""
    pairs: Array
    """Of the other rows, each beside the row before it."""
    followers: int
    log_weights: float

    def whitened(self, rho: float) -> LocalRows:
        """Rows with the cross products of (zᵢ − ρzᵢ₋₁)/√(1 − ρ²), whose errors are independent."""
        width = self.firsts.shape[1]
        later = (self.pairs[:, :width] - rho * self.pairs[:, width:]) / np.sqrt(1 - rho**2)
        rows = np.vstack([self.firsts, later]).T.copy()
        return LocalRows(
            [Block(DenseMatrix(rows[:-1]), Observations(rows[-1], np.ones(rows.shape[1])))]
        )

    def log_jacobian(self, rho: float) -> float:
        """Of the whitening, without the prior weights."""
        return -self.followers / 2 * float(np.log1p(-(rho**2)))


def lag(blocks: Sequence[Block], size: int, starts: Index) -> LaggedRows:
    """Reduce consecutive blocks. ``starts`` is true at the first row of each series."""
    firsts, pairs = np.empty((0, size + 1)), np.empty((0, 2 * size + 2))
    last, done, log_weights = np.zeros((1, size + 1)), 0, 0.0
    for block in blocks:
        y = block.data.y if block.offset is None else block.data.y - block.offset
        log_weights += float(np.log(block.data.weights).sum())
        for rows, chunk in block.matrix.chunks():
            z = (np.vstack([chunk, y[rows]]) * np.sqrt(block.data.weights[rows])).T
            new = starts[done : done + len(z)]
            beside = np.hstack([z, np.vstack([last, z[:-1]])])
            firsts, pairs = (
                triangular(np.vstack([firsts, z[new]])),
                triangular(np.vstack([pairs, beside[~new]])),
            )
            last, done = z[-1:], done + len(z)
    return LaggedRows(firsts, pairs, int((~starts).sum()), log_weights)
