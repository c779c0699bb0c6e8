"""Compare models of the same data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import scipy

from ...design.terms import variables_of
from ...errors import GAMError, warn
from ...families.quantile import Quantile
from ..model import Model, Statistics, information_criteria

Fitted: TypeAlias = tuple[Model, Statistics]

LEAST_DF = 1e-6
"""Models that differ by fewer degrees of freedom are the same, and have no test."""


def _require_same_data(models: Sequence[Fitted]) -> None:
    (first, reference), *others = models
    for number, (model, statistics) in enumerate(others, 2):
        if model.nobs != first.nobs:
            raise GAMError(
                f"Model {number} was fitted to {model.nobs} rows and model 1 to "
                f"{first.nobs}, so their numbers cannot be compared. Missing values in a "
                "column that only one model uses do this: drop those rows first, and fit "
                "every model to the same rows."
            )
        if not statistics.fingerprint.matches(reference.fingerprint):
            raise GAMError(
                f"Model {number} has different rows, responses or weights from model 1, so "
                "their numbers cannot be compared. Fit every model to the same response on "
                "the same rows; a link can take the place of a transformed response."
            )


def _are_quantiles(models: Sequence[Fitted]) -> bool:
    """Whether they are models of a quantile. If one is, all must be of the same."""
    taus = {m.family.tau if isinstance(m.family, Quantile) else None for m, _ in models}
    if len(taus) > 1:
        raise GAMError(
            "A model of a quantile can be compared only with others of the same tau, since "
            "each tau has a loss of its own."
        )
    return taus != {None}


def _fixed_effects(model: Model) -> set[object]:
    """What the unpenalised coefficients are, as far as the formula tells."""
    coordinates = model.posterior.coordinates
    free = np.count_nonzero(coordinates.penalties.strengths, axis=0) == 0
    effects: set[object] = set()
    for term in model.terms.parametric.terms:
        effect = (model.terms.predictor_of(term.label), frozenset(term.variables))
        own = free[coordinates.of(term.label).internal]
        if not term.penalties or own.all():
            effects.add(effect)
        elif own.any():
            effects.add((*effect, int(own.sum())))
    for smooth in model.terms.smooths:
        if count := free[coordinates.of(smooth.label).internal].sum():
            number = model.terms.predictor_of(smooth.label)
            effects.add((number, variables_of(smooth), smooth.level, int(count)))
    return effects


def _differ_in_fixed_effects(models: Sequence[Fitted]) -> bool:
    effects = [_fixed_effects(model) for model, _ in models if model.criterion == "REML"]
    return any(other != effects[0] for other in effects)


def _labels(models: Sequence[Fitted]) -> pd.Index:
    texts = [" ".join(model.text.split()) for model, _ in models]
    return pd.Index(
        [
            f"{text} [{i}]" if texts.count(text) > 1 else text
            for i, text in enumerate(texts, 1)
        ],
        name="model",
    )


def compare_models(models: Sequence[Fitted]) -> pd.DataFrame:
    """A row for each model, in the order given."""
    _require_same_data(models)
    quantiles = _are_quantiles(models)
    if _differ_in_fixed_effects(models) and not quantiles:
        warn(
            "REML scores cannot be compared across models with different fixed effects, "
            "which include the unpenalised part of each smooth. Use the AIC column, or "
            'refit with method="ML".'
        )
    if len({model.criterion for model, _ in models}) > 1:
        warn(
            "These models minimised different criteria, so their scores cannot be "
            "compared. Use the AIC column."
        )
    rows = [
        (m.edf_total, m.deviance, m.score, information_criteria(m, s)[1]) for m, s in models
    ]
    table = pd.DataFrame(
        rows, index=_labels(models), columns=["edf", "deviance", "score", "aic"]
    )
    if quantiles:  # each has calibrated a loss of its own
        table["score"] = np.nan
    return table.assign(delta_aic=table["aic"] - table["aic"].min())


def analysis_of_deviance(models: Sequence[Fitted]) -> pd.DataFrame:
    """Test each model against the one before it."""
    _require_same_data(models)
    if _are_quantiles(models):
        raise GAMError(
            "A quantile's loss is no likelihood, so its change has no χ² distribution. Use "
            "the tests in the larger model's summary(), wald_test(), or compare()."
        )
    kinds = {(m.family.name, m.family.describe_link(), m.scale_known) for m, _ in models}
    if len(kinds) > 1:
        raise GAMError(
            "anova needs nested models with one family, link and kind of scale. Use "
            "compare for others."
        )
    if len({model.rho is None for model, _ in models}) > 1:
        raise GAMError(
            "anova cannot test for AR(1) errors. Use compare, whose AIC counts them."
        )
    if _differ_in_fixed_effects(models):
        warn(
            "REML scores cannot be compared across models with different fixed effects. "
            "This test uses deviances, not scores; its p-values are most accurate with "
            'method="ML".'
        )
    first = models[0][0]
    # Across family parameters or error correlations, likelihoods are on one scale and
    # deviances are not.
    by_likelihood = first.family.needs_marginal_likelihood or first.rho is not None
    deviance = np.array([-2 * s.llf if by_likelihood else m.deviance for m, s in models])
    df_resid = np.array([m.nobs - _test_df(m) for m, _ in models])
    df = -np.diff(df_resid, prepend=np.nan)
    change = -np.diff(deviance, prepend=np.nan)
    largest = models[int(np.argmin(df_resid))][0]
    with np.errstate(all="ignore"):
        statistic = np.sign(df) * change / (1 if by_likelihood else largest.scale)
        statistic[~(statistic >= 0) | (np.abs(df) < LEAST_DF)] = np.nan
        if largest.scale_known or by_likelihood:
            p_value = scipy.special.chdtrc(np.abs(df), statistic)
        else:
            statistic /= np.abs(df)
            p_value = scipy.special.fdtrc(np.abs(df), df_resid.min(), statistic)
    table = {"df_resid": df_resid, "deviance": deviance, "df": df, "delta_deviance": change}
    return pd.DataFrame(
        {**table, "statistic": statistic, "p_value": p_value}, index=_labels(models)
    )


def _test_df(model: Model) -> float:
    """tr(2F − F²), plus what the uncertainty of the smoothing parameters adds to τ."""
    posterior = model.posterior
    return (
        float(posterior.reference_df.sum())
        + posterior.corrected_edf(model.scale)
        - model.edf_total
    )
