"""Standard errors and limits for any function of the coefficients, from its gradient."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from ..linalg.arrays import Array, Index, Matrix
from .covariance import (
    block_root,
    block_size,
    row_variances,
    times_covariance,
    used_columns,
)
from .model import Model

INTERVAL = ["fit", "se", "lower", "upper"]

BAND_DRAWS = 10_000
BAND_BATCHES = 20
"""The draws behind a simultaneous band, and the batches that bound their memory."""

EXACT_POINT = 1e-12
"""A point with this share of the largest standard error has none, but for rounding."""

BAND_ROWS = 2_500
"""The largest error is all but reached on this many points, or ten a coefficient."""

MOST_SIMULATED = 2_000
"""Past this many coefficients, simulating a simultaneous band would outlast the fit."""


@dataclass(frozen=True)
class Band:
    """The kind of interval that is wanted."""

    level: float
    simultaneous: bool
    rng: np.random.Generator


class Linearised(NamedTuple):
    """Some functions of the coefficients, at the estimate."""

    value: Array  # (n,)
    gradient: Matrix  # (n, q)

    def take(self, rows: Index) -> Linearised:
        """Some of the functions."""
        return Linearised(self.value[rows], self.gradient[rows])

    def plus(self, other: Linearised) -> Linearised:
        """The sums of two sets of functions."""
        return Linearised(self.value + other.value, self.gradient + other.gradient)

    def minus(self, other: Linearised) -> Linearised:
        """Their differences."""
        return Linearised(self.value - other.value, self.gradient - other.gradient)


def linear(model: Model, rows: Matrix) -> Linearised:
    """The functions Xβ."""
    return Linearised(rows @ model.posterior.beta, rows)


def scaled_rows(rows: Matrix, factors: Array) -> Matrix:
    """Each row times its own factor. Sparse rows stay sparse."""
    if isinstance(rows, np.ndarray):
        return rows * factors[:, None]
    scaled = rows.copy()
    scaled.data *= np.repeat(factors, np.diff(rows.indptr))
    return scaled


def intervals(
    model: Model,
    function: Callable[[Index], Linearised],
    count: int,
    band: Band,
    shared: Array | None = None,
) -> pd.DataFrame:
    """The columns `INTERVAL` for ``count`` functions, by the delta method.

    ``function`` takes the positions of a block of them. ``shared``, of shape (q,), is added
    to every gradient. It is kept apart so that they can stay sparse.
    """
    errors = _Errors(model, function, shared)
    fit = np.empty(count)
    se = np.empty(count)
    used = np.arange(0)
    for block in _blocks(model, np.arange(count)):
        fit[block], gradient = function(block)
        se[block] = np.sqrt(errors.variances(gradient))
        if band.simultaneous:
            used = np.union1d(used, used_columns(gradient))
    critical = scipy.special.ndtri((1 + band.level) / 2)
    if len(used):
        critical = max(critical, errors.largest(se, used, band))
    margin = critical * se
    limits = {"lower": fit - margin, "upper": fit + margin}
    return pd.DataFrame({"fit": fit, "se": se, **limits}, copy=False)


def exponentiated(table: pd.DataFrame) -> pd.DataFrame:
    """An interval from the log scale. Its standard error is by the delta method."""
    with np.errstate(over="ignore"):
        fit, lower, upper = (np.exp(table[name]) for name in ("fit", "lower", "upper"))
    return table.assign(fit=fit, se=fit * table["se"], lower=lower, upper=upper)


def beside(covariates: pd.DataFrame, results: pd.DataFrame) -> pd.DataFrame:
    """One table, with the first's index. A covariate called ``fit`` becomes ``fit_``."""
    shown = covariates.rename(columns={name: f"{name}_" for name in results.columns})
    parts = [shown.reset_index(drop=True), results.reset_index(drop=True)]
    return pd.concat(parts, axis=1).set_axis(shown.index)


def with_gaps(results: pd.DataFrame, rows: Index, count: int) -> pd.DataFrame:
    """Put results at some rising positions among ``count`` rows, and NaN at the others."""
    if len(rows) == count:
        return results
    return results.set_axis(pd.Index(rows)).reindex(pd.RangeIndex(count))


def _blocks(model: Model, rows: Index) -> Iterator[Index]:
    step = block_size(model)
    return (rows[start : start + step] for start in range(0, len(rows), step))


@dataclass(frozen=True, eq=False)
class _Errors:
    """The posterior of some functions' errors, (g + s)ᵀ(β − β̂), with s the shared part."""

    model: Model
    function: Callable[[Index], Linearised]
    shared: Array | None

    @cached_property
    def _shared_moments(self) -> tuple[Array, float]:
        """Vs and sᵀVs."""
        assert self.shared is not None
        (covariances,) = times_covariance(self.model, self.shared[None])
        return covariances, float(self.shared @ covariances)

    def variances(self, gradient: Matrix) -> Array:
        variances = row_variances(self.model, gradient)
        if self.shared is None:
            return variances
        covariances, variance = self._shared_moments
        return np.maximum(variances + 2 * (gradient @ covariances) + variance, 0)

    def largest(self, se: Array, used: Index, band: Band) -> float:
        """The quantile of the largest standardised error."""
        points = np.flatnonzero(se > EXACT_POINT * np.nanmax(se, initial=0))
        if not len(points):
            return 0.0
        if len(used) > MOST_SIMULATED:
            # Šidák's bound holds under any correlation, and is exact for independent
            # levels.
            return float(
                -scipy.special.ndtri(-np.expm1(np.log(band.level) / len(points)) / 2)
            )
        thin = math.ceil(len(points) / max(BAND_ROWS, 10 * len(used)))
        if thin > 1:
            points = np.sort(band.rng.permutation(points)[::thin])
        unit = self._roots(points, used) / se[points, None]
        shape = (unit.shape[1], BAND_DRAWS // BAND_BATCHES)
        batches = (band.rng.standard_normal(shape) for _ in range(BAND_BATCHES))
        largest = np.concatenate([np.abs(unit @ draws).max(axis=0) for draws in batches])
        return float(np.quantile(largest, band.level))

    def _roots(self, points: Index, used: Index) -> Array:
        """Rows whose inner products are the covariances of the errors at some points."""
        root = block_root(self.model, used)
        gradients = (self.function(block).gradient for block in _blocks(self.model, points))
        roots = np.vstack([gradient[:, used] @ root for gradient in gradients])
        if self.shared is None:
            return roots
        # The shared error is its regression on those coefficients, plus an independent
        # rest.
        covariances, variance = self._shared_moments
        lengths = np.linalg.norm(root, axis=1) + np.finfo(float).tiny
        scaled = (root / lengths[:, None], covariances[used] / lengths)
        explained = np.linalg.lstsq(*scaled, rcond=None)[0]
        rest = np.sqrt(max(variance - explained @ explained, 0))
        return np.column_stack([roots + explained, np.full(len(roots), rest)])
