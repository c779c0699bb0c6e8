"""Choose the smoothness and fit the coefficients: the engine from end to end."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import DataError
from ..linalg.arrays import Array, Index
from ..linalg.factor import CrossProduct, Factor, Solver
from ..linalg.penalties import Penalties
from ..linalg.total_penalty import TotalPenalty
from . import degeneracy
from .cone import Cone
from .control import Control
from .criteria import CRITERIA
from .likelihood import Expansion, Likelihood
from .likelihoods.quadratic import SumOfSquares
from .likelihoods.ridged import RidgedLikelihood
from .objective import EXACT, Objective, Point
from .pirls import LOOSE, TIGHT, InnerFit, PenalisedLoss, pirls
from .search.approach import approach
from .search.fixed_point import at_fixed_point
from .search.newton import Outcome, Report, minimise
from .search.restarts import descend
from .semidefinite import nearest_semidefinite
from .start import Transform, balanced_log_sp, first_expansion, reported_balance
from .units import Units

SMOOTHER_STARTS = (0.0, 2.0, 5.0, 10.0, 20.0)
"""Added to every log λ in turn until the criterion is defined, far from any boundary."""

RETRY = 6.0
"""Added to every log λ for the one further try that a failed search gets."""

FACE_DECREMENT = 1e-10
"""Is enough to tell which inequalities bind."""

PERFECT = 1e-15
"""Of the signal: a loss that the least λ of a sparse term leaves in a perfect fit."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that the engine is told."""

    likelihood: Likelihood
    penalties: Penalties
    solver: Solver
    sp: Array
    """One for each penalty; NaN where it is to be estimated."""
    criterion: str
    gamma: float = 1.0
    scale: float | None = None
    """φ, where it is known."""
    control: Control = Control()  # noqa: RUF009  (it is immutable)
    report: Report = None
    transforms: tuple[Transform, ...] = ()
    """For each dense term whose reported basis is not the engine's."""

    @property
    def units(self) -> Units:
        likelihood = self.likelihood
        signal = likelihood.start.signal
        return Units(likelihood.count, self.scale, signal, likelihood.quadratic)


@dataclass(frozen=True, eq=False)
class Fit:
    """What the engine found."""

    outcome: Outcome
    inner: InnerFit
    free: Index
    """The smoothing parameters that were estimated."""
    information: CrossProduct
    """The H of the posterior."""
    factor: Factor
    """Of H + S."""
    separated: Array
    """In rows, the directions along which separation would send β to infinity."""
    inner_iterations: int

    @property
    def beta(self) -> Array:
        beta = self.inner.expansion.beta
        return beta + self.inner.step if self.inner.converged else beta


def fit(problem: Problem) -> Fit:
    """Minimise the criterion."""
    objective, balanced = build_objective(problem)
    afresh = replace(objective)  # as it is before the search moves its guide
    x, guess = approach(objective, balanced)
    first, separated = _first_fit(objective, x)
    if len(separated):
        objective = _held_by_ridge(objective, afresh.guide)
        afresh = replace(objective)
        first = None
    second_order = guess is None and problem.control.optimizer == "newton"
    # The published steps of GCV and UBRE need exact Hessians.
    rough = objective.may_be_rough and objective.criterion.lowest_is_best
    point = objective.accurately_at(x, first, None, second_order, rough)
    point = point or _first_point(afresh, balanced)
    outcome = _descend_from(objective, point, problem.report, guess)
    if not outcome.converged:
        outcome = _rescued(outcome, afresh, balanced, problem.report)
    if not outcome.converged and objective.likelihood.multimodal:
        starts = [x, balanced, _smoother(afresh, balanced, RETRY)]
        outcome = at_fixed_point(afresh, outcome, starts)

    inner = _polished(objective, outcome.point)
    information = inner.likelihood.posterior_information(inner.expansion)
    if inner.likelihood.multimodal:
        information = nearest_semidefinite(information, inner.penalty)
    factor = inner.factor
    if information is not inner.expansion.information:
        factor = problem.solver.factor(information, inner.penalty) or factor
    steps = objective.inner_iterations
    return Fit(outcome, inner, objective.free, information, factor, separated, steps)


def build_objective(problem: Problem) -> tuple[Objective, Array]:
    """The criterion as a function of the outer parameters, and their starting values."""
    likelihood = problem.likelihood
    free = np.flatnonzero(np.isnan(problem.sp))
    kind = CRITERIA[problem.criterion]
    information = likelihood.start.information.matrix
    start, lower, upper = balanced_log_sp(information, problem.penalties)
    if len(free) and not kind.lowest_is_best:
        start = reported_balance(information, problem.penalties, problem.transforms)
        start = np.clip(start, lower, upper)
    sp = np.where(np.isnan(problem.sp), np.exp(start), problem.sp)
    guide = first_expansion(likelihood, TotalPenalty(problem.penalties, sp), problem.solver)
    if likelihood.quadratic:
        likelihood = SumOfSquares(likelihood, guide)
    units = problem.units
    own_lower, own_upper = likelihood.parameter_bounds
    objective = Objective(
        likelihood=likelihood,
        penalties=problem.penalties,
        solver=problem.solver,
        sp=sp,
        free=free,
        criterion=kind(units.count, problem.gamma, problem.scale, units.floor),
        units=units,
        control=problem.control,
        lower=np.append(own_lower, lower[free]),
        upper=np.append(own_upper, upper[free]),
        guide=guide,
    )
    return objective, np.append(likelihood.parameters, start[free])


