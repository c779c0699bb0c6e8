"""The autocorrelation of residuals within series."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from ...errors import GAMError
from ...families import DistributionalFamily
from ...linalg.arrays import Array, Index
from ..model import Model
from ..series import series_numbers
from ..training import Observed, Training, residuals, scaled_scores
from .groups import group_codes, require_rows_in_memory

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
    errors = _centred_errors(model, rows)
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
    margin = scipy.special.ndtri((1 + level) / 2) * se
    table = pd.DataFrame({"acf": acf, "lower": -margin, "upper": margin}, index)
    return table.reindex(pd.RangeIndex(1, min(lags, len(errors)) + 1, name="lag"))


def _centred_errors(model: Model, rows: Observed) -> Array:
    """Pearson residuals less any AR(1) correlation, with a column for each response."""
    family: object = model.family
    if not isinstance(family, DistributionalFamily):
        errors = residuals(model, rows, "whitened").to_numpy()
    elif family.classes:  # which have no mean, but have a residual for each class
        errors = scaled_scores(model, rows)[0]
    else:
        errors = family.residuals(rows.data, rows.eta, "pearson")
    errors = np.atleast_2d(errors).T
    return errors - errors.mean(axis=0)


def _at_lag(errors: Array, series: Index, lag: int) -> tuple[float, float]:
    """The usual estimate, pooled over series, and its standard error under independence."""
    paired = series[lag:] == series[:-lag]
    products = errors.T @ errors
    with np.errstate(invalid="ignore"):  # a perfect fit has none
        acf = np.vdot(errors[lag:][paired], errors[:-lag][paired]) / products.trace()
        # One for a single column, and less where several are averaged.
        spread = np.linalg.norm(products) / products.trace()
    return float(acf), float(spread * np.sqrt(paired.sum()) / len(errors))


def serial_correlation(model: Model, training: Training) -> SerialCorrelation | None:
    """``None`` unless the rows are marked as series, and neighbours are correlated."""
    if model.rho is None:
        return None
    rows = training.active(model)
    acf, se = _at_lag(_centred_errors(model, rows), series_numbers(rows.frame), 1)
    least = max(LEAST_CORRELATION, STANDARD_ERRORS * se)
    # Smooth terms take up the slow part of independent errors, and leave about this.
    expected = -model.edf_total / max(model.df_resid, 1)
    if acf > least or acf < expected - least:
        return SerialCorrelation(acf, model.rho, model.rho_estimated)
    return None
