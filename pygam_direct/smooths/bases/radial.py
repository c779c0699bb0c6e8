"""Low-rank radial bases (Wood 2003), which thin plate, Duchon, spherical and kriging smooths share."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...errors import DataError, FormulaError, is_number, listing, warn
from ...frame.columns import Column
from ...linalg.algebra import complement, row_blocks, scattered
from ...linalg.arrays import Array, Index
from ...linalg.eigen import Eigenpairs, dense_eigenpairs
from ...linalg.penalty import Penalty
from ..population import SortedPoints, even_ranks, population_points
from ..request import BasisRequest
from ..term import Basis, numbers

MOST_KNOTS = 2000
"""Past this many distinct rows, a subset of them serves as the knots."""

KNOT_OPTIONS = ("max.knots", "seed")
"""The entries of ``xt`` that give the size of that subset, and draw it at random."""

RESOLUTION = 1e-15
"""An eigenvalue below this share of the largest is rounding error."""

WELL_RESOLVED = 1e-6
"""Below this share, rounding would make the eigenvectors differ visibly from the basis that predicts."""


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

    def matrix(self, knots: Array) -> Array:
        """Its value at each pair of ``knots``."""
        knots = np.ascontiguousarray(self.embed(knots))
        result = np.empty((len(knots), len(knots)))
        for rows in row_blocks(len(knots), 1, 64):
            block = self(squared_distances(knots[rows], knots[: rows.stop]))
            result[rows, : rows.stop] = block
            result[: rows.start, rows] = block[:, : rows.start].T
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


@dataclass(frozen=True)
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
    """Of shape (monomials, coordinates), for the coordinates in which the kernel measures distance."""
    factors: Array
    """What each monomial is multiplied by."""

    @property
    def size(self) -> int:
        return int(self.weights.shape[1]) + len(self.exponents)

    @staticmethod
    def eigenpairs(kernel: Kernel, knots: Array, count: int) -> Eigenpairs:
        """The kernel matrix's eigenpairs of largest magnitude, by falling value."""
        return dense_eigenpairs(kernel.matrix(knots), count)

    def evaluate(self, columns: Sequence[Column]) -> Array:
        points = np.column_stack([numbers(column) for column in columns]) - self.shift
        result, sums = np.empty((len(points), self.size), order="F"), self.weights.shape[1]
        points, knots = (
            self.kernel.embed(points),
            np.ascontiguousarray(self.kernel.embed(self.knots)),
        )
        result[:, sums:] = monomials(points, self.exponents) * self.factors
        for rows in row_blocks(len(points), len(knots), 2**16):
            result[rows, :sums] = (
                self.kernel(squared_distances(points[rows], knots)) @ self.weights
            )
        return result


def exponents_below(order: int, covariates: int) -> Index:
    """The exponents of the monomials of degree less than ``order``, the first varying fastest."""
    found: list[tuple[int, ...]] = [()]
    for _ in range(covariates):
        found = [(power, *rest) for rest in found for power in range(order - sum(rest))]
    return np.array(found)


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


def distinct_rows(points: Array) -> tuple[Array, Index]:
    """The distinct rows in sorted order, and the place of each row among them."""
    order = np.lexsort(points.T[::-1])
    points = points[order]
    is_new = np.concatenate([[True], (points[1:] != points[:-1]).any(axis=1)])
    places = np.empty(len(points), np.intp)
    places[order] = np.cumsum(is_new) - 1
    return points[is_new], places


def _ranks(distinct: Array, values: Array) -> Index:
    """Each value's place among the sorted ``distinct`` ones. A search is far quicker in sorted order."""
    order, places = values.argsort(), np.empty(len(values), np.intp)
    places[order] = distinct.searchsorted(values[order])
    return places


class Knots(NamedTuple):
    """The points about which a kernel is placed."""

    points: Array
    """Sorted, of shape (knots, covariates)."""
    k: int
    places: Index | None
    """Each row's place among the points, where that spares evaluating the kernel again."""


def mean_point(request: BasisRequest) -> Array:
    """The mean of each covariate."""
    return np.array([request.numbers(j).sum() for j in range(len(request.columns))]) / len(
        request.columns[0]
    )


def _distinct_points(request: BasisRequest) -> tuple[SortedPoints, Index | None]:
    """The distinct points, and each row's place among them where that is cheap to find."""
    covariates = range(len(request.variables))
    for position in covariates:
        values = request.distinct(position, least=3 if len(covariates) == 1 else 2)
    population = population_points(request.columns)
    if population is not None:
        return population, None
    if len(covariates) > 1:
        return distinct_rows(np.column_stack([request.numbers(j) for j in covariates]))
    if len(request.columns[0]) > MOST_KNOTS:
        return values[:, None], None
    return values[:, None], _ranks(values, request.numbers())


def _given_points(request: BasisRequest) -> Array | None:
    """The distinct points that ``knots=`` gave."""
    given = [values for values in request.knots if values is not None]
    if not given:
        return None
    if len(given) < len(request.variables) or len({len(values) for values in given}) > 1:
        raise DataError(
            f"The knots of {request.label} are points: give equally many for each of "
            f"{listing(request.variables)}."
        )
    return distinct_rows(np.column_stack(given))[0]


