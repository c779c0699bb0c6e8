"""The parametric columns of the model matrix, coded and ordered as R's ``model.matrix`` does."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..errors import DataError
from ..formula.model import Predictor
from ..formula.parse import INTERCEPT
from ..frame.columns import UNSEEN, Categorical, Column, Columns
from ..linalg.arrays import Array


@dataclass(frozen=True)
class Coding:
    """How one variable enters one term."""

    label: str
    size: int
    levels: tuple[str, ...] | None = None
    """All of a factor's levels. Under treatment coding, the first has no column."""

    @property
    def names(self) -> list[str]:
        """One for each column."""
        if self.levels is None:
            return (
                [self.label]
                if self.size == 1
                else [f"{self.label}[{j + 1}]" for j in range(self.size)]
            )
        if self.size == len(self.levels):
            return [f"{self.label}[{level}]" for level in self.levels]
        return [f"{self.label}[T.{level}]" for level in self.levels[1:]]

    def matrix(self, column: Column) -> Array:
        """The variable's columns, of shape (n, size)."""
        if not isinstance(column, Categorical):
            return column.values.reshape(len(column), self.size)
        count = len(column.levels)
        indicators = (column.codes[:, None] == np.arange(count - self.size, count)).astype(
            float
        )
        indicators[column.codes == UNSEEN] = np.nan
        return indicators


@dataclass(frozen=True)
class ParametricTerm:
    """A product of variables, the first of which varies fastest. The intercept is the empty product."""

    codings: tuple[Coding, ...]

    @property
    def variables(self) -> tuple[str, ...]:
        """The labels of the columns that it takes."""
        return tuple(coding.label for coding in self.codings)

    @property
    def label(self) -> str:
        """``Intercept``, ``x`` or ``x:fac``."""
        return ":".join(self.variables) or INTERCEPT

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return math.prod(coding.size for coding in self.codings)

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names."""
        combinations = itertools.product(
            *(coding.names for coding in reversed(self.codings))
        )
        return tuple(":".join(reversed(parts)) or INTERCEPT for parts in combinations)

    def matrix(self, columns: Columns, n: int | None = None) -> Array:
        """The term's columns, of shape (n, size). ``n`` is needed only by an intercept with no columns."""
        if not self.codings:
            return np.ones((len(next(iter(columns.values()))) if n is None else n, 1))
        first, *others = (coding.matrix(columns[coding.label]) for coding in self.codings)
        for other in others:
            width = other.shape[1] * first.shape[1]
            first = (other[:, :, None] * first[:, None, :]).reshape(len(first), width)
        # A lone numeric variable would otherwise be a view of its column.
        return first if others or self.codings[0].levels else first.copy()


@dataclass(frozen=True)
class Parametric:
    """All the parametric terms of a linear predictor, with the intercept first."""

    terms: tuple[ParametricTerm, ...]

    @property
    def size(self) -> int:
        """The number of coefficients. It is cheap to ask, however large."""
        return sum(term.size for term in self.terms)

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names, made on each request."""
        return tuple(name for term in self.terms for name in term.names)

    def matrix(self, columns: Columns, n: int) -> Array:
        """The columns at ``n`` rows, of shape (n, size). An unseen level gives NaN in its terms."""
        matrix, start = np.empty((n, self.size), order="F"), 0
        for term in self.terms:
            matrix[:, start : start + term.size] = term.matrix(columns, n)
            start += term.size
        return matrix


def build_parametric(predictor: Predictor, columns: Columns) -> Parametric:
    """Choose the coding of each variable in each term, without building any matrix.

    A factor gets treatment contrasts if the rest of its term lies within an earlier term, and otherwise a
    column for every level. With no intercept, so does the model's first factor.

    Parameters
    ----------
    predictor : Predictor
        The terms, in R's order.
    columns : mapping of str to Column
        The training columns. Only their levels and widths are read.

    Returns
    -------
    Parametric
    """
    terms = [ParametricTerm(())] if predictor.intercept else []
    spans_constant = predictor.intercept
    earlier: dict[
        str, int
    ] = {}  # for each variable, a bit for each earlier term that has it
    for position, variables in enumerate(predictor.terms):
        codings = []
        for label in variables:
            column = columns[label]
            if not isinstance(column, Categorical):
                codings.append(Coding(label, math.prod(column.values.shape[1:])))
                continue
            _check_levels(label, column)
            holders = -1
            for other in variables:
                holders &= -1 if other == label else earlier.get(other, 0)
            contrasts, spans_constant = spans_constant and holders != 0, True
            codings.append(Coding(label, len(column.levels) - contrasts, column.levels))
        terms.append(ParametricTerm(tuple(codings)))
        for label in variables:
            earlier[label] = earlier.get(label, 0) | 1 << position
    return Parametric(tuple(terms))


def _check_levels(label: str, factor: Categorical) -> None:
    if len(factor.levels) < 2:
        raise DataError(
            f"{label!r} has only one level, {factor.levels[0]!r}, in the rows that are fitted, so its "
            "effect cannot be estimated. Remove it from the formula."
        )
