"""Newton's method on a criterion, and its first-derivative variant (section 3.4)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import lapack

from ...linalg.arrays import Array, Index
from ..control import Control
from ..objective import Objective, Point

LONGEST_STEP = 4.0
"""Along any eigenvector. The criteria have local minima, and a long step tends to land in a worse one."""

TAIL = 0.25
"""A penalty that moves fewer degrees of freedom than this, for each unit of log λ, is near an asymptote."""

NEGATIVE_CURVATURE = 10
"""An eigenvalue below minus this many tolerances is materially negative."""

HOPE = 0.01
"""The log likelihood that a descent may yet gain, beyond three times what its gradient promises."""

HALVINGS = 20


class Step(NamedTuple):
    """One row of an optimizer's history."""

    score: float
    gradient: float
    length: float
    rejected: int
    x: Array


Report: TypeAlias = Callable[[Step], None] | None
"""What to call after each step."""


@dataclass(frozen=True)
class Outcome:
    """Where an optimizer stopped, and how it got there."""

    point: Point
    history: list[Step]
    converged: bool
    message: str


def minimise(
    objective: Objective,
    point: Point,
    control: Control,
    report: Report = None,
    target: float = np.inf,
    guess: Array | None = None,
) -> Outcome:
    """Descend from ``point`` until the gradient vanishes and the Hessian has no negative eigenvalue.

    The descent is given up as soon as it clearly will not get below ``target``. If ``point`` has no
    Hessian, the first step takes ``guess`` for it.
    """
    exact, tolerance = control.optimizer == "newton", control.tolerance
    history = [record(point, 0.0, 0)]
    curvature = np.eye(len(point.x)) if guess is None else guess
    while True:
        held = _held(objective, point)
        small = np.abs(point.gradient[~held]).max(initial=0) <= tolerance
        spent = len(history) > control.max_iterations
        if point.hessian is None and (small or spent):
            point = _with_hessian(objective, point)
        if point.hessian is not None:
            curvature = point.hessian
        elif curvature is not guess:
            curvature = _in_tails(curvature, point)
        stationary = point.hessian is not None and _is_minimum(point, ~held, tolerance)
        # On a plateau the gradient is tiny even when the criterion falls away from it.
        leaving = _leaving_plateau(point, curvature) & ~held
        if stationary and not leaving.any():
            return _outcome(point, history, True, "")
        plain, strided = _steps(point, curvature, held, leaving, tolerance)
        if (
            point.score + 3 * point.unit * (point.gradient @ plain)
            > target + HOPE * point.unit
        ):
            return Outcome(
                point,
                history,
                False,
                "the minimum ahead is no lower than one already found",
            )
        if stationary:
            plain = strided = np.where(leaving, strided, 0)
        if spent:
            return _outcome(
                point,
                history,
                stationary,
                f"it reached max_iterations={control.max_iterations}",
            )
        trial, rejected = _search(objective, point, plain, strided, exact, stationary)
        if trial is None and point.hessian is None:
            point = _with_hessian(objective, point)
            if point.hessian is not None:
                continue
        if trial is None:
            settled = stationary or _is_minimum(
                point, ~held, _rounding_tolerance(point, tolerance)
            )
            return _outcome(
                point,
                history,
                settled,
                "no step lowers the criterion, though its gradient is not zero",
            )
        if not exact:
            curvature = _bfgs_update(
                curvature, trial.x - point.x, trial.gradient - point.gradient
            )
        history.append(record(trial, float(np.abs(trial.x - point.x).max()), rejected))
        point = trial
        if report is not None:
            report(history[-1])


def _with_hessian(objective: Objective, point: Point) -> Point:
    return objective(point.x, point, True) or point


def record(point: Point, length: float, rejected: int) -> Step:
    """The history's row for a step that led to ``point``."""
    return Step(
        point.score,
        float(np.abs(point.gradient).max(initial=0)) * point.unit,
        length,
        rejected,
        point.x,
    )


def _held(objective: Objective, point: Point) -> Index:
    """The parameters that press against a bound."""
    return np.where(
        point.gradient < 0, point.x >= objective.upper, point.x <= objective.lower
    )


def _rounding_tolerance(point: Point, tolerance: float) -> float:
    """When no step helps, a gradient is as good as zero if the fall that it promises is lost in rounding."""
    return max(tolerance, min(np.sqrt(point.noise), 100 * tolerance))


def _outcome(
    point: Point, history: list[Step], stationary: bool, otherwise: str
) -> Outcome:
    if not stationary:
        return Outcome(point, history, False, otherwise)
    if np.abs(point.gradient).max(initial=0) > 1e-2:
        return Outcome(
            point,
            history,
            False,
            "the criterion is still falling at the limit of a parameter's range",
        )
    return Outcome(
        point,
        history,
        True,
        "the gradient is zero and the Hessian has no negative eigenvalue",
    )


