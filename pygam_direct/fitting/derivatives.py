"""Derivatives of a converged fit in its outer parameters (sections 3.1 to 3.3, appendices A to C).

The outer parameters α are the family's own, then the log smoothing parameters. All the algebra is done in
coordinates b, with β = Pb, in which G = XᵀWX + S is the identity. Then Σₖ = λₖPᵀSₖP and Tₖ = PᵀXᵀ(∂W/∂αₖ)XP
make up Cₖ = Tₖ + Σₖ, the derivative of G.

The paper iterates for the derivatives of β with expected weights. P-IRLS here ends with G factored under
the observed weights, and with those the same iteration reaches its fixed point in one step.
"""

from __future__ import annotations

import numpy as np

from ..linalg.arrays import Array, Index
from ..linalg.arrow import (
    Root,
    Symmetric,
    after_zeros,
    dots,
    identity_less,
    product,
    projected,
    projector_off,
    traces,
)
from .decomposition import decompose
from .jet import Jet
from .likelihood import Likelihood
from .pirls import InnerFit
from .sums import Motion, Request


class Derivatives:
    """The pieces of a criterion at one fit.

    Values are corrected to first order for the last, untaken step of P-IRLS, so that their error is of the
    order of its decrement, not of its length.

    Parameters
    ----------
    free : ndarray
        The smoothing parameters that are being estimated.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        fit: InnerFit,
        free: Index,
        second_order: bool,
        solver: str,
    ) -> None:
        self.likelihood, self.fit, self.free = likelihood, fit, free
        self.second_order, self.solver = second_order, solver
        self.own = 0 if likelihood.linear else len(fit.family.parameters)
        self.P = P = fit.decomposition.P
        self.beta = fit.expansion.beta + fit.step
        products, sizes = fit.penalty.each_times(self.beta)
        slopes = -products @ P
        self.loss_gradient = slopes.sum(axis=0)
        self.b, self._explicit = slopes[free], sizes[free] / 2
        if self.own:
            first, self._own_hessian, mixed = likelihood.parameter_sums(
                fit.family, fit.expansion.beta
            )
            self.b = np.vstack([-mixed @ P, self.b])
            self._explicit = np.concatenate([first + mixed @ fit.step, self._explicit])
        self.directions = (P @ self.b.T).T
        """∂β/∂α, of shape (M, q)."""
        self.is_sp = np.arange(len(self.b)) >= self.own
        self.Sigma_k, self.Sigma = self._whitened_penalties(P)
        self._motion: Motion | None = None

    def _whitened_penalties(self, P: Root) -> tuple[Symmetric, Symmetric]:
        each = self.fit.penalty.whitened(P)
        total = each.sum(axis=0)
        each = each if len(self.free) == len(each) else each[self.free]
        return after_zeros(self.own, each) if self.own else each, total

    def slack(self) -> tuple[Array, Array]:
        """The degrees of freedom that each parameter moves for a unit of log λ, and has removed."""
        removed = traces(self.Sigma_k)
        return removed - dots(self.Sigma_k, self.Sigma), removed

    @property
    def weight_pull(self) -> Array:
        """The gradient in b, through the weights, of the trace or determinant that was last computed."""
        return (
            np.zeros(self.P.shape[1])
            if self._motion is None
            else self._motion.pull @ self.P
        )

    @property
    def correction(self) -> float:
        """The size of what the untaken step of P-IRLS adds to that trace or determinant."""
        return (
            0.0 if self._motion is None else abs(float(self._motion.pull @ self.fit.step))
        )

    def coupling(self) -> float:
        """The most degrees of freedom by which one log λ changes what another removes, for each unit."""
        shared = dots(self.Sigma_k, self.Sigma_k)
        return float((shared - np.diag(shared.diagonal())).max(initial=0))

    def _move(
        self, P: Root, inner: Symmetric | None, expected: bool, pearson: bool, careful: bool
    ) -> Motion | None:
        if not self.likelihood.linear:
            request = Request(
                self.directions, P, inner, expected, self.second_order, pearson, careful
            )
            self._motion = self.likelihood.motion(
                self.fit.family, self.fit.expansion.beta, request
            )
        self._expected = expected
        return self._motion

    def _along_second(self, a: Array) -> Array:
        """aᵀ ∂²b/∂αₖ∂αₘ for all k and m, which is all that is ever needed of those second derivatives."""
        motion, own = self._motion, self.own
        mixed = (self.Sigma_k @ a) @ self.b.T
        result = np.diag(self.is_sp * (self.b @ a)) - mixed - mixed.T
        if motion is None:
            return result
        assert motion.grams is not None
        if self._expected:
            return result - motion.bends @ (self.P @ a)
        through_weights = (motion.grams @ a) @ self.b.T
        if own:
            through_weights[own:, :own] = through_weights[:own, own:].T
            through_weights[:own, :own] += motion.bends @ (self.P @ a)
        return result - through_weights

    def _through_beta(
        self, value: float, pull: Array, first: Array, second: Array | None
    ) -> Jet:
        """Finish a quantity whose gradient in β is ``pull``."""
        hessian = None if second is None else second + self._along_second(pull @ self.P)
        return Jet(float(value + pull @ self.fit.step), first, hessian)

    def penalised_loss(self) -> Jet:
        """The loss plus ½βᵀSβ. It is stationary in β, so only first derivatives of β enter its Hessian."""
        value = self.fit.penalised_loss - self.fit.decrement / 2
        if not self.second_order:
            return Jet(value, self._explicit, None)
        hessian = np.diag(self.is_sp * self._explicit) - self.b @ self.b.T
        if self.own:
            hessian[: self.own, : self.own] += self._own_hessian
        return Jet(value, self._explicit, hessian)

    def log_determinant(self, range_only: bool) -> Jet:
        """log|G|, or for ML its determinant over the range of S."""
        value, inner = self.fit.decomposition.log_determinant, None
        null = self.fit.penalty.penalties.unpenalised
        if range_only and len(null):
            inner, of_null = projector_off(null, self.P)
            value += of_null
        motion = self._move(self.P, inner, False, False, self.fit.decomposition.careful)
        direct = traces(self.Sigma_k) if inner is None else dots(self.Sigma_k, inner)
        second = None
        if self.second_order:
            C = self.Sigma_k if motion is None else self.Sigma_k + motion.grams
            C = C if inner is None else projected(C, inner)
            second = np.diag(direct) - dots(C, C) + (0 if motion is None else motion.second)
        if motion is None:
            return Jet(value, direct, second)
        return self._through_beta(value, motion.pull, direct + motion.first, second)

    def penalty_log_determinant(self) -> Jet:
        """log|S|₊."""
        value, gradient, hessian = self.fit.penalty.log_determinant()
        if not self.own and len(self.free) == len(gradient):
            return Jet(value, gradient, hessian)
        assert hessian is not None
        pad = (self.own, 0)
        return Jet(
            value,
            np.pad(gradient[self.free], pad),
            np.pad(hessian[np.ix_(self.free, self.free)], pad),
        )

    def prediction_pieces(self, with_pearson: bool) -> list[Jet] | None:
        """The deviance, τ = tr(A), and the Pearson statistic if it is asked for."""
        trace = self._trace(with_pearson)
        if trace is None:
            return None
        deviance = self._deviance()
        if not with_pearson:
            return [deviance, trace]
        if self._motion is None:
            return [deviance, trace, deviance]
        assert self._motion.pearson is not None
        value, pull, second = self._motion.pearson
        pearson = self._through_beta(
            value, pull, self.directions @ pull, second if self.second_order else None
        )
        return [deviance, trace, pearson]

    def _deviance(self) -> Jet:
        at, b, gradient = self.fit.expansion, self.b, self.loss_gradient
        value = at.loss + self.fit.step @ (
            at.gradient + at.information.matrix @ self.fit.step / 2
        )
        hessian = (
            b @ (b - b @ self.Sigma).T + self._along_second(gradient)
            if self.second_order
            else None
        )
        return Jet(
            2 * float(value), 2 * b @ gradient, None if hessian is None else 2 * hessian
        )

    def _trace(self, with_pearson: bool) -> Jet | None:
        """τ = tr F, where F = I − Σ under the expected weights."""
        fit = self.fit
        expected = not (fit.family.canonical or self.likelihood.linear)
        decomposition, Sigma_k, Sigma = fit.decomposition, self.Sigma_k, self.Sigma
        if expected:
            found = decompose(
                self.likelihood.expected(fit.family, fit.expansion),
                fit.penalty,
                self.solver,
            )
            if found is None:
                return None
            decomposition = found
            Sigma_k, Sigma = self._whitened_penalties(decomposition.P)
        F = identity_less(Sigma)
        motion = self._move(
            decomposition.P, Sigma, expected, with_pearson, decomposition.careful
        )
        direct = -dots(Sigma_k, F)
        second = None
        if self.second_order:
            C = Sigma_k if motion is None else Sigma_k + motion.grams
            second = np.diag(direct) + 2 * dots(C, product(C, F))
            if motion is not None:
                assert motion.grams is not None
                mixed = dots(C, motion.grams)
                second += motion.second - mixed - mixed.T
        if motion is None:
            return Jet(float(F.trace()), direct, second)
        return self._through_beta(F.trace(), motion.pull, direct + motion.first, second)
