"""The rows that a model was fitted to, and the results that have one value for each."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from ..design.several import StackedTerms
from ..families import Observations
from ..families.responses import observations
from ..frame.columns import Columns, Numeric
from ..frame.training import TrainingFrame
from ..linalg.arrays import Array, Index
from .covariance import block_size
from .model import Model
from .seeds import generator
from .series import series_numbers, whiten

RESIDUALS = ("deviance", "pearson", "response", "working", "quantile")


class Parts(Protocol):
    """Training rows that are not in memory."""

    def collect(self, function: Callable[[TrainingFrame], Any], template: Any) -> Any:
        """Join ``function`` of each part, which is like ``template``. Dask is lazy."""


class Observed(NamedTuple):
    """Rows with their responses and fitted linear predictor."""

    frame: TrainingFrame
    data: Observations
    eta: Array

    def take(self, rows: Index) -> Observed:
        """The same at some of the rows."""
        return Observed(self.frame.take(rows), self.data.take(rows), self.eta[..., rows])


@dataclass
class Training:
    """The complete rows; or, where they are in ``parts``, a random sample of them."""

    frame: TrainingFrame
    eta: Array | None = None
    parts: Parts | None = None
    extremes: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The range of each numeric variable over all the parts."""
    commonest: dict[str, str] = field(default_factory=dict)
    """The level of each factor that has the most rows over all the parts."""

    def observed(self, model: Model) -> Observed:
        """All the rows that are in memory."""
        rows = observe(model, self.frame, self.eta)
        self.eta = rows.eta
        return rows

    def active(self, model: Model, most: int | None = None) -> Observed:
        """Those of positive weight; or a fixed random subset of ``most`` of them."""
        rows = np.arange(len(self.frame))
        if self.frame.active is not None:
            rows = rows[self.frame.active]
        rows = rows[fixed_subset(len(rows), most)]
        if len(rows) == len(self.frame):
            return self.observed(model)
        eta = None if self.eta is None else self.eta[..., rows]
        return observe(model, self.frame.take(rows), eta)

    def collect(self, model: Model, function: Callable[[Model, Observed], Any]) -> Any:
        """A result for every row."""
        if self.parts is None:
            return function(model, self.observed(model))
        template = function(model, observe(model, self.frame.take(np.arange(1)))).iloc[:0]
        return self.parts.collect(
            lambda frame: function(model, observe(model, frame)), template
        )


def fixed_subset(count: int, most: int | None) -> Index:
    """At most ``most`` of ``count`` positions, in order: random, but the same each time."""
    if most is None or count <= most:
        return np.arange(count)
    return np.sort(generator(None).choice(count, most, replace=False))


def extents_of(columns: Columns) -> dict[str, tuple[float, float]]:
    """The range of each numeric variable, and of a matrix's first column, for its plot."""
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
    """Pair a frame with its responses, and with its η from the exact bases."""
    if eta is None:
        step = block_size(model)
        starts = range(0, max(len(frame), 1), step)
        blocks = (frame.take(slice(start, start + step)) for start in starts)
        eta = np.concatenate([_eta_of(model, block) for block in blocks], axis=-1)
    return Observed(frame, responses_of(model, frame), eta)


def _eta_of(model: Model, frame: TrainingFrame) -> Array:
    """Of shape (n,), or (K, n) for several predictors."""
    beta = model.posterior.coefficients
    if isinstance(model.terms, StackedTerms):
        return model.terms.linear_predictors(frame.columns, len(frame), beta)
    eta = model.terms.effects(frame.columns, len(frame), beta).sum(axis=0)
    return eta if frame.offset is None else eta + frame.offset


def scaled_scores(model: Model, rows: Observed) -> tuple[Array, Array]:
    """Each row's score in each predictor over its standard deviation, and its variance.

    Both have the shape (K, n). A score has mean zero wherever its predictor is right.
    """
    count = rows.eta.shape[-1]
    scores = -model.family.working(rows.data, rows.eta).slope.reshape(-1, count)
    weights = model.family.expected(rows.data, rows.eta).reshape(-1, *scores.shape)
    variances = np.einsum("aan->an", weights)
    return np.where(scores == 0, 0.0, scores / np.sqrt(variances)), variances


