"""A built smooth: plain data that can be evaluated, saved and sent to a worker."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import DataError, listing
from ..frame.columns import UNSEEN, Categorical, Column, Columns, Numeric
from ..linalg.algebra import row_blocks, row_kronecker
from ..linalg.arrays import Array, Index
from ..linalg.complement import Complement
from ..linalg.penalty import Penalty
from .geography.outline import Outline

SUMMED_BLOCK = 2**18
"""The values of margins held at once for matrix covariates: two megabytes."""


def numbers(column: Column) -> Array:
    """The values of a column that is known to be numeric."""
    assert isinstance(column, Numeric)
    return column.values


def entries_per_row(column: Column) -> int:
    """The width of a matrix covariate; zero for a vector or a factor."""
    if isinstance(column, Numeric) and column.values.ndim == 2:
        return int(column.values.shape[1])
    return 0


def spread(column: Column, width: int) -> Column:
    """A matrix's entries row by row, or each entry of a vector ``width`` times."""
    if isinstance(column, Numeric) and column.values.ndim == 2:
        return Numeric(column.values.ravel())
    return column.take(np.repeat(np.arange(len(column)), width))


class Basis(ABC):
    """Functions of one or more covariates.

    Subclasses are frozen dataclasses of arrays, numbers and text, so they can be saved.
    """

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of functions."""

    @abstractmethod
    def evaluate(self, columns: Sequence[Column]) -> Array:
        """The functions at each row, of shape (n, size). Numeric columns are vectors."""


@dataclass(frozen=True)
class Indicators(Basis):
    """One column for each level of a factor. An unseen level gives a row of zeros."""

    count: int

    @property
    def size(self) -> int:
        return self.count

    def evaluate(self, columns: Sequence[Column]) -> Array:
        (factor,) = columns
        assert isinstance(factor, Categorical)
        return (factor.codes[:, None] == np.arange(self.count)).astype(float)


@dataclass(frozen=True, eq=False)
class Regions(Basis):
    """One column for each region. Levels are matched by name, as some may have no data."""

    names: tuple[str, ...]
    loadings: Array | None = None
    """The functions in each region, of shape (regions, size). ``None`` is the identity."""
    outlines: tuple[Outline, ...] | None = None
    """Each region's polygon, by which it is drawn."""

    @property
    def size(self) -> int:
        return len(self.names) if self.loadings is None else int(self.loadings.shape[1])

    def positions(self, factor: Column) -> Index:
        """Each row's place in ``names``."""
        assert isinstance(factor, Categorical)
        place = {name: position for position, name in enumerate(self.names)}
        of_level = [place.get(level, UNSEEN) for level in factor.levels]
        # The entry after the levels is the one that the code UNSEEN picks.
        positions = np.array([*of_level, UNSEEN])[factor.codes]
        if (positions == UNSEEN).any():
            raise DataError(
                f"A row's region is not on the map. The regions are {listing(self.names)}."
            )
        return positions

    def evaluate(self, columns: Sequence[Column]) -> Array:
        positions = self.positions(columns[0])
        if self.loadings is None:
            return (positions[:, None] == np.arange(self.size)).astype(float)
        return self.loadings[positions]


@dataclass(frozen=True, eq=False)
class Mapped(Basis):
    """Combinations of another basis's functions, one for each column of ``matrix``."""

    inner: Basis
    matrix: Array

    @property
    def size(self) -> int:
        return int(self.matrix.shape[1])

    def evaluate(self, columns: Sequence[Column]) -> Array:
        return (self.matrix.T @ self.inner.evaluate(columns).T).T  # in Fortran order


@dataclass(frozen=True)
class Margin:
    """A basis, and the labels of the columns that it takes."""

    variables: tuple[str, ...]
    basis: Basis

    @property
    def original(self) -> Basis:
        """The basis before a product made combinations of its functions."""
        basis = self.basis
        while isinstance(basis, Mapped):
            basis = basis.inner
        return basis

    def evaluate(self, columns: Columns) -> Array:
        """The basis at each row of vector columns."""
        return self.basis.evaluate([columns[name] for name in self.variables])


