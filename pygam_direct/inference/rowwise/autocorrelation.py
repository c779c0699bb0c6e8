"""The autocorrelation of residuals within series."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ...errors import GAMError
from ...linalg.arrays import Array, Index
from ..model import Model
from ..series import series_numbers
from ..training import Training
from .groups import group_codes, require_rows_in_memory
from .scores import innovations

LEAST_CORRELATION = 0.1
"""A smaller one changes standard errors by under a tenth, and is not reported."""

STANDARD_ERRORS = 3.0
"""How far from zero a reported correlation must be. Chance gets there once in 400 fits."""


class SerialCorrelation(NamedTuple):
    """What is left at lag one, in a model whose rows are marked as series."""

    acf: float
    rho: float
    rho_estimated: bool


def autocorrelation_table(
    model: Model, training: Training, lags: int, by: Any, level: float
) -> pd.DataFrame:
    """``acf`` by lag, with the limits that independent residuals stay within."""
    require_rows_in_memory("autocorrelation", training)
    rows = training.active(model)
    errors = innovations(model, rows)
    series = series_numbers(rows.frame)
    if by is not None:
        # The rows of a group need not be adjacent. They keep their order.
        codes = group_codes("by", by, model, training)
        order = np.argsort(codes, kind="stable")
        errors = errors[order]
        starts = (np.diff(codes[order]) != 0) | (np.diff(series[order]) != 0)
        series = np.cumsum(np.append(True, starts))
    longest = int(np.bincount(series).max())
    if longest < 2:
        raise GAMError(
            "Every series has a single row, so there is no autocorrelation. by should "
            "name the unit that is measured repeatedly, such as the subject."
        )
    index = pd.RangeIndex(1, min(lags, longest - 1) + 1, name="lag")
    acf, se = np.array([_at_lag(errors, series, lag) for lag in index]).T
    margin = special.ndtri((1 + level) / 2) * se
    table = pd.DataFrame({"acf": acf, "lower": -margin, "upper": margin}, index)
    return table.reindex(pd.RangeIndex(1, min(lags, len(errors)) + 1, name="lag"))


def _at_lag(errors: Array, series: Index, lag: int) -> tuple[float, float]:
    """The usual estimate, pooled over series; and its standard error under independence."""
    centred = errors - errors.mean()
    paired = series[lag:] == series[:-lag]
    with np.errstate(invalid="ignore"):  # a perfect fit has none
        acf = centred[lag:][paired] @ centred[:-lag][paired] / (centred @ centred)
    return float(acf), float(np.sqrt(paired.sum()) / len(errors))


def serial_correlation(model: Model, training: Training) -> SerialCorrelation | None:
    """``None`` unless the rows are marked as series, and neighbours are correlated."""
    if model.rho is None:
        return None
    rows = training.active(model)
    acf, se = _at_lag(innovations(model, rows), series_numbers(rows.frame), 1)
    least = max(LEAST_CORRELATION, STANDARD_ERRORS * se)
    # Smooth terms take up the slow part of independent errors, and leave about this.
    expected = -model.edf_total / max(model.df_resid, 1)
    if acf > least or acf < expected - least:
        return SerialCorrelation(acf, model.rho, model.rho_estimated)
    return None
