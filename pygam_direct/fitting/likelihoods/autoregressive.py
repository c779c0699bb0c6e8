"""Whiten the rows of a Gaussian model with AR(1) errors, for any ρ.

With z = √ω [x, y], a row that starts a series stays as it is, and any other becomes
(zᵢ − ρzᵢ₋₁)/√(1 − ρ²). The errors of those rows are independent.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...design.limits import check_memory
from ...design.matrices.dense import DenseMatrix, chunks
from ...design.matrices.grouped import (
    GroupedColumns,
    GroupedMatrix,
    GroupedTerms,
    OnePredictor,
)
from ...design.matrices.stacked import StackedMatrix
from ...design.rows import ModelMatrix
from ...families import Observations
from ...linalg.arrays import Array, Index, triangular
from ...linalg.symmetric import Sparsity
from .block import Block


class Series(ABC):
    """Consecutive blocks of rows. ``starts`` is true at the first row of each series."""

    def __init__(self, blocks: Sequence[Block], starts: Index) -> None:
        self.starts = starts
        self._log_weights = sum(np.log(block.data.weights).sum() for block in blocks)

    @abstractmethod
    def whitened(self, rho: float) -> Block:
        """Rows with the cross products of the whitened ones."""

    def saturated(self, rho: float, scale: float) -> float:
        """The log likelihood of a perfect fit, with the Jacobian of the whitening."""
        count = len(self.starts)
        followers = count - np.count_nonzero(self.starts)
        independent = self._log_weights - count * math.log(2 * math.pi * scale)
        return float(independent - followers * math.log1p(-(rho**2))) / 2


def series_of(blocks: Sequence[Block], starts: Index) -> Series:
    """The kind that suits the model matrix."""
    if isinstance(blocks[0].matrix, OnePredictor):
        return _GroupedSeries(blocks, starts)
    return _DenseSeries(blocks, starts)


def _weighted_rows(blocks: Sequence[Block]) -> Iterator[Array]:
    """Runs of the dense part of z, transposed."""
    for block in blocks:
        y = block.data.y if block.offset is None else block.data.y - block.offset
        for rows, chunk in chunks(block.matrix):
            yield np.vstack([chunk, y[rows]]) * np.sqrt(block.data.weights[rows])


def _unweighted(matrix: ModelMatrix, y: Array) -> Block:
    return Block(matrix, Observations(y, np.ones(len(y))))


class _DenseSeries(Series):
    """One pass reduces the rows to R factors, which stand in for them at every ρ."""

    def __init__(self, blocks: Sequence[Block], starts: Index) -> None:
        super().__init__(blocks, starts)
        width = blocks[0].matrix.dense_size + 1
        self._firsts = np.empty((0, width))
        self._pairs = np.empty((0, 2 * width))  # each later row, beside the one before
        last = np.zeros((1, width))
        done = 0
        for transposed in _weighted_rows(blocks):
            z = transposed.T
            first = starts[done : done + len(z)]
            pairs = np.hstack([z, np.vstack([last, z[:-1]])])
            self._firsts = triangular(np.vstack([self._firsts, z[first]]))
            self._pairs = triangular(np.vstack([self._pairs, pairs[~first]]))
            last = z[-1:]
            done += len(z)

    def whitened(self, rho: float) -> Block:
        later, earlier = np.hsplit(self._pairs, 2)
        innovations = (later - rho * earlier) / math.sqrt(1 - rho**2)
        z = np.vstack([self._firsts, innovations]).T.copy()
        return _unweighted(DenseMatrix(z[:-1]), z[-1])


class _GroupedSeries(Series):
    """Sparse columns have no small R factor, so the rows themselves are whitened."""

    def __init__(self, blocks: Sequence[Block], starts: Index) -> None:
        super().__init__(blocks, starts)
        check_memory(len(starts), blocks[0].matrix.dense_size + 1)
        self._z = np.hstack(list(_weighted_rows(blocks)))
        self._before = np.arange(len(starts)) - ~starts  # a first row is its own
        matrices = [b.matrix.grouped for b in blocks if isinstance(b.matrix, OnePredictor)]
        roots = np.sqrt(np.concatenate([block.data.weights for block in blocks]))
        self._groups = []
        for parts in zip(*(matrix.terms.groups for matrix in matrices), strict=True):
            codes = np.concatenate([part.codes for part in parts])
            values = np.vstack([part.values for part in parts]) * roots[:, None]
            self._groups.append(replace(parts[0], codes=codes, values=values))
        self._sparsity: Sparsity = matrices[0].sparsity + self._terms(0.0).sparsity()

    def _multipliers(self, rho: float) -> tuple[Array, Array]:
        """Of each row, and of the one before it."""
        own = np.where(self.starts, 1.0, 1 / math.sqrt(1 - rho**2))
        return own, np.where(self.starts, 0.0, -rho * own)

    def _terms(self, rho: float) -> GroupedTerms:
        own, lagged = self._multipliers(rho)
        groups: list[GroupedColumns] = []
        for group in self._groups:
            values = group.values * own[:, None]
            earlier = group.values[self._before] * lagged[:, None]
            codes = group.codes[self._before]
            if np.array_equal(codes, group.codes):  # no series changes its level
                groups.append(replace(group, values=values + earlier))
            else:
                groups.append(replace(group, values=values))
                groups.append(replace(group, codes=codes, values=earlier))
        return GroupedTerms(groups)

    def whitened(self, rho: float) -> Block:
        own, lagged = self._multipliers(rho)
        z = self._z * own + self._z.take(self._before, axis=1) * lagged
        dense = StackedMatrix([DenseMatrix(z[:-1])])
        matrix = GroupedMatrix(dense, self._terms(rho), self._sparsity)
        return _unweighted(OnePredictor(matrix), z[-1])
