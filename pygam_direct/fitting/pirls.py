"""Penalised iteratively re-weighted least squares, at fixed λ (section 2).

It is Newton's method on the penalised loss: step, test, halve. A step's *decrement* is
twice the fall that it promises, which is also its squared length under G = XᵀWX + S.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..linalg.arrays import Array
from ..linalg.factor import CrossProduct, Factor, Solver
from ..linalg.total_penalty import TotalPenalty
from .cone import Cone
from .likelihood import Expansion, Likelihood
from .saddles import least_curved
from .units import Units

# These decrements are in units of log likelihood.

TIGHT = 1e-12
"""Leaves β right to a millionth of its standard error."""

LOOSE = 1e-5
"""Is enough for a fit on its own, whose criterion is corrected for what is left."""

ROUGH = 1e-3
"""Is enough after a long outer step, which leaves a steep gradient."""

FORCING = 1e-4
"""After a shorter one, the tolerance is this times the square of the first decrement."""

NEAR = 1e-6
"""Below this, the quadratic model is more accurate than a comparison of two losses."""

STAGNANT = 0.9
"""Near the optimum, a decrement that falls by less than this factor is rounding error."""

NEGLIGIBLE = 1e-29
"""Of the signal: a decrement that moves no fitted value by more than its last digits."""

LOSS_ROUNDING = 1e-13
"""The relative rise of a sum of many losses that is put down to rounding."""

HALVINGS = 40

REGROWTH = 16
"""After a step was cut, the next is tried at this multiple of its length."""

STALLED_LENGTH = 1e-2
"""A step that the edge of the domain cuts below this has stalled."""

STALLS = 8
"""Stalls in a row, after which the optimum is taken to lie on that edge."""

SADDLE = 1.0
"""Where G is indefinite, a smaller decrement than this means that a saddle is near."""

ESCAPES = (1.0, 0.25, 0.03)
"""The lengths, in standard errors, of the steps that are tried to leave a saddle."""


class Iterate(NamedTuple):
    """The penalised loss about one β."""

    expansion: Expansion
    value: float
    gradient: Array


class NewtonStep(NamedTuple):
    """The step to the minimum of the working model."""

    change: Array
    decrement: float
    factor: Factor
    """Of G."""
    observed: bool
    """Whether G has the observed weights, so that the step is Newton's own."""


class InnerFit(NamedTuple):
    """The end of P-IRLS."""

    likelihood: Likelihood
    penalty: TotalPenalty
    expansion: Expansion
    factor: Factor
    step: Array
    """The Newton step that was too small to take."""
    decrement: float
    penalised_loss: float
    iterations: int
    converged: bool


class PenalisedLoss:
    """The loss plus ½βᵀSβ, perhaps on a cone of coefficients."""

    def __init__(
        self,
        likelihood: Likelihood,
        penalty: TotalPenalty,
        solver: Solver,
        cone: Cone | None = None,
    ) -> None:
        self.likelihood = likelihood
        self.penalty = penalty
        self.solver = solver
        self.cone = cone
        self._factored: CrossProduct | None = None
        self._factor: Factor | None = None

    def at(self, expansion: Expansion) -> Iterate:
        """Add the penalty to an expansion."""
        product, size = self.penalty.times(expansion.beta)
        return Iterate(expansion, expansion.loss + size / 2, expansion.gradient + product)

    def allows(self, iterate: Iterate) -> bool:
        """Whether β meets any inequalities."""
        return self.cone is None or self.cone.holds(iterate.expansion.beta)

    def _factor_of(self, information: CrossProduct) -> Factor | None:
        if information is not self._factored:  # constant weights are factored once
            self._factored = information
            self._factor = self.solver.factor(information, self.penalty)
        return self._factor

    def step_from(self, iterate: Iterate, cautious: bool) -> NewtonStep | None:
        """Solve GΔ = −gradient.

        The expected weights stand in where the observed ones make G indefinite, or if
        ``cautious``: they grow near the domain's edge, which steers the step along it.
        """
        at = iterate.expansion
        factor = None
        if self.likelihood.canonical or not cautious:
            factor = self._factor_of(at.information)
        observed = factor is not None
        information = at.information
        if factor is None:
            information = self.likelihood.expected(at)
            factor = self._factor_of(information)
        if factor is None:
            return None
        if self.cone is None:
            change = -factor.solve(iterate.gradient)
            decrement = -float(iterate.gradient.dot(change))
        else:
            G_beta = information.matrix @ at.beta + self.penalty.times(at.beta)[0]
            change, decrement = self.cone.step(G_beta, iterate.gradient, factor)
        if not math.isfinite(decrement):
            return None
        return NewtonStep(change, decrement, factor, observed)


