"""Approach the optimum on working linear models, which read no rows, so that few exact steps are left."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...linalg.arrays import Array
from ..derivatives import Derivatives
from ..likelihoods.quadratic import WorkingLikelihood
from ..objective import Objective
from ..pirls import InnerFit
from ..profiles import lowest_points, profiles
from .newton import minimise

DEAR_PASS = 1e7
"""Past this value of nq², a step on the working model is much cheaper than a pass over the rows."""

MANY_ROWS = 100
"""With this many rows for each coefficient, the weights hardly move with λ."""

SWEEPS = 2

ROUNDS = 8

SETTLED = 0.3
"""In log likelihood: when a step of P-IRLS promises less, the working model is as good as it gets."""

COUPLED = 0.05
"""Past this `Derivatives.coupling`, terms compete for one signal, and their separate profiles mislead."""


def approach(objective: Objective, x: Array) -> tuple[Array, Array | None]:
    """Better outer parameters than ``x``, and perhaps a rough Hessian for the first step.

    This is the iteration on working models that, as the paper warns, may never converge. Here it only has to
    give a start, and is cut off after a few rounds. The objective's guide follows the parameters.
    """
    if not len(objective.free) or not objective.control.max_iterations:
        return x, None
    count, size, linear = (
        objective.units.count,
        len(objective.guide.beta),
        objective.likelihood.constant_weights,
    )
    dear = count * size**2 > DEAR_PASS and count > 10 * size and not linear
    one_step = replace(objective.control, max_inner_iterations=1)
    sweeps, hessian = SWEEPS, None
    for done in range(ROUNDS):
        inner = replace(objective, control=one_step).inner_fit(
            x, None, SETTLED if done else 0.0
        )
        if inner is None or (done and not inner.iterations):
            break
        objective.guide = inner.expansion
        swept = _swept(objective, x, inner) if sweeps else None
        x, hessian, sweeps = (x, None, 0) if swept is None else (*swept, sweeps - 1)
        if dear:
            (x, hessian), sweeps = _working_minimum(objective, x), 0
            hessian = hessian if count > MANY_ROWS * size else None
        elif not sweeps:
            break
    usable = (
        hessian is not None
        and np.isfinite(hessian).all()
        and len(x) == len(objective.free)
        and not linear
    )
    return x, hessian if usable else None


def _swept(objective: Objective, x: Array, fit: InnerFit) -> tuple[Array, Array] | None:
    """Each log λ at the lowest point of its own profile, and the curvatures; unless the terms are coupled."""
    working = fit._replace(likelihood=WorkingLikelihood(fit.likelihood, fit.expansion))
    pieces = Derivatives(working, objective.free, False, objective.solver)
    if pieces.coupling() > COUPLED:
        return None
    offsets, curvatures = (
        np.zeros(len(objective.free)),
        np.full(len(objective.free), np.nan),
    )
    for along in profiles(pieces):
        rise = objective.criterion.rise(pieces, along)
        offsets[along.parameters], curvatures[along.parameters] = lowest_points(
            rise, along.trace
        )
    x = np.concatenate([x[: len(x) - len(offsets)], x[len(x) - len(offsets) :] + offsets])
    return np.minimum(np.maximum(x, objective.lower), objective.upper), np.diag(curvatures)


def _working_minimum(objective: Objective, x: Array) -> tuple[Array, Array | None]:
    """Newton's method on the criterion of the working model, with the family's parameters held."""
    own = len(x) - len(objective.free)
    working = replace(
        objective,
        likelihood=WorkingLikelihood(objective.likelihood, objective.guide),
        lower=objective.lower[own:],
        upper=objective.upper[own:],
        control=replace(
            objective.control, optimizer="newton", max_iterations=15, tolerance=1e-3
        ),
    )
    point = working(x[own:], None, True)
    if point is None:
        return x, None
    point = minimise(working, point, working.control).point
    return np.concatenate([x[:own], point.x]), point.hessian
