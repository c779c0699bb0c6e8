"""Residuals under a family with several predictors."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import GAMError
from ...families import DistributionalFamily, Observations
from ...families.roles.simulation import NoDistribution
from ...linalg.arrays import Array
from ..model import Model
from ..seeds import generator
from ..training import Observed
from .prediction import family_of


def residual_values(
    family: DistributionalFamily, rows: Observed, kind: str, rng: np.random.Generator
) -> Array:
    """In the shape of the responses. A row of zero weight has no quantile residual."""
    if kind == "working":
        raise GAMError(
            f"The {family.name} family has several linear predictors, and so no one "
            "working "
            'residual. Use "quantile" or "deviance", or plot(residuals=True).'
        )
    if kind != "quantile":
        return family.residuals(rows.data, rows.eta, kind)
    used = rows.data.weights > 0
    values = np.full(rows.data.y.shape, np.nan)
    fitted = family.distribution(rows.eta[:, used])
    values[..., used] = fitted.normal_scores(rows.data.y[..., used], rng)
    return values


def replicated(
    family: DistributionalFamily,
    rows: Observed,
    kind: str,
    count: int,
    rng: np.random.Generator,
) -> Array | None:
    """The flattened residuals of ``count`` data sets from the fit, if it can draw them."""
    if kind == "quantile":
        return rng.standard_normal((count, rows.data.y.size))
    try:
        fitted = family.distribution(rows.eta)
    except NoDistribution:
        return None
    replicates = (Observations(fitted.draw(rng), rows.data.weights) for _ in range(count))
    return np.array([family.residuals(data, rows.eta, kind).ravel() for data in replicates])


def residuals(
    model: Model, rows: Observed, kind: str, seed: int | np.random.Generator | None = None
) -> pd.Series | pd.DataFrame:
    """A Series, or a frame with a column for each of several responses."""
    with np.errstate(all="ignore"):
        values = residual_values(family_of(model), rows, kind, generator(seed))
    if values.ndim > 1:
        return pd.DataFrame(values.T, rows.frame.index, list(model.formula.response))
    return pd.Series(values, rows.frame.index, name=f"{kind}_residual")
