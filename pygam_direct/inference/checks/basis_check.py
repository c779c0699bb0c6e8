"""Whether each basis is large enough: the k-index of Wood (2017, section 5.9).

Residuals at neighbouring covariate values are alike where a smooth has missed some
pattern. The index is half their mean squared difference, over their mean square. Its null
distribution comes from shuffles; or, for counts and the like, from replicates of the data.
The deviance residuals of small counts have a mean that follows the fitted one, so they are
alike at neighbouring rows even under the true model.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...design.several import StackedTerms
from ...design.terms import term_effect
from ...frame.columns import Columns, Numeric
from ...linalg.arrays import Array, Index
from ...smooths.term import Smooth, numbers
from ..model import Model
from ..series import series_numbers, whiten
from ..training import Observed, Training, fixed_subset, residuals, scaled_scores
from .replicates import replicate_residuals

MOST_ROWS = 5_000
"""Beyond this the test uses a random subset, as mgcv's does."""

REPLICATES = 400
NEIGHBOURS = 3
"""With two or more covariates, each residual is compared with this many of the nearest."""

TENSORS = ("te", "ti", "t2")

SLOPE_STEP = 1e-3
"""The share of a covariate's range over which a tensor product's slope is measured."""


def basis_table(model: Model, training: Training, rng: np.random.Generator) -> pd.DataFrame:
    """``k``, ``edf``, ``k_index`` and ``p_value`` by smooth. Only numbers have an index."""
    smooths = model.terms.smooths
    if isinstance(model.terms, StackedTerms):
        # A scale that is too smooth leaves its mark on the scale's score, not the mean's.
        rows = training.active(model, MOST_ROWS)
        pairs = zip(model.terms.predictors, scaled_scores(model, rows)[0], strict=True)
        tests = np.vstack([_tests(model, own.smooths, rows, z, rng) for own, z in pairs])
    else:
        tests = _tests(model, smooths, *_independent_residuals(model, training), rng)
    table = {
        "k": np.array([smooth.size for smooth in smooths], int),
        "edf": np.maximum(model.by_smooth(model.posterior.edf), 0.0),
        "k_index": tests[:, 0],
        "p_value": tests[:, 1],
    }
    return pd.DataFrame(table, index=[smooth.label for smooth in smooths])


def _tests(
    model: Model,
    smooths: Sequence[Smooth],
    rows: Observed,
    errors: Array,
    rng: np.random.Generator,
) -> Array:
    """The index and its p-value for each of some smooths of one predictor."""
    tests = np.full((len(smooths), 2), np.nan)
    if smooths and errors @ errors > 0:
        # Of shape (n, 1 + REPLICATES), with the observed residuals first.
        sets = np.vstack([errors, _null_residuals(model, rows, errors, rng)]).T.copy()
        sets /= np.sqrt(np.mean(sets**2, axis=0))
        # The smooths for the levels of one factor have the same neighbours.
        by_covariates: dict[tuple[str, ...], Array] = {}
        for test, smooth in zip(tests, smooths, strict=True):
            if smooth.bs not in TENSORS:
                if smooth.variables in by_covariates:
                    test[:] = by_covariates[smooth.variables]
                    continue
                by_covariates[smooth.variables] = test  # a view, which is filled in below
            pairs = _neighbours(model, smooth, rows.frame.columns)
            if pairs is None:
                continue
            squares = [((sets[a] - sets[b]) ** 2).mean(axis=0) for a, b in pairs]
            indices = np.mean(squares, axis=0) / 2
            test[:] = indices[0], np.mean(indices[1:] < indices[0])
    return tests


def _independent_residuals(model: Model, training: Training) -> tuple[Observed, Array]:
    """The rows to test, and their deviance residuals with any AR(1) correlation removed."""
    if not model.rho:
        rows = training.active(model, MOST_ROWS)
        return rows, residuals(model, rows, model.family.tested_residuals).to_numpy()
    rows = training.active(model)
    errors = residuals(model, rows, "deviance").to_numpy()
    innovations = whiten(errors, model.rho, series_numbers(rows.frame))
    tested = fixed_subset(len(errors), MOST_ROWS)
    return rows.take(tested), innovations[tested]


def _null_residuals(
    model: Model, rows: Observed, errors: Array, rng: np.random.Generator
) -> Array:
    """Residuals with no missed pattern, of shape (REPLICATES, n)."""
    # Continuous residuals are all but exchangeable, and shuffles allow for heavy tails.
    if model.family.has_edge and not model.family.gaussian_likelihood:
        steps = np.arange(len(errors))
        replicates = replicate_residuals(model, rows, steps, "deviance", REPLICATES, rng)
        if replicates is not None:
            return replicates
    return np.array([rng.permutation(errors) for _ in range(REPLICATES)])


def _neighbours(
    model: Model, smooth: Smooth, columns: Columns
) -> list[tuple[Index, Index]] | None:
    """Pairs of neighbouring rows, in batches of equal size."""
    from scipy.spatial import KDTree  # slow to import, and needed nowhere else

    used = [columns[label] for label in smooth.variables]
    if not all(isinstance(column, Numeric) and column.values.ndim == 1 for column in used):
        return None
    points = np.column_stack([numbers(column) for column in used])
    if points.shape[1] == 1:
        order = np.argsort(points[:, 0], kind="stable")
        return [(order[1:], order[:-1])]
    if smooth.bs in TENSORS:
        points = _scaled_by_slopes(model, smooth, columns, points)
    own = np.arange(len(points))
    count = min(NEIGHBOURS, len(points) - 1)
    nearest = KDTree(points).query(points, count + 1)[1]
    # Where rows share a place, a row need not come first among its own neighbours.
    others = np.take_along_axis(
        nearest, np.argsort(nearest == own[:, None], axis=1, kind="stable"), axis=1
    )
    return [(own, others[:, j]) for j in range(count)]


def _scaled_by_slopes(
    model: Model, smooth: Smooth, columns: Columns, points: Array
) -> Array:
    """A tensor product has no metric, so each covariate counts by the smooth's slope."""
    beta = model.posterior.coefficients[model.terms.columns[smooth.label]]
    centre = term_effect(smooth, columns, len(points), beta)
    widths = np.ptp(points, axis=0)
    widths[widths == 0] = 1
    slopes = np.empty(len(widths))
    for j, label in enumerate(smooth.variables):
        moved = {**columns, label: Numeric(points[:, j] + SLOPE_STEP * widths[j])}
        change = term_effect(smooth, moved, len(points), beta) - centre
        slopes[j] = np.abs(change).mean() / (SLOPE_STEP * widths[j])
    unit = (points - points.min(axis=0)) / widths
    if not slopes.any():
        return unit
    return unit * (slopes / slopes.max())
