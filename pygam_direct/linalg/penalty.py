"""Quadratic penalties, kept as square roots.

A root has the square root of its matrix's condition number, so ranks and null spaces survive
badly spaced knots, and a sum of penalties can be factored without ever being formed.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array, Index


@dataclass(frozen=True)
class Penalty:
    """The penalty βᵀSβ = ‖Eβ‖².

    Parameters
    ----------
    root : ndarray of shape (rows, size) or (size,)
        E, with any number of rows. A vector stands for a diagonal E, and keeps large random effects cheap.
    """

    root: Array

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return int(self.root.shape[-1])

    @property
    def is_diagonal(self) -> bool:
        """Whether the root is stored as a vector."""
        return self.root.ndim == 1

    def dense_root(self) -> Array:
        """E as a matrix."""
        return np.diag(self.root)[self.root != 0] if self.is_diagonal else self.root

    def matrix(self) -> Array:
        """S = EᵀE."""
        return np.diag(self.root**2) if self.is_diagonal else self.root.T @ self.root

    def scaled(self, factor: float) -> Penalty:
        """The penalty ``factor`` × S."""
        return Penalty(self.root * np.sqrt(factor))

    def transformed(self, transform: Array) -> Penalty:
        """The same penalty on the coefficients b, where β = ``transform @ b``."""
        if self.is_diagonal:
            return Penalty((self.root[:, None] * transform)[self.root != 0])
        return Penalty(self.root @ transform)


@dataclass(frozen=True)
class Overlap:
    """Penalties on the same coefficients that no basis makes diagonal together. Their sum has full rank."""

    start: int
    root: Array
    """Their roots, stacked."""
    owners: Index
    """The smoothing parameter of each row."""

    @property
    def columns(self) -> slice:
        return slice(self.start, self.start + self.root.shape[1])

    def weighted(self, sp: Array) -> Array:
        """The root of the sum."""
        return np.sqrt(sp[self.owners])[:, None] * self.root


@dataclass(frozen=True)
class Penalties:
    """The K penalties Sₖ on q coefficients, one for each smoothing parameter."""

    diagonals: Array
    """Of shape (K, q)."""
    overlaps: tuple[Overlap, ...] = ()

    @cached_property
    def strengths(self) -> Array:
        """The diagonal of each Sₖ, overlaps included."""
        strengths = self.diagonals.copy()
        for overlap in self.overlaps:
            np.add.at(strengths[:, overlap.columns], overlap.owners, overlap.root**2)
        return strengths

    @cached_property
    def unpenalised(self) -> Index:
        """The coefficients that span the null space of S."""
        return np.flatnonzero(~self.strengths.any(axis=0))

    @cached_property
    def diagonally_penalised(self) -> Index:
        return np.flatnonzero(self.diagonals.any(axis=0))

    @cached_property
    def spans(self) -> list[slice]:
        """For each penalty, the shortest run of coefficients that holds its diagonal."""
        used = [np.flatnonzero(row) for row in self.diagonals]
        return [slice(u[0], u[-1] + 1) if len(u) else slice(0, 0) for u in used]
