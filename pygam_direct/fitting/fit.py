"""Choose the smoothness and fit the coefficients: the engine from end to end."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..design.rows import Rows
from ..errors import DataError
from ..families import Family
from ..linalg.arrays import Array, Index
from ..linalg.penalty import Penalties
from . import degeneracy, sums
from .approach import approach
from .cone import Cone
from .control import Control
from .criteria import CRITERIA, Criterion
from .decomposition import Decomposition, decompose
from .likelihood import Expansion, Information, Likelihood, QuadraticLikelihood, Sizes
from .objective import ModelObjective
from .optimizer import Outcome, Point, Report, minimise
from .penalties import TotalPenalty
from .pirls import LOOSE, TIGHT, InnerFit, Units, pirls
from .search import descend
from .start import balanced_log_sp, first_expansion

SMOOTHER_STARTS = (0.0, 2.0, 5.0, 10.0, 20.0)
"""Added to every log λ in turn until the criterion is defined: a smoother fit is far from any boundary."""

RETRY = 6.0
"""Added to every log λ for the one further try that a failed search gets."""


@dataclass(frozen=True)
class Problem:
    """Everything that the engine is told."""

    rows: Rows
    sizes: Sizes
    family: Family
    penalties: Penalties
    sp: Array
    """One for each penalty; NaN where it is to be estimated."""
    criterion: str
    gamma: float = 1.0
    scale: float | None = None
    """φ, where it is known."""
    control: Control = Control()  # noqa: RUF009  (it is immutable)
    lift: Array | None = None
    """From these coefficients to the rows' own, where they differ."""
    report: Report = None

    @cached_property
    def start(self) -> sums.Start:
        """The first working model."""
        start = self.rows.total(sums.start, self.family, self.sizes.mean)
        if not np.isfinite(start.information.trace() + start.response.sum() + start.signal):
            raise DataError(
                "The data overflow double precision. Rescale the response, weights or covariates."
            )
        return start

    @cached_property
    def start_information(self) -> Information:
        """XᵀWX at the family's starting values."""
        return Likelihood(self.rows, self.sizes, self.lift).information(
            self.start.information, self.family, None, True
        )

    @property
    def units(self) -> Units:
        return Units(self.sizes.count, self.scale, self.start.signal, self.family.quadratic)

    def confined(self, lift: Array, penalties: Penalties) -> Problem:
        """The same problem on a subspace of the rows' coefficients."""
        problem = replace(self, lift=lift, penalties=penalties)
        problem.__dict__["start"] = self.start
        return problem


@dataclass(frozen=True)
class Fit:
    """What the engine found."""

    outcome: Outcome
    inner: InnerFit
    likelihood: Likelihood
    free: Index
    information: Information
    """XᵀWX with the expected weights."""
    decomposition: Decomposition
    """Of that, plus S."""
    separated: Array
    """In rows, the directions along which separation would send β to infinity."""
    inner_iterations: int
    passes: int

    @property
    def beta(self) -> Array:
        return self.inner.expansion.beta + (self.inner.step if self.inner.converged else 0)


def fit(problem: Problem) -> Fit:
    """Minimise the criterion."""
    objective, balanced = build_objective(problem)
    origin = objective.guide
    x, guess = approach(objective, balanced)
    objective, first, separated = _held_if_separated(problem, objective, x, origin)
    afresh = replace(objective, guide=objective.guide if len(separated) else origin)
    point = objective.accurately_at(
        x, first, None, guess is None and problem.control.optimizer == "newton"
    )
    outcome = _descend_from(
        problem, objective, point or _first_point(afresh, balanced), guess
    )
    if (
        not outcome.converged
        and len(x)
        and len(outcome.history) <= problem.control.max_iterations
    ):
        # It ran into a boundary or toward separation. A smoother start may lead to a true minimum.
        smoother = balanced + RETRY * (np.arange(len(x)) >= len(x) - len(objective.free))
        point = afresh(np.minimum(smoother, objective.upper), None, True)
        second = outcome if point is None else descend(afresh, point, problem.report, None)
        outcome = second if second.converged else outcome
    inner = outcome.point.state.fit
    if inner.converged and inner.decrement > TIGHT * problem.units.of(inner.penalised_loss):
        polished = objective.inner_fit(outcome.point.x, outcome.point, TIGHT)
        inner = polished if polished is not None and polished.converged else inner
    likelihood = objective.likelihood
    information = likelihood.expected(inner.family, inner.expansion)
    decomposition = inner.decomposition
    if information is not inner.expansion.information:
        decomposition = (
            decompose(information, inner.penalty, problem.control.solver) or decomposition
        )
    passes = 1 + getattr(likelihood, "whole", likelihood).passes
    return Fit(
        outcome,
        inner,
        likelihood,
        objective.free,
        information,
        decomposition,
        separated,
        objective.inner_iterations,
        passes,
    )


