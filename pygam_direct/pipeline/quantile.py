"""Calibrate the loss of a quantile, by preliminary fits on the model's own terms.

A rough median gives residuals, a model of their size gives each row's spread, and the
standardised residuals give the bandwidth and the learning rate. Each step is a pass over
blocks of rows, so ``bam`` takes the same path.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from ..design.rows import Rows
from ..errors import GAMWarning
from ..families import Family, Observations, gaussian
from ..families.quantile import Calibration, Quantile, SpreadObservations, spread_factors
from ..fitting.fit import Fit, fit
from ..fitting.learning_rate import (
    Residuals,
    Sample,
    calibrate,
    gathered_responses,
    sampled,
)
from ..fitting.likelihoods.block import Block
from ..linalg.arrays import Array
from ..linalg.symmetric import Symmetric, mapped
from .setting import Setting

ROUGH_TOLERANCE = 0.05
"""For the gradient of a preliminary fit's criterion."""

MEDIAN_ROUNDS = 8
"""The median is refitted, with a narrower loss, while that halves the residuals' spread."""

MOST_NARROWING = 1e-2
"""Of that loss in one round, so that the last fit is a start within its curved part."""

MEDIAN_LOSS = {"bandwidth": 0.5, "sigma": 0.6, "density": 0.24, "tilt": 0.5}
"""What calibration gives for normal errors, in units of their median deviation."""

LEAST_SPREAD = 1e-7
ROUNDING = 1e-13
"""Of the responses' spread and of their size. Even a perfect fit needs a rounded loss."""

LEAST_BEYOND = 5.0
"""Rows expected on the far side of the quantile. With fewer, bands cover about 80%."""

MOST_TIED = 0.1
FEW_TIED = 25
"""The share of the rows, or else the number, that may have one value and lie on the curve.
Rounding alone ties a few in a small sample."""

ON_CURVE = 3.0
"""In bandwidths."""

LOG_FLOOR = 0.05
"""Of the median deviation: added to a residual's size, so that its log has no long tail."""

SPREAD_PRICE = 3.0
"""The deviance that a model of the spread must gain for each degree of freedom."""

MOST_LEVERAGE = 0.9
"""A row that alone fixes a coefficient has no prediction from the others."""


def calibrated(setting: Setting) -> Setting:
    """The setting with a spread for each row, and a family that is ready to be fitted."""
    family = setting.family
    assert isinstance(family, Quantile)
    rows, median, spread = _rough_median(setting)
    rows, coefficients = _with_spreads(setting, rows)
    edf_share = max(_edf(median.fit), 1.0) / setting.sizes.count
    residuals = _gathered(setting, rows, median.beta)
    loss, level = calibrate(residuals, family.tau, edf_share, spread)

    # The shape of the errors may vary too, so take residuals about the quantile itself.
    first = _Rough(setting, rows.map(_shifted, level), replace(family, calibration=loss))
    residuals = _left_out_residuals(first)
    loss, _ = calibrate(residuals, family.tau, edf_share, spread)
    rows = first.setting.rows.map(_guessing, first.beta, None)
    family = replace(family, calibration=loss, spread_coefficients=coefficients)
    return replace(setting, rows=rows, family=family)


def with_mean_loss(family: Quantile, setting: Setting, result: Fit) -> Quantile:
    """The family with the scale of the likelihood behind its AIC."""
    total = setting.rows.total(_pinball_loss, family, setting.as_stored(result.beta))
    mean_loss = max(total / setting.sizes.count, np.finfo(float).tiny)
    return replace(family, mean_loss=mean_loss)


def quantile_faults(
    family: Quantile, setting: Setting, result: Fit
) -> Iterator[GAMWarning]:
    """What makes the calibration, and so the bands, untrustworthy."""
    count = setting.sizes.count
    beyond = count * min(family.tau, 1 - family.tau)
    if beyond < max(LEAST_BEYOND, _edf(result) / 2) * (1 - 1e-9):
        yield GAMWarning(
            f"Only about {beyond:.2g} of the {count} rows lie beyond the {family.tau:g} "
            "quantile, which is too few for this model: its bands are likely to be too "
            "narrow. Use a tau nearer 0.5, fewer terms, or a family such as shash or "
            "gevlss."
        )
    beta = setting.as_stored(result.beta)
    responses = Residuals.joined(setting.rows.total(_on_curve, family, beta, count)).values
    values, counts = np.unique(responses[~np.isnan(responses)], return_counts=True)
    if counts.max(initial=0) > max(MOST_TIED * len(responses), FEW_TIED):
        yield GAMWarning(
            f"{counts.max() / len(responses):.0%} of the responses are "
            f"{values[counts.argmax()]:g} and lie on the fitted quantile. Its standard "
            "errors and tests assume a continuous response, so do not rely on them. Use a "
            "family for counts or zeros, such as nb or tw, with predict_quantiles()."
        )


class _Rough:
    """A preliminary fit by REML. The user's λ belong to another loss, so it has its own."""

    def __init__(self, setting: Setting, rows: Rows, family: Family) -> None:
        options = setting.options
        options = replace(
            options,
            criterion="REML",
            gamma=1.0,
            scale=1.0 if family.fixed_scale else None,
            control=replace(options.control, tolerance=ROUGH_TOLERANCE),
        )
        self.setting = replace(
            setting,
            rows=rows,
            family=family,
            options=options,
            sp=np.where(setting.sp > 0, np.nan, setting.sp),
            report=None,
        )
        self.fit = fit(self.setting.problem)
        self.beta = setting.as_stored(self.fit.beta)


def _edf(result: Fit) -> float:
    return float(
        np.sum(result.factor.freedom - result.factor.shrinkage(result.inner.penalty))
    )