def tolerance_after(first: float) -> float:
    """The decrement that is small enough, given that of the first step."""
    return min(max(FORCING * first * first, TIGHT), ROUGH)


def pirls(
    loss: PenalisedLoss,
    guide: Expansion,
    units: Units,
    max_iterations: int,
    tolerance: float | None = None,
    current: bool = False,
) -> InnerFit | None:
    """Minimise the penalised loss; ``None`` if not one step can be taken.

    Parameters
    ----------
    guide : Expansion
        The loss about valid coefficients. The first step goes to the minimum of this model
        under the new penalty: a warm start that is exact in λ, and reads no rows.
    tolerance : float, optional
        For the decrement. By default it tightens as the first step shortens.
    current : bool
        Whether ``guide`` belongs to this very loss, so that it may itself be the answer.
    """
    likelihood = loss.likelihood
    iterate = loss.at(guide)
    halving = _Halving(loss)
    previous = math.inf
    for iteration in range(max_iterations + 1):
        step = loss.step_from(iterate, cautious=halving.stalls > 0)
        if step is None:
            return None

        unit = units.of(iterate.value)
        if tolerance is None:
            tolerance = tolerance_after(step.decrement / unit)
        near = step.decrement <= NEAR * unit
        small = step.decrement <= max(tolerance * unit, NEGLIGIBLE * units.signal)
        stagnant = near and step.decrement > STAGNANT * previous
        own = current or iteration > 0  # whether the iterate is of this loss
        allowed = loss.allows(iterate)
        testable = own and allowed and (step.observed or loss.cone is not None)
        solved = likelihood.constant_weights and iteration > 1
        converged = solved or (testable and (small or stagnant))
        fit = _ended(loss, iterate, step, iteration, converged)
        if converged or halving.stalls >= STALLS or iteration == max_iterations:
            break

        # A guide from other family parameters has a loss that cannot be compared.
        comparable = allowed and (own or not len(likelihood.parameters))
        exact = likelihood.constant_weights or (near and step.observed)
        limit = math.inf
        if comparable and not exact:
            value = iterate.value
            limit = value + units.rounding(value) + LOSS_ROUNDING * abs(value)
        lower = halving.descend(iterate, step.change, limit)
        if lower is None:
            return fit if own else None
        iterate = lower
        if likelihood.multimodal and not step.observed and step.decrement < SADDLE * unit:
            iterate = _off_saddle(loss, iterate, step.factor)
        previous = step.decrement if iteration else math.inf
    return fit


def _off_saddle(loss: PenalisedLoss, iterate: Iterate, factor: Factor) -> Iterate:
    """A lower point along the direction of least curvature, if there is one."""
    at = iterate.expansion
    expected = loss.likelihood.expected(at)
    direction = least_curved(at.information.matrix, expected.matrix, factor)
    if direction @ iterate.gradient > 0:
        direction = -direction
    for length in ESCAPES:
        for change in (length * direction, -length * direction):
            expansion = loss.likelihood.expand(at.beta + change)
            trial = expansion and loss.at(expansion)
            if trial and trial.value < iterate.value and loss.allows(trial):
                return trial
    return iterate


def _ended(
    loss: PenalisedLoss, iterate: Iterate, step: NewtonStep, count: int, converged: bool
) -> InnerFit:
    return InnerFit(
        loss.likelihood,
        loss.penalty,
        iterate.expansion,
        step.factor,
        step.change,
        step.decrement,
        iterate.value,
        count,
        converged,
    )


class _Halving:
    """Step halving, which remembers how the last steps went."""

    def __init__(self, loss: PenalisedLoss) -> None:
        self.loss = loss
        self.length = 1.0
        self.stalls = 0

    def descend(self, iterate: Iterate, change: Array, limit: float) -> Iterate | None:
        """Halve until μ is in its domain and the penalised loss is within ``limit``."""
        self.length = min(1.0, REGROWTH * self.length)
        left_domain = False
        for _ in range(HALVINGS):
            beta = iterate.expansion.beta + self.length * change
            expansion = self.loss.likelihood.expand(beta)
            if expansion is None:
                left_domain = True
            elif (trial := self.loss.at(expansion)).value <= limit:
                stalled = left_domain and self.length < STALLED_LENGTH
                self.stalls = self.stalls + 1 if stalled else 0
                return trial
            self.length /= 2
        return None