def _eigen(matrix: Array) -> tuple[Array, Array]:
    return lapack.dsyev(matrix)[:2] if len(matrix) else (np.empty(0), matrix)


def _is_minimum(point: Point, free: Index, tolerance: float) -> bool:
    if point.hessian is None or np.abs(point.gradient[free]).max(initial=0) > tolerance:
        return False
    return bool(
        _eigen(point.hessian[free][:, free])[0].min(initial=0)
        >= -NEGATIVE_CURVATURE * tolerance
    )


def _leaving_plateau(point: Point, curvature: Array) -> Index:
    """Parameters near an asymptote from which the criterion falls away exponentially."""
    size, concave = np.abs(point.gradient), curvature.diagonal() < 0
    if not concave.any():
        return concave
    exponential = np.abs(curvature.diagonal() + size) < 0.3 * size
    return (
        exponential
        & (point.sensitivity < TAIL / 5)
        & (size > np.maximum(1e-2 * point.sensitivity, 1e-11))
    )


def _steps(
    point: Point, curvature: Array, held: Index, inward: Index, tolerance: float
) -> tuple[Array, Array]:
    """Newton's step with the eigenvalues made positive, and the same step with strides along asymptotes."""
    gradient, diagonal = point.gradient, curvature.diagonal()
    size = np.abs(gradient)
    # A parameter that has converged where the criterion is flat would only spoil the quadratic model.
    moving = ~held & ((size > tolerance / 2) | (np.abs(diagonal) > 2 * tolerance))
    values, vectors = _eigen(curvature if moving.all() else curvature[moving][:, moving])
    slopes = gradient[moving] @ vectors
    lengths = -slopes / np.maximum(
        np.abs(values), np.maximum(np.abs(slopes) / LONGEST_STEP, tolerance / 10)
    )
    saddle = (values < -NEGATIVE_CURVATURE * tolerance / 2) & (np.abs(lengths) < 0.5)
    plain = np.zeros_like(gradient)
    plain[moving] = vectors @ np.where(saddle, np.copysign(0.5, lengths), lengths)
    if point.sensitivity.min(initial=np.inf) >= TAIL:
        return plain, plain
    # Toward an asymptote the criterion is c + a·e^(−x) + b·e^(−2x), and a > 0 if Newton's step exceeds ½.
    outward = (
        (point.sensitivity < TAIL)
        & (diagonal > 0)
        & (size > 0.6 * diagonal)
        & (-plain * gradient > 0.6 * size)
    )
    outward &= (-gradient * point.asymptote > 0) & (size < 1)
    if not (outward.any() or inward.any()):
        return plain, plain
    distance = np.where(
        outward,
        np.log(20 * size / tolerance),
        np.log(TAIL / np.maximum(point.sensitivity, 1e-12)),
    )
    return plain, np.where(outward | inward, -np.sign(gradient) * distance, plain)


def _search(
    objective: Objective,
    point: Point,
    plain: Array,
    strided: Array,
    second_order: bool,
    must_fall: bool,
) -> tuple[Point | None, int]:
    """Try the strided step, then the plain one, shortened until the criterion does not rise."""
    step = strided
    for rejected in range(3 if must_fall else HALVINGS):
        x = np.minimum(np.maximum(point.x + step, objective.lower), objective.upper)
        if not np.abs(x - point.x).max(initial=0) > 1e-9:
            break
        trial = objective(x, point, second_order)
        shrink = 0.3
        if trial is not None:
            rise, noise = (
                (trial.score - point.score) / point.unit,
                point.noise + trial.noise,
            )
            flatter = trial.gradient @ trial.gradient < 0.81 * (
                point.gradient @ point.gradient
            )
            if rise < -noise or (
                not must_fall and (rise < 0 or (rise <= noise and flatter))
            ):
                return trial, rejected
            slope = point.gradient @ (x - point.x)
            shrink = (
                min(max(-slope / (2 * (rise - slope)), 0.15), 0.5)
                if slope < 0 < rise
                else 0.5
            )
        step = plain if step is strided and strided is not plain else shrink * step
    return None, 0


def _in_tails(curvature: Array, point: Point) -> Array:
    """Near an asymptote the curvature follows from the gradient, which secant updates learn only slowly."""
    tail = point.sensitivity < TAIL / 10
    return np.where(
        tail | tail[:, None], np.diag(-point.asymptote * point.gradient), curvature
    )


def _bfgs_update(curvature: Array, step: Array, change: Array) -> Array:
    """The BFGS update, with Powell's damping so that the result stays positive definite."""
    values, vectors = _eigen(curvature)
    curvature = (vectors * np.maximum(np.abs(values), 1e-10)) @ vectors.T
    predicted = curvature @ step
    expected, found = step @ predicted, step @ change
    if found < 0.2 * expected:
        share = 0.8 * expected / (expected - found)
        change = share * change + (1 - share) * predicted
    return (
        curvature
        + np.outer(change, change) / (step @ change)
        - np.outer(predicted, predicted) / expected
    )
