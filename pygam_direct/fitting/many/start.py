"""Where each search of a batch starts: where `fitting.fit` would start it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...families.extended.negative_binomial import EstimatedNegativeBinomial
from ...linalg.arrays import Array, Index
from ...linalg.penalties import Penalties
from ..criteria import CRITERIA
from ..search.approach import COUPLED, SETTLED
from ..start import Balance, Transform, balanced_log_sp, reported_balance
from ..units import TINY
from .derivatives import WhitenedFits
from .likelihood import BatchLikelihood, Expansions
from .objective import BatchObjective
from .pirls import newton_steps
from .stacks import dots, put, take, times
from .valleys import best_offsets


@dataclass(frozen=True, eq=False)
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
    transforms: tuple[Transform, ...]


def started(problem: BatchProblem) -> tuple[BatchObjective, Array, Expansions]:
    """The criteria, the first outer parameters, and a guide for the first inner fits."""
    likelihood = problem.likelihood
    kind = CRITERIA[problem.criterion]
    first_model = likelihood.first_model()
    start, lower, upper = _balances(problem, first_model.information, kind.lowest_is_best)
    objective = BatchObjective(
        likelihood=likelihood,
        penalties=problem.penalties,
        sp=problem.sp,
        criterion=kind(likelihood.matrix.count, problem.gamma, problem.scale, TINY),
        lower=np.hstack([problem.parameter_bounds[:, 0], lower]),
        upper=np.hstack([problem.parameter_bounds[:, 1], upper]),
        tolerance=problem.tolerance,
    )
    x = np.hstack([likelihood.parameters, start])
    everyone = np.arange(len(x))
    guide = _reweighted(objective, everyone, x, first_model)
    if likelihood.kind.quadratic:
        objective.likelihood = replace(likelihood, anchor=take(guide, everyone))
    if kind.lowest_is_best and len(objective.free):
        x, guide = _by_profiles(objective, x, guide)
    return objective, x, guide


def _balances(problem: BatchProblem, information: Array, lowest_is_best: bool) -> Balance:
    """Each response's free log λ and their bounds, of shape (R, M)."""

    def balance(matrix: Array) -> Balance:
        own = balanced_log_sp(matrix, problem.penalties)
        if lowest_is_best:
            return own
        start = reported_balance(matrix, problem.penalties, problem.transforms)
        return own._replace(start=np.clip(start, own.lower, own.upper))

    if problem.likelihood.kind.quadratic:  # they all have the same weights
        balances = [balance(information[0])] * len(information)
    else:
        balances = [balance(matrix) for matrix in information]
    return Balance(*np.array(balances).swapaxes(0, 1)[..., np.isnan(problem.sp)])


def _reweighted(
    objective: BatchObjective, responses: Index, x: Array, guide: Expansions
) -> Expansions:
    """One step of P-IRLS."""
    step = newton_steps(guide, objective.penalty_at(x)).step
    objective.inner_iterations[responses] += 1
    return objective.likelihood.select(responses).expand(guide.beta + step)


def _by_profiles(
    objective: BatchObjective, x: Array, guide: Expansions
) -> tuple[Array, Expansions]:
    """Sweep once, and again where that has changed the fit, as `search.approach` does."""
    guide = _reweighted(objective, np.arange(len(x)), x, guide)
    x = _swept(objective, x, guide)
    fits = newton_steps(guide, objective.penalty_at(x))
    unit = objective.criterion.scale or 2 * fits.penalised_loss / objective.criterion.count
    changed = np.flatnonzero(fits.decrement > SETTLED * unit)
    likelihood = objective.likelihood
    # With one λ the profile finds any other valley, so the start need not be gam's.
    if objective.own and len(objective.free) == 1:
        assert isinstance(likelihood.kind, EstimatedNegativeBinomial)
        eta = likelihood.matrix.eta(guide.beta + fits.step)
        x[:, : objective.own] = likelihood.kind.moment_parameters(likelihood.data, eta)
        x = np.clip(x, objective.lower, objective.upper)
        objective.likelihood = replace(likelihood, parameters=x[:, : objective.own].copy())
        changed = np.arange(len(x))
    if len(changed):
        moved = _reweighted(objective, changed, x[changed], take(guide, changed))
        put(guide, changed, moved)
        x[changed] = _swept(objective, x[changed], moved)
    return np.clip(x, objective.lower, objective.upper), guide


def _swept(objective: BatchObjective, x: Array, guide: Expansions) -> Array:
    """Each log λ at the lowest point of its own profile, unless the terms are coupled."""
    fits = _working_minima(objective, x, guide)
    separate = fits.coupling(objective.free) <= COUPLED
    x = x.copy()
    for column, k in enumerate(objective.free.tolist(), start=objective.own):
        x[separate, column] += best_offsets(fits, k, objective.criterion)[separate]
    return x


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
