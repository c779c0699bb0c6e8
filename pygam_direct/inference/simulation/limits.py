"""Limits for the mean and for a new observation, and the fitted quantiles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from ...errors import GAMError
from ...frame.columns import Columns
from ...linalg.arrays import Array
from ..bands import INTERVAL
from ..model import Model
from ..newdata import RowFunction, weights_in
from ..prediction import predictor, predictor_and_se
from ..training import category_labels
from .edges import EdgeRows
from .marginals import SAMPLE_SIZE, Marginals
from .weights import NewWeights

LEAST_LIMIT_LOSS = 0.1
"""By default no limit is drawn in past this loss, so that a band has no notch."""

FULL_STRAIN = 2.0
"""Up to this strain the default limit passes gradually from the normal one, with no
step."""

SEPARATED_RATIO = 10.0
"""A standard error this many times the distance to the wall is the mark of separation."""


def confidence_interval(marginals: Marginals, kind: str, level: float) -> RowFunction:
    """Limits for the mean, made on the link scale."""
    model = marginals.sampler.model
    family = model.family

    def compute(columns: Columns, count: int) -> Array:
        eta, se = predictor_and_se(model, columns, count, marginals.exclude)
        lower, upper = eta + confidence_margins(marginals, columns, eta, se, level)
        if kind == "link":
            return np.column_stack([eta, se, lower, upper])
        se = (np.abs(family.mean_slope(eta)).T * se).T
        limits = family.mean_limits(eta, lower, upper)
        return np.column_stack([family.mean(eta), se, *limits])

    names = pd.Index(INTERVAL)
    if kind == "response" and not family.has_scalar_mean:
        names = pd.MultiIndex.from_product([INTERVAL, category_labels(model)])
    return RowFunction(model, compute, names, marginals.exclude)


def confidence_margins(
    marginals: Marginals, columns: Columns, eta: Array, se: Array, level: float
) -> Array:
    """From η̂ to its lower and upper limits, of shape (2, n)."""
    sampler = marginals.sampler
    tails = np.array([1 - level, 1 + level]) / 2
    margins = np.outer([-1, 1], scipy.special.ndtri(tails[1]) * se)
    if sampler.method == "normal":
        return margins
    by_draws = sampler.method == "metropolis" and not sampler.is_normal
    if by_draws:
        for row, changes in enumerate(marginals.changes(columns, np.arange(len(se)), se)):
            margins[:, row] = np.quantile(changes, tails)

    _mend_strained(margins, marginals, columns, eta, se, tails[0])
    return margins


def _mend_strained(
    margins: Array,
    marginals: Marginals,
    columns: Columns,
    eta: Array,
    se: Array,
    tail: float,
) -> None:
    """At strained rows, put the posterior's limit in place of one that meets the wall."""
    sampler = marginals.sampler
    edge = EdgeRows.at(sampler.model, eta, 1.0)
    if edge is None:
        return
    sides = edge.sides(se)
    if not sides.any() or (sampler.is_normal and not sampler.is_blind):
        return
    normal = sides * scipy.special.ndtri(1 - tail) * se
    rows = np.flatnonzero((sides != 0) & (edge.losses(normal) > LEAST_LIMIT_LOSS))
    edge = edge.take(rows)
    # One observation at the edge is enough to reject any η beyond its bound.
    bounds = np.abs(edge.change_to(-np.log(tail), normal[rows]))
    floors = np.abs(edge.change_to(LEAST_LIMIT_LOSS, normal[rows]))
    strains = edge.strain(sides[rows] * se[rows])
    shares = np.minimum((strains - 1) / (FULL_STRAIN - 1), 1)
    for place, changes in enumerate(marginals.changes(columns, rows, se)):
        row = rows[place]
        margin = np.quantile(sides[row] * changes, 1 - tail)
        if se[row] > SEPARATED_RATIO * bounds[place]:
            # The posterior is improper, and its limit would claim that the mean is zero.
            margin = max(margin, bounds[place])
        if sampler.method == "auto":
            margin = np.clip(margin, floors[place], abs(normal[row]))
            margin += (1 - shares[place]) * (abs(normal[row]) - margin)
        margins[int(sides[row] > 0), row] = sides[row] * margin


def prediction_interval(
    marginals: Marginals, kind: str, level: float, weights: NewWeights
) -> RowFunction:
    """Limits for a new observation: by formula for normal errors, else by simulation."""
    model = marginals.sampler.model
    family = model.family
    normal_errors = family.quadratic and family.has_likelihood
    if kind == "link" and not normal_errors:
        raise GAMError(
            'A new observation lies on the response scale. Use type="response" with '
            'interval="prediction".'
        )
    tails = [(1 - level) / 2, (1 + level) / 2]

    def by_formula(columns: Columns, count: int) -> Array:
        eta, se = predictor_and_se(model, columns, count, marginals.exclude)
        se = np.sqrt(se**2 + model.scale / _positive_weights(columns))
        critical = scipy.special.ndtri(tails[1])
        if not model.scale_known:
            critical = scipy.special.stdtrit(model.df_resid, tails[1])
        return np.column_stack([eta, se, eta - critical * se, eta + critical * se])

    def by_simulation(columns: Columns, count: int) -> Array:
        eta, se = predictor_and_se(model, columns, count, marginals.exclude)
        sizes = _positive_weights(columns)
        result = np.full((count, 4), np.nan)
        result[:, 0] = family.expected_response(eta)
        rows = np.flatnonzero(np.isfinite(eta))
        for row, changes in zip(rows, marginals.changes(columns, rows, se), strict=True):
            rng = np.random.default_rng(marginals.seed)
            drawn = family.drawable(eta[row] + np.resize(changes, SAMPLE_SIZE), eta[row])
            responses = family.new_observations(drawn, model.scale, sizes[row]).draw(rng)
            if normal_errors and not model.scale_known:
                # As in the formula, doubt about the scale turns normal errors into t.
                widening = model.df_resid / rng.chisquare(model.df_resid, len(drawn))
                responses = drawn + (responses - drawn) * np.sqrt(widening)
            result[row, 1] = responses.std()
            result[row, 2:] = np.quantile(responses, tails, method="inverted_cdf")
        return result

    exact = normal_errors and marginals.sampler.is_normal
    compute = by_formula if exact else by_simulation
    return RowFunction(model, compute, INTERVAL, marginals.exclude, weights=weights)


def quantiles(
    model: Model, shares: Sequence[float], exclude: Sequence[str], weights: NewWeights
) -> RowFunction:
    """Those of each row's fitted distribution, with the estimates taken as known."""

    def compute(columns: Columns, count: int) -> Array:
        eta = predictor(model, columns, count, exclude)
        result = np.full((count, len(shares)), np.nan)
        rows = np.isfinite(eta)
        sizes = _positive_weights(columns)[rows]
        fitted = model.family.new_observations(eta[rows], model.scale, sizes)
        for place, share in enumerate(shares):
            result[rows, place] = fitted.quantile(np.full(len(sizes), share))
        return result

    return RowFunction(model, compute, list(shares), exclude, weights=weights)


def _positive_weights(columns: Columns) -> Array:
    """A row that the fit gave no weight is treated as a new row is."""
    weights = weights_in(columns)
    return np.where(weights > 0, weights, 1.0)
