"""Approach the optimum on working linear models, so that few exact steps are left.

This is the iteration that, as the paper warns, may never converge. But its steps read no
rows, and here it has only to give a start, so it is cut off after a few rounds.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array
from ..derivatives import Derivatives
from ..likelihoods.quadratic import WorkingLikelihood
from ..objective import TALL, Objective
from ..pirls import InnerFit
from ..profiles import lowest_points, profiles
from .directions import eigen
from .newton import minimise

MANY_ROWS = 100
"""With this many for each coefficient, the weights hardly move with λ."""

ROUNDS = 8
"""The most working models. Their optimum settles in three or four if it ever does."""

SETTLED = 0.3
"""In log likelihood: if a step of P-IRLS promises less, the working model is kept."""

COUPLED = 0.05
"""Past this `Derivatives.coupling`, terms compete for a signal, and profiles mislead."""

LONGEST_UPDATE = 5.0
"""In log λ, for one round of the fixed-point iteration."""

SHORT_UPDATE = 0.2
"""From so near the optimum, Newton's method needs three steps."""

FAMILY_STEPS = 3
FAMILY_STEP = 1.0
"""The most steps of a family's parameters with β held, and the longest of them."""

WORKING_STEPS = 15
WORKING_TOLERANCE = 1e-3
"""The working model's optimum is not the true one, so it is found only roughly."""


class Approach(NamedTuple):
    """Where the exact search starts."""

    x: Array
    curvature: Array | None = None
    """A rough Hessian, which spares the first step the exact one."""


def approach(objective: Objective, x: Array) -> Approach:
    """Better outer parameters than ``x``. The objective's guide follows them."""
    if not len(objective.free) or not objective.control.max_iterations:
        return Approach(x)
    exact = objective.likelihood
    rough = exact.for_starting()
    if rough is not exact and (guide := rough.expand(objective.guide.beta)):
        scoring = replace(objective, likelihood=rough, guide=guide)
        start = approach(scoring, x)
        objective.guide = exact.expand(scoring.guide.beta) or objective.guide
        return start
    dear = objective.passes_are_dear
    if objective.criterion.lowest_is_best and objective.factor_is_dear:
        return Approach(_by_fixed_point(objective, x))
    if objective.criterion.lowest_is_best and dear:
        start = _by_working_minima(objective, _by_working_profiles(objective, x))
    elif objective.criterion.lowest_is_best:
        start = _by_profiles(objective, x)
    elif dear or objective.control.optimizer != "newton":
        # The published steps need Hessians, so here they are taken on the working model.
        _reweighted(objective, x, 0.0)
        start = _by_working_minima(objective, x)
    else:
        return Approach(x)

    # A working model knows nothing of the family's parameters, and with constant weights
    # the exact Hessian reads no rows.
    if objective.own or objective.likelihood.constant_weights:
        return Approach(start.x)
    if start.curvature is not None and not np.isfinite(start.curvature).all():
        return Approach(start.x)
    return start


def _reweighted(objective: Objective, x: Array, tolerance: float) -> InnerFit | None:
    """Move the guide by one step of P-IRLS; ``None`` if that is not worth ``tolerance``."""
    one_step = replace(objective.control, max_inner_iterations=1)
    fit = replace(objective, control=one_step).inner_fit(x, None, tolerance)
    if fit is None or (tolerance and not fit.iterations):
        return None
    objective.guide = fit.expansion
    return fit


def _as_working(fit: InnerFit) -> InnerFit:
    """The fit as one of its own working model, whose derivatives read no rows."""
    return fit._replace(likelihood=WorkingLikelihood(fit.likelihood, fit.expansion))


