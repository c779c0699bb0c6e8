"""Measures of fit that are sums over the rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..design.matrices.dense import DenseMatrix
from ..design.rows import Rows
from ..families import DistributionalFamily, Family
from ..families.extended.censored_rows import censoring_checksum
from ..families.quantile import Quantile
from ..families.survival.cox import ProportionalHazards
from ..families.survival.rows import SurvivalObservations
from ..fitting.fit import Problem, fit_coefficients
from ..fitting.learning_rate import gathered_responses
from ..fitting.likelihoods.block import Block, CountedRows, Sizes
from ..fitting.likelihoods.partial import PartialLikelihood
from ..fitting.likelihoods.several import SeveralSizes
from ..fitting.likelihoods.single import RowLikelihood
from ..frame.columns import Numeric
from ..frame.training import TrainingFrame
from ..linalg.arrays import Array
from ..linalg.dense_factor import DenseSolver
from ..linalg.penalties import Penalties
from .effects.typical import typical_values
from .model import Fingerprint, Goodness, Model, Statistics
from .training import Training, extents_of, responses_of

LEAST_FLETCHER = -0.9
"""The correction divides by one plus a mean, which a very poor fit could otherwise take
to zero."""


@dataclass(frozen=True, eq=False)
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
    """The deviance, and ``scale`` or else Pearson's, as corrected by Fletcher (2012)."""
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


def gather_goodness(model: Model, fitted: FittedRows) -> Goodness:
    """Read the rows for what a summary needs."""
    if isinstance(model.family, DistributionalFamily):
        return _of_several_predictors(model.family, fitted)
    return _of_one_predictor(model, fitted)


def gather_statistics(
    model: Model, fitted: FittedRows, training: Training, known: Goodness | None = None
) -> Statistics:
    """Read the rows for all that a model needs once it is without them."""
    moments = fitted.rows.total(_moments, fitted.sizes.mean)
    return Statistics(
        **vars(known or gather_goodness(model, fitted)),
        extents=extents_of(training.frame.weighted().columns) | training.extremes,
        fingerprint=_fingerprint(tuple(moments.tolist()), model, training),
        typical=typical_values(training, model.terms),
    )


def _of_several_predictors(family: DistributionalFamily, fitted: FittedRows) -> Goodness:
    """With no one mean, there is no R²."""
    assert isinstance(fitted.sizes, SeveralSizes)
    llf, null = fitted.rows.total(_several_sums, family, fitted.beta, fitted.sizes.averages)
    return Goodness(float(llf), float(null), np.nan)


def _several_sums(
    block: Block, family: DistributionalFamily, beta: Array, averages: Array
) -> tuple[float, float]:
    eta = block.eta(beta)
    llf = family.log_likelihood(block.data, eta)
    return llf, family.null_deviance(block.data, eta, averages)


def _of_one_predictor(model: Model, fitted: FittedRows) -> Goodness:
    family = model.family
    count = model.nobs
    scale = model.scale
    known = model.posterior.uncertainty
    if not model.scale_known and family.gaussian_likelihood:
        scale = model.deviance / count
    elif known is not None and known.scale is not None:
        scale = known.scale
    llf, spreads = fitted.rows.total(
        _summary_sums, family, fitted.beta, max(scale, 1e-300), fitted.sizes.mean
    )
    left, total = (squares - plain**2 / count for plain, squares in spreads)
    r2_adj = adjusted_r2(left, total, model.df_resid, count) if family.has_r2 else np.nan
    llf = llf if fitted.log_likelihood is None else fitted.log_likelihood
    return Goodness(float(llf), _null_deviance(fitted, family), float(r2_adj))


def adjusted_r2(left: float, total: float, df_resid: float, count: int) -> float:
    """From the sums of squares of the residuals and the responses, about their means."""
    if not (total > 0 and df_resid > 0):
        return np.nan
    return float(1 - (left / df_resid) / (total / (count - 1)))


def _moments(block: Block, mean: float) -> Array:
    data = block.data
    y = data.pooled_y
    total = data.weights.sum() + censoring_checksum(data)
    if isinstance(data, SurvivalObservations):
        total += data.checksum
    return np.array([total, data.weights @ np.abs(y), data.weights @ (y - mean) ** 2])


def _fingerprint(
    moments: tuple[float, ...], model: Model, training: Training
) -> Fingerprint:
    if training.parts is not None:
        return Fingerprint(moments, None, {})
    frame = training.frame.weighted()
    y = responses_of(model, frame).pooled_y
    keys, variables = identifying_columns(frame)
    by_variable = {label: _correlation(y, values) for label, values in variables.items()}
    return Fingerprint(moments, _correlation(y, keys), by_variable)


def identifying_columns(frame: TrainingFrame) -> tuple[Array, dict[str, Array]]:
    """What a fingerprint correlates the response with: the index's hash and variables."""
    hashes = pd.util.hash_pandas_object(frame.index.to_flat_index(), index=False)
    variables = {}
    for label, column in frame.columns.items():
        values = column.values if isinstance(column, Numeric) else column.codes
        if values.ndim == 1:
            variables[label] = values
    return hashes.to_numpy() / 2.0**64, variables


def _correlation(first: Array, second: Array) -> float:
    first = first - first.mean()
    second = second - second.mean()
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) or 1))


def _summary_sums(
    block: Block, family: Family, beta: Array, scale: float, mean: float
) -> tuple[float, Array]:
    data = block.data
    eta = block.eta(beta)
    fitted = family.mean(eta) if family.has_r2 else mean
    residuals = np.sqrt(data.weights) * np.array([data.y - fitted, data.y - mean])
    spreads = np.column_stack([residuals.sum(axis=1), (residuals**2).sum(axis=1)])
    return family.log_likelihood(data, eta, scale), spreads


def _on_ones(block: Block) -> Block:
    """The same responses and offset, with a column of ones for a model matrix."""
    return Block(DenseMatrix(np.ones((1, len(block)))), block.data, block.offset)


def _null_deviance(fitted: FittedRows, family: Family) -> float:
    """Of the model with an intercept and the offset, at the family's fitted parameters."""
    rows = fitted.rows.map(_on_ones)
    if isinstance(family, ProportionalHazards):  # whose baseline is its intercept
        zero = np.zeros(1)
        null = replace(family, baseline=PartialLikelihood(CountedRows(rows)).baseline(zero))
        return float(rows.total(_deviance_sums, null, zero, False)[0])
    if isinstance(family, Quantile):
        best = gathered_responses(rows, fitted.sizes.count).least_pinball(family.tau)
        return float(rows.total(_deviance_sums, family, np.array([best]), False)[0])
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
