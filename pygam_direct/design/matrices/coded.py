"""Rows in compact form: a small index for each rounded covariate and each factor."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...families import Family, Observations
from ...families.responses import Survey, observations, survey
from ...formula.model import Predictor
from ...frame.columns import Categorical, Column, Columns, Numeric
from ...frame.training import TrainingFrame
from ...linalg.arrays import Array, Index
from .rounding import Grid, compact, place_grid


@dataclass(frozen=True)
class CodedRows:
    """A part of the data. It keeps nothing of the table but indices, unrounded columns and responses."""

    indices: dict[str, Index]
    exact: dict[str, Numeric]
    data: Observations
    offset: Array | None
    survey: Survey


@dataclass(frozen=True)
class Codebook:
    """What the indices stand for."""

    grids: dict[str, Grid]
    factors: dict[str, Categorical]
    """Each with one row for each of its levels."""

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

    def decode(self, rows: CodedRows, run: slice) -> Columns:
        """A run of rows as columns, with covariates as rounded."""
        columns = {
            label: self.column(label, index[run]) for label, index in rows.indices.items()
        }
        return columns | {label: column.take(run) for label, column in rows.exact.items()}

    def encode(self, frame: TrainingFrame, family: Family, name: str) -> CodedRows | None:
        """The rows of positive weight, with their responses checked; ``None`` if there are none."""
        frame = frame.weighted()
        if not len(frame):
            return None
        indices, exact = {}, {}
        for label, column in frame.columns.items():
            if isinstance(column, Categorical):
                indices[label] = compact(column.codes, len(column.levels))
            elif label in self.grids:
                indices[label] = self.grids[label].locate(column.values)
            else:
                exact[label] = column
        data = observations(frame, family, name)
        found = survey(data, frame, family, name)
        if (data.weights == 1).all():
            data = Observations(data.y, np.broadcast_to(1.0, len(frame)), data.trials)
        return CodedRows(indices, exact, data, frame.offset, found)


def make_codebook(predictor: Predictor, sample: Columns, bins: int) -> Codebook:
    """Grids for the covariates of smooths, and the levels of factors."""
    factors = {
        label: Categorical(np.arange(len(column.levels)), column.levels, column.ordered)
        for label, column in sample.items()
        if isinstance(column, Categorical)
    }
    smoothed = {
        label
        for smooth in predictor.smooths
        if smooth.bs != ("re",)
        for label in smooth.variables
    }
    grids = {
        label: place_grid(column.values, bins)
        for label, column in sample.items()
        if label in smoothed and isinstance(column, Numeric) and column.values.ndim == 1
    }
    return Codebook(grids, factors)


def count_values(rows: CodedRows, sizes: Mapping[str, int]) -> tuple[Array, ...]:
    """How many rows take each value of some indices."""
    return tuple(
        np.bincount(rows.indices[label], minlength=size) for label, size in sizes.items()
    )
