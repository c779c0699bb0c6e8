"""What predictions, residuals and summaries ask of a family."""

from __future__ import annotations

from abc import abstractmethod
from math import inf
from typing import ClassVar

import numpy as np

from ...linalg.arrays import Array
from ..observations import Observations
from .traits import Traits

ONE_SIDED_LINKS = ("inverse", "1/mu^2", "sqrt")
"""Links whose inverse is monotone only on one side of η = 0."""

SEARCH_POINTS = 65
"""Values of η between two limits, among which a category's extreme chances are sought."""


class Reporting(Traits):
    """The response scale, and measures of fit."""

    has_r2: ClassVar[bool] = True
    """Whether an adjusted R² means anything."""

    tested_residuals: ClassVar[str] = "deviance"
    """The kind in which the check of a basis looks for a pattern."""

    reports_reml_scale: ClassVar[bool] = False
    """Whether the reported scale is REML's or ML's estimate, rather than Pearson's."""

    def settings(self) -> list[str]:
        """What distinguishes it apart from its link, as ``name=value``."""
        return []

    def describe(self) -> str:
        """Its name and parameters, for a summary."""
        settings = self.settings()
        return f"{self.name}({', '.join(settings)})" if settings else self.name

    def describe_link(self) -> str:
        """Its link, for a summary."""
        return self.link.name

    @property
    def theta(self) -> float | tuple[float, ...] | None:
        """Its own parameters on their natural scale; ``None`` if it has none."""
        return None

    # The response scale

    @abstractmethod
    def mean(self, eta: Array) -> Array:
        """The prediction on the response scale: shape (n,), or (n, R) for R categories."""

    @abstractmethod
    def mean_slope(self, eta: Array) -> Array:
        """The derivative of ``mean`` in η."""

    @property
    def mean_range(self) -> tuple[float, float]:
        """The least and greatest value that the link's inverse may take."""
        return -inf, inf

    @property
    def has_scalar_mean(self) -> bool:
        """Whether ``mean`` is one number for each row, and not one for each category."""
        return not self.is_ordinal

    @property
    def mean_shape(self) -> tuple[int, ...]:
        """The shape of one row's ``mean``."""
        return () if self.has_scalar_mean else self.mean(np.zeros(1)).shape[1:]

    def fitted_values(self, eta: Array) -> Array:
        """One number for each row: the mean, or for categories the latent mean η."""
        return self.mean(eta) if self.has_scalar_mean else eta

    def expected_response(self, eta: Array) -> Array:
        """The mean of what is drawn, which for categories is their number."""
        mean = self.mean(eta)
        return mean if self.has_scalar_mean else mean @ np.arange(1, mean.shape[-1] + 1)

    def within_domain(self, eta: Array, centre: Array) -> Array:
        """Stop η at the edge of the valid values, on the side where ``centre`` lies."""
        if self.link.name in ONE_SIDED_LINKS:
            eta = np.where(eta * centre < 0, np.copysign(0.0, centre), eta)
        link_lower, link_upper = self.link.mean_range
        for end in self.mean_range:
            if link_lower < end < link_upper:
                edge = self.link.link(np.array([float(end)]))
                eta = np.where((eta - edge) * (centre - edge) < 0, edge, eta)
        return eta

    def mean_limits(self, eta: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Carry limits about ``eta`` from the link scale to the response scale."""
        # A middle category's chance rises and then falls, so its extremes may lie inside.
        shares = np.linspace(0, 1, 2 if self.has_scalar_mean else SEARCH_POINTS)
        points = [self.within_domain(lower + s * (upper - lower), eta) for s in shares]
        means = np.array([self.mean(point) for point in [eta, *points]])
        return means.min(axis=0), means.max(axis=0)

    # Measures of fit

    @property
    def plotted_residuals(self) -> str:
        """The kind that diagnostic plots show by default."""
        # The deviance residuals of categories leave a gap around zero however good the fit.
        return "quantile" if self.is_ordinal else "deviance"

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
        """Each row's V′(μ)(y − μ)/V(μ), whose mean corrects Pearson's estimate of scale."""
        return np.zeros_like(eta)
