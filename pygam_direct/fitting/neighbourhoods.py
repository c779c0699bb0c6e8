"""The rows that neighbourhood cross validation leaves out, and the fits without them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..linalg.algebra import row_blocks
from ..linalg.arrays import Array, Index

GATHERED_AT_ONCE = 2**18
"""Entries of the model matrix that a batch of folds copies."""


class Folds(NamedTuple):
    """F distinct neighbourhoods, each of m rows. Both fields have the shape (F, m)."""

    left_out: Index
    predicted: Index
    """The mask of the rows whose own neighbourhood this is."""


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """Folds, by size. Every row is predicted in exactly one of them."""

    by_size: tuple[Folds, ...]
    positions: Index
    """Where each row lies in the user's table, for messages."""

    @classmethod
    def single_rows(cls, positions: Index) -> Neighbourhoods:
        """Those of leave-one-out cross validation."""
        rows = np.arange(len(positions))[:, None]
        return cls((Folds(rows, np.ones(rows.shape, bool)),), positions)

    @classmethod
    def of(cls, neighbours: Sequence[Index], positions: Index) -> Neighbourhoods:
        """From each row's neighbours, which are sorted and include the row itself."""
        sizes = np.array([len(rows) for rows in neighbours])
        by_size = []
        for size in np.unique(sizes):
            owners = np.flatnonzero(sizes == size)
            listed = np.array([neighbours[row] for row in owners.tolist()])
            # The rows of a cluster share a neighbourhood, and so need only one refit.
            left_out, fold = np.unique(listed, axis=0, return_inverse=True)
            predicted = np.zeros(left_out.shape, bool)
            predicted[fold.ravel(), (listed == owners[:, None]).argmax(axis=1)] = True
            by_size.append(Folds(left_out, predicted))
        return cls(tuple(by_size), positions)

    def batches(self, width: int) -> Iterator[Folds]:
        """Runs of folds, whose rows of a matrix this wide fit in a cache."""
        for left_out, predicted in self.by_size:
            count, size = left_out.shape
            for run in row_blocks(count, size * max(width, 1), GATHERED_AT_ONCE):
                yield Folds(left_out[run], predicted[run])


class Downdates:
    """The whitened Hessians I − KᵀWK that are left when each of F folds is dropped.

    Parameters
    ----------
    K : ndarray of shape (F, m, width)
        The whitened rows of each fold.
    weights : ndarray of shape (F, m)
        Their observed weights, of either sign.
    """

    def __init__(self, K: Array, weights: Array) -> None:
        self.K = K
        _, size, width = K.shape
        # (I − KᵀWK)⁻¹Kᵀ = Kᵀ(I − WKKᵀ)⁻¹, so the smaller of two systems will do.
        self._by_rows = size <= width
        weighted = K * weights[..., None]
        if self._by_rows:
            self._systems = np.eye(size) - weighted @ K.swapaxes(1, 2)
        else:
            self._systems = np.eye(width) - K.swapaxes(1, 2) @ weighted

    def are_valid(self) -> bool:
        """Whether every determinant is positive, as it is about a minimum."""
        return bool((np.linalg.slogdet(self._systems).sign > 0).all())

    def solve(self, values: Array) -> Array:
        """(I − KᵀWK)⁻¹Kᵀv for each fold: from shape (F, m) to (F, width)."""
        if self._by_rows:
            solved = np.linalg.solve(self._systems, values[..., None])
            return (solved.swapaxes(1, 2) @ self.K)[:, 0]
        gradients = (values[:, None] @ self.K).swapaxes(1, 2)
        return np.linalg.solve(self._systems, gradients)[..., 0]

    def at_rows(self, steps: Array) -> Array:
        """How each fold's step moves η at its own rows: from (F, width) to (F, m)."""
        return (self.K @ steps[..., None])[..., 0]
