"""Matrices with one large diagonal block, which is what a random effect with many levels makes of XᵀWX.

No row has two levels of one factor, so the effect's own block is diagonal. If it is eliminated first, the
factor of XᵀWX + S and every matrix of the derivatives keep that pattern, and g levels beside m other
coefficients cost gm² in place of (g + m)³. The functions at the end take these matrices or plain arrays.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .arrays import Array, Index

LEAST_LEVELS = 128
"""For a smaller random effect, plain dense products are quicker."""


@dataclass(frozen=True)
class Split:
    """Which of ``size`` coefficients make the diagonal block."""

    size: int
    run: slice

    @cached_property
    def rest(self) -> Index:
        """The others."""
        return np.delete(np.arange(self.size), self.run)

    @cached_property
    def places(self) -> Index:
        """Each of the others' place among them."""
        places = np.full(self.size, -1)
        places[self.rest] = np.arange(len(self.rest))
        return places

    def zeros(self, *stack: int) -> Array:
        """Storage for a stack of matrices."""
        return np.zeros((*stack, self.size, len(self.rest) + 1))


@dataclass(frozen=True)
class _Patterned:
    """``values`` holds the full columns of the other coefficients, then the diagonal block as a column."""

    split: Split
    values: Array

    __array_ufunc__ = None  # so that NumPy leaves ``array @ self`` to this class

    @property
    def panel(self) -> Array:
        return self.values[..., :-1]

    @property
    def spine(self) -> Array:
        return self.values[..., self.split.run, -1]

    @property
    def border(self) -> Array:
        return self.values[..., self.split.run, :-1]

    @property
    def corner(self) -> Array:
        return self.values[..., self.split.rest, :-1]

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.values.shape[:-1], self.split.size)

    def __len__(self) -> int:
        return len(self.values)

    def _filled(self) -> Array:
        matrix, run = np.zeros(self.shape), np.arange(self.split.size)[self.split.run]
        matrix[..., self.split.rest], matrix[..., run, run] = self.panel, self.spine
        return matrix


class Arrow(_Patterned):
    """A symmetric matrix, or a stack of them."""

    @classmethod
    def of(cls, split: Split, spine: Array, border: Array | float, corner: Array) -> Arrow:
        """From the diagonal block, the block beside it, and the block of the other coefficients."""
        values = split.zeros(*corner.shape[:-2])
        values[..., split.run, -1], values[..., split.run, :-1] = spine, border
        values[..., split.rest, :-1] = corner
        return cls(split, values)

    def __getitem__(self, members: Any) -> Arrow:
        return Arrow(self.split, self.values[members])

    def __add__(self, other: Arrow) -> Arrow:
        return Arrow(self.split, self.values + other.values)

    def __sub__(self, other: Arrow) -> Arrow:
        return Arrow(self.split, self.values - other.values)

    def __rmatmul__(self, rows: Array) -> Array:
        run, rest = self.split.run, self.split.rest
        image = np.empty(
            np.broadcast_shapes(rows.shape, (*self.shape[:-2], self.split.size))
        )
        image[..., rest] = rows @ self.panel
        image[..., run] = rows[..., run] * self.spine + rows[
            ..., rest
        ] @ self.border.swapaxes(-1, -2)
        return image

    __matmul__ = __rmatmul__  # with a vector, the two are the same

    def sum(self, axis: int) -> Arrow:
        return Arrow(self.split, self.values.sum(axis=axis))

    def diagonal(self) -> Array:
        diagonal = self.values[:, -1].copy()
        diagonal[self.split.rest] = self.corner.diagonal()
        return diagonal

    def trace(self) -> float:
        return float(self.diagonal().sum())

    def dense(self) -> Array:
        matrix = self._filled()
        matrix[..., self.split.rest, :] = self.panel.swapaxes(-1, -2)
        return matrix


class ArrowRoot(_Patterned):
    """A matrix P whose only entries in the columns of the diagonal block are on the diagonal."""

    def __matmul__(self, columns: Array) -> Array:
        image = self.panel @ columns[self.split.rest]
        image[self.split.run] += (self.spine * columns[self.split.run].T).T
        return image

    def __rmatmul__(self, rows: Array) -> Array:
        image = rows * self.values[:, -1]
        image[..., self.split.rest] = rows @ self.panel
        return image

    def __getitem__(self, rows: Index) -> Array:
        taken = np.zeros((*rows.shape, self.split.size))
        np.put_along_axis(taken, rows[..., None], self.values[rows, -1:], axis=-1)
        taken[..., self.split.rest] = self.panel[rows]
        return taken

    def dense(self) -> Array:
        return self._filled()


