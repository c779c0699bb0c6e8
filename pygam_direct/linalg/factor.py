"""What may be asked of a factored matrix G = H + S. Nobody reads a factor's entries.

Every factor has a root P, with G⁻¹ = PPᵀ. In the coordinates b with β = Pb, G is the
identity, and a vector or matrix that has been taken there is called whitened. Vectors
run along the last axis of every argument and result.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Protocol, Self

from .arrays import Array, Index, Matrix
from .symmetric import Symmetric
from .total_penalty import TotalPenalty


class CrossProduct:
    """H = XᵀWX, with square roots that are found only if G is ill conditioned."""

    def __init__(
        self, matrix: Symmetric, find_roots: Callable[[], tuple[Array, Array]]
    ) -> None:
        self.matrix = matrix
        self._find_roots = find_roots

    @cached_property
    def roots(self) -> tuple[Array, Array]:
        """R₊ and R₋, with H = R₊ᵀR₊ − R₋ᵀR₋."""
        return self._find_roots()


class Whitened(Protocol):
    """A stack of M symmetric matrices Aₖ = PᵀMₖP."""

    def __add__(self, other: Self) -> Self: ...

    def combined(self, weights: Array) -> Self:
        """A linear combination of the members for each row of ``weights``."""

    def times(self, vectors: Array) -> Array:
        """Aₖb: from shape (..., width) to (M, ..., width)."""

    def traces(self) -> Array:
        """tr Aₖ."""

    def dots(self, other: Self) -> Array:
        """tr(AₖBₘ), for each k and m."""

    def rough_dots(self) -> Array:
        """An estimate of tr(AₖAₘ), for matrices between 0 and I."""

    def in_full(self) -> Array:
        """The matrices, of shape (M, width, width). Only for a narrow factor."""

    def triple_dots(self, single: Self) -> Array:
        """tr(AₖAₘB), for each k and m and a stack of one B between 0 and I."""


class Factor(Protocol):
    """A factor of G, which is q × q."""

    @property
    def width(self) -> int:
        """The length of a whitened vector."""

    @property
    def rank(self) -> int:
        """The number of directions in which the coefficients are free to move."""

    @property
    def freedom(self) -> Array:
        """Each coefficient's share of the rank: 1, unless it is dropped or constrained."""

    @property
    def log_determinant(self) -> float:
        """log|G|, over those directions."""

    @property
    def rounding(self) -> float:
        """The relative error to expect in what is computed from it."""

    @property
    def solver(self) -> Solver:
        """One that factors other matrices which are stored as this one was."""

    def solve(self, vectors: Array) -> Array:
        """G⁻¹v."""

    def whiten(self, vectors: Array) -> Array:
        """Pᵀv, which takes a gradient in β to one in b."""

    def colour(self, vectors: Array) -> Array:
        """Pb. It turns standard normal draws into ones whose covariance is G⁻¹."""

    def root_rows(self, index: Index | slice) -> Array:
        """Some rows of P, which are the whitened unit vectors."""

    def probes(self, random: Array) -> Array:
        """Whitened rows Ω with E[ΩᵀΩ] = I, from signs for the sparse block (count, s)."""

    def whiten_matrices(self, stack: Symmetric) -> Whitened:
        """PᵀMₖP."""

    def whiten_penalties(self, penalty: TotalPenalty) -> Whitened:
        """λₖPᵀSₖP, for every k."""

    def inverse(self, inner: Whitened | None = None) -> Symmetric:
        """G⁻¹, or PAPᵀ for a stack of one A: only the entries that H may have."""

    def shrinkage(self, penalty: TotalPenalty, inner: Whitened | None = None) -> Array:
        """The diagonal of `inverse` times S."""

    def variances(self, rows: Matrix) -> Array:
        """xᵀG⁻¹x for each row x."""

    def block_root(self, index: Index) -> Array:
        """A narrow R such that RRᵀ is one diagonal block of the inverse."""

    def prefers_whitened_rows(self, rows: int, products: int) -> bool:
        """Whether so many cross products of so many rows are best made from XP itself."""


class Solver(Protocol):
    """A way to factor the matrices of one model."""

    def factor(self, data: CrossProduct, penalty: TotalPenalty) -> Factor | None:
        """Factor H + S, or return ``None`` if negative weights make it indefinite."""
