"""Quadratic penalties, kept as square roots.

A root has the square root of its matrix's condition number, so ranks and null spaces
survive badly spaced knots, and a sum of penalties can be factored without being formed.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Array


@dataclass(frozen=True)
class Penalty:
    """The penalty βᵀSβ = ‖Eβ‖².

    Parameters
    ----------
    root : ndarray of shape (rows, size) or (size,)
        E, with any number of rows. A vector stands for a diagonal E, and keeps large
        random effects cheap.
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
        if self.is_diagonal:
            return np.diag(self.root)[self.root != 0]
        return self.root

    def matrix(self) -> Array:
        """S = EᵀE."""
        if self.is_diagonal:
            return np.diag(self.root**2)
        return self.root.T @ self.root

    def one_norm(self) -> float:
        """‖S‖₁."""
        if self.is_diagonal:
            return float((self.root**2).max())
        return float(np.abs(self.matrix()).sum(axis=0).max())

    def scaled(self, factor: float) -> Penalty:
        """The penalty ``factor`` × S."""
        return Penalty(self.root * np.sqrt(factor))

    def transformed(self, transform: Array) -> Penalty:
        """The same penalty on the coefficients b, where β = ``transform @ b``."""
        if self.is_diagonal:
            return Penalty((self.root[:, None] * transform)[self.root != 0])
        return Penalty(self.root @ transform)
