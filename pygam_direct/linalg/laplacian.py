"""The Laplacian of a graph, which is the penalty of a Markov random field."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .algebra import complement
from .arrays import Array, Index, Sparse, unit_rows
from .complement import Complement
from .penalty import Penalty


@dataclass(frozen=True, eq=False)
class Laplacian:
    """fᵀLf = ``weight`` × Σ sᵢⱼ(fᵢ − fⱼ)² over pairs of neighbours.

    Attributes
    ----------
    regions : int
        The length of f.
    pairs : ndarray of shape (edges, 2)
        Each pair of neighbours, once.
    centring : ndarray of shape (regions,), optional
        A vector c, where f is confined to cᵀf = 0.
    pinned : tuple of int
        Regions that are held at zero, as nothing else fixes the level of their part.
    strengths : ndarray of shape (edges,), optional
        s, which is positive. By default it is one.
    """

    regions: int
    pairs: Index
    weight: float = 1.0
    centring: Array | None = None
    pinned: tuple[int, ...] = ()
    strengths: Array | None = None

    @cached_property
    def differences(self) -> Sparse:
        """D, with L = DᵀD and a row for each pair."""
        from scipy.sparse import csr_array

        count = len(self.pairs)
        signs = np.tile([1.0, -1.0], count) * np.sqrt(self.weight)
        if self.strengths is not None:
            signs *= np.repeat(np.sqrt(self.strengths), 2)
        starts = np.arange(0, 2 * count + 1, 2, dtype=np.int32)
        places = self.pairs.ravel().astype(np.int32)
        return csr_array((signs, places, starts), (count, self.regions))

    @cached_property
    def sparse(self) -> Sparse:
        """L, plus a term that the pins make zero and that keeps it from being singular."""
        from scipy.sparse import diags_array

        pins = np.zeros(self.regions)
        pins[list(self.pinned)] = self.weight
        return (self.differences.T @ self.differences + diags_array(pins)).tocsr()

    def times(self, values: Array) -> tuple[Array, float]:
        """Lf and fᵀLf."""
        steps = self.differences @ values
        return self.differences.T @ steps, float(steps @ steps)

    @cached_property
    def parts(self) -> Index:
        """The connected part of the map that each region lies in."""
        from scipy.sparse.csgraph import connected_components

        return connected_components(self.sparse, directed=False)[1]

    @property
    def rank(self) -> int:
        """Each part's level is free. Centring takes one of those, and leaves the rank."""
        return self.regions - int(self.parts.max()) - 1

    @property
    def constraints(self) -> Array:
        """Orthonormal rows: one for each pin, and one for any centring."""
        pins = unit_rows(np.array(self.pinned, int), self.regions)
        if self.centring is None:
            return pins
        return np.vstack([pins, self.centring / np.linalg.norm(self.centring)])

    def pinning_empty_parts(self, used: Index) -> Laplacian:
        """With a pin in each part of the map that has none of the ``used`` regions."""
        empty = np.delete(self._anchors, self.parts[used])
        return replace(self, pinned=tuple(empty.tolist()))

    @cached_property
    def _levels(self) -> Array:
        """Orthonormal rows, each constant on one part."""
        sizes = np.bincount(self.parts)
        return (self.parts == np.arange(len(sizes))[:, None]) / np.sqrt(sizes)[:, None]

    @cached_property
    def null_space(self) -> Array:
        """Orthonormal rows that span the unpenalised f, and meet any centring."""
        return complement(self._levels @ self.constraints.T).T @ self._levels

    @cached_property
    def log_determinant(self) -> float:
        """The log of the product of the positive eigenvalues, under any centring.

        By Kirchhoff's theorem a part's product is its size times the determinant without
        one of its regions. A constraint multiplies it by the squared length of its
        projection on the null space.
        """
        from scipy.sparse.linalg import splu

        others = self._others
        minor = self.sparse[others][:, others].tocsc()
        pivots = splu(minor, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).U.diagonal()
        value = np.log(np.abs(pivots)).sum() + np.log(np.bincount(self.parts)).sum()
        for constraint in self.constraints:
            value += 2 * np.log(np.linalg.norm(self._levels @ constraint))
        return float(value)

    @cached_property
    def _anchors(self) -> Index:
        """The last region of each part."""
        return self.regions - 1 - np.unique(self.parts[::-1], return_index=True)[1]

    @property
    def _others(self) -> Index:
        return np.delete(np.arange(self.regions), self._anchors)

    def dense_root(self) -> Array:
        """A root of L of full row rank: it sees differences from each part's anchor."""
        others = self._others
        factor = np.linalg.cholesky(self.sparse[others][:, others].toarray()).T
        root = np.empty((len(others), self.regions))
        root[:, others] = factor
        membership = self.parts[others, None] == np.arange(len(self._anchors))
        root[:, self._anchors] = -factor @ membership
        return root


class FieldPenalty(Penalty):
    """A Laplacian as a term's penalty. Its root is dense, and is found on demand."""

    def __init__(self, laplacian: Laplacian) -> None:
        self.laplacian = laplacian

    @cached_property
    def root(self) -> Array:
        return self._centred(self.laplacian.dense_root())

    def _centred(self, rows: Array) -> Array:
        centring = self.laplacian.centring
        return rows if centring is None else rows @ Complement(centring)

    @property
    def size(self) -> int:
        return self.laplacian.regions - (self.laplacian.centring is not None)

    @property
    def is_diagonal(self) -> bool:
        return False

    def one_norm(self) -> float:
        if self.laplacian.centring is not None:
            return super().one_norm()
        return 2 * float(self.laplacian.sparse.diagonal().max())

    def scaled(self, factor: float) -> FieldPenalty:
        return FieldPenalty(replace(self.laplacian, weight=self.laplacian.weight * factor))

    def centred(self, row: Array) -> FieldPenalty:
        """The penalty on the coefficients of ``Complement(row)``."""
        return FieldPenalty(replace(self.laplacian, centring=row))

    def null_rows(self) -> Array:
        """An orthonormal basis of what it leaves free."""
        return self._centred(self.laplacian.null_space)