def _first_fit(objective: Objective, x: Array) -> tuple[InnerFit | None, Array]:
    """Fit once, and find any directions in which the coefficients drift to infinity."""
    start = objective.likelihood.start
    null_space = objective.penalties.null_space
    nowhere = np.empty((0, objective.penalties.size))
    first = objective.inner_fit(x, None, LOOSE)
    if first is None or objective.likelihood.quadratic:
        return first, nowhere
    objective.guide = first.expansion
    if not len(null_space) or not degeneracy.is_drifting(first, start):
        return first, nowhere
    first = objective.inner_fit(x, None, EXACT) or first
    if not degeneracy.is_drifting(first, start):
        return first, nowhere
    return first, degeneracy.vanishing_directions(first, start, null_space)


def _held_by_ridge(objective: Objective, origin: Expansion) -> Objective:
    """The objective with the faint ridge that gives separated data a finite optimum."""
    likelihood = objective.likelihood
    ridge = degeneracy.separation_ridge(likelihood.start, objective.penalties.null_space)
    held = RidgedLikelihood(likelihood, ridge)
    return replace(objective, likelihood=held, guide=held.expand(origin.beta) or origin)


def _smoother(objective: Objective, x: Array, shift: float) -> Array:
    """``x`` with every log λ raised."""
    is_sp = np.arange(len(x)) >= objective.own
    return np.where(is_sp, np.minimum(x + shift, objective.upper), x)


def _first_point(objective: Objective, x: Array) -> Point:
    """The criterion at ``x`` or a smoother start; failing those, at an unconverged fit."""
    second_order = objective.control.optimizer == "newton"
    unconverged = None
    for shift in SMOOTHER_STARTS if len(objective.free) else (0.0,):
        shifted = _smoother(objective, x, shift)
        inner = objective.inner_fit(shifted, None)
        point = inner and objective.at(shifted, inner, None, second_order)
        if point is not None and point.fit.converged:
            return point
        unconverged = unconverged or point
    if unconverged is None:
        raise DataError(
            "The smoothness criterion is not defined for this model: its "
            f"{objective.units.count} rows leave no residual degrees of freedom, or the "
            "fit overflows. Use fewer unpenalised terms, a smaller gamma, larger smoothing "
            "parameters, or more data."
        )
    return unconverged


def _descend_from(
    objective: Objective, point: Point, report: Report, guess: Array | None
) -> Outcome:
    if point.fit.converged:
        return descend(objective, point, report, guess)
    stopped = minimise(objective, point, replace(objective.control, max_iterations=0))
    message = (
        "P-IRLS found no interior optimum; fitted means may lie on the edge of the link's "
        "range"
    )
    return replace(stopped, converged=False, message=message)


def _rescued(
    failed: Outcome, afresh: Objective, balanced: Array, report: Report
) -> Outcome:
    """After a search that ran toward a boundary, try once more from a smoother start."""
    units = afresh.units
    if units.scale is None and failed.point.fit.expansion.loss <= PERFECT * units.signal:
        return replace(failed, converged=True, message="the fit is perfect")
    if not len(balanced) or len(failed.history) > afresh.control.max_iterations:
        return failed
    point = afresh(_smoother(afresh, balanced, RETRY), None, True)
    if point is None:
        return failed
    second = descend(afresh, point, report, None)
    return second if second.converged else failed


def _polished(objective: Objective, point: Point) -> InnerFit:
    """The point's inner fit, taken to the tight tolerance."""
    inner = point.fit
    unit = objective.units.of(inner.penalised_loss)
    if not inner.converged or inner.decrement <= TIGHT * unit:
        return inner
    polished = objective.inner_fit(point.x, point, TIGHT)
    return polished if polished is not None and polished.converged else inner


def fit_in_cone(
    problem: Problem, near: InnerFit, beta: Array, cone: Cone
) -> InnerFit | None:
    """P-IRLS within ``cone`` from ``beta``, at the outer parameters of ``near``."""
    likelihood = problem.likelihood
    if len(likelihood.parameters):
        likelihood = likelihood.with_parameters(near.likelihood.parameters)
    guide = likelihood.expand(beta)
    if guide is None:
        return None
    penalty = TotalPenalty(problem.penalties, near.penalty.sp)
    loss = PenalisedLoss(likelihood, penalty, problem.solver, cone)
    most = problem.control.max_inner_iterations
    return pirls(loss, guide, problem.units, most, FACE_DECREMENT, current=True)


def fit_coefficients(problem: Problem) -> Array | None:
    """β at the given smoothing and family parameters; ``None`` if there is no valid one."""
    try:
        objective, x = build_objective(problem)
    except DataError:
        return None
    inner = objective.inner_fit(x, None, TIGHT)
    return None if inner is None else inner.expansion.beta
