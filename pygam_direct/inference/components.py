"""Smoothing parameters read as variances."""

from __future__ import annotations

import numpy as np
import pandas as pd
import scipy

from ..design.terms import Terms
from ..linalg.arrays import Array
from .correction import Uncertainty
from .model import Model

LEAST_CURVATURE = 1e-12
"""Where the criterion is flat the limits are 0 and infinity, which a pseudo-inverse would
hide."""

AT_FLOOR = 0.01
"""A λ of which less than this share is estimated lies on its bound, and has no limits."""


def variance_components(model: Model, level: float) -> pd.DataFrame:
    """√(φ/λ) for each penalty before its scaling.

    Under REML and ML it has Wald limits on the log scale.
    """
    names = list(model.terms.reported_sp_names)
    known = model.posterior.uncertainty
    sp = model.sp
    weights = sp + _floors(model.terms)
    scaling = {own.name: own.scaling for own in model.terms.parameters[::-1]}
    scale = model.scale if known is None or known.scale is None else known.scale
    std_dev = np.sqrt(scale / (weights * np.array([scaling[name] for name in names])))
    # A shape that binds can leave a penalty nothing to act on, and then its λ is arbitrary.
    strengths = model.posterior.coordinates.penalties.strengths[: len(names)]
    idle = ~strengths.any(axis=1) & (sp > 0)
    std_dev[idle] = 0.0
    if not model.scale_known:
        names.append("scale")
        std_dev = np.append(std_dev, np.sqrt(scale))

    se = np.full(len(names), np.nan)
    if known is not None:
        shares = sp[known.free] / weights[known.free]
        se = _log_errors(known, shares, len(names), model.scale_known)
        se[known.free[shares < AT_FLOOR]] = np.nan
    se[np.flatnonzero(idle)] = np.nan
    factor = np.exp(scipy.special.ndtri((1 + level) / 2) * se)
    return pd.DataFrame(
        {"std_dev": std_dev, "lower": std_dev / factor, "upper": std_dev * factor},
        index=names,
    )


def _floors(terms: Terms) -> Array:
    """What ``min_sp`` adds to each smoothing parameter."""
    floors = {own.floor_of: own.fixed for own in terms.parameters[::-1] if own.floor_of}
    return np.array([floors.get(name, 0.0) for name in terms.reported_sp_names])


def _log_errors(known: Uncertainty, shares: Array, count: int, scale_known: bool) -> Array:
    """Of log σ = (log φ − log λ)/2. ``shares`` is ∂ log λ/∂ log sp, for the free ones."""
    slopes = np.zeros((count, len(known.hessian)))
    slopes[known.free, known.sp_block] = -np.diag(shares) / 2
    estimated = known.free
    if not scale_known:
        slopes[:, -1] = 0.5
        estimated = np.append(estimated, count - 1)
    # As in mgcv, the family's own parameters are held at their estimates.
    others = slice(known.sp_block.start, None)
    values, vectors = np.linalg.eigh(known.hessian[others, others])
    variances = (slopes[:, others] @ vectors) ** 2 @ (
        1 / np.maximum(values, LEAST_CURVATURE)
    )
    se = np.full(count, np.nan)
    se[estimated] = np.sqrt(variances[estimated])
    return se
