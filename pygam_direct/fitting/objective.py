"""A criterion as a function of the outer parameters: fit, differentiate, score."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..linalg.arrays import Array, Index, largest
from ..linalg.factor import Solver
from ..linalg.penalties import Penalties
from ..linalg.total_penalty import TotalPenalty
from .control import Control
from .criteria import Criterion, Score
from .derivatives import Derivatives
from .likelihood import Expansion, Likelihood
from .likelihoods.quadratic import WorkingLikelihood
from .pirls import TIGHT, InnerFit, PenalisedLoss, pirls, tolerance_after
from .units import Units

EXACT = 1e-14
"""The decrement at which P-IRLS stops where no outer step will follow it."""

REFINEMENTS = 3
"""The most times that one inner fit is taken further, to resolve the gradient."""

REFINEMENT = 1e-6
"""What each time multiplies the decrement by, at least."""

COARSEST_GRADIENT = 0.06
"""However steep the criterion, its gradient is resolved to about this."""

DECREMENT_ALLOWANCE = 10
"""The untaken step errs the gradient by the root of its decrement, or far less."""

CORRECTION_ALLOWANCE = 0.15
"""The untaken step may change the trace by this share of the gradient.

Near separation its decrement is no guide: a step that gains nothing changes the weights.
"""

NOISE_MARGIN = 10
"""On the errors that the untaken step and the factor leave in a score."""

SUM_ROUNDING = 1e-14
"""The relative error of a sum over rows."""

DEAR_PASS = 1e7
"""Past this value of nq², a pass over the rows costs many steps on the working model."""

TALL = 10
"""With fewer rows than this for each coefficient, such a step costs as much as a pass."""

DEAR_FACTOR = 400
"""With more sparse coefficients, a Hessian is dear even on the working model. With fewer,
a model is searched as its dense form is, and so ends in the same minimum."""

SHORT_STEP = 0.2
"""In log λ. Along it, β moves in a straight line to within a tenth of the distance."""

TAIL_RATIO = 4
"""A family's parameter near an asymptote moves the score by about its gradient, per
unit."""


class Point(NamedTuple):
    """The criterion at one value of the outer parameters."""

    x: Array
    score: float
    unit: float
    """The change of score worth one unit of log likelihood. The next four are in these."""
    gradient: Array
    hessian: Array | None
    noise: float
    """The error to expect in the score."""
    sensitivity: Array
    """How much each parameter can still change the fit, for each unit of its own."""
    asymptote: Array
    """For a parameter of little sensitivity, +1 if it lies toward +∞, and −1 toward −∞."""
    pieces: Derivatives
    criterion: Score

    @property
    def fit(self) -> InnerFit:
        """The inner fit behind it."""
        return self.pieces.fit

    @property
    def has_exact_hessian(self) -> bool:
        return self.hessian is not None and not self.pieces.is_rough


@dataclass
class Objective:
    """The outer parameters x are the family's own, then the ``free`` log λ."""

    likelihood: Likelihood
    penalties: Penalties
    solver: Solver
    sp: Array
    free: Index
    criterion: Criterion
    units: Units
    control: Control
    lower: Array
    upper: Array
    guide: Expansion
    """The loss about valid coefficients, from which a fit with no neighbour starts."""
    inner_iterations: int = 0

    @property
    def own(self) -> int:
        """The number of the family's parameters."""
        return len(self.lower) - len(self.free)

    def bounded(self, x: Array) -> Array:
        """The nearest point within the bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def working(self) -> Objective:
        """The criterion of the working linear model at the guide, in log λ alone."""
        if self.likelihood.quadratic:
            return self
        likelihood = WorkingLikelihood(self.likelihood, self.guide)
        lower = self.lower[self.own :]
        upper = self.upper[self.own :]
        return replace(self, likelihood=likelihood, lower=lower, upper=upper)

    @property
    def passes_are_dear(self) -> bool:
        """Whether reading the rows costs far more than the algebra that follows."""
        if self.likelihood.constant_weights:
            return False
        rows = self.units.count
        size = self.penalties.size
        return rows * size**2 > DEAR_PASS and rows > TALL * size

    @property
    def factor_is_dear(self) -> bool:
        """Whether the algebra of a sparse block is most of the cost."""
        return self.penalties.sparse_size > DEAR_FACTOR

    @property
    def may_be_rough(self) -> bool:
        """Whether Hessians are so dear, and so tame, that rough ones should steer."""
        is_dear = self.passes_are_dear or self.factor_is_dear
        return is_dear and not self.likelihood.multimodal

    def __call__(
        self, x: Array, origin: Point | None, second_order: bool, rough: bool = False
    ) -> Point | None:
        """Evaluate, with a warm start from ``origin``; ``None`` if the inner fit fails."""
        return self.accurately_at(x, self.inner_fit(x, origin), origin, second_order, rough)

    def inner_fit(
        self, x: Array, origin: Point | None, tolerance: float | None = None
    ) -> InnerFit | None:
        """P-IRLS at ``x``."""
        likelihood = self.likelihood
        if self.own:
            likelihood = likelihood.with_parameters(x[: self.own])
        sp = self.sp.copy()
        sp[self.free] = np.exp(x[self.own :])
        loss = PenalisedLoss(likelihood, TotalPenalty(self.penalties, sp), self.solver)
        if origin is None:
            guide = self.guide
            current = bool((x[: self.own] == self.likelihood.parameters).all())
        else:
            guide = self._guide_from(origin, x)
            current = bool((x == origin.x).all())
            if not current and (predicted := self._predicted(likelihood, origin, x)):
                guide, first = predicted
                tolerance = tolerance or tolerance_after(first)
                current = True
        if not len(x):
            tolerance = EXACT
        most = self.control.max_inner_iterations
        fit = pirls(loss, guide, self.units, most, tolerance, current)
        if fit is not None:
            self.inner_iterations += fit.iterations
        return fit

    def _predicted(
        self, likelihood: Likelihood, origin: Point, x: Array
    ) -> tuple[Expansion, float] | None:
        """The loss where the derivatives of β lead, and the decrement of that move.

        After a short step this is as good as P-IRLS's own first, and needs no factor.
        """
        if not self.factor_is_dear or likelihood.constant_weights:
            return None
        step = x - origin.x
        if np.abs(step).max() > SHORT_STEP:
            return None
        pieces = origin.pieces
        expansion = likelihood.expand(pieces.beta + step @ pieces.directions)
        if expansion is None:
            return None
        move = step @ pieces.b_k
        return expansion, move @ move / self.units.of(origin.fit.penalised_loss)

    def _guide_from(self, origin: Point, x: Array) -> Expansion:
        """The origin's expansion, its minimum moved as the family's parameters move β."""
        guide = origin.fit.expansion
        if not self.own:
            return guide
        moved = (x - origin.x)[: self.own] @ origin.pieces.directions[: self.own]
        G_moved = guide.information.matrix @ moved + origin.fit.penalty.times(moved)[0]
        return guide._replace(gradient=guide.gradient - G_moved)

    def accurately_at(
        self,
        x: Array,
        fit: InnerFit | None,
        origin: Point | None,
        second_order: bool,
        rough: bool = False,
    ) -> Point | None:
        """As `at`, but an inner fit too loose to resolve the gradient is taken further."""
        for attempt in range(REFINEMENTS + 1):
            if fit is None or not fit.converged:
                return None
            point = self.at(x, fit, origin, second_order, rough)
            if point is None or attempt == REFINEMENTS or self._is_resolved(point):
                break
            left = fit.decrement / self.units.of(fit.penalised_loss)
            fit = self.inner_fit(x, point, min(REFINEMENT * left, TIGHT))
            origin = point
            if fit is not None and fit.converged and not fit.iterations:
                break
        return point

    def _is_resolved(self, point: Point) -> bool:
        """Whether the untaken step of P-IRLS is too small to spoil the gradient."""
        steepest = largest(point.gradient)
        gradient = min(max(steepest, self.control.tolerance), COARSEST_GRADIENT)
        left = point.fit.decrement / self.units.of(point.fit.penalised_loss)
        return bool(
            left <= DECREMENT_ALLOWANCE * gradient**2
            and point.pieces.correction <= CORRECTION_ALLOWANCE * gradient
        )

    def at(
        self,
        x: Array,
        fit: InnerFit,
        origin: Point | None,
        second_order: bool,
        rough: bool = False,
    ) -> Point | None:
        """The criterion at a finished inner fit."""
        pieces = Derivatives(fit, self.free, second_order, self.solver, rough)
        score = self.criterion.score(pieces, origin and origin.criterion)
        if score is None:
            return None
        value, gradient, hessian = score.jet
        gradient = gradient / score.unit
        checksum = value + gradient.sum()
        if hessian is not None:
            hessian = hessian / score.unit
            checksum += hessian.sum()
        if not math.isfinite(checksum):
            return None
        noise = self._noise(fit, score)
        tails = tails_of(pieces, gradient, self.criterion)
        value = float(value)
        return Point(x, value, score.unit, gradient, hessian, noise, *tails, pieces, score)

    def _noise(self, fit: InnerFit, score: Score) -> float:
        """The error to expect in a score, in units of log likelihood."""
        loss_unit = self.units.of(fit.penalised_loss)
        of_fit = NOISE_MARGIN * (abs(fit.decrement) / loss_unit + fit.factor.rounding)
        of_sums = SUM_ROUNDING * (abs(score.jet.value) / score.unit + self.units.count)
        return of_fit + of_sums + self.units.rounding(fit.penalised_loss) / loss_unit


def tails_of(
    pieces: Derivatives, gradient: Array, criterion: Criterion
) -> tuple[Array, Array]:
    """`Point.sensitivity` and `Point.asymptote`, of one fit or of a batch."""
    sensitivity = pieces.sensitivity.copy()
    # A penalty that has removed most of what it can lies toward λ = ∞.
    asymptote = np.where(pieces.removed > 2 * sensitivity, 1.0, -1.0)
    if not criterion.has_lower_asymptote:
        sensitivity[asymptote < 0] = np.inf
    if own := pieces.own:
        asymptote[..., :own] = -np.sign(gradient[..., :own])
        sensitivity[..., :own] = TAIL_RATIO * np.abs(gradient[..., :own])
        if not pieces.second_order:  # only the exact Hessian can confirm an asymptote
            sensitivity[..., :own] = np.inf
    return sensitivity, asymptote
