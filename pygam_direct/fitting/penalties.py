"""The total penalty S = Σ λₖSₖ, in a basis where nearly every Sₖ is diagonal."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ..linalg.arrays import Array
from ..linalg.arrow import Arrow, ArrowRoot, Root, Split, Symmetric
from ..linalg.penalty import Penalties
from .jet import Jet


class TotalPenalty:
    """S at one set of smoothing parameters. Overlapping parts are only ever applied through their roots."""

    def __init__(self, penalties: Penalties, sp: Array) -> None:
        self.penalties = penalties
        self.sp = sp
        self.parts = sp[:, None] * penalties.diagonals
        self.diagonal = self.parts.sum(axis=0)
        self.roots = [(overlap, overlap.weighted(sp)) for overlap in penalties.overlaps]

    def times(self, beta: Array) -> tuple[Array, float]:
        """Sβ and βᵀSβ."""
        product = self.diagonal * beta
        size = product.dot(beta)
        for overlap, root in self.roots:
            image = root @ beta[overlap.columns]
            product[overlap.columns] += image @ root
            size += image @ image
        return product, float(size)

    def each_times(self, beta: Array) -> tuple[Array, Array]:
        """λₖSₖβ and λₖβᵀSₖβ for every k."""
        products = self.parts * beta
        sizes = products @ beta
        for overlap, root in self.roots:
            image = root @ beta[overlap.columns]
            owned = (overlap.owners == np.arange(len(self.sp))[:, None]) * image
            products[:, overlap.columns] += owned @ root
            sizes += owned @ image
        return products, sizes

    def added_to(self, matrix: Symmetric) -> Symmetric:
        """``matrix`` + S."""
        if isinstance(matrix, Arrow):
            return matrix + self._as_arrow(matrix.split)
        total = matrix.copy()
        total.ravel()[:: len(total) + 1] += self.diagonal
        for overlap, root in self.roots:
            total[overlap.columns, overlap.columns] += root.T @ root
        return total

    def _as_arrow(self, split: Split) -> Arrow:
        corner = np.diag(self.diagonal[split.rest])
        for overlap, root in self.roots:
            places = split.places[overlap.columns]
            corner[np.ix_(places, places)] += root.T @ root
        return Arrow.of(split, self.diagonal[split.run], 0.0, corner)

    def root(self) -> Array:
        """E, with EᵀE = S."""
        rows = [np.diag(np.sqrt(self.diagonal))[self.penalties.diagonally_penalised]]
        for overlap, root in self.roots:
            rows.append(np.zeros((len(root), len(self.diagonal))))
            rows[-1][:, overlap.columns] = root
        return np.vstack(rows)

    def whitened(self, P: Root) -> Symmetric:
        """λₖPᵀSₖP for every k, of shape (K, r, r)."""
        if isinstance(P, ArrowRoot):
            scaled = self.parts[:, P.split.run] * P.spine
            return Arrow.of(
                P.split,
                scaled * P.spine,
                scaled[:, :, None] * P.border,
                self.whitened(P.panel),
            )
        result = np.empty((len(self.sp), P.shape[1], P.shape[1]))
        for out, roots, span in zip(
            result, np.sqrt(self.parts), self.penalties.spans, strict=True
        ):
            image = roots[span, None] * P[span]
            image.T.dot(image, out)
        for overlap, root in self.roots:
            image = root @ P[overlap.columns]
            for k in np.unique(overlap.owners):
                own = image[overlap.owners == k]
                result[k] += own.T @ own
        return result

    def log_determinant(self) -> Jet:
        """log|S|₊, with its derivatives in every log λ.

        For overlapping penalties, QR with column pivoting and rows sorted by size is backward stable row by
        row, so a small penalty is not lost beside one that is 1e20 times larger.
        """
        used = self.penalties.diagonally_penalised
        totals = self.diagonal[used]
        shares = self.parts[:, used] / totals
        value, gradient, products = (
            np.log(totals).sum(),
            shares.sum(axis=1),
            shares @ shares.T,
        )
        for overlap, root in self.roots:
            order = np.argsort(-np.abs(root).max(axis=1), kind="stable")
            Q, R, _ = linalg.qr(
                root[order], mode="economic", pivoting=True, check_finite=False
            )
            owners = np.unique(overlap.owners)
            blocks = [Q[overlap.owners[order] == k] for k in owners]
            flat = np.array([(block.T @ block).ravel() for block in blocks])
            value += 2 * np.log(np.abs(R.diagonal())).sum()
            gradient[owners] += [(block**2).sum() for block in blocks]
            products[np.ix_(owners, owners)] += flat @ flat.T
        return Jet(float(value), gradient, np.diag(gradient) - products)
