"""The numbers of a model's summary."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .model import Goodness, Model, information_criteria
from .significance.terms import coefficient_table, parametric_table, smooth_table


@dataclass(frozen=True, eq=False, repr=False)
class SummaryTables:
    """Everything that a summary shows."""

    parametric: pd.DataFrame
    """``estimate``, ``se``, ``statistic`` and ``p_value`` by coefficient."""
    terms: pd.DataFrame
    """``df``, ``statistic`` and ``p_value`` by parametric term."""
    smooth: pd.DataFrame
    """``edf``, ``ref_df``, ``statistic`` and ``p_value`` by smooth."""
    r2_adj: float
    deviance_explained: float
    """A share, from 0 to 1."""
    formula: str
    family: str
    link: str
    criterion: str
    score: float
    scale: float
    scale_known: bool
    """If so the statistics are z and χ²; otherwise t and F."""
    edf_total: float
    aic: float
    nobs: int
    dropped: int
    rho: float | None
    converged: bool
    message: str
    redundant: tuple[str, ...]
    """The coefficients that were set to zero because of collinearity."""


def summarise(model: Model, goodness: Goodness) -> SummaryTables:
    """Run the tests and gather the measures of fit."""
    null = goodness.null_deviance
    return SummaryTables(
        parametric=coefficient_table(model),
        terms=parametric_table(model),
        smooth=smooth_table(model),
        r2_adj=goodness.r2_adj,
        deviance_explained=1 - model.deviance / null if null > 0 else np.nan,
        formula=model.text,
        family=model.family.describe(),
        link=model.family.describe_link(),
        criterion=model.criterion,
        score=model.score,
        scale=model.scale,
        scale_known=model.scale_known,
        edf_total=model.edf_total,
        aic=information_criteria(model, goodness)[1],
        nobs=model.nobs,
        dropped=model.dropped,
        rho=model.rho,
        converged=model.convergence.converged,
        message=model.convergence.message,
        redundant=tuple(model.terms.names[j] for j in model.posterior.redundant),
    )
