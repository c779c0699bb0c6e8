"""Each row's part in the information and in the gradient of the log likelihood."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...families import DistributionalFamily, Observations
from ...families.quantile import Quantile, SpreadObservations, spread_factors
from ...linalg.arrays import Array, Index, Matrix
from ..bands import scaled_rows
from ..covariance import block_size, rows_at
from ..model import Model
from ..series import series_numbers
from ..several.prediction import combined_rows
from ..survival.scores import score_residuals
from ..training import Observed, residuals


class RowTerms(NamedTuple):
    """A block of m independent rows, in K linear predictors, for φ = 1."""

    positions: Index
    matrices: list[Matrix]
    """Each predictor's rows of the model matrix."""
    scores: Array
    """The slopes of the log likelihood in the predictors, of shape (K, m)."""
    weights: Array
    """Those behind the posterior's information, of shape (K, K, m)."""


def row_terms(model: Model, rows: Observed) -> Iterator[RowTerms]:
    """Of rows that all have weight. Under AR(1) errors they are the whitened rows."""
    if model.rho:
        yield from _whitened(model, rows)
        return
    family = model.family
    for block in _blocks(model, rows):
        own = rows.take(block)
        count = len(block)
        data = _with_spreads(model, own)
        _, slopes, weights = family.working(data, own.eta)
        if not isinstance(family, DistributionalFamily):
            weights = family.expected(data, own.eta)
        matrices = [rows_at(each, own.frame.columns, count) for each in model.predictors]
        scores = -slopes.reshape(-1, count)
        yield RowTerms(block, matrices, scores, weights.reshape(-1, *scores.shape))


def score_rows(model: Model, rows: Observed) -> Iterator[tuple[Index, Matrix]]:
    """Blocks of positions, and of their gradients of the log likelihood in β, times φ."""
    if model.family.is_survival:
        yield from score_residuals(model, rows)
        return
    for terms in row_terms(model, rows):
        yield terms.positions, combined_rows(terms.matrices, terms.scores)


def _with_spreads(model: Model, rows: Observed) -> Observations:
    """The responses; for a quantile, with the spread by which each row's loss is scaled."""
    family = model.family
    if not isinstance(family, Quantile) or family.spread_coefficients is None:
        return rows.data
    count = len(rows.eta)
    effects = model.terms.effects(rows.frame.columns, count, family.spread_coefficients)
    spread = family.calibration.spread * spread_factors(effects.sum(axis=0))
    return SpreadObservations(rows.data.y, rows.data.weights, spread=spread, guess=rows.eta)


def _blocks(model: Model, rows: Observed) -> Iterator[Index]:
    count = len(rows.frame)
    step = block_size(model)
    for start in range(0, count, step):
        yield np.arange(start, min(start + step, count))


def _whitened(model: Model, rows: Observed) -> Iterator[RowTerms]:
    roots = np.sqrt(rows.data.weights)
    innovations = residuals(model, rows, "whitened").to_numpy()
    follows = np.diff(series_numbers(rows.frame), prepend=-1) == 0

    def weighted(block: Index) -> Matrix:
        columns = {label: own.take(block) for label, own in rows.frame.columns.items()}
        return scaled_rows(rows_at(model, columns, len(block)), roots[block])

    for block in _blocks(model, rows):
        rho = model.rho * follows[block]
        matrix = weighted(block) - scaled_rows(weighted(block - 1), rho)
        matrix = scaled_rows(matrix, 1 / np.sqrt(1 - rho**2))
        yield RowTerms(
            block, [matrix], innovations[None, block], np.ones((1, 1, len(block)))
        )
