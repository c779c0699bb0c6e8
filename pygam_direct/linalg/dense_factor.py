"""Factor a dense G by Cholesky or by QR, with rank detection (Wood 2008, section 3.2)."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from .arrays import Array, Index, Matrix
from .factor import CrossProduct, Whitened
from .symmetric import Symmetric
from .total_penalty import TotalPenalty

EPSILON = sys.float_info.epsilon

WELL_CONDITIONED = 1e-7
"""The least pivot of G, on a unit diagonal, at which Cholesky gives traces to about
1e-8."""

CHOLESKY_RANK = 1e-14
"""A smaller pivot of the scaled G is rounding error."""

INDEFINITE = 1e-6
"""On a unit diagonal, no rounding error makes an eigenvalue of G this far below zero."""

QR_RANK = 1e-13
"""A smaller diagonal entry of R, when the columns have unit length, is rounding error."""

FEW_ROWS = 4
"""Below this many rows for each coefficient and product, XP is the cheaper to whiten."""


@dataclass(frozen=True, eq=False)
class DenseWhitened:
    """Whitened matrices in full, of shape (M, width, width)."""

    stack: Array

    def __add__(self, other: DenseWhitened) -> DenseWhitened:
        return DenseWhitened(self.stack + other.stack)

    def combined(self, weights: Array) -> DenseWhitened:
        return DenseWhitened(combinations(weights, self.stack))

    def times(self, vectors: Array) -> Array:
        if vectors.ndim == 1:
            return self.stack @ vectors
        return vectors @ self.stack

    def traces(self) -> Array:
        return self.stack.trace(axis1=1, axis2=2)

    def dots(self, other: DenseWhitened) -> Array:
        return inner_products(self.stack, other.stack)

    def rough_dots(self) -> Array:
        return self.dots(self)

    def in_full(self) -> Array:
        return self.stack

    def triple_dots(self, single: DenseWhitened) -> Array:
        return inner_products(self.stack, self.stack @ single.stack[0])


def _flat(stack: Array) -> Array:
    if len(stack):
        return stack.reshape(len(stack), -1)
    return stack.reshape(0, math.prod(stack.shape[1:]))


def inner_products(left: Array, right: Array) -> Array:
    """The sum of the products of entries, for each member of one stack and of another."""
    return _flat(left).dot(_flat(right).T)


def combinations(weights: Array, stack: Array) -> Array:
    """A linear combination of the members of a stack for each row of ``weights``."""
    return weights.dot(_flat(stack)).reshape(len(weights), *stack.shape[1:])


class DenseFactor:
    """A factor that holds P, of shape (q, rank). A dropped coefficient's row is zero.

    ``ill_conditioned`` says that later products should avoid squaring X.
    """

    def __init__(
        self,
        root: Array,
        log_determinant: float = math.nan,
        rounding: float = EPSILON,
        ill_conditioned: bool = False,
    ) -> None:
        self.root = root
        self.log_determinant = log_determinant
        self.rounding = rounding
        self.ill_conditioned = ill_conditioned

    @property
    def rank(self) -> int:
        return int(self.root.shape[1])

    @property
    def width(self) -> int:
        return self.rank

    @cached_property
    def freedom(self) -> Array:
        return self.root.any(axis=1).astype(float)

    @property
    def solver(self) -> DenseSolver:
        return DenseSolver("auto")

    def solve(self, vectors: Array) -> Array:
        return self.colour(self.whiten(vectors))

    def whiten(self, vectors: Array) -> Array:
        return vectors @ self.root

    def colour(self, vectors: Array) -> Array:
        return vectors @ self.root.T

    def root_rows(self, index: Index | slice) -> Array:
        return self.root[index]

    def probes(self, random: Array) -> Array:
        return np.eye(self.rank)

    def whiten_matrices(self, stack: Symmetric) -> DenseWhitened:
        assert isinstance(stack, np.ndarray)
        return DenseWhitened(self.root.T @ stack @ self.root)

    def whiten_penalties(self, penalty: TotalPenalty) -> DenseWhitened:
        P = self.root
        stack = np.empty((len(penalty.sp), self.rank, self.rank))
        roots = np.sqrt(penalty.parts)
        for out, root, span in zip(stack, roots, penalty.penalties.spans, strict=True):
            image = root[span, None] * P[span]
            image.T.dot(image, out)
        for overlap, root in penalty.roots:
            image = root @ P[overlap.columns]
            for k in np.unique(overlap.owners):
                own = image[overlap.owners == k]
                stack[k] += own.T @ own
        return DenseWhitened(stack)

    def inverse(self, inner: Whitened | None = None) -> Array:
        return self._root_times(inner) @ self.root.T

    def shrinkage(self, penalty: TotalPenalty, inner: Whitened | None = None) -> Array:
        penalised = penalty.times_rows(self.root.T)
        return np.einsum("ij,ji->i", self._root_times(inner), penalised)

    def _root_times(self, inner: Whitened | None) -> Array:
        return self.root if inner is None else inner.times(self.root)[0]

    def variances(self, rows: Matrix) -> Array:
        whitened = self.root.T @ rows.T  # with the rows last, the inner loop is long
        return np.einsum("ij,ij->j", whitened, whitened)

    def block_root(self, index: Index) -> Array:
        return self.root[index]

    def prefers_whitened_rows(self, rows: int, products: int) -> bool:
        return self.ill_conditioned or rows < FEW_ROWS * (products + 1) * len(self.root)


class CholeskyFactor(DenseFactor):
    """G = RᵀR. Most steps of P-IRLS only solve, so P = R⁻¹ is found on demand."""

    def __init__(self, R: Array, pivot: float) -> None:
        self._R = R
        self.rounding = EPSILON / pivot
        self.ill_conditioned = False

    @cached_property
    def root(self) -> Array:  # type: ignore[override]
        return lapack.dtrtri(self._R)[0]

    @cached_property
    def log_determinant(self) -> float:  # type: ignore[override]
        return _log_determinant(self._R)

    @property
    def rank(self) -> int:
        return len(self._R)

    def solve(self, vectors: Array) -> Array:
        return lapack.dpotrs(self._R, vectors.T)[0].T


@dataclass(frozen=True)
class DenseSolver:
    """``method`` is ``"qr"``, ``"cholesky"``, or ``"auto"`` for Cholesky while safe."""

    method: str

    def factor(self, data: CrossProduct, penalty: TotalPenalty) -> DenseFactor | None:
        assert isinstance(data.matrix, np.ndarray)
        if not len(data.matrix):
            return DenseFactor(data.matrix, 0.0)
        if self.method == "qr":
            return _pivoted_qr(data, penalty)
        G = penalty.added_to(data.matrix)
        if self.method == "cholesky":
            return _pivoted_cholesky(G)
        factor = _cholesky(G)
        if factor is not None or _is_clearly_indefinite(G):
            return factor
        return _pivoted_qr(data, penalty)


def _log_determinant(R: Array) -> float:
    return 2 * float(np.log(np.abs(R.diagonal())).sum())


def _cholesky(G: Array) -> DenseFactor | None:
    R, failed = lapack.dpotrf(G)
    if failed:
        return None
    pivot = (R.diagonal() ** 2 / G.diagonal()).min()
    return CholeskyFactor(R, pivot) if pivot > WELL_CONDITIONED else None


def _is_clearly_indefinite(G: Array) -> bool:
    """Whether G has a negative eigenvalue beyond rounding, so that QR would fail."""
    diagonal = G.diagonal()
    margin = np.where(diagonal == 0, 1, INDEFINITE * np.abs(diagonal))
    return bool(np.isfinite(G).all() and lapack.dpotrf(G + np.diag(margin))[1])


def _on_kept(R: Array, kept: Index, size: int, rounding: float, by_qr: bool) -> DenseFactor:
    """The factor with G = RᵀR on the coefficients ``kept``, in their order."""
    root = np.zeros((size, len(kept)))
    root[kept] = lapack.dtrtri(R)[0]
    return DenseFactor(root, _log_determinant(R), rounding, by_qr)


def _pivoted_cholesky(G: Array) -> DenseFactor | None:
    if not (G.diagonal() >= 0).all():
        return None
    lengths = np.sqrt(np.where(G.diagonal() > 0, G.diagonal(), 1))
    scaled = G / lengths / lengths[:, None]
    R, order, rank, _ = lapack.dpstrf(scaled, tol=CHOLESKY_RANK)
    R = np.triu(R[:rank])
    kept, dropped = np.split(order - 1, [rank])
    left_over = scaled.diagonal()[dropped] - (R[:, rank:] ** 2).sum(axis=0)
    indefinite = (left_over < -np.sqrt(CHOLESKY_RANK)).any()
    if rank == 0 or indefinite:
        return None
    rounding = EPSILON / R[-1, rank - 1] ** 2
    return _on_kept(R[:, :rank] * lengths[kept], kept, len(G), rounding, by_qr=False)


def _pivoted_qr(data: CrossProduct, penalty: TotalPenalty) -> DenseFactor | None:
    positive, negative = data.roots
    stacked = np.vstack([positive, penalty.root()])
    lengths = np.linalg.norm(stacked, axis=0)
    if not np.isfinite(lengths).all() or not lengths.any():
        return None
    lengths[lengths == 0] = 1
    stacked /= lengths
    # Sorted rows keep the small ones accurate beside a huge penalty.
    largest_first = np.argsort(-np.abs(stacked).max(axis=1), kind="stable")
    R, order, *_ = lapack.dgeqp3(stacked[largest_first])
    rank = int((np.abs(R.diagonal()) > QR_RANK).sum())
    kept = order[:rank] - 1
    rounding = EPSILON / abs(R[rank - 1, rank - 1])
    R = np.triu(R[:rank, :rank]) * lengths[kept]
    if len(negative):
        # G = Rᵀ(I − NᵀN)R, where N = R₋R⁻¹ (Wood 2011, section 3.3).
        N = lapack.dtrtrs(R, negative[:, kept].T, trans=1)[0]
        correction, failed = lapack.dpotrf(np.eye(rank) - N @ N.T)
        if failed:
            return None
        R = correction @ R
    return _on_kept(R, kept, len(lengths), rounding, by_qr=True)
