"""The basis in which the engine works: term by term, the one that makes the penalties diagonal.

A diagonal penalty is harmless at any λ, and its determinant is a sum of logs. Each term's basis keeps the
null space of its penalties orthonormal and orthogonal to their range, so REML and ML are unchanged by it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ..linalg.arrays import Array
from ..linalg.penalty import Overlap, Penalties, Penalty

NULL = 1e-12
"""A smaller singular value of a root, relative to its largest, belongs to the null space."""

OFF_DIAGONAL = 1e-9
"""Penalties are diagonal together if their other entries, as correlations, are smaller than this."""


@dataclass(frozen=True)
class Coordinates:
    """A block-diagonal map T from the engine's coefficients to the reported ones.

    There is a block for the parametric terms and one for each smooth. ``None`` is the identity.
    """

    transforms: tuple[Array | None, ...]
    reported_sizes: tuple[int, ...]
    penalties: Penalties

    @cached_property
    def reported(self) -> list[slice]:
        """Each block's reported coefficients."""
        return runs(self.reported_sizes)

    @cached_property
    def internal(self) -> list[slice]:
        """Each block's coefficients in the engine."""
        pairs = zip(self.transforms, self.reported_sizes, strict=True)
        return runs(
            [size if transform is None else transform.shape[1] for transform, size in pairs]
        )

    def to_reported(self, values: Array) -> Array:
        """T times a vector or matrix."""
        pairs = zip(self.transforms, self.internal, strict=True)
        return np.concatenate(
            [values[run] if T is None else T @ values[run] for T, run in pairs]
        )

    def lift_from(self, subspace: Coordinates) -> Array:
        """The matrix that takes the coefficients of ``subspace`` to these."""
        blocks = []
        for ours, theirs, size in zip(
            self.transforms, subspace.transforms, self.reported_sizes, strict=True
        ):
            target = np.eye(size) if theirs is None else theirs
            same = ours is theirs
            blocks.append(
                np.eye(size)
                if same
                else target
                if ours is None
                else np.linalg.solve(ours, target)
            )
        lift = np.zeros((self.internal[-1].stop, subspace.internal[-1].stop))
        for block, rows, columns in zip(
            blocks, self.internal, subspace.internal, strict=True
        ):
            lift[rows, columns] = block
        return lift


def runs(sizes: Sequence[int]) -> list[slice]:
    """Consecutive slices of the given lengths."""
    return [slice(start, stop) for start, stop in pairwise([0, *accumulate(sizes)])]


@dataclass(frozen=True)
class TermPenalties:
    """A block's penalties, and the smoothing parameter of each."""

    size: int
    penalties: Sequence[Penalty]
    owners: Sequence[int]
    subspace: Array | None = None
    """Columns that span the reported coefficients which the block may take; orthonormal if penalised."""


def build_coordinates(terms: Sequence[TermPenalties], count: int) -> Coordinates:
    """Diagonalise each block's penalties, and gather them under ``count`` smoothing parameters."""
    transforms, diagonals, overlaps, start = [], [], [], 0
    for term in terms:
        size, penalties = term.size, list(term.penalties)
        scales = [float(np.abs(penalty.root).max(initial=0)) for penalty in penalties]
        if term.subspace is not None:
            size, penalties = (
                term.subspace.shape[1],
                [p.transformed(term.subspace) for p in penalties],
            )
        transform, strengths, roots = _diagonalise(penalties, scales, size)
        if term.subspace is not None:
            transform = term.subspace if transform is None else term.subspace @ transform
        block = np.zeros((count, size))
        for owner, strength in zip(term.owners, strengths, strict=False):
            block[owner] += strength
        if roots:
            owners = np.repeat(term.owners, [len(root) for root in roots])
            overlaps.append(Overlap(start, np.vstack(roots), owners))
        transforms.append(transform)
        diagonals.append(block)
        start += size
    penalties_of_all = Penalties(np.hstack(diagonals), tuple(overlaps))
    return Coordinates(
        tuple(transforms), tuple(term.size for term in terms), penalties_of_all
    )


