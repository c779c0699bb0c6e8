"""The total penalty S = Σ λₖSₖ, in a basis where nearly every Sₖ is diagonal."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import linalg

from .arrays import Array, Index, unit_rows
from .penalties import Overlap, Penalties
from .symmetric import Sparsity


class TotalPenalty:
    """S at one set of smoothing parameters.

    Parts that are not diagonal are only ever applied through their roots, so that a huge
    λ does not magnify the rounding error of a vector that it leaves alone.
    """

    def __init__(self, penalties: Penalties, sp: Array) -> None:
        self.penalties = penalties
        self.sp = sp
        self.parts = sp[:, None] * penalties.diagonals
        self.diagonal = self.parts.sum(axis=0)
        self.roots = [(overlap, overlap.weighted(sp)) for overlap in penalties.overlaps]

    @cached_property
    def dense_part(self) -> TotalPenalty:
        """The penalty on the coefficients before the sparse block."""
        return TotalPenalty(self.penalties.dense_part, self.sp)

    def times(self, beta: Array) -> tuple[Array, float]:
        """Sβ and βᵀSβ."""
        if self.roots or self.penalties.fields:
            products, sizes = self.each_times(beta)
            return products.sum(axis=0), float(sizes.sum())
        product = self.diagonal * beta
        return product, float(product.dot(beta))

    def each_times(self, beta: Array) -> tuple[Array, Array]:
        """λₖSₖβ and λₖβᵀSₖβ for every k."""
        products = self.parts * beta
        sizes = products @ beta
        for overlap, root in self.roots:
            image = root @ beta[overlap.columns]
            owned = (overlap.owners == np.arange(len(self.sp))[:, None]) * image
            products[:, overlap.columns] += owned @ root
            sizes += owned @ image
        for field in self.penalties.fields:
            product, size = field.laplacian.times(beta[field.columns])
            products[field.owner, field.columns] += self.sp[field.owner] * product
            sizes[field.owner] += self.sp[field.owner] * size
        return products, sizes

    def times_rows(self, vectors: Array) -> Array:
        """Sv for each row v."""
        products = vectors * self.diagonal
        for overlap, root in self.roots:
            products[:, overlap.columns] += (vectors[:, overlap.columns] @ root.T) @ root
        for field in self.penalties.fields:
            image = field.laplacian.sparse @ vectors[:, field.columns].T
            products[:, field.columns] += self.sp[field.owner] * image.T
        return products

    def added_to(self, matrix: Array) -> Array:
        """A dense ``matrix`` + S."""
        total = matrix.copy()
        total.ravel()[:: len(total) + 1] += self.diagonal
        for overlap, root in self.roots:
            total[overlap.columns, overlap.columns] += root.T @ root
        return total

    def root(self) -> Array:
        """A dense E, with EᵀE = S."""
        size = self.penalties.size
        used = self.penalties.diagonally_penalised
        rows = [unit_rows(used, size) * np.sqrt(self.diagonal)]
        for overlap, root in self.roots:
            rows.append(
                np.pad(root, [(0, 0), (overlap.start, size - overlap.columns.stop)])
            )
        return np.vstack(rows)

    def sparse_entries(self, sparsity: Sparsity) -> tuple[Index, Array]:
        """The places in the sparse block that have a penalty, and λₖSₖ there.

        The values have a row for each k that acts on that block.
        """
        members = np.flatnonzero(self.penalties.are_sparse)
        fields = list(self._field_entries(sparsity))
        places = sparsity.diagonal
        for _, own, _ in fields:
            places = np.union1d(places, own)
        values = np.zeros((len(members), len(places)))
        diagonals = self.parts[members, self.penalties.dense_size :]
        values[:, places.searchsorted(sparsity.diagonal)] = diagonals
        for owner, own, entries in fields:
            values[members.searchsorted(owner), places.searchsorted(own)] += entries
        return places, values

    def sparse_total(self, sparsity: Sparsity) -> Array:
        """All the entries of S in the sparse block."""
        entries = np.zeros(len(sparsity.keys))
        entries[sparsity.diagonal] = self.diagonal[self.penalties.dense_size :]
        for _, places, values in self._field_entries(sparsity):
            entries[places] += values
        return entries

    def _field_entries(self, sparsity: Sparsity) -> Iterator[tuple[int, Index, Array]]:
        for field in self.penalties.fields:
            own = field.laplacian.sparse.tocoo()
            start = field.start - self.penalties.dense_size
            places = sparsity.locate(start + own.row, start + own.col)
            yield field.owner, places, self.sp[field.owner] * own.data

    def log_determinant(self) -> tuple[float, Array, Array]:
        """log|S|₊, with its gradient and Hessian in every log λ."""
        used = self.penalties.diagonally_penalised
        totals = self.diagonal[used]
        shares = self.parts[:, used] / totals
        value = np.log(totals).sum()
        gradient = shares.sum(axis=1)  # tr(S⁻λₖSₖ)
        products = shares @ shares.T  # tr(S⁻λₖSₖS⁻λₘSₘ)
        for overlap, root in self.roots:
            value += _add_overlap(overlap, root, gradient, products)
        for field in self.penalties.fields:
            rank = field.laplacian.rank
            value += rank * np.log(self.sp[field.owner]) + field.laplacian.log_determinant
            gradient[field.owner] += rank
            products[field.owner, field.owner] += rank
        return float(value), gradient, np.diag(gradient) - products


def _add_overlap(overlap: Overlap, root: Array, gradient: Array, products: Array) -> float:
    """Add an overlap's traces in place, and return its log determinant.

    QR with column pivoting and rows sorted by size is backward stable row by row, so a
    small penalty is not lost beside one that is 1e20 times larger.
    """
    order = np.argsort(-np.abs(root).max(axis=1), kind="stable")
    Q, R, _ = linalg.qr(root[order], mode="economic", pivoting=True, check_finite=False)
    owners = np.unique(overlap.owners)
    blocks = [Q[overlap.owners[order] == k] for k in owners]
    flat = np.array([(block.T @ block).ravel() for block in blocks])
    gradient[owners] += [(block**2).sum() for block in blocks]
    products[np.ix_(owners, owners)] += flat @ flat.T
    return 2 * float(np.log(np.abs(R.diagonal())).sum())
