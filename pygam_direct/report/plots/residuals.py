"""The tables behind the plots of residuals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from ...families import DistributionalFamily
from ...families.survival.rows import SurvivalObservations
from ...inference.checks.replicates import replicate_residuals
from ...inference.model import Model
from ...inference.several import residuals as several
from ...inference.training import (
    Observed,
    Training,
    category_labels,
    fitted_values,
    fixed_subset,
    residuals,
    response_name,
)
from ...linalg.arrays import Array

MOST_ROWS = 10_000
"""A random subset of this size shows all that a plot of more points could."""


@dataclass(frozen=True)
class Diagnostics:
    """Residuals, and what the model expects of them."""

    kind: str
    response: str
    categories: list[str]
    """Of a response in categories, whose values are then 1, 2, ...; otherwise empty."""
    rows: pd.DataFrame
    """``linear_predictor``, ``fitted``, ``observed`` and ``residual``."""
    total: int
    """The number of rows in the fit, of which ``rows`` may be a subset."""
    quantiles: pd.DataFrame
    """The sorted ``residual``, its ``expected`` value, and any ``lower`` and ``upper``."""
    centre: float = 0.0
    slope: float | None = None
    """If ``expected`` is only a normal quantile: the residuals' mean and their spread."""
    is_survival: bool = False
    """If so, ``fitted`` and ``observed`` are the two sides of a Cox-Snell plot."""
    predictor_name: str = "Linear predictor"
    fitted_name: str | None = None
    """What ``fitted`` holds, if it is not the mean or a latent one."""

    def table(self) -> pd.DataFrame:
        """The rows, each with the quantile and the envelope at its residual's rank."""
        rank = np.argsort(np.argsort(self.rows["residual"].to_numpy(), kind="stable"))
        extra = self.quantiles.drop(columns="residual").iloc[rank]
        return self.rows.assign(**{name: extra[name].to_numpy() for name in extra})


def normal_scores(count: int) -> Array:
    """The normal quantiles for ``count`` sorted values, as in R's ``qqnorm``."""
    shift = 3 / 8 if count <= 10 else 1 / 2
    return scipy.special.ndtri((np.arange(1, count + 1) - shift) / (count + 1 - 2 * shift))


def diagnose(
    model: Model,
    training: Training,
    kind: str | None,
    level: float,
    draws: int,
    rng: np.random.Generator,
) -> Diagnostics:
    """Residuals of one kind, with a pointwise envelope from replicates of the data."""
    kind = kind or model.family.plotted_residuals
    if isinstance(model.family, DistributionalFamily):
        return _diagnose_several(model, training, kind, level, draws, rng)
    # Whitening needs each row's predecessor, so correlated rows are thinned afterwards.
    rows = training.active(model, None if model.rho else MOST_ROWS)
    shown = fixed_subset(len(rows.eta), MOST_ROWS)
    values = residuals(model, rows, kind, rng).to_numpy()[shown]
    rows = rows.take(shown)
    if model.family.is_survival:
        fitted, observed = _cox_snell(model, rows)
    else:
        fitted = fitted_values(model, rows).to_numpy()
        observed = rows.data.y
    table = {
        "linear_predictor": rows.eta,
        "fitted": fitted,
        "observed": observed,
        "residual": values,
    }

    replicates = replicate_residuals(model, rows, shown, kind, draws, rng)
    slope = float(values.std()) if replicates is None else None
    return Diagnostics(
        kind=kind,
        response=response_name(model),
        categories=[str(label) for label in category_labels(model)],
        rows=pd.DataFrame(table, index=rows.frame.index),
        total=model.nobs,
        quantiles=_quantiles(values, replicates, level),
        centre=float(values.mean()),
        slope=slope,
        is_survival=model.family.is_survival,
    )


def _quantiles(values: Array, replicates: Array | None, level: float) -> pd.DataFrame:
    """The sorted residuals, beside those of replicates or else of a normal sample."""
    quantiles = pd.DataFrame({"residual": np.sort(values)})
    if replicates is None:
        return quantiles.assign(expected=normal_scores(len(values)))
    shares = [0.5, (1 - level) / 2, (1 + level) / 2]
    envelope = np.quantile(np.sort(replicates), shares, axis=0)
    quantiles[["expected", "lower", "upper"]] = envelope.T
    return quantiles


def _diagnose_several(
    model: Model,
    training: Training,
    kind: str,
    level: float,
    draws: int,
    rng: np.random.Generator,
) -> Diagnostics:
    """Against the first predictor. Of several responses, each has its rows and its own."""
    family = several.family_of(model)
    rows = training.active(model, MOST_ROWS)
    values = several.residual_values(family, rows, kind, rng).ravel()
    replicates = several.replicated(family, rows, kind, draws, rng)
    observed = rows.data.y.ravel()
    if family.classes:
        fitted = family.response(rows.eta)[observed.astype(int), np.arange(len(observed))]
        observed = observed + 1
    else:
        fitted = family.typical_response(rows.eta).ravel()
    table = {
        "linear_predictor": rows.eta[: family.responses].ravel(),
        "fitted": fitted,
        "observed": observed,
        "residual": values,
    }
    index = rows.frame.index
    if family.responses > 1:
        index = pd.MultiIndex.from_product([model.formula.response, index.to_flat_index()])
    return Diagnostics(
        kind=kind,
        response=response_name(model),
        categories=list(family.classes),
        rows=pd.DataFrame(table, index=index),
        total=model.nobs * family.responses,
        quantiles=_quantiles(values, replicates, level),
        centre=float(values.mean()),
        slope=float(values.std()) if replicates is None else None,
        predictor_name="First linear predictor" if family.responses == 1 else "Fitted mean",
        fitted_name="Fitted probability of the observed class" if family.classes else None,
    )


def _cox_snell(model: Model, rows: Observed) -> tuple[Array, Array]:
    """Each row's cumulative hazard, and the Nelson-Aalen estimate of those at that value.

    Under the model they are censored unit exponentials, so the two agree.
    """
    assert isinstance(rows.data, SurvivalObservations)
    event = rows.data.event
    hazard = event - residuals(model, rows, "martingale").to_numpy()
    _, places, counts = np.unique(hazard, return_inverse=True, return_counts=True)
    at_risk = np.cumsum(counts[::-1])[::-1]
    return hazard, np.cumsum(np.bincount(places, event) / at_risk)[places]