@dataclass(frozen=True)
class SmoothingParameter:
    """How one penalty of a term is weighted."""

    name: str
    """Its entry in ``sp``. Penalties with the same name share one smoothing parameter."""
    scaling: float
    """What the basis's own penalty was multiplied by, to put ``sp`` on mgcv's scale."""
    fixed: float | None = None
    """The value that ``sp=`` gave inside the formula."""
    floor_of: str | None = None
    """For an entry of ``min_sp``, the smoothing parameter to which it is added."""


@dataclass(frozen=True, eq=False)
class Smooth:
    """One smooth term. A factor ``by`` makes one of these for each level.

    Its raw columns are the row-wise Kronecker product of its margins, the last varying
    fastest, multiplied by ``by``, and summed over the columns of any matrix covariates.
    """

    label: str
    bs: str
    """The basis's name, or ``te``, ``ti`` or ``t2``."""
    variables: tuple[str, ...]
    """The covariates in the order of the formula, without ``by``."""
    margins: tuple[Margin, ...]
    transform: Array | Complement | None
    """Of shape (raw_size, size): it holds the constraints. ``None`` is the identity."""
    penalties: tuple[Penalty, ...]
    """On the reported coefficients, and on the scale of ``sp``."""
    parameters: tuple[SmoothingParameter, ...]
    """One for each penalty."""
    by: str | None = None
    level: int | None = None
    """The code of the level of a factor ``by``."""
    random: bool = False
    """Whether it is a random effect, in which an unseen level adds zero."""
    inequalities: Array | None = None
    """A, where a shape requires Aβ ≥ 0."""

    @property
    def size(self) -> int:
        """The number of reported coefficients."""
        if self.transform is not None:
            return int(self.transform.shape[1])
        return self.raw_size

    @property
    def raw_size(self) -> int:
        """The number of raw columns."""
        return math.prod(margin.basis.size for margin in self.margins)

    @property
    def regions(self) -> dict[str, tuple[str, ...]]:
        """For each variable of a Markov random field, its regions, with or without data."""
        regions = {}
        for margin in self.margins:
            if isinstance(margin.original, Regions):
                regions[margin.variables[0]] = margin.original.names
        return regions

    def raw(self, columns: Columns) -> Array:
        """The columns before ``transform``, of shape (n, raw_size)."""
        names = self.variables if self.by is None else (*self.variables, self.by)
        width = max(entries_per_row(columns[name]) for name in names)
        if width:
            return self._summed(columns, width)
        product = row_kronecker([margin.evaluate(columns) for margin in self.margins])
        if self.by is None:
            return product
        return product * self._multiplier(columns[self.by])[:, None]

    def _multiplier(self, by: Column) -> Array:
        if isinstance(by, Categorical):
            return (by.codes == self.level).astype(float)
        return by.values

    def _summed(self, columns: Columns, width: int) -> Array:
        """The sum over the columns of matrix covariates.

        For each row it is a product of two small matrices: the leading margins times
        ``by``, and the last margin. The whole product is never formed at every entry.
        """
        count = len(columns[self.variables[0]])
        weights = np.ones(count) if self.by is None else self._multiplier(columns[self.by])
        result = np.empty((count, self.raw_size))
        values_per_row = width * sum(margin.basis.size for margin in self.margins)
        for rows in row_blocks(count, values_per_row, SUMMED_BLOCK):
            entries = {
                name: spread(columns[name].take(rows), width) for name in self.variables
            }
            *leading, last = (margin.evaluate(entries) for margin in self.margins)
            multipliers = numbers(spread(Numeric(weights[rows]), width))
            left = row_kronecker([multipliers[:, None], *leading])
            left = left.reshape(-1, width, left.shape[1])
            last = last.reshape(-1, width, last.shape[1])
            result[rows] = (left.transpose(0, 2, 1) @ last).reshape(-1, self.raw_size)
        return result

    def basis(self, columns: Columns) -> Array:
        """The term's columns of the model matrix, of shape (n, size)."""
        raw = self.raw(columns)
        return raw if self.transform is None else raw @ self.transform