def responses_of(model: Model, frame: TrainingFrame) -> Observations:
    """The responses and prior weights of a frame's rows."""
    labels = model.formula.response
    name = labels[0] if model.formula.survival else ", ".join(labels)
    return observations(frame, model.family, name)


def response_name(model: Model) -> str:
    """What the fitted values are means of."""
    first, *others = model.formula.response
    if others and model.family.is_censored:
        return f"{first} to {others[0]} (midpoint, or finite limit)"
    if others and model.formula.predictors:
        return ", ".join(model.formula.response)
    if others:
        return f"{first} / total"
    levels = model.spec.levels(first)
    return f"[{first} = {levels[-1]}]" if levels and model.family.is_binomial else first


def category_labels(model: Model) -> list[object]:
    """The response's categories, or 1 to R, if the mean has an entry for each."""
    if model.family.has_scalar_mean:
        return []
    (count,) = model.family.mean_shape
    return list(model.spec.levels(model.formula.response[0]) or range(1, count + 1))


def linear_predictor(model: Model, rows: Observed) -> pd.Series:
    """η, with the offset."""
    return pd.Series(rows.eta.copy(), index=rows.frame.index, name="linear_predictor")


def fitted_values(model: Model, rows: Observed) -> pd.Series:
    """The fitted means; for ordered categories, which have none, the latent mean η."""
    with np.errstate(all="ignore"):
        mean = model.family.fitted_values(rows.eta)
    return pd.Series(mean.copy(), index=rows.frame.index, name="fitted")


def residuals(
    model: Model, rows: Observed, kind: str, seed: int | np.random.Generator | None = None
) -> pd.Series:
    """Residuals of one of the kinds in ``RESIDUALS``, or ``"whitened"``.

    Under AR(1) errors, quantile and whitened ones need ``rows`` to be consecutive.
    """
    with np.errstate(all="ignore"):
        if kind == "quantile":
            values = _quantile_residuals(model, rows, generator(seed))
        elif kind == "whitened":
            values = _whitened_residuals(model, rows)
        else:
            values = model.family.residuals(rows.data, rows.eta, kind)
    return pd.Series(values, index=rows.frame.index, name=f"{kind}_residual")


def all_residuals(
    model: Model,
    training: Training,
    kind: str,
    seed: int | None,
    of_rows: Callable[[Model, Observed, str, int | None], Any] = residuals,
) -> Any:
    """The residuals of every row: a pandas Series, or a Dask one."""
    base = int(generator(seed).integers(2**62))

    def of_part(model: Model, rows: Observed) -> Any:
        if training.parts is None:
            return of_rows(model, rows, kind, seed)
        # With one seed, every part would be randomised by the same numbers.
        return of_rows(model, rows, kind, base + zlib.crc32(rows.eta.tobytes()))

    return training.collect(model, of_part)


def _whitened_residuals(model: Model, rows: Observed) -> Array:
    """Pearson's, less any AR(1) correlation. A row of zero weight is no step."""
    errors = model.family.residuals(rows.data, rows.eta, "pearson")
    if model.rho:
        used = np.flatnonzero(rows.data.weights > 0)
        errors[used] = whiten(errors[used], model.rho, series_numbers(rows.frame)[used])
    return errors


def _quantile_residuals(model: Model, rows: Observed, rng: np.random.Generator) -> Array:
    """Independent and standard normal under the model. A row of zero weight has none."""
    used = np.flatnonzero(rows.data.weights > 0)
    data = rows.data.take(used)
    scores = model.family.quantile_residuals(data, rows.eta[used], model.scale, rng)
    if model.rho:
        scores = whiten(scores, model.rho, series_numbers(rows.frame)[used])
    values = np.full(len(rows.eta), np.nan)
    values[used] = scores
    return values
