"""Standard errors and limits for any function of the coefficients, from its gradient."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..linalg.arrays import Array, Index, Matrix
from .covariance import block_root, block_size, row_variances, used_columns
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
    model: Model, function: Callable[[Index], Linearised], count: int, band: Band
) -> pd.DataFrame:
    """The columns `INTERVAL` for ``count`` functions, by the delta method.

    ``function`` takes the positions of a block of them.
    """
    fit = np.empty(count)
    se = np.empty(count)
    used = np.arange(0)
    step = block_size(model)
    for start in range(0, count, step):
        block = np.arange(start, min(start + step, count))
        fit[block], gradient = function(block)
        se[block] = np.sqrt(row_variances(model, gradient))
        if band.simultaneous:
            used = np.union1d(used, used_columns(gradient))
    critical = special.ndtri((1 + band.level) / 2)
    if len(used):
        critical = max(critical, _simultaneous_critical(model, function, se, used, band))
    margin = critical * se
    return pd.DataFrame(
        {"fit": fit, "se": se, "lower": fit - margin, "upper": fit + margin}
    )


def beside(covariates: pd.DataFrame, results: pd.DataFrame) -> pd.DataFrame:
    """One table, with the first one's index. A covariate called ``fit`` becomes ``fit_``."""
    shown = covariates.rename(columns={name: f"{name}_" for name in results.columns})
    parts = [shown.reset_index(drop=True), results.reset_index(drop=True)]
    return pd.concat(parts, axis=1).set_axis(shown.index)


def with_gaps(
    results: pd.DataFrame, rows: Sequence[int] | Index, count: int
) -> pd.DataFrame:
    """Put results at some of ``count`` rows, and NaN at the others."""
    return results.set_axis(pd.Index(rows)).reindex(pd.RangeIndex(count))


def _simultaneous_critical(
    model: Model,
    function: Callable[[Index], Linearised],
    se: Array,
    used: Index,
    band: Band,
) -> float:
    """The posterior quantile of the largest standardised error."""
    points = np.flatnonzero(se > EXACT_POINT * np.nanmax(se, initial=0))
    if not len(points):
        return 0.0
    if len(used) > MOST_SIMULATED:
        # Šidák's bound holds under any correlation, and is exact for independent levels.
        return float(-special.ndtri(-np.expm1(np.log(band.level) / len(points)) / 2))
    thin = math.ceil(len(points) / max(BAND_ROWS, 10 * len(used)))
    if thin > 1:
        points = np.sort(band.rng.permutation(points)[::thin])
    root = block_root(model, used)
    blocks = np.array_split(points, math.ceil(len(points) / block_size(model)))
    unit = np.vstack([function(block).gradient[:, used] @ root for block in blocks])
    unit /= se[points, None]
    shape = (unit.shape[1], BAND_DRAWS // BAND_BATCHES)
    batches = (band.rng.standard_normal(shape) for _ in range(BAND_BATCHES))
    largest = np.concatenate([np.abs(unit @ draws).max(axis=0) for draws in batches])
    return float(np.quantile(largest, band.level))