Symmetric: TypeAlias = Any
"""An array of shape (..., q, q), or an `Arrow`."""

Root: TypeAlias = Any
"""An array of shape (q, rank), or an `ArrowRoot`."""


def dense(matrix: Symmetric | Root) -> Array:
    """The matrix in full."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.dense()


def block(matrix: Symmetric, index: Index) -> Array:
    """Some rows and the same columns, all outside any diagonal block."""
    if isinstance(matrix, Arrow):
        return matrix.panel[index][:, matrix.split.places[index]]
    return matrix[index][:, index]


def identity_less(matrix: Symmetric) -> Symmetric:
    """I − A."""
    if isinstance(matrix, Arrow):
        return (
            Arrow.of(matrix.split, np.ones(1), 0.0, np.eye(len(matrix.split.rest))) - matrix
        )
    difference = -matrix
    difference.ravel()[:: len(matrix) + 1] += 1
    return difference


def after_zeros(count: int, stack: Symmetric) -> Symmetric:
    """The stack with ``count`` zero matrices in front."""
    if isinstance(stack, Arrow):
        return Arrow(stack.split, after_zeros(count, stack.values))
    return np.concatenate([np.zeros((count, *stack.shape[1:])), stack])


def traces(stack: Symmetric) -> Array:
    """tr Aₖ."""
    if isinstance(stack, Arrow):
        return stack.spine.sum(axis=1) + traces(stack.corner)
    return stack.trace(axis1=1, axis2=2)


def dots(stack: Symmetric, other: Symmetric) -> Array:
    """tr(AₖB) for each k, or tr(AₖBₘ) for each k and m."""
    if isinstance(stack, Arrow):
        doubled = other.values.copy()
        doubled[..., stack.split.run, :-1] *= 2
        stack, other = stack.values, doubled
    size = stack.shape[1] * stack.shape[2]
    return stack.reshape(len(stack), size) @ other.reshape(*other.shape[:-2], size).T


def product(stack: Symmetric, other: Symmetric) -> Symmetric:
    """AₖB, or as much of it as `dots` with a symmetric matrix sees."""
    if not isinstance(stack, Arrow):
        return stack @ other
    d, B, C, e, E, F = (
        stack.spine,
        stack.border,
        stack.corner,
        other.spine,
        other.border,
        other.corner,
    )
    border = (d[..., None] * E + B @ F + e[:, None] * B + E @ C) / 2
    return Arrow.of(
        stack.split, d * e + (B * E).sum(axis=-1), border, B.swapaxes(-1, -2) @ E + C @ F
    )


def whiten(matrix: Symmetric, P: Root) -> Symmetric:
    """PᵀAP."""
    if isinstance(P, np.ndarray):
        return P.T @ dense(matrix) @ P
    beside = matrix.spine[..., None] * P.border + matrix.border @ P.corner
    corner = P.border.T @ beside + P.corner.T @ (matrix.panel.swapaxes(-1, -2) @ P.panel)
    return Arrow.of(P.split, matrix.spine * P.spine**2, P.spine[:, None] * beside, corner)


def unwhiten(matrix: Symmetric | None, P: Root) -> Symmetric:
    """PAPᵀ, where ``None`` is the identity; of an arrow, only the entries in its pattern."""
    if isinstance(P, np.ndarray):
        return P @ P.T if matrix is None else P @ matrix @ P.T
    if matrix is None:
        matrix = identity_less(Arrow(P.split, P.split.zeros()))
    scaled, image = P.spine[:, None] * matrix.border, P.border @ matrix.corner
    spine = P.spine**2 * matrix.spine + ((2 * scaled + image) * P.border).sum(axis=1)
    return Arrow.of(
        P.split, spine, (scaled + image) @ P.corner.T, P.corner @ matrix.corner @ P.corner.T
    )


def projector_off(rows: Index, P: Root) -> tuple[Symmetric, float]:
    """The projector on the complement of some rows of P, and the log determinant of their cross product."""
    taken = P.panel[rows] if isinstance(P, ArrowRoot) else P[rows]
    Q, R = np.linalg.qr(taken[taken.any(axis=1)].T)
    projector = identity_less(Q @ Q.T)
    if isinstance(P, ArrowRoot):
        projector = Arrow.of(P.split, np.ones(1), 0.0, projector)
    return projector, 2 * float(np.log(np.abs(R.diagonal())).sum())


def projected(stack: Symmetric, projector: Symmetric) -> Symmetric:
    """Each matrix between two copies of a result of `projector_off`."""
    if isinstance(projector, Arrow):
        return whiten(stack, ArrowRoot(projector.split, projector.values))
    return projector @ stack @ projector
