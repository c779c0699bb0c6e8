"""All the penalties of a model, on all its coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array, Index, unit_rows
from .laplacian import Laplacian
from .symmetric import Symmetric, block


@dataclass(frozen=True, eq=False)
class Overlap:
    """Penalties on the same coefficients that no basis makes diagonal together.

    Their sum has full rank.
    """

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
class Field:
    """The penalty of a large map, which is left sparse rather than made diagonal."""

    start: int
    laplacian: Laplacian
    owner: int
    """Its smoothing parameter."""

    @property
    def columns(self) -> slice:
        return slice(self.start, self.start + self.laplacian.regions)


@dataclass(frozen=True, eq=False)
class Penalties:
    """The K penalties Sₖ on q coefficients, one for each smoothing parameter."""

    diagonals: Array
    """Of shape (K, q)."""
    overlaps: tuple[Overlap, ...] = ()
    fields: tuple[Field, ...] = ()
    sparse_size: int = 0
    """How many of the coefficients, which come last, make a sparse block."""

    @property
    def size(self) -> int:
        """q."""
        return int(self.diagonals.shape[1])

    @property
    def dense_size(self) -> int:
        """The number of coefficients before the sparse block."""
        return self.size - self.sparse_size

    @cached_property
    def dense_part(self) -> Penalties:
        """The penalties on those."""
        return Penalties(self.diagonals[:, : self.dense_size], self.overlaps)

    @cached_property
    def strengths(self) -> Array:
        """The diagonal of each Sₖ, overlaps and fields included."""
        strengths = self.diagonals.copy()
        for overlap in self.overlaps:
            np.add.at(strengths[:, overlap.columns], overlap.owners, overlap.root**2)
        for field in self.fields:
            strengths[field.owner, field.columns] += field.laplacian.sparse.diagonal()
        return strengths

    @cached_property
    def are_sparse(self) -> Index:
        """Whether each acts on the sparse block."""
        return np.count_nonzero(self.strengths[:, self.dense_size :], axis=1) > 0

    @cached_property
    def diagonally_penalised(self) -> Index:
        return np.flatnonzero(self.diagonals.any(axis=0))

    @cached_property
    def spans(self) -> list[slice]:
        """For each penalty, the shortest run of coefficients that holds its diagonal."""
        used = [np.flatnonzero(row) for row in self.diagonals]
        return [slice(u[0], u[-1] + 1) if len(u) else slice(0, 0) for u in used]

    @cached_property
    def null_space(self) -> NullSpace:
        """The directions that no penalty acts on."""
        unpenalised = np.count_nonzero(self.strengths, axis=0) == 0
        islands = [np.empty((0, self.size))]
        for field in self.fields:
            unpenalised[field.columns] = False
            islands.append(self._embedded(field, field.laplacian.null_space))
        return NullSpace(np.flatnonzero(unpenalised), np.vstack(islands))

    @cached_property
    def constraints(self) -> Array:
        """Orthonormal rows c, with cᵀβ = 0 for each field that is centred."""
        rows = [self._embedded(field, field.laplacian.constraints) for field in self.fields]
        return np.vstack([np.empty((0, self.size)), *rows])

    def _embedded(self, field: Field, rows: Array) -> Array:
        return np.pad(rows, [(0, 0), (field.start, self.size - field.columns.stop)])


@dataclass(frozen=True, eq=False)
class NullSpace:
    """An orthonormal basis N: some coefficients, then the levels of maps' islands."""

    coefficients: Index
    islands: Array
    """Of shape (count, q)."""

    def __len__(self) -> int:
        return len(self.coefficients) + len(self.islands)

    def rows(self) -> Array:
        """The basis, of shape (dimension, q)."""
        units = unit_rows(self.coefficients, self.islands.shape[1])
        return np.vstack([units, self.islands])

    def support(self) -> Index:
        """Whether each coefficient has a part in it."""
        used = np.count_nonzero(self.islands, axis=0) > 0
        used[self.coefficients] = True
        return used

    def embedded(self, coordinates: Array) -> Array:
        """From rows of coordinates in this basis to rows of coefficients."""
        plain, levels = np.split(coordinates, [len(self.coefficients)], axis=1)
        vectors = levels @ self.islands
        vectors[:, self.coefficients] = plain
        return vectors

    def restricted(self, matrix: Symmetric) -> Array:
        """The matrix in this basis."""
        plain = block(matrix, self.coefficients)
        if not len(self.islands):
            return plain
        image = self.islands @ matrix
        mixed = image[:, self.coefficients]
        return np.block([[plain, mixed.T], [mixed, image @ self.islands.T]])
