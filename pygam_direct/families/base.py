"""What the engine asks of a family.

A family's negative log likelihood is written ``loss(η, t) / φ − saturated(t, φ)``, where t are its own
parameters on a working scale. For an exponential family the loss is half the deviance. Another family may
split the two as it likes, provided that ``saturated`` does not depend on η.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from numbers import Real
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..errors import GAMError, listing
from ..linalg.arrays import Array, Index
from .links import Link, resolve_link
from .observations import Observations

__all__ = [
    "Family",
    "Observations",
    "ParameterDerivatives",
    "Saturated",
    "Working",
    "checked_number",
]


class Working(NamedTuple):
    """The loss summed over rows, and each row's first two derivatives in η."""

    loss: float
    slope: Array
    curvature: Array
    """The observed (Newton) weights, which may be negative."""


class ParameterDerivatives(NamedTuple):
    """Derivatives of the loss in the family's T parameters. ``e`` is one derivative in η, ``t`` one in t."""

    t: Array  # (T,), summed over rows
    tt: Array  # (T, T), summed over rows
    et: Array  # (T, n)
    eet: Array  # (T, n)
    eeet: Array  # (T, n)
    ett: Array  # (T, T, n)
    eett: Array  # (T, T, n)


class Saturated(NamedTuple):
    """The part of the log likelihood that η does not enter, and its derivatives in (t, log φ)."""

    value: float
    gradient: Array  # (T + 1,)
    hessian: Array  # (T + 1, T + 1)

    @classmethod
    def in_scale(cls, value: float, slope: float = 0.0, bend: float = 0.0) -> Saturated:
        """For a family with no parameters to estimate, from the derivatives in log φ."""
        return cls(
            float(value), np.array([slope], dtype=float), np.array([[bend]], dtype=float)
        )


