"""Derivatives of a converged fit in its outer parameters (sections 3.1 to 3.3).

The M outer parameters α are the family's own, then the log smoothing parameters. All the
algebra is done in whitened coordinates b, with β = Pb, in which G = XᵀWX + S is the
identity. There the derivative of G is Cₖ = Σₖ + Tₖ, with

    Σₖ = λₖPᵀSₖP,    Tₖ = PᵀXᵀ(∂W/∂αₖ)XP,    Σ = PᵀSP,    F = I − Σ.

The paper iterates for the derivatives of β with expected weights. P-IRLS here ends with G
factored under the observed weights, with which that iteration ends in one step.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..linalg.arrays import Array, Index
from ..linalg.dense_factor import inner_products
from ..linalg.factor import Factor, Solver, Whitened
from .jet import Jet
from .likelihood import TraceRequest, WeightSums
from .pirls import InnerFit


@dataclass
class WhitenedPenalties:
    """The penalties in the coordinates of one factor."""

    each: Whitened
    """Σₖ for each outer parameter. It is zero for the family's own."""
    all: Whitened
    """Σₖ for each of the ``count`` penalties, whether its λ is free or not."""
    count: int

    @cached_property
    def total(self) -> Whitened:
        """Σ, as a stack of one."""
        return self.all.combined(np.ones((1, self.count)))

    @cached_property
    def removed(self) -> Array:
        """tr Σₖ."""
        return self.each.traces()

    @cached_property
    def moved(self) -> Array:
        """tr(ΣₖF)."""
        return self.removed - self.each.dots(self.total)[:, 0]


