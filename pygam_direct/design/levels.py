"""Terms in which each row has entries only in the few columns of its own level."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..frame.columns import UNSEEN, Categorical, Columns, Numeric
from ..linalg.algebra import row_kronecker
from ..linalg.arrays import Array, Index
from ..smooths.term import Indicators, Margin, Regions, Smooth
from .parametric import ParametricTerm


class ByLevel(NamedTuple):
    """A term's raw columns, which are ``levels`` runs of b."""

    codes: Index  # (n,)
    values: Array  # (n, b)
    levels: int

    def times(self, coefficients: Array) -> Array:
        """The columns times a vector."""
        own = coefficients.reshape(self.levels, -1).take(self.codes, axis=0)
        return np.einsum("ij,ij->i", own, self.values)


def variables_of(term: ParametricTerm | Smooth) -> tuple[str, ...]:
    """The labels of every column that a term reads."""
    if isinstance(term, Smooth) and term.by is not None:
        return (*term.variables, term.by)
    return term.variables


def by_multiplier(smooth: Smooth, columns: Columns, count: int) -> Array:
    """What ``by`` multiplies each row by: a number, or the indicator of a level."""
    if smooth.by is None:
        return np.ones(count)
    by = columns[smooth.by]
    if isinstance(by, Categorical):
        return (by.codes == smooth.level).astype(float)
    return by.values


def _indexes(margin: Margin) -> bool:
    basis = margin.basis
    return isinstance(basis, Indicators) or (
        isinstance(basis, Regions) and basis.loadings is None
    )


def level_width(smooth: Smooth) -> int:
    """b, the number of raw columns for each level."""
    return math.prod(margin.basis.size for margin in smooth.margins if not _indexes(margin))


def has_matrix_covariate(smooth: Smooth, columns: Columns) -> bool:
    """Whether the term sums over the columns of a matrix."""
    used = [columns[label] for label in variables_of(smooth)]
    return any(isinstance(column, Numeric) and column.values.ndim > 1 for column in used)


def grouping_factors(term: ParametricTerm | Smooth, columns: Columns) -> dict[str, int]:
    """The factors whose levels split the term's raw columns into runs, with their sizes.

    There are none if its columns are not so arranged.
    """
    if isinstance(term, ParametricTerm):
        factors = [coding for coding in term.codings if coding.levels is not None]
        numbers = [coding for coding in term.codings if coding.levels is None]
        if any(c.contrasts is not None for c in factors) or any(
            c.size > 1 for c in numbers
        ):
            return {}
        return {coding.label: coding.size for coding in factors}
    wide = [margin for margin in term.margins if _indexes(margin) or margin.basis.size > 1]
    indexing = [margin for margin in wide if _indexes(margin)]
    if not all(map(_indexes, wide[: len(indexing)])) or has_matrix_covariate(term, columns):
        return {}
    return {margin.variables[0]: margin.basis.size for margin in indexing}


def by_level(term: ParametricTerm | Smooth, columns: Columns, count: int) -> ByLevel:
    """The raw columns of a term that has `grouping_factors`."""
    if isinstance(term, ParametricTerm):
        return _parametric_by_level(term, columns, count)
    codes = np.zeros(count, np.intp)
    multiplier = by_multiplier(term, columns, count)
    functions = []
    for margin in term.margins:
        if not _indexes(margin):
            functions.append(margin.evaluate(columns))
            continue
        factor = columns[margin.variables[0]]
        assert isinstance(factor, Categorical)
        own = factor.codes
        if isinstance(margin.basis, Regions):
            own = margin.basis.positions(factor)
        seen = (own != UNSEEN) & (own < margin.basis.size)  # a map may know more
        if not seen.all():  # an unseen level adds zero
            multiplier = multiplier * seen
            own = own * seen
        codes = codes * margin.basis.size + own
    values = multiplier[:, None]
    if functions:
        values = np.multiply(row_kronecker(functions), values, order="C")
    return ByLevel(codes, values, term.raw_size // values.shape[1])


def _parametric_by_level(term: ParametricTerm, columns: Columns, count: int) -> ByLevel:
    codes = np.zeros(count, np.intp)
    values = np.ones(count)
    for coding in reversed(term.codings):  # the first varies fastest
        column = columns[coding.label]
        if isinstance(column, Numeric):
            values *= column.values.reshape(count)
            continue
        own = column.codes.astype(np.intp) - (len(coding.levels or ()) - coding.size)
        values *= own >= 0  # a reference level has no column
        values[column.codes == UNSEEN] = math.nan
        codes = codes * coding.size + np.maximum(own, 0)
    return ByLevel(codes, values[:, None], term.size)
