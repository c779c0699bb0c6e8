"""The Cholesky factor of a sparse matrix, and its inverse where the matrix has entries.

Each stage eliminates diagonal blocks A, with sides B, from the later coefficients C:

    A⁻¹ = PPᵀ,    L = A⁻¹B,    C ← C − BᵀL.

Going back through the stages gives the inverse Z on the factor's pattern (Takahashi and
others 1973), and differentiating both passes gives ZMZ there. Vectors are columns here.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..algebra import row_blocks
from ..arrays import Array, Index, Sparse, unit_rows
from .stages import Elimination, Stage

SOLVED_AT_ONCE = 2**22
"""Entries of a batch of right-hand sides."""

LARGE_STAGE = 4000
"""With more multipliers, a stage repays the making of a sparse matrix."""


class _Step(NamedTuple):
    """What one stage leaves."""

    stage: Stage
    clique: Index
    root: Array
    """P, of shape (g, t, b, b)."""
    multipliers: Array
    """L, of shape (g, t, b, m)."""


def _transposed(stack: Array) -> Array:
    return stack.swapaxes(-1, -2)


def _joined(blocks: Array) -> Array:
    """From shape (g, t, b, m) to (g, tb, m)."""
    g, t, b, m = blocks.shape
    return blocks.reshape(g, t * b, m)


def _product(left: Array, right: Array) -> Array:
    """Stacked matrix products. With one inner index, broadcasting is much the quicker."""
    return left * right if left.shape[-1] == 1 else left @ right


def _times_blocks(left: Array, blocks: Array) -> Array:
    """Stacked products with square blocks, which are diagonal for many a penalty."""
    diagonals = blocks.diagonal(axis1=-2, axis2=-1)
    if np.count_nonzero(blocks) == np.count_nonzero(diagonals):
        return left * diagonals[..., None, :]
    return _product(left, blocks)


def _times_transpose(stack: Array) -> Array:
    """AAᵀ for each A. NumPy halves the work of a single one."""
    if stack[..., 0, 0].size > 1:
        return _product(stack, _transposed(stack))
    single = stack.reshape(stack.shape[-2:])
    return (single @ single.T).reshape(*stack.shape[:-1], -1)


def _squared(roots: Array) -> Array:
    """PPᵀ for each upper triangular P. LAPACK saves two thirds of a single one's work."""
    if roots[..., 0, 0].size > 1:
        return _times_transpose(roots)
    lower = lapack.dlauum(roots[0, 0].T, lower=1)[0]
    whole = lower + lower.T
    np.fill_diagonal(whole, lower.diagonal())
    return whole.reshape(roots.shape)


def _inverse_roots(blocks: Array) -> Array | None:
    """Upper triangular P with PPᵀ = A⁻¹ for each block; ``None`` if one is not definite."""
    width = blocks.shape[-1]
    stack = blocks.reshape(-1, width, width)
    if len(stack) <= width:
        roots = stack.copy()
        for root in roots:
            # To LAPACK the transpose is the contiguous one, so it can work in place.
            if lapack.dpotrf(root.T, lower=1, overwrite_a=1)[1]:
                return None
            lapack.dtrtri(root.T, lower=1, overwrite_c=1)
        return roots.reshape(blocks.shape)
    # Many small blocks: orthonormalise the columns of P under A, in all blocks at once.
    A = np.ascontiguousarray(stack.transpose(1, 2, 0))
    P = np.zeros_like(A)
    for j in range(width):
        shares = np.einsum("ikg,ig->kg", P[:j, :j], A[:j, j])
        pivots = A[j, j] - np.einsum("kg,kg->g", shares, shares)
        if not pivots.min() > 0:
            return None
        P[j, j] = 1 / np.sqrt(pivots)
        P[:j, j] = np.einsum("ikg,kg->ig", P[:j, :j], shares) * -P[j, j]
    return np.ascontiguousarray(P.transpose(2, 0, 1)).reshape(blocks.shape)


def _loaded(elimination: Elimination, entries: Array) -> Array:
    """A workspace with a matrix's entries.

    On the way forward, a side holds the sum of an entry and its mirror image. That lets
    whole symmetric updates be added, with no need to pick out one triangle.
    """
    return np.bincount(elimination.places, entries, elimination.length)


