"""Rows in compact form: a small index for each rounded covariate and each factor."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from ...formula.model import Predictor
from ...frame.columns import Categorical, Column, Columns, Numeric
from ...linalg.arrays import Array, Index
from ...smooths.bases.soap_film import SOAP_FILMS
from ...smooths.options import margin_variables
from ...smooths.term import numbers
from .rounding import RoundingGrid, compact, joint_bins, place_grid


@dataclass(frozen=True, eq=False)
class CodedRows:
    """A part of the data. Of the table it keeps indices, and columns that have none."""

    count: int
    indices: dict[str, Index]
    exact: dict[str, Numeric]

    def __len__(self) -> int:
        return self.count


@dataclass(frozen=True)
class Codebook:
    """What the indices stand for."""

    grids: dict[str, RoundingGrid]
    factors: dict[str, Categorical]
    """Each with one row for each of its levels."""
    coarse: frozenset[str] = frozenset()
    """The covariates whose grids are already as coarse as a surface needs."""

    def count(self, label: str) -> int:
        """How many values an index takes."""
        return (
            len(self.grids[label].values)
            if label in self.grids
            else len(self.factors[label])
        )

    def column(self, label: str, positions: Index) -> Column:
        """The values at some positions."""
        if label in self.grids:
            return Numeric(self.grids[label].values[positions])
        return self.factors[label].take(positions)

    def decode(self, rows: CodedRows, labels: Iterable[str], run: slice) -> Columns:
        """Some columns at a run of rows, with covariates as rounded."""
        columns: dict[str, Column] = {}
        for label in labels:
            if label in rows.indices:
                columns[label] = self.column(label, rows.indices[label][run])
            else:
                columns[label] = rows.exact[label].take(run)
        return columns

    def encode(self, columns: Columns, count: int) -> CodedRows:
        """Some rows in compact form."""
        indices = {}
        exact = {}
        for label, column in columns.items():
            if isinstance(column, Categorical):
                indices[label] = compact(column.codes, len(column.levels))
            elif label in self.grids:
                indices[label] = self.grids[label].locate(column.values)
            else:
                exact[label] = column
        return CodedRows(count, indices, exact)


def smoothed_numbers(predictor: Predictor, columns: Columns) -> list[str]:
    """The labels of the smooths' numeric covariates, but for mere random slopes."""
    labels = (
        label
        for smooth in predictor.smooths
        if smooth.bs != ("re",)
        for label in smooth.variables
        if isinstance(columns[label], Numeric)
    )
    return list(dict.fromkeys(labels))


def bounded_numbers(predictor: Predictor) -> set[str]:
    """The coordinates of soap films, which rounding could carry across the boundary."""
    labels: set[str] = set()
    for smooth in predictor.smooths:
        # One basis may stand for all the margins.
        for margin, bs in zip(margin_variables(smooth), cycle(smooth.bs or ["tp"])):
            if bs in SOAP_FILMS:
                labels.update(margin)
    return labels


def _shared_with_surfaces(predictor: Predictor, gridded: Collection[str]) -> set[str]:
    """The covariates of two-dimensional bases that other smooths use too."""
    uses = Counter(label for smooth in predictor.smooths for label in smooth.variables)
    shared = set()
    for smooth in predictor.smooths:
        for margin in margin_variables(smooth):
            pair = [label for label in margin if label in gridded]
            if len(pair) == 2:
                shared |= {label for label in pair if uses[label] > 1}
    return shared


def make_codebook(
    predictor: Predictor,
    sample: Columns,
    bins: int,
    values_of: Callable[[str], Array],
    *,
    whole: bool,
) -> Codebook:
    """The levels of factors, and a grid on the ``values_of`` each smooth's covariate.

    Unless the sample is the ``whole`` data, a surface is tabulated on coarser grids. Its
    covariates must then be rounded alike in other terms: in s(x) + s(x, z) large effects
    nearly cancel, and two roundings of x would hold the fit back from them.
    """
    factors = {
        label: Categorical(np.arange(len(column.levels)), column.levels, column.ordered)
        for label, column in sample.items()
        if isinstance(column, Categorical)
    }
    exact = bounded_numbers(predictor)
    gridded = [
        label
        for label in smoothed_numbers(predictor, sample)
        if numbers(sample[label]).ndim == 1 and label not in exact
    ]
    coarse = set() if whole else _shared_with_surfaces(predictor, gridded)
    grids = {
        label: place_grid(values_of(label), joint_bins(bins) if label in coarse else bins)
        for label in gridded
    }
    return Codebook(grids, factors, frozenset(coarse))
