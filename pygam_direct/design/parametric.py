"""The parametric columns, coded and ordered as R's ``model.matrix`` does."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..errors import DataError
from ..formula.model import Contrasts, Predictor
from ..formula.parse import INTERCEPT
from ..frame.columns import UNSEEN, Categorical, Column, Columns
from ..linalg.arrays import Array
from ..linalg.penalty import Penalty
from ..smooths.term import SmoothingParameter
from .contrasts import check_contrasts, contrast_matrix, contrast_names


@dataclass(frozen=True)
class Coding:
    """How one variable enters one term."""

    label: str
    size: int
    levels: tuple[str, ...] | None = None
    """All of a factor's levels."""
    contrasts: Contrasts | None = None
    """Without them, a factor's columns are the indicators of its last ``size`` levels."""

    @property
    def names(self) -> list[str]:
        """One for each column."""
        if self.levels is None and self.size == 1:
            return [self.label]
        return [f"{self.label}[{name}]" for name in self._column_names()]

    def _column_names(self) -> Sequence[str]:
        if self.levels is None:
            return [str(j + 1) for j in range(self.size)]
        if self.contrasts is not None:
            return contrast_names(self.contrasts, self.levels)[: self.size]
        if self.size == len(self.levels):
            return self.levels
        return [f"T.{level}" for level in self.levels[1:]]

    @cached_property
    def level_matrix(self) -> Array:
        """A factor's columns at each of its levels, of shape (levels, size)."""
        assert self.levels is not None
        count = len(self.levels)
        if self.contrasts is None:
            return np.eye(count, self.size, self.size - count)
        return contrast_matrix(self.contrasts, self.levels)[:, : self.size]

    def matrix(self, column: Column) -> Array:
        """The variable's columns, of shape (n, size)."""
        if not isinstance(column, Categorical):
            return column.values.reshape(len(column), self.size)
        if self.contrasts is None:
            count = len(column.levels)
            coded_levels = np.arange(count - self.size, count)
            matrix = (column.codes[:, None] == coded_levels).astype(float)
        else:
            matrix = self.level_matrix[column.codes]
        matrix[column.codes == UNSEEN] = np.nan
        return matrix


@dataclass(frozen=True)
class ParametricTerm:
    """A product of variables, the first varying fastest. The intercept has none."""

    codings: tuple[Coding, ...]
    penalties: tuple[Penalty, ...] = field(default=(), compare=False, kw_only=True)
    """Those of ``paraPen``."""
    parameters: tuple[SmoothingParameter, ...] = field(default=(), kw_only=True)
    """One for each penalty."""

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
        """The term's columns, of shape (n, size).

        ``n`` is needed only by an intercept in a model that reads no column.
        """
        if not self.codings:
            if n is None:
                n = len(next(iter(columns.values())))
            return np.ones((n, 1))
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
        """The columns, of shape (n, size). An unseen level gives NaN in its terms."""
        matrix = np.empty((n, self.size), order="F")
        start = 0
        for term in self.terms:
            matrix[:, start : start + term.size] = term.matrix(columns, n)
            start += term.size
        return matrix


def build_parametric(predictor: Predictor, columns: Columns) -> Parametric:
    """Choose the coding of each variable in each term, without building any matrix.

    A factor gets contrasts if the rest of its term lies within an earlier term, and
    otherwise a column for every level. With no intercept, so does the model's first factor.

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
    # For each variable, a bit for each earlier term that has it.
    earlier: dict[str, int] = {}
    for position, variables in enumerate(predictor.terms):
        codings = []
        for label in variables:
            column = columns[label]
            if not isinstance(column, Categorical):
                codings.append(Coding(label, math.prod(column.values.shape[1:])))
                continue
            _check_levels(label, column)
            if spans_constant and _margin_is_present(label, variables, earlier):
                codings.append(_contrasted(label, column, predictor.contrasts.get(label)))
            else:
                codings.append(Coding(label, len(column.levels), column.levels))
            spans_constant = True
        terms.append(ParametricTerm(tuple(codings)))
        for label in variables:
            earlier[label] = earlier.get(label, 0) | 1 << position
    return Parametric(tuple(terms))


def _margin_is_present(
    label: str, variables: Sequence[str], earlier: dict[str, int]
) -> bool:
    """Whether one earlier term has all of ``variables`` but ``label``."""
    candidates = -1  # every bit is set
    for other in variables:
        if other != label:
            candidates &= earlier.get(other, 0)
    return candidates != 0


def _contrasted(label: str, factor: Categorical, contrasts: Contrasts | None) -> Coding:
    size = len(factor.levels) - 1
    if contrasts is None or contrasts == Contrasts("treatment"):
        return Coding(label, size, factor.levels)
    check_contrasts(label, contrasts, factor.levels)
    return Coding(label, contrasts.count or size, factor.levels, contrasts)


def _check_levels(label: str, factor: Categorical) -> None:
    if len(factor.levels) < 2:
        raise DataError(
            f"{label!r} has only one level, {factor.levels[0]!r}, in the rows that are "
            "fitted, so its effect cannot be estimated. Remove it from the formula."
        )