def factor_sparse(elimination: Elimination, entries: Array) -> SparseFactor | None:
    """Factor the matrix with these entries; ``None`` if it is not positive definite."""
    workspace = _loaded(elimination, entries)
    steps = []
    pivots = np.empty(elimination.sparsity.size + 1)
    for stage, clique in zip(elimination.stages, elimination.cliques, strict=True):
        workspace[stage.padding] = 1
        root = _inverse_roots(stage.blocks(workspace))
        if root is None:
            return None
        pivots[stage.own] = root.diagonal(axis1=2, axis2=3) ** -2
        multipliers = stage.sides(workspace)
        if stage.neighbours.size:
            whitened = _product(_transposed(root), multipliers / 2)
            columns = _transposed(_joined(whitened))
            for groups in _in_cache(clique):
                update = _times_transpose(columns[groups])
                np.subtract.at(workspace, clique[groups].ravel(), update.ravel())
            multipliers = _product(root, whitened)
        steps.append(_Step(stage, clique, root, multipliers))
    return SparseFactor(elimination, entries, steps, pivots[:-1])


class SparseFactor:
    """A factor of an s × s matrix, with a root P of its inverse."""

    def __init__(
        self, elimination: Elimination, entries: Array, steps: list[_Step], pivots: Array
    ) -> None:
        self.elimination = elimination
        self.entries = entries
        self._steps = steps
        self._joined_steps = [step for step in steps if step.stage.neighbours.size]
        self._lone_blocks = [
            (step.stage.own.ravel(), step.root[0, 0])
            for step in steps
            if step.stage.is_lone_block
        ]
        self.log_determinant = float(np.log(pivots).sum())
        self.least_pivot = float((pivots / entries[elimination.sparsity.diagonal]).min())

    @property
    def is_block_diagonal(self) -> bool:
        """Whether no stage changes a later one."""
        return not self._joined_steps

    @cached_property
    def _small_roots(self) -> Sparse:
        """The roots of all the blocks but the lone large ones, as one matrix."""
        roots = [step.root.ravel() for step in self._steps if not step.stage.is_lone_block]
        return self.elimination.block_diagonal(np.concatenate([np.empty(0), *roots]))

    @cached_property
    def _scalar_sides(self) -> dict[int, Sparse]:
        """Lᵀ of each large scalar stage, by its place among the joined steps."""
        return {
            number: step.stage.as_sparse(step.multipliers)
            for number, step in enumerate(self._joined_steps)
            if step.stage.is_scalar and step.multipliers.size > LARGE_STAGE
        }

    def whiten(self, columns: Array) -> Array:
        """PᵀV, for V of shape (s, count): eliminate forward, then scale by each root."""
        values = self._padded(columns)
        for number, (stage, _, _, multipliers) in enumerate(self._joined_steps):
            own = _joined(values.take(stage.own, axis=0))
            distinct, collector = stage.collector
            if number in self._scalar_sides:
                values[distinct] -= self._scalar_sides[number] @ own[:, 0]
            else:
                passed = _product(_transposed(_joined(multipliers)), own)
                values[distinct] -= collector @ passed.reshape(stage.neighbours.size, -1)
        values = values[: len(columns)]
        whitened = self._small_roots.T @ values
        for own, root in self._lone_blocks:
            whitened[own] = root.T @ values[own]
        return whitened

    def colour(self, columns: Array) -> Array:
        """PV: scale by each root, then substitute backward."""
        values = self._small_roots @ columns
        for own, root in self._lone_blocks:
            values[own] = root @ columns[own]
        values = self._padded(values)
        for stage, _, _, multipliers in reversed(self._joined_steps):
            later = _product(_joined(multipliers), values.take(stage.neighbours, axis=0))
            values[stage.own] -= later.reshape(*stage.own.shape, -1)
        return values[: len(columns)]

    def _padded(self, columns: Array) -> Array:
        """A copy with a row for the padding, if any stage is to change it."""
        if not self._joined_steps:
            return columns
        return np.vstack([columns, np.zeros(columns.shape[1])])

    @cached_property
    def _block_inverses(self) -> list[Array]:
        """A⁻¹ for each stage."""
        return [_squared(step.root) for step in self._steps]

    def _backward(self) -> Iterator[tuple[_Step, Array]]:
        return zip(self._steps[::-1], self._block_inverses[::-1], strict=True)

    @cached_property
    def _inverse(self) -> Array:
        """A workspace with Z."""
        Z = np.zeros(self.elimination.length)
        for (stage, clique, _, L), inverse in self._backward():
            stage.blocks(Z)[:] = inverse
            if stage.neighbours.size:
                sides = _times_clique(L, Z, clique)
                stage.sides(Z)[:] = -sides
                stage.blocks(Z)[:] += _product(sides, _transposed(L))
        return Z

    def inverse(self) -> Array:
        """The entries of Z, where the matrix has entries."""
        return self._inverse[self.elimination.places]

    def inverse_at(self, rows: Index, columns: Index) -> Array:
        """Any entries of Z. Those off the factor's pattern cost a solve for each column."""
        elimination = self.elimination
        places = elimination.locate(rows, columns)
        values = self._inverse[places]
        unknown = np.flatnonzero(places == elimination.length - 1)
        if len(unknown):  # as in a contrast of two groups, which share nothing here
            values[unknown] = 0
            labels = elimination.components
            unknown = unknown[labels[rows[unknown]] == labels[columns[unknown]]]
        # The coefficients that are eliminated later are the fewer.
        earlier, later = elimination.in_order(rows[unknown], columns[unknown])
        distinct, codes = np.unique(later, return_inverse=True)
        size = elimination.sparsity.size
        for batch in row_blocks(len(distinct), size, SOLVED_AT_ONCE):
            solved = self.colour(self.whiten(unit_rows(distinct[batch], size).T))
            inside = (batch.start <= codes) & (codes < batch.stop)
            values[unknown[inside]] = solved[earlier[inside], codes[inside] - batch.start]
        return values

    def _moved(self, entries: Array) -> Array:
        """A workspace with the derivative of the forward pass along a matrix M.

        Each stage's blocks hold N, the derivative of its A. Where K is that of its B, the
        sides hold E = K − NL.
        """
        Y = _loaded(self.elimination, entries)
        for stage, clique, _, L in self._steps:
            if not Y[stage.start : stage.stop].any():
                continue
            blocks = stage.blocks(Y)
            blocks[:] = (blocks + _transposed(blocks)) / 2
            if not stage.neighbours.size:
                continue
            image = _product(blocks, L)
            sides = stage.sides(Y)
            sides[:] = sides / 2 - image
            # The later coefficients lose LᵀK + KᵀL − LᵀNL. That is the symmetric part of
            # this, and each stage takes the symmetric part of what it is left.
            left = _transposed(_joined(L))
            right = _joined(2 * sides + image)
            for groups in _in_cache(clique):
                update = _product(left[groups], right[groups])
                np.subtract.at(Y, clique[groups].ravel(), update.ravel())
        return Y

    def fill_trace_vectors(self, entries: Array, left: Array, right: Array) -> None:
        """Write u(M) and v(M) into zeros, such that tr(ZMZM′) = u(M)·v(M′).

        That trace is a sum over the stages, of tr(A⁻¹NA⁻¹N′) + 2 tr(A⁻¹EZE′ᵀ).
        """
        Y = self._moved(entries)
        for step, inverse in zip(self._steps, self._block_inverses, strict=True):
            stage = step.stage
            if not Y[stage.start : stage.stop].any():
                continue
            stage.blocks(left)[:] = _times_blocks(inverse, stage.blocks(Y))
            stage.blocks(right)[:] = _transposed(stage.blocks(left))
            if stage.neighbours.size:
                stage.sides(right)[:] = stage.sides(Y)
                solved = _product(2 * inverse, stage.sides(Y))
                stage.sides(left)[:] = _times_clique(solved, self._inverse, step.clique)

    def sandwich(self, entries: Array) -> Array:
        """The entries of ZMZ, which is minus the derivative of Z along M."""
        Y = self._moved(entries)
        for (stage, clique, _, L), inverse in self._backward():
            blocks = _product(_times_blocks(inverse, stage.blocks(Y)), inverse)
            if stage.neighbours.size:
                solved = _product(inverse, stage.sides(Y))
                direct = _times_clique(solved, self._inverse, clique)
                sides = direct - _times_clique(L, Y, clique)
                blocks -= _product(direct, _transposed(L)) + _product(L, _transposed(sides))
                stage.sides(Y)[:] = sides
            stage.blocks(Y)[:] = blocks
        return Y[self.elimination.places]


def _times_clique(sides: Array, workspace: Array, clique: Index) -> Array:
    """Each side times the block of a workspace among its neighbours."""
    joined = _joined(sides)
    images = np.empty(joined.shape)
    for groups in _in_cache(clique):
        blocks = workspace.take(clique[groups], mode="clip")  # quicker than to raise
        images[groups] = _product(joined[groups], blocks)
    return images.reshape(sides.shape)


def _in_cache(clique: Index) -> Iterator[slice]:
    """Runs of a stage's groups, so few that their blocks of neighbours stay in cache."""
    return row_blocks(len(clique), clique[0].size)