def _whole_option(request: BasisRequest, entry: str, least: int) -> int | None:
    """An entry of ``xt`` that must be a whole number; ``None`` if it was left out."""
    if entry not in request.xt:
        return None
    value = request.xt[entry]
    if not (is_number(value) and value % 1 == 0 and value >= least):
        raise FormulaError(
            f"In the xt of {request.label}, {entry} must be a whole number of at least "
            f"{least}, not {value!r}."
        )
    return int(value)


def _subset_ranks(count: int, most: int, covariates: int, seed: int | None) -> Index:
    """One rank from each of ``most`` equal runs of ``count`` sorted points."""
    if seed is not None:
        shares = np.random.default_rng(seed).random(most)
    elif covariates > 1:
        # Even ranks could keep step with a grid, and miss most values of a covariate.
        shares = scattered(most) + 0.5
    else:
        return even_ranks(count, most)
    edges = np.arange(most + 1) * count // most
    return edges[:-1] + (shares * np.diff(edges)).astype(np.intp)


def choose_knots(request: BasisRequest, default: int, least: int) -> Knots:
    """The given knots, or the distinct rows, or an even subset of them if they are many."""
    points, places = _distinct_points(request)
    given = _given_points(request)
    if given is not None:
        k = request.size(default, least)
        if len(given) < k:
            raise DataError(
                f"{request.label} has k={k} but only {len(given)} distinct knots. "
                "Give more knots, or lower k."
            )
        return Knots(given, k, None)
    k = request.size(default, least, len(points))
    most = _whole_option(request, "max.knots", k) or max(MOST_KNOTS, k)
    seed = _whole_option(request, "seed", 0)
    if len(points) <= most:
        return Knots(points[np.arange(len(points))], k, places)
    ranks = _subset_ranks(len(points), most, len(request.variables), seed)
    return Knots(points[ranks], k, None)


def _constrained(
    request: BasisRequest, vectors: Array, polynomials: Array, *, onto_last: bool
) -> Array:
    """Z, such that the kernel weights ``vectors @ Z`` are orthogonal to the ``polynomials`` at the knots."""
    if len(request.variables) > 1:
        lengths = np.linalg.norm(polynomials, axis=0)
        if (
            not lengths.all()
            or np.linalg.svd(polynomials / lengths, compute_uv=False)[-1] < 1e-10
        ):
            raise DataError(
                f"{request.label} cannot be estimated: the values of {listing(request.variables)} lie on a "
                "line "
                "or a simple curve, or take too few values. Drop one of them, or use a lower m."
            )
    overlap = vectors.T @ polynomials
    return complement(overlap[::-1])[::-1, ::-1] if onto_last else complement(overlap)


def _energy_root(request: BasisRequest, energy: Array, largest: float) -> Array:
    """A square root of δᵀEδ, which is positive definite but for rounding at the scale of ``largest``."""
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
        f"Some functions of {request.label} are lost in rounding: the values of {listing(request.variables)} "
        "are too unevenly spread, or the kernel too smooth, for so large a k. Transform the values or "
        'remove outliers, lower k or m, or use bs="cr".'
    )


def column_sizes(values: Array) -> Array:
    """Each column's root mean square."""
    return np.sqrt(np.einsum("ij,ij->j", values, values) / len(values))


def sizes_if_unbalanced(values: Array, nulls: int, most: float) -> Array:
    """Ones; or the sizes of the columns, if units set the kernel and the monomials too far apart."""
    sizes = column_sizes(values)
    parts = np.append(sizes[:-nulls].max(), sizes[-nulls:])
    return (
        np.ones(len(sizes))
        if parts.max() <= most * parts.min() or not sizes.all()
        else sizes
    )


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

    U and D are the kernel matrix's k largest eigenpairs, T the monomials, and Z absorbs TᵀUδ = 0 by
    reflections onto the first coordinates, or ``onto_last``. Each column is divided by its ``sizes``.
    """
    knots, k = chosen.points - shift, chosen.k
    polynomials = monomials(kernel.embed(knots), exponents)
    if k == len(knots):
        products = kernel.matrix(knots)
        weights = free = _constrained(request, np.eye(k), polynomials, onto_last=onto_last)
        energy, largest = free.T @ products @ free, np.abs(products).max()
    else:
        eigenvalues, vectors, products = kind.eigenpairs(kernel, knots, k)
        free = _constrained(request, vectors, polynomials, onto_last=onto_last)
        weights, energy, largest = (
            vectors @ free,
            (free.T * eigenvalues) @ free,
            np.abs(eigenvalues).max(),
        )
    root = np.zeros((len(energy), k))
    root[:, : len(energy)] = _energy_root(request, energy, largest)
    basis = kind(kernel, shift, knots, weights, exponents, np.ones(len(exponents)))
    resolved = np.abs(root.diagonal()).min() ** 2 > WELL_RESOLVED * largest
    if chosen.places is not None and resolved:
        values = (
            np.concatenate([free.T @ products.T, polynomials.T])
            .take(chosen.places, axis=1)
            .T
        )
    else:
        values = basis.evaluate(request.columns)
    if sizes is None:
        return basis, Penalty(root), values
    factors = 1 / sizes(values)
    values *= factors
    basis = kind(
        kernel,
        shift,
        knots,
        weights * factors[: len(root)],
        exponents,
        factors[len(root) :],
    )
    return (
        basis,
        Penalty(root * factors),
        values if resolved else basis.evaluate(request.columns),
    )
