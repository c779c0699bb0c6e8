"""Measures of fit that are sums over the rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..design.matrices.dense import DenseMatrix
from ..design.rows import Rows
from ..families import Family
from ..families.extended.censored_rows import censoring_checksum
from ..families.responses import observations
from ..fitting.fit import Problem, fit_coefficients
from ..fitting.likelihoods.block import Block, CountedRows, Sizes
from ..fitting.likelihoods.single import RowLikelihood
from ..frame.columns import Numeric
from ..linalg.arrays import Array
from ..linalg.dense_factor import DenseSolver
from ..linalg.penalties import Penalties
from .model import Fingerprint, Model, Statistics
from .training import Training, extents_of
from .typical import typical_values

LEAST_FLETCHER = -0.9
"""The correction divides by one plus a mean, which a very poor fit could otherwise take to zero."""


@dataclass(frozen=True)
class FittedRows:
    """Rows, and the coefficients that give their fitted linear predictor."""

    rows: Rows
    beta: Array
    sizes: Sizes
    has_offset: bool
    log_likelihood: float | None = None
    """Given where the errors are correlated, so that it is no sum over single rows."""


def deviance_and_scale(
    fitted: FittedRows, family: Family, df_resid: float, scale: float | None
) -> tuple[float, float]:
    """The deviance, and ``scale`` or else Pearson's estimate with the correction of Fletcher (2012)."""
    deviance, pearson, fletcher = fitted.rows.total(
        _deviance_sums, family, fitted.beta, scale is None
    )
    if scale is None:
        scale = (
            pearson
            / max(df_resid, 1e-12)
            / (1 + max(fletcher / fitted.sizes.count, LEAST_FLETCHER))
        )
    return float(deviance), float(scale)


def _deviance_sums(
    block: Block, family: Family, beta: Array, with_pearson: bool
) -> tuple[float, float, float]:
    eta = block.eta(beta)
    deviance = family.deviance(block.data, eta).sum()
    if not with_pearson:
        return deviance, 0.0, 0.0
    residuals = family.residuals(block.data, eta, "pearson")
    return (
        deviance,
        float(residuals @ residuals),
        family.fletcher_terms(block.data, eta).sum(),
    )


def gather_statistics(model: Model, fitted: FittedRows, training: Training) -> Statistics:
    """Read the rows for what a summary needs."""
    family, count = model.family, model.nobs
    scale, known = model.scale, model.posterior.uncertainty
    if not model.scale_known and family.gaussian_likelihood:
        scale = model.deviance / count
    elif known is not None and known.scale is not None:
        scale = known.scale
    llf, spreads, moments = fitted.rows.total(
        _summary_sums, family, fitted.beta, max(scale, 1e-300), fitted.sizes.mean
    )
    left, total = (squares - plain**2 / count for plain, squares in spreads)
    defined = family.has_r2 and total > 0 and model.df_resid > 0
    r2_adj = 1 - (left / model.df_resid) / (total / (count - 1)) if defined else np.nan
    frame = training.frame.weighted()
    llf = llf if fitted.log_likelihood is None else fitted.log_likelihood
    extents = extents_of(frame.columns) | training.extremes
    fingerprint = Fingerprint(tuple(moments.tolist()), None, {})
    if training.parts is None:
        y = observations(frame, family, "").y
        keys = (
            pd.util.hash_pandas_object(frame.index.to_flat_index(), index=False).to_numpy()
            / 2.0**64
        )
        values = {
            k: c.values if isinstance(c, Numeric) else c.codes
            for k, c in frame.columns.items()
        }
        by_variable = {
            label: _correlation(y, x) for label, x in values.items() if x.ndim == 1
        }
        fingerprint = Fingerprint(fingerprint.moments, _correlation(y, keys), by_variable)
    return Statistics(
        float(llf),
        _null_deviance(fitted, family),
        float(r2_adj),
        extents,
        fingerprint,
        typical_values(training),
    )


def _correlation(first: Array, second: Array) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) or 1))


def _summary_sums(
    block: Block, family: Family, beta: Array, scale: float, mean: float
) -> tuple[float, Array, Array]:
    data, eta = block.data, block.eta(beta)
    fitted = family.mean(eta) if family.has_r2 else mean
    residuals = np.sqrt(data.weights) * np.array([data.y - fitted, data.y - mean])
    spreads = np.column_stack([residuals.sum(axis=1), (residuals**2).sum(axis=1)])
    moments = np.array(
        [
            data.weights.sum() + censoring_checksum(data),
            data.weights @ np.abs(data.y),
            data.weights @ (data.y - mean) ** 2,
        ]
    )
    return family.log_likelihood(data, eta, scale), spreads, moments


def _on_ones(block: Block) -> Block:
    """The same responses and offset, with a column of ones for a model matrix."""
    return Block(DenseMatrix(np.ones((1, len(block)))), block.data, block.offset)


def _null_deviance(fitted: FittedRows, family: Family) -> float:
    """Of the model with an intercept and the offset, at the family's fitted parameters."""
    rows = fitted.rows.map(_on_ones)
    level = family.link.link(np.array([fitted.sizes.mean]))
    is_the_mean = not (fitted.has_offset or family.needs_marginal_likelihood)
    if not is_the_mean or not np.isfinite(level).all():
        problem = Problem(
            likelihood=RowLikelihood(CountedRows(rows), family, fitted.sizes),
            penalties=Penalties(np.zeros((0, 1))),
            solver=DenseSolver("auto"),
            sp=np.empty(0),
            criterion="REML",
            scale=1.0 if family.fixed_scale else None,
        )
        intercept = fit_coefficients(problem)
        if intercept is None:
            return np.nan
        level = intercept
    return float(rows.total(_deviance_sums, family, level, False)[0])
