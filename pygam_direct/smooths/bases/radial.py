"""Low-rank radial bases (Wood 2003), for thin plate, Duchon, sphere and kriging smooths."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from ...errors import DataError, listing, warn
from ...frame.columns import Column
from ...linalg.algebra import complement, row_blocks
from ...linalg.arrays import Array, Index
from ...linalg.eigen import Eigenpairs, dense_eigenpairs
from ...linalg.penalty import Penalty
from ..request import BasisRequest
from ..term import Basis, Margin, numbers
from .radial_knots import Knots
from .random_effect import Slope

RESOLUTION = 1e-15
"""An eigenvalue below this share of the largest is rounding error."""

WELL_RESOLVED = 1e-6
"""Below this share, the eigenvectors differ visibly from the basis that predicts."""

COLLINEAR = 1e-10
"""Monomials of unit length with a smaller singular value are dependent."""

TRIANGLE_ROWS = 64
"""Rows of a kernel matrix's lower triangle that are computed at once, in the cache."""


def squared_distances(points: Array, knots: Array) -> Array:
    """The squared distance from each of the ``points`` to each of the ``knots``."""
    from scipy.spatial.distance import cdist

    return cdist(points, knots, "sqeuclidean")


class Kernel(ABC):
    """A function of the distance between two points. Subclasses are frozen dataclasses."""

    @abstractmethod
    def __call__(self, squared: Array) -> Array:
        """Its value at ``squared`` distances, which it may overwrite."""

    def embed(self, points: Array) -> Array:
        """The coordinates in which distance is measured."""
        return points

    def lower_triangle(self, knots: Array) -> Array:
        """Its value at each pair of ``knots``, but unset above the diagonal blocks."""
        knots = np.ascontiguousarray(self.embed(knots))
        result = np.empty((len(knots), len(knots)))
        for rows in row_blocks(len(knots), 1, TRIANGLE_ROWS):
            squared = squared_distances(knots[rows], knots[: rows.stop])
            result[rows, : rows.stop] = self(squared)
        return result


