"""The rows that a model was fitted to, and the results that have one value for each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from scipy import special

from ..design.matrices.dense import chunk_rows
from ..families import Observations
from ..families.responses import observations
from ..frame.columns import Columns, Numeric
from ..frame.training import TrainingFrame
from ..linalg.arrays import Array, Index
from .model import Model
from .seeds import generator

RESIDUALS = ("deviance", "pearson", "response", "working", "quantile")


class Parts(Protocol):
    """Training rows that are not in memory."""

    def collect(self, function: Callable[[TrainingFrame], Any], template: Any) -> Any:
        """Join ``function`` of each part, a pandas object like ``template``; lazily, for a Dask frame."""


class Observed(NamedTuple):
    """Rows with their responses and fitted linear predictor."""

    frame: TrainingFrame
    data: Observations
    eta: Array

    def take(self, rows: Index) -> Observed:
        """The same at some of the rows."""
        y, weights, trials = self.data.y, self.data.weights, self.data.trials
        data = Observations(
            y[rows], weights[rows], None if trials is None else trials[rows]
        )
        return Observed(self.frame.take(rows), data, self.eta[rows])


@dataclass
class Training:
    """The complete rows; or, where they are in ``parts``, a representative sample of them."""

    frame: TrainingFrame
    eta: Array | None = None
    parts: Parts | None = None
    extremes: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The range of each numeric variable over all the parts."""

    def observed(self, model: Model) -> Observed:
        """All the rows that are in memory."""
        found = observe(model, self.frame, self.eta)
        self.eta = found.eta
        return found

    def active(self, model: Model, most: int | None = None) -> Observed:
        """Those of positive weight, for plots and diagnostics; a fixed random subset of at most ``most``."""
        rows = (
            np.arange(len(self.frame))
            if self.frame.active is None
            else np.flatnonzero(self.frame.active)
        )
        if most is not None and len(rows) > most:
            rows = np.sort(generator(None).choice(rows, most, replace=False))
        if len(rows) == len(self.frame):
            return self.observed(model)
        return observe(
            model, self.frame.take(rows), None if self.eta is None else self.eta[rows]
        )

    def collect(self, model: Model, function: Callable[[Model, Observed], Any]) -> Any:
        """A result for every row."""
        if self.parts is None:
            return function(model, self.observed(model))
        template = function(model, observe(model, self.frame.take(np.arange(1)))).iloc[:0]
        return self.parts.collect(
            lambda frame: function(model, observe(model, frame)), template
        )


def extents_of(columns: Columns) -> dict[str, tuple[float, float]]:
    """The range of each numeric variable, and of a matrix's first column, by which ``poly`` is plotted."""
    numbers = {
        label: column.values
        for label, column in columns.items()
        if isinstance(column, Numeric)
    }
    numbers |= {
        f"{label}[1]": values[:, 0] for label, values in numbers.items() if values.ndim == 2
    }
    return {
        label: (float(values.min()), float(values.max()))
        for label, values in numbers.items()
    }


def observe(model: Model, frame: TrainingFrame, eta: Array | None = None) -> Observed:
    """Pair a frame with its responses, and with its linear predictor from the exact bases."""
    if eta is None:
        eta = np.zeros(len(frame)) if frame.offset is None else frame.offset.copy()
        step = 8 * chunk_rows(model.terms.size)
        for start in range(0, len(frame), step):
            rows = slice(start, start + step)
            columns = {label: column.take(rows) for label, column in frame.columns.items()}
            eta[rows] += model.terms.effects(
                columns, len(eta[rows]), model.posterior.coefficients
            ).sum(axis=0)
    return Observed(
        frame, observations(frame, model.family, ", ".join(model.formula.response)), eta
    )


def category_labels(model: Model, count: int) -> list[Any]:
    """The columns of an ordinal model's probabilities: the response's categories, or 1 to R."""
    return list(model.spec.levels(model.formula.response[0]) or range(1, count + 1))


def linear_predictor(model: Model, rows: Observed) -> pd.Series:
    """η, with the offset."""
    return pd.Series(rows.eta.copy(), index=rows.frame.index, name="linear_predictor")


def fitted_values(model: Model, rows: Observed) -> pd.Series:
    """The fitted means; for ordered categories, which have none, the latent mean η."""
    with np.errstate(all="ignore"):
        mean = rows.eta if model.family.is_ordinal else model.family.mean(rows.eta)
    return pd.Series(mean.copy(), index=rows.frame.index, name="fitted")


def residuals(model: Model, rows: Observed, kind: str, seed: Any = None) -> pd.Series:
    """Residuals of one of the kinds in ``RESIDUALS``."""
    with np.errstate(all="ignore"):
        if kind == "quantile":
            values = _quantile_residuals(model, rows, generator(seed))
        else:
            values = model.family.residuals(rows.data, rows.eta, kind)
    return pd.Series(values, index=rows.frame.index, name=f"{kind}_residual")


def _quantile_residuals(model: Model, rows: Observed, rng: np.random.Generator) -> Array:
    """Of Dunn and Smyth (1996): standard normal under the model. A row of zero weight has none."""
    used = np.flatnonzero(rows.data.weights > 0)
    values, active = np.full(len(rows.eta), np.nan), rows.take(used)
    below, up_to = model.family.cdf(active.data, active.eta, model.scale)
    values[used] = special.ndtri(
        np.clip(below + rng.random(len(used)) * (up_to - below), 1e-300, 1 - 2**-53)
    )
    return values
