"""What the engine may ask of a likelihood: a loss, and its derivatives in the coefficients.

The negative log likelihood is ``loss(β, t) / φ − saturated(t, φ)``, where t are the
family's own parameters. For an exponential family the loss is half the deviance.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..families.working import Saturated
from ..linalg.arrays import Array
from ..linalg.factor import CrossProduct, Factor, Whitened
from ..linalg.symmetric import Symmetric, downdated


class Expansion(NamedTuple):
    """The loss to second order about β. Its Hessian is XᵀWX, with the observed weights."""

    beta: Array
    loss: float
    gradient: Array
    information: CrossProduct


class Start(NamedTuple):
    """What is known before there are any coefficients."""

    information: CrossProduct
    """XᵀWX at the family's starting values. No weight is negative."""
    mean_weight: float
    signal: float
    """The size of the responses, in the units of the loss."""


class ParameterSums(NamedTuple):
    """The derivatives of the loss in the family's T parameters."""

    gradient: Array  # (T,)
    hessian: Array  # (T, T)
    mixed: Array  # (T, q), once in t and once in β


class TraceRequest(NamedTuple):
    """A trace tr(AKᵀWK), with K = XP, that is to be differentiated through W alone."""

    factor: Factor
    """Whose root is P."""
    directions: Array
    """The derivatives of β in the M outer parameters, of shape (M, q)."""
    second_order: bool
    inner: Whitened | None = None
    """A, as a stack of one. ``None`` is the identity."""
    excluded: Array | None = None
    """Orthonormal whitened rows Q, where A = I − QᵀQ."""
    expected: bool = False
    """Whether W is the expected weights, and they differ from the observed ones."""
    pearson: bool = False
    """Whether the Pearson statistic is wanted from the same pass."""

    def inverse(self) -> Symmetric:
        """PAPᵀ."""
        inverse = self.factor.inverse(self.inner)
        if self.excluded is None:
            return inverse
        return downdated(inverse, self.factor.colour(self.excluded))


class PearsonSums(NamedTuple):
    """The Pearson statistic and its derivatives."""

    value: float
    gradient: Array  # (q,)
    along: Array  # (M, M), twice along the directions of β


class WeightSums(NamedTuple):
    """How a trace moves with the outer parameters α. Here u is the diagonal of KAKᵀ."""

    first: Array
    """Σ u ∂W/∂αₖ, of shape (M,)."""
    gradient: Array
    """Xᵀ(uW′), the gradient in β. Second derivatives of β enter through this alone."""
    second: Array | None = None
    """Σ u ∂²W/∂αₖ∂αₘ less the part that ``gradient`` gives, of shape (M, M)."""
    grams: Whitened | None = None
    """Kᵀ(∂W/∂αₖ)K, which is the paper's KᵀTₖK."""
    sources: Array | None = None
    """The part of the equations for ∂²β/∂αₖ∂αₘ that ``grams`` does not hold."""
    pearson: PearsonSums | None = None


class Likelihood(ABC):
    """A family on some rows. A subclass writes the four abstract members."""

    count: int
    """n, the number of rows."""

    quadratic = False
    """Whether the loss is a sum of squares."""

    constant_weights = False
    """Whether W does not depend on β, so that one Newton step is exact."""

    canonical = False
    """Whether the expected weights are the observed ones."""

    multimodal = False
    """Whether the penalised loss may have saddles, and several minima."""

    normal_scale = False
    """Whether φ enters as it does in a Gaussian likelihood."""

    @property
    @abstractmethod
    def start(self) -> Start:
        """The first working model."""

    @abstractmethod
    def starting_coefficients(self, factor: Factor) -> Iterator[Array]:
        """Guesses at β, best first. ``factor`` is of the start's information plus S."""

    @abstractmethod
    def expand(self, beta: Array, known: CrossProduct | None = None) -> Expansion | None:
        """The loss about β, or ``None`` outside its domain. ``known`` is its Hessian."""

    @abstractmethod
    def weight_sums(self, beta: Array, request: TraceRequest) -> WeightSums:
        """All the row sums of the paper's appendices A to C, in one pass."""

    def expected(self, at: Expansion) -> CrossProduct:
        """A Hessian with no negative eigenvalue, for a safe step and for τ."""
        return at.information

    def for_starting(self) -> Likelihood:
        """The one whose working models are to guide the search toward its start."""
        return self

    def posterior_information(self, at: Expansion) -> CrossProduct:
        """The H behind the covariance and the degrees of freedom."""
        return self.expected(at)

    def saturated(self, log_scale: float) -> Saturated:
        """The part of the log likelihood that does not depend on β."""
        return Saturated.in_scale(0.0)

    def advice_on_starting(self) -> str:
        """What to tell the user if none of the starting coefficients is valid."""
        return "The likelihood is not finite at any starting value. Rescale the response."

    # The family's own parameters

    @property
    def parameters(self) -> Array:
        """The T parameters that are to be estimated."""
        return np.empty(0)

    @property
    def parameter_bounds(self) -> Array:
        """Their lower and upper bounds, of shape (2, T)."""
        return np.empty((2, 0))

    def with_parameters(self, parameters: Array) -> Likelihood:
        """The same rows at other values of them."""
        return self

    def parameter_sums(self, beta: Array) -> ParameterSums:
        """The loss's derivatives in them."""
        return ParameterSums(np.empty(0), np.empty((0, 0)), np.empty((0, len(beta))))