@dataclass(frozen=True)
class PowerKernel(Kernel):
    """``factor`` × r^``power``, times log r where the power is even."""

    power: int
    factor: float

    def __call__(self, squared: Array) -> Array:
        if self.power % 2:
            result = np.sqrt(squared)
            result *= self.factor
        else:
            result = squared + np.finfo(float).tiny
            np.log(result, out=result)
            result *= self.factor / 2
        for _ in range(self.power // 2):
            result *= squared
        return result


@dataclass(frozen=True, eq=False)
class RadialBasis(Basis):
    """Weighted sums of a kernel about the knots, followed by monomials."""

    kernel: Kernel
    shift: Array
    """What is subtracted from each covariate."""
    knots: Array
    """Of shape (knots, covariates), after the shift."""
    weights: Array
    """Of shape (knots, sums)."""
    exponents: Index
    """Of shape (monomials, coordinates), in the coordinates that the kernel embeds in."""
    factors: Array
    """What each monomial is multiplied by."""

    @property
    def size(self) -> int:
        return int(self.weights.shape[1]) + len(self.exponents)

    def scaled(self, factors: Array) -> RadialBasis:
        """The basis with each function multiplied by its factor."""
        sums = self.weights.shape[1]
        return replace(
            self,
            weights=self.weights * factors[:sums],
            factors=self.factors * factors[sums:],
        )

    @staticmethod
    def eigenpairs(kernel: Kernel, knots: Array, count: int) -> Eigenpairs:
        """The kernel matrix's eigenpairs of largest magnitude, by falling value."""
        return dense_eigenpairs(kernel.lower_triangle(knots), count)

    def evaluate(self, columns: Sequence[Column]) -> Array:
        points = np.column_stack([numbers(column) for column in columns]) - self.shift
        points = self.kernel.embed(points)
        knots = np.ascontiguousarray(self.kernel.embed(self.knots))
        sums = self.weights.shape[1]
        result = np.empty((len(points), self.size), order="F")
        result[:, sums:] = monomials(points, self.exponents) * self.factors
        for rows in row_blocks(len(points), len(knots), 2**16):
            result[rows, :sums] = (
                self.kernel(squared_distances(points[rows], knots)) @ self.weights
            )
        return result


def exponents_below(order: int, covariates: int) -> Index:
    """The exponents of the monomials of degree below ``order``, the first fastest."""
    exponents: list[tuple[int, ...]] = [()]
    for _ in range(covariates):
        exponents = [
            (power, *rest) for rest in exponents for power in range(order - sum(rest))
        ]
    return np.array(exponents)


def monomials(points: Array, exponents: Index) -> Array:
    """The monomials at each of the ``points``, of shape (n, monomials)."""
    result = np.ones((len(exponents), len(points)))
    for row, powers in zip(result, exponents.tolist(), strict=True):
        for covariate, power in enumerate(powers):
            for _ in range(power):
                row *= points[:, covariate]
    return result.T


def null_dimension(order: int, covariates: int) -> int:
    """The number of monomials of degree less than ``order``."""
    return math.comb(order + covariates - 1, covariates)


def mean_point(request: BasisRequest) -> Array:
    """The mean of each covariate."""
    sums = [request.numbers(j).sum() for j in range(len(request.columns))]
    if request.means is not None:
        lines = [Margin((name,), Slope()) for name in request.variables]
        return np.concatenate([request.means((line,)) for line in lines])
    return np.array(sums) / len(request.columns[0])


def _are_dependent(columns: Array) -> bool:
    lengths = np.linalg.norm(columns, axis=0)
    if not lengths.all():
        return True
    return bool(np.linalg.svd(columns / lengths, compute_uv=False)[-1] < COLLINEAR)


def _constrained(
    request: BasisRequest, vectors: Array, polynomials: Array, *, onto_last: bool
) -> Array:
    """Z, such that the weights ``vectors @ Z`` are orthogonal to the ``polynomials``."""
    if len(request.variables) > 1 and _are_dependent(polynomials):
        raise DataError(
            f"{request.label} cannot be estimated: the values of "
            f"{listing(request.variables)} lie on a line or a simple curve, or take too "
            "few values. Drop one of them, or use a lower m."
        )
    overlap = vectors.T @ polynomials
    return complement(overlap[::-1])[::-1, ::-1] if onto_last else complement(overlap)


def _energy_root(request: BasisRequest, energy: Array, largest: float) -> Array:
    """A root of δᵀEδ, which is positive definite but for rounding beside ``largest``."""
    floor = RESOLUTION * largest
    root, failed = lapack.dpotrf(energy)
    if not failed and root.diagonal().min() ** 2 > floor:
        return root
    warn_unresolved(request)
    values, vectors = np.linalg.eigh(energy)
    return np.sqrt(np.maximum(values, floor))[:, None] * vectors.T


def warn_unresolved(request: BasisRequest) -> None:
    """Say that some of the kernel's k eigenvalues are lost in rounding."""
    warn(
        f"Some functions of {request.label} are lost in rounding: the values of "
        f"{listing(request.variables)} are too unevenly spread, or the kernel too smooth, "
        "for so large a k. Transform the values or remove outliers, lower k or m, or use "
        'bs="cr".'
    )


def column_sizes(values: Array) -> Array:
    """Each column's root mean square."""
    return np.sqrt(np.einsum("ij,ij->j", values, values) / len(values))


def sizes_if_unbalanced(values: Array, nulls: int, most: float) -> Array:
    """Ones; or the columns' sizes, if units set the kernel and monomials far apart."""
    sizes = column_sizes(values)
    parts = np.append(sizes[:-nulls].max(), sizes[-nulls:])
    if parts.max() <= most * parts.min() or not sizes.all():
        return np.ones(len(sizes))
    return sizes


def build_radial(
    request: BasisRequest,
    kernel: Kernel,
    chosen: Knots,
    shift: Array,
    exponents: Index,
    *,
    onto_last: bool = False,
    kind: type[RadialBasis] = RadialBasis,
    sizes: Callable[[Array], Array] | None = None,
) -> tuple[RadialBasis, Penalty, Array]:
    """The basis [UDZ, T], its penalty ZᵀDZ, and its values at the request's rows.

    U and D are the kernel matrix's k largest eigenpairs, and T the monomials. Z absorbs
    TᵀUδ = 0 by reflections onto the first coordinates, or ``onto_last``. Each column is
    divided by its ``sizes``.
    """
    knots = chosen.points - shift
    k = chosen.k
    polynomials = monomials(kernel.embed(knots), exponents)
    if k == len(knots):
        # Nothing is truncated, so U can be the identity.
        points = kernel.embed(knots)
        products = kernel(squared_distances(points, points))
        free = _constrained(request, np.eye(k), polynomials, onto_last=onto_last)
        weights = free
        energy = free.T @ products @ free
        largest = np.abs(products).max()
    else:
        eigenvalues, vectors, products = kind.eigenpairs(kernel, knots, k)
        free = _constrained(request, vectors, polynomials, onto_last=onto_last)
        weights = vectors @ free
        energy = (free.T * eigenvalues) @ free
        largest = np.abs(eigenvalues).max()
    rank = len(energy)
    root = np.zeros((rank, k))
    root[:, :rank] = _energy_root(request, energy, largest)
    basis = kind(kernel, shift, knots, weights, exponents, np.ones(len(exponents)))

    resolved = np.abs(root.diagonal()).min() ** 2 > WELL_RESOLVED * largest
    if chosen.places is not None and resolved:
        at_knots = np.concatenate([free.T @ products.T, polynomials.T])
        values = at_knots.take(chosen.places, axis=1).T
    else:
        values = basis.evaluate(request.columns)
    if sizes is None:
        return basis, Penalty(root), values

    factors = 1 / sizes(values)
    basis = basis.scaled(factors)
    if resolved:
        values *= factors
    else:
        # Rounding is visible here, so the fit must use the very sums that will predict.
        values = basis.evaluate(request.columns)
    return basis, Penalty(root * factors), values
