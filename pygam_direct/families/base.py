"""A family: what fitting, reporting and simulation ask of it, put together."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import ClassVar

import numpy as np

from ..errors import GAMError, listing
from ..linalg.arrays import Array
from .links import resolve_link
from .observations import Observations
from .roles.fitting import Fitting
from .roles.simulation import Simulation
from .working import ParameterDerivatives, Saturated, Working

__all__ = [
    "Family",
    "Observations",
    "ParameterDerivatives",
    "Saturated",
    "Working",
    "checked_number",
]

DIFFERENCE_STEP = 1e-4
"""In η. It balances the truncation and the rounding of a second difference."""


class Family(Fitting, Simulation):
    """A response distribution with its link. Subclasses are frozen dataclasses.

    Every sum over rows is additive over any split of the rows. The methods run with
    NumPy's floating-point warnings silenced.
    """

    links: ClassVar[tuple[str, ...] | None] = None
    """The names of the links that it accepts, unless it accepts all."""

    def __post_init__(self) -> None:
        link = resolve_link(self.link)
        if self.links is not None and link.name not in self.links:
            raise GAMError(
                f"The {self.name} family has no {link.name!r} link. "
                f"Use {listing(self.links)}."
            )
        object.__setattr__(self, "link", link)

    def __repr__(self) -> str:
        return f"{self.name}({', '.join([*self.settings(), f'link={self.link!r}'])})"

    def with_free_scale(self) -> Family:
        """The family with the same loss that REML and ML use when φ is not 1."""
        if self.fixed_scale:
            raise GAMError(
                f"The {self.name} family has no scale parameter: its spread is set by its "
                "own parameters. Leave out scale=, or use a family that has one, such as "
                "quasipoisson or tw."
            )
        return self

    def with_categories(self, count: int) -> Family:
        """The family for an ordered response with this many categories."""
        return self

    # For UBRE, GCV and GACV. An exponential family has these exactly.

    def expected_derivatives(self, data: Observations, eta: Array) -> tuple[Array, Array]:
        """The first two derivatives of ``expected`` in η."""
        return _differences(lambda at: self.expected(data, at), eta)[1:]

    def pearson_derivatives(
        self, data: Observations, eta: Array
    ) -> tuple[Array, Array, Array]:
        """Each row's ω(y − μ)²/V(μ), and its first two derivatives in η."""
        return _differences(lambda at: self.residuals(data, at, "pearson") ** 2, eta)


def _differences(
    function: Callable[[Array], Array], eta: Array
) -> tuple[Array, Array, Array]:
    """A function of each row's η, with its first and second central differences."""
    step = DIFFERENCE_STEP
    below, value, above = (function(eta + shift) for shift in (-step, 0.0, step))
    return value, (above - below) / (2 * step), (above - 2 * value + below) / step**2


def checked_number(
    value: object, what: str, lower: float, upper: float, cure: str = ""
) -> float:
    """An argument as a float, if it lies strictly between its limits; else an error."""
    if (
        isinstance(value, Real)
        and not isinstance(value, bool)
        and lower < float(value) < upper
    ):
        return float(value)
    limits = []
    if lower > -np.inf:
        limits.append(f" above {lower:g}")
    if upper < np.inf:
        limits.append(f" below {upper:g}")
    message = f"{what} must be a finite number{' and'.join(limits)}, not {value!r}. {cure}"
    raise GAMError(message.rstrip())
