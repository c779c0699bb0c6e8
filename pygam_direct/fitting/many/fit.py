"""Choose the smoothness and fit the coefficients of a batch, from end to end."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array, Index
from ...linalg.penalties import Penalties
from ..criteria import CRITERIA
from ..criteria.marginal import REML
from ..pirls import TIGHT
from ..start import ABOVE
from ..units import TINY
from .derivatives import WhitenedFits
from .design import SharedMatrix
from .likelihood import BatchLikelihood, Expansions
from .newton import Descents, minimise
from .objective import BatchObjective, NoScore, Points
from .pirls import newton_steps, pirls
from .stacks import diagonal_matrices, dots, inverse_roots, times
from .valleys import best_offsets, has_one_valley

SWEEPS = 2
"""The second is on weights that the first has already improved."""

BELOW = 30.0
"""How far log λ may fall from its balanced value. A response that needs more is hard."""

PERFECT = 1e-12
"""Of the responses' own squares. A smaller sum of squares has too few digits to spare."""

DRIFT = 1e-6
"""The sum of squared changes of η, past which a step that gains nothing may be a drift."""


@dataclass(frozen=True)
class BatchProblem:
    """Everything that the engine is told. The fields are those of `fitting.fit.Problem`."""

    likelihood: BatchLikelihood
    parameter_bounds: Array
    """Of shape (R, 2, T)."""
    penalties: Penalties
    sp: Array
    criterion: str
    gamma: float
    scale: float | None
    tolerance: float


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


def fit_batch(problem: BatchProblem) -> BatchFit | None:
    """Minimise each response's criterion; ``None`` if the batch came to nothing."""
    likelihood = problem.likelihood
    kind = CRITERIA[problem.criterion]
    criterion = kind(likelihood.matrix.count, problem.gamma, problem.scale, TINY)
    objective = BatchObjective(likelihood, problem.penalties, problem.sp, criterion)
    guide = likelihood.first_model()
    balanced = _balanced_log_sp(guide.information, problem.penalties, objective.free)
    lower = np.hstack([problem.parameter_bounds[:, 0], balanced - BELOW])
    upper = np.hstack([problem.parameter_bounds[:, 1], balanced + ABOVE])
    x, guide = _approach(objective, np.hstack([likelihood.parameters, balanced]), guide)
    try:
        first = objective(np.arange(len(x)), np.clip(x, lower, upper), guide)
        descents = minimise(objective, first, lower, upper, problem.tolerance)
    except NoScore:
        return None

    points = descents.points
    settled = descents.converged & _are_regular(objective, points)
    sp = objective.sp_at(points.x)
    fits = WhitenedFits(points.fit, problem.penalties, sp)
    fits.weight_gradient = points.weight_gradient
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
    if likelihood.kind.canonical:  # the observed weights are the expected ones
        return points.fit.expansion.information, points.fit.root
    matrix = likelihood.matrix
    information = matrix.gram(likelihood.family.expected(likelihood.data, matrix.eta(beta)))
    penalty = diagonal_matrices(objective.penalty_at(points.x))
    root, _ = inverse_roots(information + penalty)
    return information, root


def _balanced_log_sp(information: Array, penalties: Penalties, free: Index) -> Array:
    """The mean of log(Hⱼⱼ/Sⱼⱼ), which leaves a term about half of its freedom."""
    data = np.einsum("rii->ri", information)[:, None]
    strengths = penalties.diagonals[free]
    used = (strengths > 0) & (data > 0)
    logs = np.where(used, np.log(data / strengths), 0)
    return logs.sum(axis=2) / np.maximum(used.sum(axis=2), 1)


def _approach(
    objective: BatchObjective, x: Array, guide: Expansions
) -> tuple[Array, Expansions]:
    """Reweight, and move each log λ in turn to the lowest point of its profile."""
    for _ in range(SWEEPS):
        step = newton_steps(guide, objective.penalty_at(x)).step
        guide = objective.likelihood.expand(guide.beta + step)
        objective.inner_iterations += 1
        if objective.likelihood.kind.quadratic:
            objective.likelihood = replace(objective.likelihood, anchor=guide)
        for column, k in enumerate(objective.free.tolist(), start=objective.own):
            fits = _working_minima(objective, x, guide)
            x[:, column] += best_offsets(fits, k, objective.criterion)
    return x, guide


def _working_minima(objective: BatchObjective, x: Array, guide: Expansions) -> WhitenedFits:
    """The fits of the working models, which read no rows."""
    fit = newton_steps(guide, objective.penalty_at(x))
    change = times(guide.information, fit.step)
    loss = guide.loss + dots(fit.step, guide.gradient + change / 2)
    fit = fit._replace(
        expansion=guide._replace(loss=loss),
        penalised_loss=fit.penalised_loss - fit.decrement / 2,
    )
    return WhitenedFits(fit, objective.penalties, objective.sp_at(x))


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
    count = likelihood.matrix.count
    ones = SharedMatrix(np.ones((1, count)), likelihood.matrix.offset, tabulate=True)
    null = replace(likelihood, matrix=ones, anchor=None)
    no_penalty = np.zeros((len(likelihood.parameters), 1))
    fits, _ = pirls(null, no_penalty, null.first_model(), TIGHT)
    return np.where(
        np.isnan(fits.decrement), np.nan, (fits.expansion.beta + fits.step)[:, 0]
    )
