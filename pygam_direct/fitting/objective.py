"""A criterion as a function of the outer parameters: an inner fit, its derivatives, and the score."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..families import Family
from ..linalg.arrays import Array, Index
from ..linalg.penalty import Penalties
from .control import Control
from .criteria import REML, Criterion, Score
from .derivatives import Derivatives
from .likelihood import Expansion, Likelihood
from .optimizer import Point
from .penalties import TotalPenalty
from .pirls import TIGHT, InnerFit, Units, pirls

CORRECTION = 0.15
"""The untaken step of P-IRLS may change the trace by this share of the gradient.

Its decrement alone is no guide near separation, where a step that gains nothing still changes the weights.
"""

REFINEMENTS = 3


class State(NamedTuple):
    """What lies behind a point of the criterion."""

    fit: InnerFit
    score: Score
    pieces: Derivatives

    @property
    def directions(self) -> Array:
        """∂β/∂α."""
        return self.pieces.directions


@dataclass
class ModelObjective:
    """The outer parameters are the family's own, then the logs of the ``free`` smoothing parameters."""

    likelihood: Likelihood
    family: Family
    penalties: Penalties
    sp: Array
    free: Index
    criterion: Criterion
    units: Units
    control: Control
    lower: Array
    upper: Array
    guide: Expansion
    """The loss about valid coefficients, from which the first fit starts."""
    inner_iterations: int = 0

    def inner_fit(
        self, x: Array, origin: Point | None, tolerance: float | None = None
    ) -> InnerFit | None:
        """P-IRLS at ``x``."""
        own = len(x) - len(self.free)
        family = self.family.with_parameters(x[:own]) if own else self.family
        sp = self.sp.copy()
        sp[self.free] = np.exp(x[own:])
        guide, current = (
            self.guide,
            not own or bool((x[:own] == self.family.parameters).all()),
        )
        if origin is not None:
            guide, current = origin.state.fit.expansion, bool((x == origin.x).all())
            if own:  # The guide's gradient moves with the family's parameters, as the derivatives of β tell.
                moved = (x - origin.x)[:own] @ origin.state.directions[:own]
                pull = (
                    guide.information.matrix @ moved
                    + origin.state.fit.penalty.times(moved)[0]
                )
                guide = guide._replace(gradient=guide.gradient - pull)
        tolerance = tolerance if len(x) else 1e-14
        penalty = TotalPenalty(self.penalties, sp)
        fit = pirls(
            self.likelihood,
            family,
            penalty,
            guide,
            self.units,
            self.control,
            tolerance,
            current,
        )
        self.inner_iterations += 0 if fit is None else fit.iterations
        return fit

    def at(
        self, x: Array, fit: InnerFit, origin: Point | None, second_order: bool
    ) -> Point | None:
        """The criterion at a finished inner fit."""
        pieces = Derivatives(
            self.likelihood, fit, self.free, second_order, self.control.solver
        )
        score = self.criterion.score(pieces, None if origin is None else origin.state.score)
        if score is None:
            return None
        value, unit = score.jet.value, score.unit
        gradient = score.jet.gradient / unit
        hessian = None if score.jet.hessian is None else score.jet.hessian / unit
        if not np.isfinite(
            value + gradient.sum() + (0 if hessian is None else hessian.sum())
        ):
            return None
        slack, removed = pieces.slack()
        side = np.where(removed > 2 * slack, 1.0, -1.0)
        if isinstance(
            self.criterion, REML
        ):  # it rises without limit as λ falls, so has no lower asymptote
            slack[side < 0] = np.inf
        if pieces.own:
            # Only the exact Hessian can tell whether a family's parameter is near an asymptote.
            slack[: pieces.own] = (
                4 * np.abs(gradient[: pieces.own]) if second_order else np.inf
            )
            side[: pieces.own] = -np.sign(gradient[: pieces.own])
        loss_unit = self.units.of(fit.penalised_loss)
        noise = 10 * (abs(fit.decrement) / loss_unit + fit.decomposition.rounding)
        noise += (
            1e-14 * (abs(value) / unit + self.units.count)
            + self.units.rounding(fit.penalised_loss) / loss_unit
        )
        return Point(
            x, value, unit, gradient, hessian, noise, slack, side, State(fit, score, pieces)
        )

    def __call__(self, x: Array, origin: Point | None, second_order: bool) -> Point | None:
        return self.accurately_at(x, self.inner_fit(x, origin), origin, second_order)

    def accurately_at(
        self, x: Array, fit: InnerFit | None, origin: Point | None, second_order: bool
    ) -> Point | None:
        """As `at`; but while the inner fit is too loose to resolve the gradient, it is taken further."""
        for _ in range(REFINEMENTS + 1):
            point = (
                self.at(x, fit, origin, second_order)
                if fit is not None and fit.converged
                else None
            )
            if fit is None or point is None:
                break
            left = fit.decrement / self.units.of(fit.penalised_loss)
            gradient = min(
                max(np.abs(point.gradient).max(initial=0), self.control.tolerance), 0.06
            )
            if (
                left <= 10 * gradient**2
                and point.state.pieces.correction <= CORRECTION * gradient
            ):
                break
            fit, origin = self.inner_fit(x, point, min(1e-6 * left, TIGHT)), point
            if fit is not None and fit.converged and not fit.iterations:
                break
        return point
