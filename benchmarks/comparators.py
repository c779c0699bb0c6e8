"""The ways of choosing smoothness that Wood (2008) compares with the direct method.

They use the package's bases, decompositions, P-IRLS and starting values, and every step
starts from the one before it. So a difference in time or reliability is the method's own.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from pygam_direct import gaussian
from pygam_direct.design.rows import LocalRows
from pygam_direct.families import Observations
from pygam_direct.fitting.fit import Problem, build_objective, fit
from pygam_direct.fitting.likelihoods.block import Block, CountedRows, Sizes
from pygam_direct.fitting.likelihoods.single import RowLikelihood
from pygam_direct.fitting.pirls import InnerFit
from pygam_direct.fitting.search.approach import approach
from pygam_direct.fitting.search.newton import minimise
from pygam_direct.linalg.arrays import Array

MAX_ITERATIONS = 200
"""The direct method's own cap."""

DEVIANCE_TOLERANCE = 1e-7
"""The relative change of deviance that ends an iteration on working models, as it ends a
GLM's."""

HALVINGS = 30

FRESH_STARTS = 4
"""Early working models are poor, so λ is sought afresh. Later it is followed, so that it
cannot hop."""

DIFFERENCE_STEP = 1e-5
DIFFERENCE_DECREMENT = 1e-20
"""P-IRLS must leave an error in the criterion that is small beside a step's effect on
it."""

GRADIENT_TOLERANCE = 1e-3
"""In units of log likelihood. Forward differences cannot reach the direct method's
tolerance."""

HARMLESS_GRADIENT = 1e-2
"""A search that loses precision below this has found its minimum, so its complaint is not
a failure."""


class Estimate(NamedTuple):
    """Where a method stopped. ``beta`` is in the engine's coordinates."""

    beta: Array
    log_sp: Array
    converged: bool


def direct(problem: Problem, optimizer: str) -> Estimate:
    """The package's own method."""
    found = fit(replace(problem, control=replace(problem.control, optimizer=optimizer)))
    return Estimate(found.beta, np.log(found.inner.penalty.sp), found.outcome.converged)


def whole_model_score(problem: Problem, inner: InnerFit) -> float:
    """AIC, or n log GCV where the scale is unknown, with no derivatives."""
    information = inner.likelihood.expected(inner.expansion)
    factor = inner.factor
    if information is not inner.expansion.information:
        factor = problem.solver.factor(information, inner.penalty) or factor
    deviance = 2 * inner.expansion.loss
    count = problem.likelihood.count
    cost = problem.gamma * float(factor.rank - factor.shrinkage(inner.penalty).sum())
    if problem.scale is not None:
        return deviance / problem.scale + 2 * cost
    return (
        count * float(np.log(count * deviance / (count - cost) ** 2))
        if cost < count
        else np.inf
    )


def finite_differences(problem: Problem) -> Estimate:
    """Minimise the whole model's criterion by SciPy's BFGS, with forward differences."""
    objective, start = build_objective(problem)
    start = approach(objective, start)[0]

    def criterion(log_sp: Array) -> float:
        inner = objective.inner_fit(
            np.clip(log_sp, objective.lower, objective.upper), None, DIFFERENCE_DECREMENT
        )
        if inner is None or not inner.converged:
            return np.inf
        objective.guide = inner.expansion
        return whole_model_score(problem, inner) / 2

    options = {
        "eps": DIFFERENCE_STEP,
        "gtol": GRADIENT_TOLERANCE,
        "maxiter": MAX_ITERATIONS,
    }
    found = optimize.minimize(criterion, start, method="BFGS", options=options)
    converged = (
        np.isfinite(criterion(found.x)) and np.abs(found.jac).max() < HARMLESS_GRADIENT
    )
    return Estimate(
        objective.guide.beta,
        np.clip(found.x, objective.lower, objective.upper),
        bool(converged),
    )


def performance_iteration(problem: Problem) -> Estimate:
    """Gu (1992): at each step of P-IRLS, choose λ by the working model's UBRE or GCV."""
    return _iterate_working_models(problem, problem.criterion)


def penalised_quasi_likelihood(problem: Problem) -> Estimate:
    """Breslow and Clayton (1993): at each step, fit the working mixed model by ML."""
    return _iterate_working_models(problem, "ML")


def _iterate_working_models(problem: Problem, criterion: str) -> Estimate:
    likelihood = problem.likelihood
    (block,) = likelihood.rows.rows.blocks
    eta = likelihood.family.start(block.data, likelihood.sizes.mean)
    beta, log_sp, deviance = None, None, np.inf
    for step in range(MAX_ITERATIONS):
        objective, balanced = build_objective(
            _working_model(problem, block, eta, criterion)
        )
        point = objective(
            approach(objective, balanced)[0] if step < FRESH_STARTS else log_sp, None, True
        )
        if point is None:
            break
        point = minimise(objective, point, problem.control).point
        log_sp, previous = point.x, deviance
        beta, deviance = _valid_step(problem, block, beta, point.pieces.beta)
        if not np.isfinite(deviance):
            break
        if abs(deviance - previous) < DEVIANCE_TOLERANCE * (deviance + 0.1):
            return Estimate(beta, log_sp, True)
        eta = block.eta(beta)
    return Estimate(beta, log_sp, False)


def _working_model(problem: Problem, block: Block, eta: Array, criterion: str) -> Problem:
    """Pseudo-data and expected weights at η, as a Gaussian model. A known scale stays."""
    weights = np.maximum(
        problem.likelihood.family.expected(block.data, eta), np.finfo(float).eps
    )
    pseudo_data = eta - problem.likelihood.family.working(block.data, eta).slope / weights
    rows = LocalRows(
        [Block(block.matrix, Observations(pseudo_data, weights), block.offset)]
    )
    sizes = Sizes(len(eta), float(weights @ pseudo_data / weights.sum()))
    likelihood = RowLikelihood(CountedRows(rows), gaussian(), sizes)
    return replace(problem, likelihood=likelihood, criterion=criterion)


def _valid_step(
    problem: Problem, block: Block, origin: Array | None, beta: Array
) -> tuple[Array, float]:
    """Halve only until the deviance is finite: while λ moves, it may rightly rise."""
    for _ in range(HALVINGS):
        deviance = 2 * problem.likelihood.family.working(block.data, block.eta(beta)).loss
        if np.isfinite(deviance) or origin is None:
            break
        beta = (origin + beta) / 2
    return beta, deviance
