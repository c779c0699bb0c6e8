"""Factor G = XᵀWX + S, by Cholesky or by QR, with rank detection (section 3.2)."""

from __future__ import annotations

import math
import sys
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ..linalg.arrays import Array, Index
from ..linalg.arrow import Arrow, ArrowRoot, Root, dense
from .likelihood import Information
from .penalties import TotalPenalty

WELL_CONDITIONED = 1e-7
"""The least pivot of G, scaled to a unit diagonal, at which Cholesky still gives traces to about 1e-8."""

CHOLESKY_RANK = 1e-14
"""A smaller pivot of the scaled G is rounding error."""

QR_RANK = 1e-13
"""A smaller diagonal entry of R, when the columns have unit length, is rounding error."""


class Decomposition:
    """G = RᵀR on the coefficients ``kept``, in their order; on all of them if that is ``None``."""

    def __init__(
        self, R: Array, size: int, kept: Index | None, pivot: float, careful: bool
    ) -> None:
        self.R, self.size, self.kept = R, size, kept
        self.careful = careful
        """Whether G is so ill-conditioned that later products should avoid squaring X."""
        self.rounding = sys.float_info.epsilon / (math.sqrt(pivot) if careful else pivot)
        """The relative error to expect in what is computed from it."""

    def solve(self, vector: Array) -> Array:
        """G⁻¹v."""
        if self.kept is None:
            return lapack.dpotrs(self.R, vector)[0]
        return self.P @ (vector @ self.P)

    @cached_property
    def P(self) -> Root:
        """The paper's P, of shape (q, rank), with G⁻¹ = PPᵀ."""
        inverse = lapack.dtrtri(self.R)[0] if len(self.R) else self.R
        if self.kept is None:
            return inverse
        P = np.zeros((self.size, len(inverse)))
        P[self.kept] = inverse
        return P

    @property
    def log_determinant(self) -> float:
        """log|G|."""
        return 2 * float(np.log(np.abs(self.R.diagonal())).sum())


class ArrowDecomposition(Decomposition):
    """The diagonal block of G is eliminated first, and R is the factor of what it leaves."""

    def __init__(self, G: Arrow, R: Array, pivot: float) -> None:
        super().__init__(R, len(G), None, pivot, False)
        self.G = G

    def solve(self, vector: Array) -> Array:
        return self.P @ (vector @ self.P)

    @cached_property
    def P(self) -> Root:
        G, inverse = self.G, lapack.dtrtri(self.R)[0]
        parts = Arrow.of(
            G.split, G.spine**-0.5, G.border @ inverse / -G.spine[:, None], inverse
        )
        return ArrowRoot(G.split, parts.values)

    @property
    def log_determinant(self) -> float:
        return super().log_determinant + float(np.log(self.G.spine).sum())


def decompose(
    information: Information, penalty: TotalPenalty, solver: str
) -> Decomposition | None:
    """Factor G, or return ``None`` if negative weights make it indefinite."""
    if solver == "qr":
        return _pivoted_qr(information, penalty)
    G = penalty.added_to(information.matrix)
    if not len(G):
        return Decomposition(G, 0, np.arange(0), 1.0, False)
    if solver == "cholesky":
        return _pivoted_cholesky(dense(G))
    return (_eliminated(G) if isinstance(G, Arrow) else _cholesky(G)) or _pivoted_qr(
        information, penalty
    )


def _cholesky(G: Array) -> Decomposition | None:
    R, failed = lapack.dpotrf(G)
    pivot = 0.0 if failed else (R.diagonal() ** 2 / G.diagonal()).min()
    return (
        Decomposition(R, len(G), None, pivot, False) if pivot > WELL_CONDITIONED else None
    )


def _eliminated(G: Arrow) -> Decomposition | None:
    corner, scaled = G.corner, G.border / np.sqrt(G.spine)[:, None]
    R, failed = lapack.dpotrf(corner - scaled.T @ scaled)
    pivot = 0.0 if failed else (R.diagonal() ** 2 / corner.diagonal()).min()
    return ArrowDecomposition(G, R, pivot) if pivot > WELL_CONDITIONED else None


def _pivoted_cholesky(G: Array) -> Decomposition | None:
    if not (G.diagonal() >= 0).all():
        return None
    lengths = np.sqrt(np.where(G.diagonal() > 0, G.diagonal(), 1))
    scaled = G / lengths / lengths[:, None]
    R, order, rank, _ = lapack.dpstrf(scaled, tol=CHOLESKY_RANK)
    order, R = order - 1, np.triu(R[:rank])
    left_over = scaled.diagonal()[order[rank:]] - (R[:, rank:] ** 2).sum(axis=0)
    if rank == 0 or (left_over < -np.sqrt(CHOLESKY_RANK)).any():
        return None
    kept, pivot = order[:rank], R[-1, rank - 1] ** 2
    return Decomposition(R[:, :rank] * lengths[kept], len(G), kept, pivot, False)


def _pivoted_qr(information: Information, penalty: TotalPenalty) -> Decomposition | None:
    positive, negative = information.roots
    stacked = np.vstack([positive, penalty.root()])
    lengths = np.linalg.norm(stacked, axis=0)
    if not np.isfinite(lengths).all() or not lengths.any():
        return None
    lengths[lengths == 0] = 1
    stacked /= lengths
    # Sorted rows keep the small ones accurate beside a huge penalty.
    R, order, *_ = lapack.dgeqp3(
        stacked[np.argsort(-np.abs(stacked).max(axis=1), kind="stable")]
    )
    rank = int((np.abs(R.diagonal()) > QR_RANK).sum())
    kept, pivot = order[:rank] - 1, R[rank - 1, rank - 1] ** 2
    R = np.triu(R[:rank, :rank]) * lengths[kept]
    if len(negative):
        # G = Rᵀ(I − NᵀN)R, where N = R₋R⁻¹ (Wood 2011, section 3.3).
        N = lapack.dtrtrs(R, negative[:, kept].T, trans=1)[0]
        correction, failed = lapack.dpotrf(np.eye(rank) - N @ N.T)
        if failed:
            return None
        R = correction @ R
    return Decomposition(R, len(lengths), kept, pivot, True)
