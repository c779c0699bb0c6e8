"""Choose the smoothness and fit the coefficients of a batch, from end to end."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from ...families.links import Log
from ...linalg.arrays import Array, Index
from ..criteria.marginal import REML
from ..pirls import NEAR
from .derivatives import WhitenedFits
from .design import SharedMatrix
from .likelihood import BatchLikelihood
from .newton import Descents, minimise
from .objective import BatchObjective, Points
from .path import follow_published_steps
from .pirls import pirls
from .stacks import diagonal_matrices, dots, inverse_roots
from .start import BatchProblem, started
from .valleys import has_one_valley

PERFECT = 1e-12
"""Of the responses' own squares. A smaller sum of squares has too few digits to spare."""

DRIFT = 1e-6
"""The sum of squared changes of η, past which a step that gains nothing may be a drift."""


class BatchFit(NamedTuple):
    """What the engine found. Only the rows of the settled responses mean anything."""

    settled: Index
    descents: Descents
    beta: Array
    sp: Array
    free: Index
    inner_iterations: Index
    passes: Index
    information: Array
    """The H of each posterior, with the expected weights."""
    root: Array
    """P, with (H + S)⁻¹ = PPᵀ."""
    edf: Array
    is_marginal: bool
    """Whether the criterion is REML or ML, whose Hessian tells how uncertain λ is."""


def fit_batch(problem: BatchProblem) -> BatchFit:
    """Minimise each response's criterion."""
    likelihood = problem.likelihood
    objective, x, guide = started(problem)
    criterion = objective.criterion
    descents = Descents.starting_at(objective(np.arange(len(x)), x, guide))
    if not criterion.lowest_is_best:
        follow_published_steps(objective, descents)
    converged = minimise(objective, descents)

    points = descents.points
    settled = converged & _are_regular(objective, points)
    sp = objective.sp_at(points.x)
    fits = WhitenedFits(points.fit, problem.penalties, sp)
    fits.weight_gradient = points.weight_gradient
    if criterion.lowest_is_best:
        for k in objective.free.tolist():
            settled &= has_one_valley(fits, k, criterion, exact=likelihood.kind.quadratic)
    information, root = _posteriors(objective, points, fits.beta)
    edf = dots(root, information @ root).sum(axis=1)
    settled &= np.isfinite(edf)
    passes = objective.inner_iterations + objective.evaluations
    if likelihood.kind.quadratic:
        passes = np.full(len(x), 2)  # the first model, and the anchor
    return BatchFit(
        settled=settled,
        descents=descents,
        beta=fits.beta,
        sp=sp,
        free=objective.free,
        inner_iterations=objective.inner_iterations,
        passes=passes,
        information=information,
        root=root,
        edf=edf,
        is_marginal=isinstance(criterion, REML),
    )


def _posteriors(
    objective: BatchObjective, points: Points, beta: Array
) -> tuple[Array, Array]:
    """`BatchFit.information` and `BatchFit.root`."""
    likelihood = replace(objective.likelihood, parameters=points.x[:, : objective.own])
    if likelihood.kind.quadratic:
        return points.fit.expansion.information, points.fit.root
    matrix = likelihood.matrix
    information = matrix.gram(likelihood.family.expected(likelihood.data, matrix.eta(beta)))
    penalty = diagonal_matrices(objective.penalty_at(points.x))
    root, _ = inverse_roots(information + penalty)
    return information, root


def _are_regular(objective: BatchObjective, points: Points) -> Index:
    """Whether each fit is neither perfect nor on its way to separation."""
    likelihood = objective.likelihood
    if likelihood.kind.quadratic:
        data = likelihood.data
        return points.fit.expansion.loss > PERFECT * np.ravel(data.total(data.y**2))
    squares = likelihood.matrix.gram(np.ones(likelihood.matrix.count))
    return dots(points.fit.step @ squares, points.fit.step) < DRIFT


def null_levels(likelihood: BatchLikelihood) -> Array:
    """The intercept of each model that has only that and the offset; NaN if it has none."""
    data = likelihood.data
    link = likelihood.kind.link
    offset = likelihood.matrix.offset
    levels = link.link(np.divide(data.total_y, data.total_weight))
    if offset is None:
        return np.ravel(levels)
    if type(link) is Log:  # this is exact for Poisson counts
        levels -= scipy.special.logsumexp(offset, b=data.weights / data.total_weight)
    else:
        levels -= np.average(offset, weights=data.weights)
    ones = SharedMatrix(np.ones((1, len(offset))), offset, tabulate=True)
    null = replace(likelihood, matrix=ones, anchor=None)
    fits, _ = pirls(null, np.zeros(levels.shape), null.expand(levels), NEAR)
    levels = fits.expansion.beta + fits.step
    return np.where(np.isnan(fits.decrement), np.nan, levels[:, 0])