def _diagonalise(
    penalties: list[Penalty], scales: list[float], size: int
) -> tuple[Array | None, list[Array], list[Array]]:
    """A basis with the null space last; then the penalties' diagonals, or else their roots on the range."""
    if all(penalty.is_diagonal for penalty in penalties) or size == 0:
        return None, [penalty.root**2 if size else np.zeros(0) for penalty in penalties], []
    scales = [scale or 1.0 for scale in scales]
    units = [
        penalty.dense_root() / scale
        for penalty, scale in zip(penalties, scales, strict=True)
    ]
    values, vectors = _right_singular(np.vstack(units))
    rank = int((values > NULL * max(values.max(initial=0), 1)).sum())
    padding = np.zeros(size - rank)
    if len(units) == 1 or rank == 0:
        return (
            vectors.T,
            [np.concatenate([(values[:rank] * scale) ** 2, padding]) for scale in scales],
            [],
        )
    common = _common_basis(units, vectors[:rank].T / values[:rank])
    if common is None:
        return (
            vectors.T,
            [],
            [
                _full_rank(unit @ vectors[:rank].T) * s
                for unit, s in zip(units, scales, strict=True)
            ],
        )
    basis, strengths = common
    diagonals = [
        np.concatenate([row * scale**2, padding])
        for row, scale in zip(strengths, scales, strict=True)
    ]
    return np.hstack([basis, vectors[rank:].T]), diagonals, []


def _right_singular(matrix: Array) -> tuple[Array, Array]:
    """The singular values, and a full set of right singular vectors in rows."""
    if not matrix.size:
        return np.zeros(0), np.eye(matrix.shape[1])
    _, values, vectors, failed = lapack.dgesdd(
        matrix, full_matrices=len(matrix) < matrix.shape[1]
    )
    return linalg.svd(matrix, lapack_driver="gesvd")[1:] if failed else (values, vectors)


def _full_rank(root: Array) -> Array:
    """The same penalty from as few rows as possible, so that a huge λ cannot magnify rounding error."""
    values, vectors = _right_singular(root)
    kept = np.flatnonzero(values > NULL)
    return values[kept, None] * vectors[kept]


def _common_basis(roots: list[Array], whitening: Array) -> tuple[Array, Array] | None:
    """Unit vectors that make every penalty diagonal, and the diagonals; ``None`` if there are none.

    After ``whitening`` the penalties sum to the identity. If they then commute, as any two do and as a tensor
    product's do, the eigenvectors of a generic combination diagonalise them all.
    """
    images = [root @ whitening for root in roots]
    weights = np.sqrt(np.arange(len(roots)) * (1 + np.pi * np.arange(len(roots))))
    labels, rotation = np.linalg.eigh(
        sum(w * image.T @ image for w, image in zip(weights, images, strict=True))
    )
    basis = whitening @ rotation
    # Any basis of a repeated eigenvalue would do; an orthogonal one leaves X as well conditioned as it was.
    edges = np.flatnonzero(np.diff(labels, prepend=-np.inf, append=np.inf) > 1e-11)
    for start, stop in pairwise(edges):
        if stop - start > 1:
            basis[:, start:stop] = (
                basis[:, start:stop] @ _right_singular(basis[:, start:stop])[1].T
            )
    products = np.array([(image := root @ basis).T @ image for root in roots])
    shares = products.diagonal(axis1=1, axis2=2).copy()
    lengths = np.sqrt(shares)
    allowed = OFF_DIAGONAL * lengths[:, :, None] * lengths[:, None, :] + 1e-13
    if (np.abs(products) > allowed)[:, ~np.eye(len(labels), dtype=bool)].any():
        return None
    for share, root in zip(shares, roots, strict=True):
        rank = (
            int((linalg.svdvals(root, check_finite=False) > NULL).sum()) if len(root) else 0
        )
        share[np.argsort(share)[: len(share) - rank]] = 0
    norms = np.linalg.norm(basis, axis=0)
    return basis / norms, shares / norms**2
