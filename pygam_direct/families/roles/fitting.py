"""What the engine asks of a family.

A family's negative log likelihood is written ``loss(η, t) / φ − saturated(t, φ)``, where t
are its own parameters on a working scale. For an exponential family the loss is half the
deviance. Another may split the two as it likes, if ``saturated`` does not depend on η.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import Self

import numpy as np

from ...linalg.arrays import Array
from ..observations import Observations
from ..working import ParameterDerivatives, Saturated, Working
from .traits import Traits


class Fitting(Traits):
    """The loss, its derivatives, and the parameters to estimate."""

    @property
    def canonical(self) -> bool:
        """Whether the observed weights are the ones that ``expected`` returns."""
        return False

    @property
    def constant_expected(self) -> bool:
        """Whether ``expected`` returns the same weights at every η."""
        return False

    @property
    def quadratic(self) -> bool:
        """Whether the loss is quadratic in η: constant variance and the identity link."""
        return False

    @property
    def needs_marginal_likelihood(self) -> bool:
        """Whether only REML and ML can fit it, as its loss is no plain half deviance."""
        return False

    # Its own parameters

    @property
    def parameters(self) -> Array:
        """The T parameters that are to be estimated, on their working scale."""
        return np.empty(0)

    @property
    def parameter_bounds(self) -> Array:
        """Their working infinities, of shape (2, T): lower, then upper."""
        return np.empty((2, 0))

    def with_parameters(self, parameters: Array) -> Self:
        """A copy at other working parameters."""
        return self

    def started(self, data: Observations) -> Self:
        """A copy with starting parameters that suit the data, or a sample of them."""
        return self

    def parameter_derivatives(self, data: Observations, eta: Array) -> ParameterDerivatives:
        """The derivatives of the loss in the T parameters, which are empty for T = 0."""
        once = np.empty((0, len(eta)))
        twice = np.empty((0, 0, len(eta)))
        return ParameterDerivatives(
            np.empty(0), np.empty((0, 0)), once, once, once, twice, twice
        )

    # The loss

    @abstractmethod
    def start(self, data: Observations, mean: float) -> Array:
        """A finite, valid η near each response, given their overall weighted ``mean``."""

    @abstractmethod
    def working(self, data: Observations, eta: Array) -> Working:
        """What a step of P-IRLS needs. The loss is not finite if any η is invalid."""

    @abstractmethod
    def higher(self, data: Observations, eta: Array) -> tuple[Array, Array]:
        """The third and fourth derivatives of each row's loss in η."""

    @abstractmethod
    def expected(self, data: Observations, eta: Array) -> Array:
        """The expected (Fisher) weights, which are never negative."""

    @abstractmethod
    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        """The saturated log likelihood of REML and ML.

        A prior weight divides φ in the Gaussian, Gamma, inverse Gaussian and quasi
        families, counts trials in the binomial, is the exposure of a rate, and otherwise
        multiplies the row's log likelihood. A ``fixed_scale`` family ignores φ.
        """