def _descend_from(
    problem: Problem, objective: ModelObjective, point: Point, guess: Array | None
) -> Outcome:
    if point.state.fit.converged:
        return descend(objective, point, problem.report, guess)
    stopped = minimise(objective, point, replace(problem.control, max_iterations=0))
    message = "P-IRLS found no interior optimum; fitted means may lie on the edge of the link's range"
    return replace(stopped, converged=False, message=message)


def build_objective(problem: Problem) -> tuple[ModelObjective, Array]:
    """The criterion as a function of the outer parameters, and their starting values."""
    family, free = problem.family, np.flatnonzero(np.isnan(problem.sp))
    start, lower, upper = balanced_log_sp(
        problem.start_information.matrix, problem.penalties
    )
    sp = np.where(np.isnan(problem.sp), np.exp(start), problem.sp)
    likelihood = Likelihood(problem.rows, problem.sizes, problem.lift)
    penalty = TotalPenalty(problem.penalties, sp)
    guide = first_expansion(
        likelihood,
        family,
        problem.start,
        problem.start_information,
        penalty,
        problem.control.solver,
    )
    if family.quadratic:
        likelihood = QuadraticLikelihood(likelihood, guide, exact=True)
    units = problem.units
    criterion: Criterion = CRITERIA[problem.criterion](
        units.count, problem.gamma, problem.scale, units.floor
    )
    lower, upper = np.hstack([family.parameter_bounds, [lower[free], upper[free]]])
    objective = ModelObjective(
        likelihood,
        family,
        problem.penalties,
        sp,
        free,
        criterion,
        units,
        problem.control,
        lower,
        upper,
        guide,
    )
    return objective, np.concatenate([family.parameters, start[free]])


def _held_if_separated(
    problem: Problem, objective: ModelObjective, x: Array, origin: Expansion
) -> tuple[ModelObjective, InnerFit | None, Array]:
    """Fit once. If coefficients drift to infinity, add the faint ridge that gives them a finite optimum."""
    start, null = problem.start_information, problem.penalties.unpenalised
    nowhere = np.empty((0, len(start.matrix)))
    first = objective.inner_fit(x, None, LOOSE)
    if first is None or problem.family.quadratic:
        return objective, first, nowhere
    mean_weight = problem.start.weight / problem.sizes.count
    objective.guide = first.expansion
    if not len(null) or not degeneracy.is_drifting(first, start, mean_weight):
        return objective, first, nowhere
    first = objective.inner_fit(x, None, 1e-14) or first
    separated = degeneracy.vanishing_directions(first, start, null)
    if not len(separated) or not degeneracy.is_drifting(first, start, mean_weight):
        return objective, first, nowhere
    held = Likelihood(
        problem.rows, problem.sizes, problem.lift, degeneracy.separation_ridge(start, null)
    )
    guide = held.expand(problem.family, origin.beta) or origin
    return replace(objective, likelihood=held, guide=guide), None, separated


def _first_point(objective: ModelObjective, x: Array) -> Point:
    """The criterion at the start or at a smoother one; failing those, at an unconverged inner fit."""
    own, fallback = len(x) - len(objective.free), None
    for shift in SMOOTHER_STARTS if len(objective.free) else (0.0,):
        shifted = np.concatenate(
            [x[:own], np.minimum(x[own:] + shift, objective.upper[own:])]
        )
        inner = objective.inner_fit(shifted, None)
        exact = objective.control.optimizer == "newton"
        point = None if inner is None else objective.at(shifted, inner, None, exact)
        if point is not None and point.state.fit.converged:
            return point
        fallback = fallback or point
    if fallback is None:
        raise DataError(
            f"The smoothness criterion is not defined for this model: its {objective.units.count} rows leave "
            "no residual degrees of freedom, or the fit overflows. Use fewer unpenalised terms, a smaller "
            "gamma, larger smoothing parameters, or more data."
        )
    return fallback


def refit_coefficients(
    problem: Problem, sp: Array, family: Family, beta: Array, cone: Cone
) -> InnerFit | None:
    """P-IRLS at given smoothing parameters from ``beta``, subject to the inequalities of ``cone``."""
    likelihood = Likelihood(problem.rows, problem.sizes, problem.lift)
    guide = likelihood.expand(family, beta)
    if guide is None:
        return None
    penalty = TotalPenalty(problem.penalties, sp)
    return pirls(
        likelihood,
        family,
        penalty,
        guide,
        problem.units,
        problem.control,
        1e-10,
        True,
        cone,
    )


def fit_coefficients(problem: Problem) -> Array | None:
    """β at the given smoothing parameters and family parameters; ``None`` if there is no valid one."""
    try:
        objective, x = build_objective(problem)
    except DataError:
        return None
    objective.units = replace(
        objective.units, scale=problem.scale if problem.family.fixed_scale else None
    )
    inner = objective.inner_fit(x, None, TIGHT)
    return None if inner is None else inner.expansion.beta