def _rough_median(setting: Setting) -> tuple[Rows, _Rough, float]:
    """Rows whose guess is the median, its fit, and the spread of its residuals."""
    family = setting.family
    assert isinstance(family, Quantile)
    responses = gathered_responses(setting.rows, setting.sizes.count)
    centre = float(responses.quantiles([0.5])[0])
    spread = responses.spread() or 1.0
    least = max(LEAST_SPREAD * spread, ROUNDING * abs(centre))
    # The variance of the loss's slope grows as the squared weights, and its curvature as
    # the weights.
    typical_weight = responses.mean(responses.weights)
    rows = setting.rows.map(_at_level, centre, spread)
    for _ in range(MEDIAN_ROUNDS):
        loss = Calibration(spread, **MEDIAN_LOSS)
        loss = loss._replace(sigma=loss.sigma * typical_weight)
        median = _Rough(setting, rows, replace(family, tau=0.5, calibration=loss))
        share = _gathered(setting, rows, median.beta).spread()
        share = max(share, MOST_NARROWING, least / spread)
        spread *= share
        rows = rows.map(_guessing, median.beta, spread)
        if share > 0.5:
            break
    return rows, median, spread


def _with_spreads(setting: Setting, rows: Rows) -> tuple[Rows, Array | None]:
    """The rows with spreads that follow their residuals' size, if that clearly varies.

    Also returns the reported coefficients of the log spread.
    """
    count = setting.sizes.count
    weight, total, squares = rows.total(_log_size_sums)
    mean = total / weight
    variation = squares - total * mean
    sizes = _Rough(setting, rows.map(_log_sizes, mean), gaussian())
    left = 2 * sizes.fit.inner.expansion.loss
    edf = _edf(sizes.fit)
    # This is the deviance gained, with the variance estimated without bias.
    if (variation - left) * (count - edf) <= SPREAD_PRICE * edf * left:
        return rows, None
    return rows.map(_spreading, sizes.beta), setting.coordinates.to_reported(sizes.fit.beta)


def _gathered(setting: Setting, rows: Rows, beta: Array) -> Residuals:
    """The standardised residuals at ``beta``."""
    return Residuals.joined(rows.total(_residuals, beta, setting.sizes.count))


def _left_out_residuals(rough: _Rough) -> Residuals:
    """Each from a fit without its row, since a fit draws rows toward the quantile."""
    setting = rough.setting
    inverse = rough.fit.inner.factor.inverse()
    if setting.lift is not None:
        inverse = mapped(inverse, setting.lift.T)
    count = setting.sizes.count
    sample = setting.rows.total(_left_out, setting.family, rough.beta, inverse, count)
    return Residuals.joined(sample)


# What is done to each block


def _rows_of(block: Block) -> SpreadObservations:
    assert isinstance(block.data, SpreadObservations)
    return block.data


def _residuals(block: Block, beta: Array, count: int) -> Sample:
    data = _rows_of(block)
    return sampled((data.y - block.eta(beta)) / data.spread, block, count)


def _left_out(
    block: Block, family: Family, beta: Array, inverse: Symmetric, count: int
) -> Sample:
    data = _rows_of(block)
    eta = block.eta(beta)
    _, slope, curvature = family.working(data, eta)
    variance = block.matrix.leverage(inverse)
    step = slope * variance / (1 - np.minimum(curvature * variance, MOST_LEVERAGE))
    return sampled((data.y - eta - step) / data.spread, block, count)


def _on_curve(block: Block, family: Quantile, beta: Array, count: int) -> Sample:
    """The responses, with NaN for those away from the fitted quantile."""
    data = _rows_of(block)
    reach = (ON_CURVE + abs(scipy.special.logit(family.tau))) * family.calibration.bandwidth
    is_near = np.abs(data.y - block.eta(beta)) <= reach * data.spread
    return sampled(np.where(is_near, data.y, np.nan), block, count)


def _pinball_loss(block: Block, family: Quantile, beta: Array) -> float:
    return float(family.deviance(block.data, block.eta(beta)).sum()) / 2


def _at_level(block: Block, level: float, spread: float) -> Block:
    data = block.data
    guess = np.full(len(block), level) + (0.0 if block.offset is None else block.offset)
    spreads = np.full(len(block), spread)
    rows = SpreadObservations(data.y, data.weights, spread=spreads, guess=guess)
    return Block(block.matrix, rows, block.offset)


def _guessing(block: Block, beta: Array, spread: float | None) -> Block:
    data = replace(_rows_of(block), guess=block.eta(beta))
    if spread is not None:
        data = replace(data, spread=np.full(len(block), spread))
    return Block(block.matrix, data, block.offset)


def _shifted(block: Block, level: float) -> Block:
    data = _rows_of(block)
    data = replace(data, guess=data.guess + level * data.spread)
    return Block(block.matrix, data, block.offset)


def _log_size(data: SpreadObservations) -> Array:
    return np.log(np.abs(data.y - data.guess) / data.spread + LOG_FLOOR)


def _log_size_sums(block: Block) -> tuple[float, float, float]:
    data = _rows_of(block)
    sizes = _log_size(data)
    return data.total_weight, data.total(sizes), data.total(sizes * sizes)


def _log_sizes(block: Block, mean: float) -> Block:
    data = _rows_of(block)
    return Block(block.matrix, Observations(_log_size(data) - mean, data.weights))


def _spreading(block: Block, beta: Array) -> Block:
    data = _rows_of(block)
    factors = spread_factors(block.matrix.times(beta))
    return Block(block.matrix, replace(data, spread=data.spread * factors), block.offset)
