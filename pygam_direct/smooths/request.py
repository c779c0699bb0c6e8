"""What a basis is given, and what it hands back."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from ..errors import DataError, FormulaError, listing, warn
from ..frame.columns import Categorical, Column
from ..linalg.arrays import Array
from ..linalg.penalty import Penalty
from .population import even_ranks, population_points
from .term import Basis, Margin

Neighbours: TypeAlias = Mapping[Any, Iterable[Any]]
"""Each region's neighbours."""

Means: TypeAlias = Callable[[tuple[Margin, ...]], Array]
"""Gives the column means, over all the rows, of some margins' row-wise product."""

Keep: TypeAlias = Callable[[Margin, Array], None]
"""Takes a margin's values at the rows that built it, to spare evaluating it again."""

MOST_DISTINCT = 200_000
"""``bam`` gives a basis at most this many evenly spaced distinct values. Their quantiles
are then within a few millionths, in rank, of those of all the values."""

HIGHEST_ORDER = 50
"""Of a derivative, difference or polynomial. Double precision gives out well before it."""

COVER_ROUNDING = 1e-12
"""Data may pass the end knots by this share of their span, as computed ends are rounded."""


@dataclass(frozen=True)
class BasisRequest:
    """The covariates and options from which to build a basis.

    Attributes
    ----------
    label : str
        The term, such as ``s(x)``, for messages.
    bs : str
        The name of the basis.
    variables : tuple of str
        The names of the covariates.
    k : tuple of int
        What ``k=`` gave; empty for the default. `size` checks it against the data.
    m : tuple of float
        What ``m=`` gave, with NaN for ``NA``; empty for the default. `order` reads it.
    knots : tuple of ndarray or None
        What ``knots=`` gave for each covariate.
    xt : mapping
        The entries of ``xt=`` by name. They are the user's own objects: do not change them.
    """

    label: str
    bs: str
    variables: tuple[str, ...]
    columns: tuple[Column, ...]
    k: tuple[int, ...] = ()
    m: tuple[float, ...] = ()
    knots: tuple[Array | None, ...] = ()
    neighbours: Neighbours | None = None
    is_margin: bool = False
    linked: bool = False
    """Whether the term has an ``id``."""
    means: Means | None = None
    """Given where the columns are a sample of the rows."""
    pooled: bool = False
    """Whether the rows are pooled entries, which each margin of ``ti`` thins for itself."""
    xt: Mapping[str, Any] = field(default_factory=dict)

    def select(self, positions: Sequence[int]) -> BasisRequest:
        """The same request for some of the covariates."""
        return replace(
            self,
            variables=tuple(self.variables[j] for j in positions),
            columns=tuple(self.columns[j] for j in positions),
            knots=tuple(self.knots[j] for j in positions),
        )

    def numbers(self, position: int = 0) -> Array:
        """The values of a covariate, of shape (n,). A factor is an error."""
        column = self.columns[position]
        if isinstance(column, Categorical):
            name = self.variables[position]
            raise DataError(
                f"{self.label} needs numbers, but {name!r} is a factor, with levels "
                f"{listing(column.levels, 5)}. Write {name} as a term of its own, "
                f's({name}, bs="re") for a random effect, or by={name} for a smooth at '
                "each level."
            )
        return column.values

    def distinct(self, position: int = 0, least: int = 3) -> Array:
        """The sorted distinct values of a covariate. Fewer than ``least`` is an error."""
        name = self.variables[position]
        population = population_points([self.columns[position]])
        if population is None:
            values = np.sort(self.numbers(position))
            values = values[np.concatenate([[True], values[1:] != values[:-1]])]
        else:
            values = population[even_ranks(len(population), MOST_DISTINCT)][:, 0]
        if len(values) == 1:
            raise DataError(
                f"{self.label} cannot be estimated: {name!r} is constant. Remove it from "
                "the formula."
            )
        if len(values) < least:
            raise DataError(
                f"{self.label} cannot be estimated: {name!r} has only {len(values)} "
                f"distinct values. Write {name} or factor({name}) as a term of its own, or "
                "use it in by=."
            )
        return values

    def wanted(self, default: int) -> int:
        """The k that was given, or the default: in a margin, 5 for each covariate."""
        if self.k:
            return self.k[0]
        return 5 ** len(self.variables) if self.is_margin else default

    def size(self, default: int, least: int, most: int | None = None) -> int:
        """The basis dimension: k, or else the ``default``, from ``least`` to ``most``.

        ``most`` is usually the number of distinct values. A k below ``least`` is raised
        and a default above ``most`` is lowered, with a warning. A k above it is an error.
        """
        k = max(self.wanted(default), least)
        if most is None or k <= most:
            if self.k and self.k[0] < least:
                warn(
                    f"k={self.k[0]} is too small for bs={self.bs!r} here, so {self.label} "
                    f"uses k={least}."
                )
            return k
        names = listing(self.variables)
        if most < least:
            raise DataError(
                f"{self.label} needs at least {least} distinct values of {names}, but "
                f"there are {most}. Use a lower m, a tensor product, or parametric terms."
            )
        if self.k:
            raise DataError(
                f"k={k} is too large for {self.label}: there are too few distinct values "
                f"of {names}. Use k from {least} to {most}."
            )
        warn(
            f"There are too few distinct values of {names} for the default k={k}, "
            f"so {self.label} uses k={most}."
        )
        return most

    def option(self, position: int, default: float) -> float:
        """An entry of ``m``, or the ``default`` where it is absent or ``NA``."""
        if position < len(self.m) and not math.isnan(self.m[position]):
            return self.m[position]
        return default

    def order(
        self, position: int, default: int, least: int = 0, most: float = HIGHEST_ORDER
    ) -> int:
        """An entry of ``m`` that must be a whole number from ``least`` to ``most``."""
        value = self.option(position, default)
        if not (least <= value <= most and value % 1 == 0):
            entry = f"entry {position + 1} of m" if position or len(self.m) > 1 else "m"
            raise FormulaError(
                f"In {self.label} with bs={self.bs!r}, {entry} must be a whole number from "
                f"{least} to {most}, not {value:g}."
            )
        return int(value)

    def given_knots(self, counts: Mapping[int, str]) -> Array | None:
        """One covariate's sorted knots. ``counts`` describes each number that may come."""
        if self.knots[0] is None:
            return None
        knots = np.sort(self.knots[0])
        name = self.variables[0]
        if len(knots) not in counts:
            allowed = ", or ".join(
                f"{count} ({meaning})" for count, meaning in counts.items()
            )
            raise DataError(
                f"knots has {len(knots)} values for {name!r}, but {self.label} with "
                f"bs={self.bs!r} takes {allowed}. Change the knots or k."
            )
        if (knots[1:] == knots[:-1]).any():
            raise DataError(f"The knots of {name!r} repeat a value. Give distinct knots.")
        return knots

    def require_cover(self, lower: float, upper: float, values: Array) -> None:
        """Raise an error unless the sorted ``values`` lie from ``lower`` to ``upper``."""
        rounding = COVER_ROUNDING * (upper - lower)
        if values[0] < lower - rounding or values[-1] > upper + rounding:
            raise DataError(
                f"The knots of {self.label} cover {lower:.10g} to {upper:.10g}, but "
                f"{self.variables[0]!r} runs from {values[0]:.10g} to {values[-1]:.10g}. "
                "Widen the knots to cover the data."
            )

    def gram(self, margin: Margin, values: Array) -> Array:
        """XᵀX/n of a margin that has these ``values`` at the request's rows.

        A sample will not do for it, since the rare extremes of a covariate can dominate.
        """
        if self.means is None:
            return values.T @ values / len(values)
        return self.means((margin, margin)).reshape(margin.basis.size, -1)

    def draft(
        self,
        basis: Basis,
        penalties: Sequence[Penalty],
        values: Array | None = None,
        **rest: Any,
    ) -> Draft:
        """The draft of one basis of all the covariates. ``values`` spares evaluating it."""
        if values is None:
            values = basis.evaluate(self.columns)
        return Draft((Margin(self.variables, basis),), tuple(penalties), (values,), **rest)


