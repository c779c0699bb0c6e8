"""Smoothing parameters read as variances."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from .model import Model


def variance_components(model: Model, level: float) -> pd.DataFrame:
    """√(φ/λ) for each penalty before its scaling, with Wald limits on the log scale under REML and ML."""
    names, known = list(model.terms.sp_names), model.posterior.uncertainty
    scaling = {own.name: own.scaling for smooth in model.terms.smooths[::-1] for own in smooth.parameters}
    scale = model.scale if known is None or known.scale is None else known.scale
    std_dev = np.sqrt(scale / (model.posterior.sp * np.array([scaling[name] for name in names])))
    if not model.scale_known:
        names, std_dev = [*names, "scale"], np.append(std_dev, np.sqrt(scale))
    se = np.full(len(names), np.nan)
    if known is not None:
        # log σ = (log φ − log λ)/2
        slopes = np.zeros((len(names), len(known.hessian)))
        slopes[known.free, known.sp_block] = -np.eye(len(known.free)) / 2
        estimated = known.free
        if not model.scale_known:
            slopes[:, -1], estimated = 0.5, np.append(estimated, len(names) - 1)
        values, vectors = np.linalg.eigh(known.hessian)
        # Where the criterion is flat the limits are 0 and infinity, which a pseudo-inverse would hide.
        se[estimated] = np.sqrt((slopes @ vectors) ** 2 @ (1 / np.maximum(values, 1e-12)))[estimated]
    factor = np.exp(special.ndtri((1 + level) / 2) * se)
    return pd.DataFrame({"std_dev": std_dev, "lower": std_dev / factor, "upper": std_dev * factor}, index=names)
