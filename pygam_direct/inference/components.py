"""Smoothing parameters read as variances."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from .model import Model


def variance_components(model: Model, level: float) -> pd.DataFrame:
    """√(φ/λ) for each penalty before its scaling, with Wald limits on the log scale under REML and ML."""
    names, known = list(model.terms.sp_names), model.posterior.uncertainty
    scaling = {
        own.name: own.scaling
        for smooth in model.terms.smooths[::-1]
        for own in smooth.parameters
    }
    scale = model.scale if known is None or known.scale is None else known.scale
    std_dev = np.sqrt(
        scale / (model.posterior.sp * np.array([scaling[name] for name in names]))
    )
    # A shape that binds can leave a penalty nothing to act on, and then its λ is arbitrary.
    idle = ~model.posterior.coordinates.penalties.strengths.any(axis=1) & (
        model.posterior.sp > 0
    )
    std_dev[idle] = 0.0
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
        # As in mgcv, the family's own parameters are held at their estimates.
        others = slice(known.sp_block.start, None)
        values, vectors = np.linalg.eigh(known.hessian[others, others])
        # Where the criterion is flat the limits are 0 and infinity, which a pseudo-inverse would hide.
        se[estimated] = np.sqrt(
            (slopes[:, others] @ vectors) ** 2 @ (1 / np.maximum(values, 1e-12))
        )[estimated]
    se[np.flatnonzero(idle)] = np.nan
    factor = np.exp(special.ndtri((1 + level) / 2) * se)
    return pd.DataFrame(
        {"std_dev": std_dev, "lower": std_dev / factor, "upper": std_dev * factor},
        index=names,
    )
