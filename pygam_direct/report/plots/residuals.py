"""The tables behind the plots of residuals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ...errors import GAMError
from ...families import Observations
from ...inference.model import Model
from ...inference.training import (
    Observed,
    Training,
    category_labels,
    fitted_values,
    residuals,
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
    """Of an ordinal response, whose values are then 1, 2, ...; otherwise empty."""
    rows: pd.DataFrame
    """``linear_predictor``, ``fitted``, ``observed`` and ``residual``."""
    total: int
    """The number of rows in the fit, of which ``rows`` may be a subset."""
    quantiles: pd.DataFrame
    """The sorted ``residual``, its ``expected`` value and, if simulated, ``lower`` and ``upper``."""
    centre: float = 0.0
    slope: float | None = None
    """If ``expected`` is only a normal quantile, these are the residuals' mean and standard deviation."""

    def table(self) -> pd.DataFrame:
        """The rows, each with the quantile and the envelope at its residual's rank."""
        rank = np.argsort(np.argsort(self.rows["residual"].to_numpy(), kind="stable"))
        extra = self.quantiles.drop(columns="residual").iloc[rank]
        return self.rows.assign(**{name: extra[name].to_numpy() for name in extra})


def normal_scores(count: int) -> Array:
    """The normal quantiles that ``count`` sorted values are plotted against, as in R's ``qqnorm``."""
    shift = 3 / 8 if count <= 10 else 1 / 2
    return special.ndtri((np.arange(1, count + 1) - shift) / (count + 1 - 2 * shift))


def response_name(model: Model) -> str:
    """What the fitted values are means of."""
    first, *others = model.formula.response
    if others:
        return f"{first} / total"
    levels = model.spec.levels(first)
    return f"[{first} = {levels[-1]}]" if levels and model.family.is_binomial else first


def diagnose(
    model: Model,
    training: Training,
    kind: str | None,
    level: float,
    draws: int,
    rng: np.random.Generator,
) -> Diagnostics:
    """Residuals of one kind, with a pointwise envelope from responses drawn at the fitted means."""
    # An ordinal model's deviance residuals leave a gap around zero however well it fits.
    kind = kind or ("quantile" if model.family.is_ordinal else "deviance")
    seen = training.active(model, MOST_ROWS)
    values = residuals(model, seen, kind, rng).to_numpy()
    fitted = fitted_values(model, seen).to_numpy()
    rows = {
        "linear_predictor": seen.eta,
        "fitted": fitted,
        "observed": seen.data.y,
        "residual": values,
    }
    quantiles, slope = pd.DataFrame({"residual": np.sort(values)}), None
    simulated = _simulated(model, seen, kind, draws, rng)
    if simulated is None:
        quantiles["expected"], slope = normal_scores(len(values)), float(values.std())
    else:
        shares = [0.5, (1 - level) / 2, (1 + level) / 2]
        quantiles[["expected", "lower", "upper"]] = np.quantile(
            np.sort(simulated), shares, axis=0
        ).T
    count = model.family.mean(seen.eta[:1]).shape[1] if model.family.is_ordinal else 0
    categories = [str(label) for label in category_labels(model, count)] if count else []
    response, table = response_name(model), pd.DataFrame(rows, index=seen.frame.index)
    return Diagnostics(
        kind,
        response,
        categories,
        table,
        model.nobs,
        quantiles,
        float(values.mean()),
        slope,
    )


def _simulated(
    model: Model, seen: Observed, kind: str, draws: int, rng: np.random.Generator
) -> Array | None:
    """Residuals of shape (draws, n); or ``None``, where independent responses cannot be drawn."""
    family, data = model.family, seen.data
    if model.rho or not family.has_likelihood or (family.fixed_scale and model.scale != 1):
        return None
    if kind == "quantile":
        return rng.standard_normal((draws, len(seen.eta)))
    try:
        responses = [
            family.draw(seen.eta, data.weights, model.scale, rng) for _ in range(draws)
        ]
    except GAMError:  # such as a binomial response with a fractional number of trials
        return None
    drawn = (
        Observations(np.asarray(y, dtype=float), data.weights, data.trials)
        for y in responses
    )
    return np.array([family.residuals(each, seen.eta, kind) for each in drawn])
