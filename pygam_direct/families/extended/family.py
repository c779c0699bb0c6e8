"""What the families with parameters of their own have in common."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf, nan
from numbers import Real
from typing import Self

import numpy as np

from ...errors import GAMError, choose
from ...linalg.arrays import Array
from ..base import Family, ParameterDerivatives, Saturated, Working, checked_number
from ..calculus import Tower
from ..exponential.family import RESIDUALS, filled, working_residuals
from ..links import Link
from ..observations import Observations
from ..roles.simulation import LikelihoodByDensity

ROW_TOLERANCE = 1e-14
"""A fall in one row's loss that is not worth another step."""


def fixed_or_start(
    theta: object, what: str, lower: float, upper: float
) -> tuple[float | None, bool]:
    """Read mgcv's convention: a positive value is fixed, and a negative one is a start.

    Returns the value, or ``None`` if there is none (as zero also says), and whether to
    estimate it.
    """
    number = (
        float(theta) if isinstance(theta, Real) and not isinstance(theta, bool) else None
    )
    if theta is None or number == 0:
        return None, True
    cure = "Leave it out to estimate it, or give minus a starting value."
    free = number is not None and number < 0
    return checked_number(
        -number if number and free else theta, what, lower, upper, cure
    ), free


def one_parameter(
    data: Observations,
    first: float,
    second: float,
    once: Sequence[Array],
    twice: Sequence[Array],
) -> ParameterDerivatives:
    """Pack two totals, and the unweighted η-derivatives of each row's share of them."""
    et, eet, eeet = (data.weigh(entry)[None] for entry in once)
    ett, eett = (data.weigh(entry)[None, None] for entry in twice)
    return ParameterDerivatives(
        np.array([first]), np.array([[second]]), et, eet, eeet, ett, eett
    )


def several_parameters(
    data: Observations, once: Array, twice: Array
) -> ParameterDerivatives:
    """Pack unweighted towers in η of derivatives in t: (4, T, n) and (3, T, T, n)."""
    once = data.weigh(once)
    twice = data.weigh(twice)
    totals = once[0].sum(axis=-1), twice[0].sum(axis=-1)
    return ParameterDerivatives(*totals, once[1], once[2], once[3], twice[1], twice[2])


def least_of_rows(losses: Callable[[Array], Tower], eta: Array) -> Array:
    """Minimise each row's loss over its η, given it, its slope and a curvature > 0."""
    step = np.zeros_like(eta)
    reach = np.ones_like(eta)
    for _ in range(200):
        value, slope, curvature = losses(eta)
        # A step that passed the minimum brackets it; one that was cut short may grow.
        reach = np.where(
            step * slope < 0, np.abs(step) / 2, np.maximum(reach, 1.2 * np.abs(step))
        )
        step = np.clip(
            np.where(slope == 0, 0.0, slope / np.maximum(curvature, 0)), -reach, reach
        )
        if not (step * slope > ROW_TOLERANCE).any():
            break
        eta = eta - step
    return value


def numbers(theta: object, what: str, count: int | None = None) -> list[float]:
    """Read an argument that holds several finite numbers."""
    values = np.atleast_1d(np.asarray(theta, dtype=object))
    if values.ndim > 1 or (count is not None and len(values) != count):
        raise GAMError(
            f"{what} must be a list of {count or 'plain'} numbers, not {theta!r}."
        )
    return [checked_number(value, f"Each entry of {what}", -inf, inf) for value in values]


@dataclass(frozen=True, repr=False)
class LikelihoodFamily(LikelihoodByDensity, Family):
    """A family that is not exponential, and differentiates its own log likelihood.

    Its scale is 1, and a prior weight multiplies a row's log likelihood.

    Attributes
    ----------
    values : tuple of float
        The parameters on their working scale.
    free : bool
        Whether they are to be estimated.
    unset : bool
        Whether they are still placeholders.
    """

    link: Link
    values: tuple[float, ...]
    free: bool = True
    unset: bool = False

    @abstractmethod
    def losses(self, data: Observations, eta: Array, order: int) -> Tower:
        """Each row's loss at unit weight, and its derivatives in η."""

    @abstractmethod
    def least_losses(self, data: Observations) -> Array | float:
        """The losses that the deviance is measured from."""

    @abstractmethod
    def variances(self, eta: Array) -> Array | float:
        """The divisor of squared Pearson residuals."""

    @property
    def fixed_scale(self) -> bool:
        return True

    @property
    def needs_marginal_likelihood(self) -> bool:
        return True

    @property
    def parameters(self) -> Array:
        return np.array(self.values if self.free else ())

    @abstractmethod
    def bounds(self) -> list[tuple[float, float]]:
        """The working infinities of each of ``values``."""

    @property
    def parameter_bounds(self) -> Array:
        return np.reshape(self.bounds() if self.free else [], (-1, 2)).T

    def with_parameters(self, parameters: Array) -> Self:
        return (
            replace(self, values=tuple(map(float, parameters)), unset=False)
            if self.free
            else self
        )

    def starting_values(self, data: Observations) -> Sequence[float]:
        """Working parameters that suit the data."""
        return self.values

    def started(self, data: Observations) -> Self:
        if not self.free:
            return self
        values = self.starting_values(data) if self.unset else self.values
        return self.with_parameters(np.clip(values, *self.parameter_bounds))

    def constant(self, value: float) -> Saturated:
        """A saturated log likelihood that no parameter enters."""
        size = len(self.parameters) + 1
        return Saturated(value, np.zeros(size), np.zeros((size, size)))

    def working(self, data: Observations, eta: Array) -> Working:
        losses, slope, curvature = self.losses(data, eta, 2)
        loss = data.total(losses) if self.link.accepts(eta) else nan
        return Working(loss, data.weigh(slope), data.weigh(curvature))

    def higher(self, data: Observations, eta: Array) -> tuple[Array, Array]:
        *_, third, fourth = self.losses(data, eta, 4)
        return data.weigh(third), data.weigh(fourth)

    def mean(self, eta: Array) -> Array:
        return self.link.inverse(eta)

    def mean_slope(self, eta: Array) -> Array:
        return filled(self.link.inverse_derivatives(eta, 1)[1], eta)

    def deviance(self, data: Observations, eta: Array) -> Array:
        return data.weigh(
            2 * np.maximum(self.losses(data, eta, 0)[0] - self.least_losses(data), 0)
        )

    def edge_responses(self, eta: Array) -> Array | None:
        return None

    def errors(self, data: Observations, eta: Array) -> Array:
        """The response residuals."""
        return data.y - self.mean(eta)

    def residuals(self, data: Observations, eta: Array, kind: str) -> Array:
        errors = self.errors(data, eta)
        if choose("type of residual", kind, RESIDUALS) == "deviance":
            return np.sign(errors) * np.sqrt(self.deviance(data, eta))
        if kind == "pearson":
            return errors * np.sqrt(data.weights / self.variances(eta))
        return errors if kind == "response" else working_residuals(self, data, eta)