class Family(ABC):
    """A response distribution with its link. Subclasses are frozen dataclasses of plain data.

    Every sum over rows is additive over any split of the rows. The methods run with NumPy's
    floating-point warnings silenced.
    """

    name: ClassVar[str]
    link: Link

    links: ClassVar[tuple[str, ...] | None] = None
    """The names of the links that it accepts, unless it accepts all."""

    def __post_init__(self) -> None:
        link = resolve_link(self.link)
        if self.links is not None and link.name not in self.links:
            raise GAMError(
                f"The {self.name} family has no {link.name!r} link. Use {listing(self.links)}."
            )
        object.__setattr__(self, "link", link)

    def __repr__(self) -> str:
        return f"{self.name}({', '.join([*self.settings(), f'link={self.link!r}'])})"

    def settings(self) -> list[str]:
        """What distinguishes it apart from its link, as ``name=value``."""
        return []

    def describe(self) -> str:
        """Its name and parameters, for a summary."""
        settings = self.settings()
        return f"{self.name}({', '.join(settings)})" if settings else self.name

    # What kind of family it is

    is_binomial: ClassVar[bool] = False
    """Whether it takes ``cbind``, boolean and two-level factor responses."""

    is_ordinal: ClassVar[bool] = False
    """Whether it takes an ordered categorical response."""

    whole_numbers: ClassVar[bool] = False
    """Whether its responses, or its binomial successes, ought to be counts."""

    has_r2: ClassVar[bool] = True
    """Whether an adjusted R² means anything."""

    reports_reml_scale: ClassVar[bool] = False
    """Whether the reported scale is the one that REML or ML estimated, rather than Pearson's."""

    gaussian_likelihood: ClassVar[bool] = False
    """Whether the likelihood of AIC takes D/n for an unknown scale."""

    @property
    @abstractmethod
    def fixed_scale(self) -> bool:
        """Whether φ is 1 unless the user says otherwise."""

    @property
    def has_likelihood(self) -> bool:
        """False for a quasi family."""
        return True

    @property
    def canonical(self) -> bool:
        """Whether the observed weights are the ones that ``expected`` returns."""
        return False

    @property
    def quadratic(self) -> bool:
        """Whether the loss is exactly quadratic in η: constant variance and the identity link."""
        return False

    @property
    def needs_marginal_likelihood(self) -> bool:
        """Whether only REML and ML can fit it, because its loss is not a plain half deviance."""
        return False

    def with_free_scale(self) -> Family:
        """The family whose ``saturated`` REML and ML use when φ is not 1. It has the same loss."""
        if self.fixed_scale:
            raise GAMError(
                f"The {self.name} family has no scale parameter: its spread is set by its own parameters. "
                "Leave out scale=, or use a family that has one, such as quasipoisson or tw."
            )
        return self

    def with_categories(self, count: int) -> Family:
        """A copy for an ordered response with this many categories. Needed only where ``is_ordinal``."""
        raise NotImplementedError

    # Its own parameters

    @property
    def theta(self) -> float | tuple[float, ...] | None:
        """Its own parameters on their natural scale, fixed or estimated; ``None`` if it has none."""
        return None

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
        """Needed only where T > 0."""
        raise NotImplementedError

    # Fitting

    @abstractmethod
    def outside_support(self, y: Array) -> tuple[Index, str]:
        """A mask of the impossible responses, and a sentence that gives the support and the cure."""

    @abstractmethod
    def start(self, data: Observations, mean: float) -> Array:
        """A finite, valid η near each response, given the weighted ``mean`` of all the responses."""

    @abstractmethod
    def working(self, data: Observations, eta: Array) -> Working:
        """What a step of P-IRLS needs. The loss is infinite or NaN if any η is outside its domain."""

    @abstractmethod
    def higher(self, data: Observations, eta: Array) -> tuple[Array, Array]:
        """The third and fourth derivatives of each row's loss in η."""

    @abstractmethod
    def expected(self, data: Observations, eta: Array) -> Array:
        """The expected (Fisher) weights, which are never negative."""

    def expected_derivatives(self, data: Observations, eta: Array) -> tuple[Array, Array]:
        """The first two derivatives of ``expected`` in η. Needed by UBRE, GCV and GACV."""
        raise NotImplementedError

    def pearson_derivatives(
        self, data: Observations, eta: Array
    ) -> tuple[Array, Array, Array]:
        """Each row's ω(y − μ)²/V(μ), and its first two derivatives in η. Needed by GACV."""
        raise NotImplementedError

    @abstractmethod
    def saturated(self, data: Observations, log_scale: float) -> Saturated:
        """The saturated log likelihood of REML and ML.

        A prior weight divides φ in the Gaussian, Gamma, inverse Gaussian and quasi families, counts trials in
        the binomial, and multiplies the row's log likelihood in the rest. A ``fixed_scale`` family ignores φ.
        """

    # Reporting

    @abstractmethod
    def mean(self, eta: Array) -> Array:
        """The prediction on the response scale: shape (n,), or (n, R) for ordered categories."""

    @abstractmethod
    def mean_slope(self, eta: Array) -> Array:
        """The derivative of ``mean`` in η."""

    @abstractmethod
    def deviance(self, data: Observations, eta: Array) -> Array:
        """Each row's deviance."""

    @abstractmethod
    def log_likelihood(self, data: Observations, eta: Array, scale: float) -> float:
        """The log likelihood that AIC uses; NaN for a quasi family."""

    @abstractmethod
    def residuals(self, data: Observations, eta: Array, kind: str) -> Array:
        """``"deviance"``, ``"pearson"``, ``"response"`` or ``"working"`` residuals."""

    def fletcher_terms(self, data: Observations, eta: Array) -> Array:
        """Each row's V′(μ)(y − μ)/V(μ), whose mean corrects the Pearson estimate of scale."""
        return np.zeros_like(eta)

    @abstractmethod
    def cdf(self, data: Observations, eta: Array, scale: float) -> tuple[Array, Array]:
        """P(Y < y) and P(Y ≤ y) for each row."""

    @abstractmethod
    def draw(
        self, eta: Array, weights: Array, scale: float, rng: np.random.Generator
    ) -> Array:
        """A random response for each η. ``weights`` broadcasts against ``eta``, which has any shape."""


def checked_number(
    value: object, what: str, lower: float, upper: float, cure: str = ""
) -> float:
    """Return an argument as a float if it lies strictly between its limits, and raise an error if not."""
    if (
        isinstance(value, Real)
        and not isinstance(value, bool)
        and lower < float(value) < upper
    ):
        return float(value)
    limits = [f" above {lower:g}"] * (lower > -np.inf) + [f" below {upper:g}"] * (
        upper < np.inf
    )
    raise GAMError(
        f"{what} must be a finite number{' and'.join(limits)}, not {value!r}. {cure}".rstrip()
    )
