"""Penalised iteratively re-weighted least squares, at fixed smoothing parameters (section 2)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..families import Family
from ..linalg.arrays import Array
from .cone import Cone
from .control import Control
from .decomposition import Decomposition, decompose
from .likelihood import Expansion, Likelihood
from .penalties import TotalPenalty

TIGHT = 1e-12
"""The Newton decrement, in log likelihood, at which β is right to a millionth of its standard error."""

LOOSE = 1e-5
"""The decrement that is enough far from the optimum of the criterion, which is corrected for what is left."""

NEAR = 1e-6
"""Below this decrement the quadratic model is more accurate than a comparison of two losses."""

HALVINGS = 40

STALLS = 8
"""Steps in a row that must be cut to almost nothing before the optimum is taken to lie on a boundary."""


@dataclass(frozen=True)
class Units:
    """What counts as a large or a negligible change of the loss."""

    count: int
    scale: float | None
    """φ, where it is known."""
    signal: float
    """The size of the responses, in the units of the loss."""
    quadratic: bool

    @property
    def floor(self) -> float:
        """A smaller loss than this is rounding error. Squared residuals keep far more digits than logs do."""
        return (1e-26 if self.quadratic else 1e-15) * self.signal + 1e-290

    def rounding(self, loss: float) -> float:
        """The error to expect in a loss of this size."""
        return 1e-15 * math.sqrt(self.signal * abs(loss)) + (
            0 if self.quadratic else 1e-16 * self.signal
        )

    def of(self, penalised_loss: float) -> float:
        """The change of loss that is worth one unit of log likelihood."""
        return self.scale or 2 * max(penalised_loss, self.floor) / self.count


class InnerFit(NamedTuple):
    """The end of P-IRLS."""

    family: Family
    penalty: TotalPenalty
    expansion: Expansion
    decomposition: Decomposition
    step: Array
    """The Newton step that was too small to take."""
    decrement: float
    """Twice the fall in the penalised loss that it promises."""
    penalised_loss: float
    iterations: int
    converged: bool


def newton_step(
    at: Expansion, pull: Array, decomposition: Decomposition
) -> tuple[Array, float]:
    """The step to the minimum of the working model, and its decrement. ``pull`` is Sβ."""
    downhill = -pull - at.gradient
    step = decomposition.solve(downhill)
    return step, float(downhill.dot(step))


def pirls(
    likelihood: Likelihood,
    family: Family,
    penalty: TotalPenalty,
    guide: Expansion,
    units: Units,
    control: Control,
    tolerance: float | None = None,
    current: bool = False,
    cone: Cone | None = None,
) -> InnerFit | None:
    """Minimise the penalised loss by Newton's method with step halving.

    Parameters
    ----------
    guide : Expansion
        The loss about valid coefficients. The first step goes to the minimum of this model under the new
        penalty, which is a warm start that is exact in λ and costs no pass over the rows.
    tolerance : float, optional
        For the decrement. By default it tightens as the first step shortens.
    current : bool
        Whether ``guide`` belongs to this very family and loss, so that it may itself be the answer.
    cone : Cone, optional
        Inequalities that β must meet. Each step is then projected on them.
    """
    at, factored, decomposition = guide, None, None
    pull, size = penalty.times(at.beta)
    value = at.loss + size / 2
    previous, stalls, length = np.inf, 0, 1.0
    for iteration in range(control.max_inner_iterations + 1):
        if at.information is not factored:
            factored, decomposition = (
                at.information,
                decompose(at.information, penalty, control.solver),
            )
        # Expected weights are never negative, and grow near a boundary, which steers the step along it.
        observed = decomposition is not None and (stalls == 0 or family.canonical)
        used = (
            decomposition
            if observed
            else decompose(likelihood.expected(family, at), penalty, control.solver)
        )
        if used is None:
            return None
        step, decrement = newton_step(at, pull, used)
        feasible = cone is None or cone.holds(at.beta)
        if cone is not None:
            step, decrement = cone.project(at.beta, step, used)
        unit = units.of(value)
        if not math.isfinite(decrement):
            return None
        if tolerance is None:
            tolerance = min(max(LOOSE * (decrement / unit) ** 2, TIGHT), LOOSE)
        near = decrement <= NEAR * unit
        at_rounding = decrement <= 1e-29 * units.signal or (
            near and decrement > 0.9 * previous
        )
        done = (
            (observed or cone is not None)
            and feasible
            and (current or iteration > 0)
            and (decrement <= tolerance * unit or at_rounding)
        )
        fit = InnerFit(family, penalty, at, used, step, decrement, value, iteration, done)
        if done or (likelihood.linear and iteration > 1) or stalls >= STALLS:
            return fit._replace(converged=done or likelihood.linear)
        if iteration == control.max_inner_iterations:
            break
        # The guide's loss may belong to other family parameters, and then cannot be compared.
        foreign = iteration == 0 and not current and len(family.parameters) > 0
        trusted = likelihood.linear or foreign or not feasible or (near and observed)
        limit = np.inf if trusted else value + units.rounding(value) + 1e-13 * abs(value)
        found = _descend(likelihood, family, penalty, at, step, limit, min(1, 16 * length))
        if found is None:
            return fit if iteration or current else None
        at, pull, value, length, left_domain = found
        stalls = stalls + 1 if left_domain and length < 1e-2 else 0
        previous = decrement if iteration > 0 else np.inf
    return fit


def _descend(
    likelihood: Likelihood,
    family: Family,
    penalty: TotalPenalty,
    at: Expansion,
    step: Array,
    limit: float,
    length: float,
) -> tuple[Expansion, Array, float, float, bool] | None:
    """Halve the step until μ is in its domain and the penalised loss does not rise."""
    left_domain = False
    for _ in range(HALVINGS):
        trial = likelihood.expand(family, at.beta + length * step)
        if trial is None:
            left_domain = True
        else:
            pull, size = penalty.times(trial.beta)
            value = trial.loss + size / 2
            if value <= limit:
                return trial, pull, value, length, left_domain
        length /= 2
    return None