def _by_fixed_point(objective: Objective, x: Array) -> Array:
    """Reweight and update each λ, in turn (Wood and Fasiolo 2017).

    The slope of REML in log λ is b − a, where b is half the penalty over φ, and a half the
    degrees of freedom that it leaves. Multiplying λ by a/b needs no Hessian, and for a
    random effect it goes most of the way from any distance.
    """
    own = objective.own
    for _ in range(ROUNDS):
        fit = _reweighted(objective, x, 0.0)
        point = fit and objective.working().at(x[own:], _as_working(fit), None, False)
        if point is None:
            break
        pieces = point.pieces
        a = (pieces.penalty_log_determinant.gradient - pieces.removed) / 2
        b = np.maximum(a + point.gradient, 0)
        step = np.where(a > 0, np.log(a / b), 0).clip(-LONGEST_UPDATE, LONGEST_UPDATE)
        x = objective.bounded(np.append(_family_parameters(objective), x[own:] + step))
        gains = np.abs(step * point.gradient)
        if not (gains[np.abs(step) > SHORT_UPDATE] > SETTLED).any():
            break
    return x


def _family_parameters(objective: Objective) -> Array:
    """Move them toward their maximum likelihood at the guide's β. The objective follows.

    With many rows for each coefficient, that is near their optimum under the criterion.
    """
    likelihood = objective.likelihood
    own = objective.own
    scale = objective.units.scale
    if not own or scale is None or objective.units.count < TALL * objective.penalties.size:
        return likelihood.parameters
    beta = objective.guide.beta
    for _ in range(FAMILY_STEPS):
        loss = likelihood.parameter_sums(beta)
        saturated = likelihood.saturated(math.log(scale))
        gradient = loss.gradient / scale - saturated.gradient[:own]
        values, vectors = eigen(loss.hessian / scale - saturated.hessian[:own, :own])
        step = -vectors @ (gradient @ vectors / values)
        if not values[0] > 0 or not SETTLED < -gradient @ step < math.inf:
            break
        step *= min(1, FAMILY_STEP / np.abs(step).max())
        moved = likelihood.parameters + step
        moved = moved.clip(objective.lower[:own], objective.upper[:own])
        likelihood = likelihood.with_parameters(moved)
    if likelihood is not objective.likelihood and (guide := likelihood.expand(beta)):
        objective.likelihood = likelihood
        objective.guide = guide
    return objective.likelihood.parameters


def _by_profiles(objective: Objective, x: Array) -> Approach:
    """Sweep once, and again if that has changed the fit."""
    fit = _reweighted(objective, x, 0.0)
    first = fit and _swept(objective, x, fit)
    if first is None:
        return Approach(x)
    if len(x) == 1 and objective.likelihood.constant_weights:  # the profile was exact
        return first
    refit = _reweighted(objective, first.x, SETTLED)
    if refit is None:
        return first
    return _swept(objective, first.x, refit) or Approach(first.x)


def _by_working_profiles(objective: Objective, x: Array) -> Array:
    """Sweep once, with no pass over the rows."""
    fit = objective.working().inner_fit(x[objective.own :], None)
    swept = fit and _swept(objective, x, fit)
    return x if swept is None else swept.x


def _swept(objective: Objective, x: Array, fit: InnerFit) -> Approach | None:
    """Each log λ at the lowest point of its own profile, unless the terms are coupled."""
    pieces = Derivatives(_as_working(fit), objective.free, False, objective.solver)
    if pieces.coupling() > COUPLED:
        return None
    x = x.copy()
    curvatures = np.full(len(objective.free), np.nan)
    for along in profiles(pieces):
        offsets, bends = lowest_points(along, objective.criterion.rise(pieces, along))
        x[objective.own + along.parameters] += offsets
        curvatures[along.parameters] = bends
    return Approach(objective.bounded(x), np.diag(curvatures))


def _by_working_minima(objective: Objective, x: Array) -> Approach:
    """Minimise the working model's criterion and reweight, in turn."""
    control = replace(
        objective.control,
        optimizer="newton",
        max_iterations=WORKING_STEPS,
        tolerance=WORKING_TOLERANCE,
    )
    own = objective.own
    hessian = None
    for _ in range(ROUNDS):
        working = replace(objective.working(), control=control)
        point = working(x[own:], None, True)
        if point is None:
            return Approach(x)
        point = minimise(working, point, control).point
        x = np.append(x[:own], point.x)
        hessian = point.hessian
        fit = _reweighted(objective, x, SETTLED)
        x[:own] = _family_parameters(objective)
        if fit is None:
            break
    if objective.units.count > MANY_ROWS * objective.penalties.size:
        return Approach(x, hessian)
    return Approach(x)