class Derivatives:
    """The pieces of a criterion at one fit.

    Values are corrected to first order for the last, untaken step of P-IRLS, so that their
    error is of the order of its decrement, not of its length.

    Parameters
    ----------
    free : ndarray
        The smoothing parameters that are being estimated.
    rough : bool
        Whether a Hessian has only to steer a step. It then treats W as constant, and may
        estimate its traces, so that it costs little more than the gradient.

    Attributes
    ----------
    own : int
        The number of the family's parameters.
    b_k : ndarray of shape (M, width)
        ∂b/∂α.
    directions : ndarray of shape (M, q)
        ∂β/∂α.
    """

    def __init__(
        self,
        fit: InnerFit,
        free: Index,
        second_order: bool,
        solver: Solver,
        rough: bool = False,
    ) -> None:
        self.fit = fit
        self.free = free
        self.second_order = second_order
        self.solver = solver
        self.likelihood = fit.likelihood
        self.own = len(fit.likelihood.parameters)
        self.beta = fit.expansion.beta + fit.step

        # Differentiate the condition for an optimum: G ∂β/∂ρₖ = −λₖSₖβ.
        products, sizes = fit.penalty.each_times(self.beta)
        slopes = -fit.factor.whiten(products)
        self.loss_gradient = slopes.sum(axis=0)  # in b, as it balances the penalty's
        self.b_k = slopes[free]
        self._partials = sizes[free] / 2  # of the penalised loss, with β held
        if self.own:
            own = self._own_sums = self.likelihood.parameter_sums(fit.expansion.beta)
            self.b_k = np.vstack([-fit.factor.whiten(own.mixed), self.b_k])
            self._partials = np.append(own.gradient + own.mixed @ fit.step, self._partials)
        self.directions = fit.factor.colour(self.b_k)
        self.is_sp = np.arange(len(self.b_k)) >= self.own
        self.Sigma = self._whitened_penalties(fit.factor)
        self._weights: WeightSums | None = None
        self._expected = False
        self.is_rough = rough and second_order
        self._bends_weights = second_order and not rough

    def _whitened_penalties(self, factor: Factor) -> WhitenedPenalties:
        each = whole = factor.whiten_penalties(self.fit.penalty)
        count = len(self.fit.penalty.sp)
        if self.own or len(self.free) < count:
            selection = np.zeros((len(self.is_sp), count))
            selection[self.is_sp, self.free] = 1
            each = whole.combined(selection)
        return WhitenedPenalties(each, whole, count)

    # What the search asks

    @property
    def removed(self) -> Array:
        """tr Σₖ: the degrees of freedom that each penalty has taken away."""
        return self.Sigma.removed

    @cached_property
    def sensitivity(self) -> Array:
        """tr(ΣₖF): the degrees of freedom that each moves, for a unit of log λ."""
        penalties = self.fit.penalty.penalties
        if not penalties.sparse_size:
            return self.Sigma.moved
        # On a sparse block that trace costs as much as the Hessian. There Σₖ is taken to
        # have equal eigenvalues, which is right as λ grows, and a rough guide elsewhere.
        is_sparse = np.pad(penalties.are_sparse[self.free], (self.own, 0))
        of_dense = self.Sigma.each.combined(np.diag(~is_sparse).astype(float))
        sensitivity = self.removed - of_dense.dots(self.Sigma.all).sum(axis=1)
        ranks = self.penalty_log_determinant.gradient[is_sparse]
        sensitivity[is_sparse] *= 1 - self.removed[is_sparse] / ranks
        return sensitivity

    @property
    def unpenalised(self) -> int:
        """Mₚ, the dimension of the null space of S."""
        return len(self.fit.penalty.penalties.null_space)

    @property
    def loss(self) -> float:
        """The loss at the fit."""
        return self.fit.expansion.loss

    @property
    def edf(self) -> float:
        """tr F, under the weights of the fit."""
        return self.fit.factor.rank - self.Sigma.total.traces()[0]

    def coupling(self) -> float:
        """The most by which one log λ changes what another removes, for each unit."""
        shared = self.Sigma.each.dots(self.Sigma.each)
        return float((shared - np.diag(shared.diagonal())).max(initial=0))

    @cached_property
    def weight_gradient(self) -> Array:
        """The gradient in b, through W, of the criterion's trace or determinant."""
        if self._weights is None:
            return np.zeros(self.fit.factor.width)
        return self.fit.factor.whiten(self._weights.gradient)

    @property
    def correction(self) -> float:
        """The size of what the untaken step of P-IRLS adds to that trace or determinant."""
        if self._weights is None:
            return 0.0
        return abs(float(self._weights.gradient @ self.fit.step))

    # The pieces of REML and ML (Wood 2011)

    def penalised_loss(self) -> Jet:
        """The loss plus ½βᵀSβ. Being stationary in β, it needs no second derivative."""
        value = self.fit.penalised_loss - self.fit.decrement / 2
        if not self.second_order:
            return Jet(value, self._partials, None)
        hessian = np.diag(self.is_sp * self._partials) - self.b_k @ self.b_k.T
        if self.own:
            hessian[: self.own, : self.own] += self._own_sums.hessian
        return Jet(value, self._partials, hessian)

    def log_determinant(self, range_only: bool) -> Jet:
        """log|G|, or for ML its determinant over the range of S.

        Its derivatives are tr Cₖ, and tr Cₖₘ − tr(CₖCₘ).
        """
        factor = self.fit.factor
        value = factor.log_determinant
        direct = self.removed
        null_space = self.fit.penalty.penalties.null_space
        Q = None
        if range_only and len(null_space):
            # With N the null space, the determinant over the rest is |G| |NᵀG⁻¹N|.
            Q, of_null = _orthonormalised(factor.whiten(null_space.rows()))
            value += of_null
            direct = direct - inner_products(self.Sigma.each.times(Q), Q[None])[:, 0]
        request = TraceRequest(factor, self.directions, self._bends_weights, excluded=Q)
        weights = self._read_weights(request)
        if not self.second_order:
            return self._with_weights(Jet(value, direct, None))
        T = None if weights is None else weights.grams
        C = self.Sigma.each if T is None else self.Sigma.each + T
        products = C.rough_dots() if self.is_rough else C.dots(C)
        if Q is not None:
            # Project each Cₖ off Q, on both sides.
            images = C.times(Q)
            corners = images @ Q.T
            products -= 2 * inner_products(images, images) - inner_products(
                corners, corners
            )
        return self._with_weights(Jet(value, direct, np.diag(direct) - products))

    @cached_property
    def penalty_log_determinant(self) -> Jet:
        """log|S|₊."""
        value, gradient, hessian = self.fit.penalty.log_determinant()
        if self.own or len(self.free) < len(gradient):
            gradient = np.pad(gradient[self.free], (self.own, 0))
            hessian = np.pad(hessian[np.ix_(self.free, self.free)], (self.own, 0))
        return Jet(value, gradient, hessian)

    # The pieces of GCV, UBRE and GACV

    def trace(self, with_pearson: bool = False) -> Jet | None:
        """τ = tr F under the expected weights, which the other two pieces come after."""
        fit = self.fit
        factor: Factor | None = fit.factor
        Sigma = self.Sigma
        expected = not self.likelihood.canonical
        if expected:
            factor = self.solver.factor(
                self.likelihood.expected(fit.expansion), fit.penalty
            )
        if factor is None:
            return None
        if expected:
            Sigma = self._whitened_penalties(factor)
        value = factor.rank - float(Sigma.total.traces()[0])
        direct = -Sigma.moved
        request = TraceRequest(
            factor,
            self.directions,
            self._bends_weights,
            inner=Sigma.total,
            expected=expected,
            pearson=with_pearson,
        )
        weights = self._read_weights(request)
        if not self.second_order:
            return self._with_weights(Jet(value, direct, None))
        # 2 tr(CₖCₘF) − tr(CₖTₘ) − tr(TₖCₘ) = tr(ΣₖCₘ) + tr(CₖΣₘ) − 2 tr(CₖCₘΣ).
        T = None if weights is None else weights.grams
        C = Sigma.each if T is None else Sigma.each + T
        half = Sigma.each.dots(C) - C.triple_dots(Sigma.total)
        hessian = np.diag(direct) + half + half.T
        return self._with_weights(Jet(value, direct, hessian))

    def deviance(self) -> Jet:
        """D, which is twice the loss."""
        at = self.fit.expansion
        step = self.fit.step
        loss = at.loss + step @ (at.gradient + at.information.matrix @ step / 2)
        gradient = self.b_k @ self.loss_gradient
        if not self.second_order:
            return Jet(2 * float(loss), 2 * gradient, None)
        # In b, the Hessian of the loss is I − Σ.
        hessian = self.b_k @ (self.b_k - self.Sigma.total.times(self.b_k)[0]).T
        hessian += self._along_second(self.loss_gradient)
        return Jet(2 * float(loss), 2 * gradient, 2 * hessian)

    def pearson(self) -> Jet:
        """The Pearson statistic, from the pass that `trace` made."""
        if self._weights is None:
            return self.deviance()
        assert self._weights.pearson is not None
        value, gradient, along = self._weights.pearson
        hessian = None
        if self.second_order:
            hessian = along + self._along_second(self.fit.factor.whiten(gradient))
        return Jet(
            float(value + gradient @ self.fit.step), self.directions @ gradient, hessian
        )

    # The parts that come through the weights

    def _read_weights(self, request: TraceRequest) -> WeightSums | None:
        """One pass over the rows, unless the weights are constant."""
        if not self.likelihood.constant_weights:
            self._weights = self.likelihood.weight_sums(self.fit.expansion.beta, request)
        self._expected = request.expected
        return self._weights

    def _with_weights(self, direct: Jet) -> Jet:
        """Add what is linear in the derivatives of W."""
        weights = self._weights
        if weights is None:
            return direct
        value = float(direct.value + weights.gradient @ self.fit.step)
        hessian = direct.hessian
        if hessian is not None and not self.is_rough:
            hessian = hessian + weights.second + self._along_second(self.weight_gradient)
        return Jet(value, direct.gradient + weights.first, hessian)

    def _along_second(self, a: Array) -> Array:
        """aᵀ ∂²b/∂αₖ∂αₘ for all k and m: all that is ever needed of those derivatives.

        Between smoothing parameters, bₖₘ = δₖₘbₖ − Σₖbₘ − Σₘbₖ − Tₖbₘ.
        """
        mixed = self.Sigma.each.times(a) @ self.b_k.T
        result = np.diag(self.is_sp * (self.b_k @ a)) - mixed - mixed.T
        weights = self._weights
        if weights is None or self.is_rough:
            return result
        if self._expected:
            return result - weights.sources @ self.fit.factor.colour(a)
        through_weights = _grams(weights).times(a) @ self.b_k.T
        if own := self.own:
            through_weights[own:, :own] = through_weights[:own, own:].T
            through_weights[:own, :own] += weights.sources @ self.fit.factor.colour(a)
        return result - through_weights


def _grams(weights: WeightSums) -> Whitened:
    assert weights.grams is not None
    return weights.grams


def _orthonormalised(rows: Array) -> tuple[Array, float]:
    """Orthonormal rows with the same span, and the log determinant of rows × rowsᵀ."""
    rows = rows[rows.any(axis=1)]  # a dropped coefficient has none
    Q, R = np.linalg.qr(rows.T)
    return Q.T, 2 * float(np.log(np.abs(R.diagonal())).sum())
