"""An orthonormal basis of all that is orthogonal to one vector, which is never formed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .algebra import ZERO_PIVOT
from .arrays import Array, Index


@dataclass(frozen=True, eq=False)
class Complement:
    """Z, of shape (size, size − 1), with ``row @ Z`` zero; or its transpose.

    Its columns are those of a Householder reflection I − vvᵀ, which leaves alone the
    coordinates that ``row`` does not involve. It multiplies as an array does.
    """

    row: Array
    transposed: bool = False

    __array_ufunc__ = None  # so that NumPy leaves ``array @ self`` to this class

    @cached_property
    def normal(self) -> Array:
        """v."""
        first = self.row.nonzero()[0][0]
        normal = self.row / math.sqrt(self.row.dot(self.row))
        normal[first] += 1.0 if normal[first] > -ZERO_PIVOT else -1.0
        return normal / math.sqrt(abs(normal[first]))

    @cached_property
    def columns(self) -> Index:
        """Which columns of the reflection it has."""
        if self.row.all():
            return np.arange(1, len(self.row))
        involved = np.flatnonzero(self.row)
        columns = np.arange(len(self.row))
        columns[involved[:-1]] = involved[1:]
        return np.delete(columns, involved[-1])

    @property
    def shape(self) -> tuple[int, int]:
        size = len(self.row)
        return (size - 1, size) if self.transposed else (size, size - 1)

    @property
    def T(self) -> Complement:
        return replace(self, transposed=not self.transposed)

    def _reflected(self, values: Array) -> Array:
        return values - np.multiply.outer(self.normal, self.normal @ values)

    def __matmul__(self, values: Array) -> Array:
        if self.transposed:
            return self._reflected(values)[self.columns]
        spread = np.zeros((len(self.row), *values.shape[1:]))
        spread[self.columns] = values
        return self._reflected(spread)

    def __rmatmul__(self, values: Array) -> Array:
        return (self.T @ values.T).T

    def __array__(self, dtype: object = None, copy: object = None) -> Array:
        reflection = np.eye(len(self.row)) - self.normal[:, None] * self.normal
        rows = reflection[self.columns]
        return rows if self.transposed else rows.T