@dataclass(frozen=True, eq=False)
class Draft:
    """A term's basis and penalties, before scaling, centring and ``by``."""

    margins: tuple[Margin, ...]
    penalties: tuple[Penalty, ...]
    """On the coefficients that ``transform`` takes."""
    values: tuple[Array | None, ...]
    """Each margin at the request's rows. ``None`` stands for indicators, never formed."""
    transform: Array | None = None
    """From its coefficients to those of the margins' product. ``None`` is the identity."""
    centred: bool = True
    """Whether it spans the constant, and so needs a constraint."""
    means: Array | None = None
    """The column means, where ``values`` cannot give them."""
    random: bool = False
    nests: bool = True
    """Whether side constraints apply to it."""
    suffixes: tuple[str, ...] = ()
    """What follows the label in the name of each smoothing parameter, if not a number."""
    scalings: tuple[float, ...] = ()
    """The factor for each penalty, if not the usual one."""
    unpenalised: int = 0
    """How many trailing coefficients are free of diagonal penalties. Centring then acts
    on these alone, which keeps the penalties diagonal."""


@dataclass(frozen=True)
class BasisKind:
    """How to build a basis, and which options it takes."""

    build: Callable[[BasisRequest], Draft]
    count: Callable[[BasisRequest], int]
    """The number of coefficients at most, from the options and levels alone."""
    covariates: tuple[int, float] = (1, 1)
    """The least and the most."""
    orders: float = 0
    """How many entries ``m`` may have."""
    sizes: float = 1
    """How many entries ``k`` may have."""
    knots: bool = True
    margin: Literal["values", "plain"] | None = "values"
    """In a product, ``"values"`` is reparameterised to function values, ``"plain"`` is
    left as it is, and ``None`` is refused."""
    extras: tuple[str, ...] = ()
    """The entries of ``xt`` that it reads."""
    delegates: bool = False
    """Whether it hands ``m`` and ``xt`` to an inner basis, which checks them."""
