"""The pieces of a criterion for a batch of fits.

The algebra and its letters are those of `fitting.derivatives`, for the case that a batch
has: a dense G of full rank, diagonal penalties, and under UBRE a canonical link.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array, Index
from ...linalg.penalties import Penalties
from ..jet import Jet
from .likelihood import BatchLikelihood
from .pirls import InnerFits
from .stacks import diagonal_matrices, dots, product_traces, times, traces, transposed


class WhitenedFits:
    """Fits and their penalties in whitened coordinates, for which no row is read.

    Attributes
    ----------
    parts : ndarray of shape (R, K, q)
        The diagonal of each λₖSₖ.
    total : ndarray of shape (R, q, q)
        Σ.
    weight_gradient : ndarray of shape (R, q)
        The gradient in b, through W, of the criterion's trace or determinant.
    """

    def __init__(self, fit: InnerFits, penalties: Penalties, sp: Array) -> None:
        self.fit = fit
        self.penalties = penalties
        self.parts = sp[..., None] * penalties.diagonals
        self.beta = fit.expansion.beta + fit.step
        penalty = self.parts.sum(axis=1)
        self.total = transposed(fit.root) @ (penalty[..., None] * fit.root)
        self.loss_gradient = -times(transposed(fit.root), penalty * self.beta)
        self.weight_gradient = np.zeros(self.beta.shape)
        self.unpenalised = len(penalties.null_space)
        self.loss = fit.expansion.loss
        self.edf = penalties.size - traces(self.total)

    def whitened(self, diagonals: Array) -> Array:
        """PᵀDP for a stack of diagonal matrices D, given in the shape (R, M, q)."""
        P = self.fit.root[:, None]
        return transposed(P) @ (diagonals[..., None] * P)

    def coupling(self, free: Index) -> Array:
        """The most by which one log λ changes what another removes, for each unit."""
        Sigma = self.whitened(self.parts[:, free])
        shared = product_traces(Sigma, Sigma) * (1 - np.eye(len(free)))
        return shared.max(axis=(1, 2), initial=0)


class _ThroughWeights(NamedTuple):
    """What the derivatives of W add to a trace tr(AKᵀWK)."""

    T: Array  # (R, M, q, q)
    second: Array  # (R, M, M)
    sources: Array | None  # (R, T, T, q), whitened


class BatchDerivatives(WhitenedFits):
    """Values, gradients and Hessians, as jets with the responses along a last axis."""

    second_order = True

    def __init__(
        self,
        likelihood: BatchLikelihood,
        fit: InnerFits,
        penalties: Penalties,
        sp: Array,
        free: Index,
    ) -> None:
        super().__init__(fit, penalties, sp)
        self.likelihood = likelihood
        self.free = free
        self.own = own = likelihood.parameters.shape[1]
        self.is_sp = np.arange(own + len(free)) >= own
        self.correction = np.zeros(len(sp))
        self._weights: _ThroughWeights | None = None
        P = fit.root

        self._free_parts = np.zeros((len(sp), len(self.is_sp), penalties.size))
        self._free_parts[:, own:] = self.parts[:, free]
        self.Sigma = self.whitened(self._free_parts)
        self.removed = traces(self.Sigma)
        self.sensitivity = self.removed - self._traces_with(self.Sigma, self.total)

        # Differentiate the condition for an optimum: G ∂β/∂ρₖ = −λₖSₖβ.
        mixed = self._free_parts * self.beta[:, None]
        self._partials = times(mixed, self.beta) / 2
        if not likelihood.kind.quadratic:
            self._eta = likelihood.matrix.eta(fit.expansion.beta)
        if own:
            self._own = likelihood.family.parameter_derivatives(likelihood.data, self._eta)
            mixed[:, :own] = likelihood.matrix.transpose_times(self._own.et).swapaxes(0, 1)
            self._partials[:, :own] = self._own.t[..., 0].T + times(
                mixed[:, :own], fit.step
            )
        self.b_k = -mixed @ P
        self.directions = self.b_k @ transposed(P)

    @staticmethod
    def _traces_with(stack: Array, matrix: Array) -> Array:
        return product_traces(stack, matrix[:, None])[..., 0]

    # The pieces of REML and ML

    def penalised_loss(self) -> Jet:
        """The loss plus ½βᵀSβ."""
        value = self.fit.penalised_loss - self.fit.decrement / 2
        hessian = diagonal_matrices(self.is_sp * self._partials)
        hessian -= self.b_k @ transposed(self.b_k)
        if self.own:
            hessian[:, : self.own, : self.own] += self._own.tt[..., 0].transpose(2, 0, 1)
        return _jet(value, self._partials, hessian)

    def log_determinant(self, range_only: bool) -> Jet:
        """log|G|, or for ML its determinant over the range of S."""
        value = self.fit.log_determinant
        A = np.broadcast_to(np.eye(self.penalties.size), self.total.shape)
        projected = range_only and self.unpenalised > 0
        if projected:
            null = self.fit.root[:, self.penalties.null_space.coefficients]
            Q, R = np.linalg.qr(transposed(null))
            value = value + 2 * np.log(np.abs(np.einsum("rii->ri", R))).sum(axis=1)
            A = A - Q @ transposed(Q)
        C = self.Sigma + self._read_weights(A)
        if projected:
            C = A[:, None] @ C @ A[:, None]
        direct = self._traces_with(self.Sigma, A)
        hessian = diagonal_matrices(direct) - product_traces(C, C)
        return self._with_weights(value, traces(C), hessian)

    @property
    def penalty_log_determinant(self) -> Jet:
        """log|S|₊."""
        used = self.penalties.diagonally_penalised
        totals = self.parts.sum(axis=1)[:, used]
        shares = self._free_parts[..., used] / totals[:, None]
        gradient = shares.sum(axis=2)
        hessian = diagonal_matrices(gradient) - shares @ transposed(shares)
        return _jet(np.log(totals).sum(axis=1), gradient, hessian)

    # The pieces of GCV, UBRE and GACV

    def trace(self, with_pearson: bool = False) -> Jet:
        """τ = tr F."""
        T = self._read_weights(self.total)
        C = self.Sigma + T
        CF = C - C @ self.total[:, None]
        mixed = product_traces(T, C)
        hessian = 2 * product_traces(C, CF) - mixed - transposed(mixed)
        hessian -= diagonal_matrices(self.sensitivity)
        gradient = self._traces_with(T, self.total) - self.sensitivity
        return self._with_weights(self.edf, gradient, hessian)

    def deviance(self) -> Jet:
        """D, which is twice the loss."""
        at = self.fit.expansion
        step = self.fit.step
        loss = at.loss + dots(step, at.gradient + times(at.information, step) / 2)
        hessian = self.b_k @ transposed(self.b_k - self.b_k @ self.total)
        hessian += self._along_second(self.loss_gradient)
        return _jet(2 * loss, 2 * times(self.b_k, self.loss_gradient), 2 * hessian)

    def pearson(self) -> Jet:
        """Only a sum of squares has an unknown scale here, and then this is D."""
        assert self.likelihood.kind.quadratic
        return self.deviance()

    # The parts that come through the weights

    def _read_weights(self, A: Array) -> Array:
        """One pass over the rows, unless the weights are constant. It returns each Tₖ."""
        likelihood = self.likelihood
        if likelihood.kind.quadratic:
            return np.zeros(self.Sigma.shape)
        matrix = likelihood.matrix
        P = self.fit.root
        own = self.own
        leverage = matrix.leverage(P @ A @ transposed(P))
        third, fourth = likelihood.family.higher(likelihood.data, self._eta)
        eta_k = matrix.times(self.directions)  # (R, M, n)
        weights_k = third[:, None] * eta_k
        second = (eta_k * (leverage * fourth)[:, None]) @ transposed(eta_k)
        sources = None
        if own:
            eet = self._own.eet.swapaxes(0, 1)
            weights_k[:, :own] += eet
            mixed = (self._own.eeet * leverage).swapaxes(0, 1) @ transposed(eta_k)
            second[:, :own] += mixed
            second[:, :, :own] += transposed(mixed)
            second[:, :own, :own] += dots(self._own.eett, leverage).transpose(2, 0, 1)
            rows = eta_k[:, :own, None] * eet[:, None]
            rows += self._own.ett.transpose(2, 0, 1, 3)
            sources = matrix.transpose_times(rows) @ P[:, None]
        gradient = matrix.transpose_times(leverage * third)
        self.weight_gradient = times(transposed(P), gradient)
        self.correction = dots(gradient, self.fit.step)
        T = transposed(P)[:, None] @ matrix.gram(weights_k) @ P[:, None]
        self._weights = _ThroughWeights(T, second, sources)
        return T

    def _with_weights(self, value: Array, gradient: Array, hessian: Array) -> Jet:
        """Add what the untaken step and the second derivatives of W contribute."""
        if self._weights is not None:
            hessian += self._weights.second + self._along_second(self.weight_gradient)
        return _jet(value + self.correction, gradient, hessian)

    def _along_second(self, a: Array) -> Array:
        """aᵀ ∂²b/∂αₖ∂αₘ for all k and m."""
        mixed = times(self.Sigma, a[:, None]) @ transposed(self.b_k)
        result = diagonal_matrices(self.is_sp * times(self.b_k, a))
        result -= mixed + transposed(mixed)
        if self._weights is None:
            return result
        through = times(self._weights.T, a[:, None]) @ transposed(self.b_k)
        if self._weights.sources is not None:
            own = self.own
            through[:, own:, :own] = transposed(through[:, :own, own:])
            through[:, :own, :own] += times(self._weights.sources, a[:, None])
        return result - through


def _jet(value: Array, gradient: Array, hessian: Array) -> Jet:
    """Move the axis of responses from first to last."""
    return Jet(value, gradient.T, hessian.transpose(1, 2, 0))  # type: ignore[arg-type]
