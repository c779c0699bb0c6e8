"""Responses that are only known to lie between two limits."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...errors import DataError
from ...linalg.arrays import Array, Index
from ..observations import Observations


@dataclass(frozen=True, eq=False)
class CensoredObservations(Observations):
    """Rows with limits, which are equal for an exact value.

    ``y`` is the midpoint, or the finite limit of an open interval. It places the row in a
    plot, and the likelihood never reads it.
    """

    lower: Array = field(kw_only=True)
    upper: Array = field(kw_only=True)

    @classmethod
    def between(cls, first: Array, second: Array, weights: Array) -> CensoredObservations:
        """From limits in either order. ``y`` is infinite where both of them are."""
        lower = np.minimum(first, second)
        upper = np.maximum(first, second)
        low = np.where(np.isinf(lower), upper, lower)
        high = np.where(np.isinf(upper), low, upper)
        return cls(low / 2 + high / 2, weights, lower=lower, upper=upper)

    def take(self, rows: Index) -> CensoredObservations:
        return CensoredObservations(
            self.y[rows], self.weights[rows], lower=self.lower[rows], upper=self.upper[rows]
        )


def limits_of(data: Observations) -> tuple[Array, Array]:
    """The lower and upper limits. A plain response is exact, and so is both."""
    if isinstance(data, CensoredObservations):
        return data.lower, data.upper
    return data.y, data.y


def review_limits(data: CensoredObservations, name: str, needs_variation: bool) -> None:
    """Refuse limits whose likelihood has no maximum.

    ``needs_variation`` says that σ is to be estimated, and that no offset tells of it.
    """
    for side, limits in (("left", data.lower), ("right", data.upper)):
        if np.isinf(limits).all():
            raise DataError(
                f"The response {name} is {side}-censored in every row, so its mean has no "
                "finite estimate. Give an exact value as two equal limits."
            )
    shared = data.lower.max()
    if needs_variation and shared <= data.upper.min():
        raise DataError(
            f"The response {name} could be {shared:g} in every row, so its standard "
            "deviation has no estimate. Check the limits, or fix it with cnorm(theta=)."
        )


def censoring_checksum(data: Observations) -> float:
    """A sum over rows that is zero without censoring, and changes with its kind or width.

    It tells a censored response from one with the limits put in place of the values, whose
    likelihood is on another scale.
    """
    if not isinstance(data, CensoredObservations):
        return 0.0
    rows = data.take(data.lower < data.upper)
    codes = 1 + np.isinf(rows.upper) + np.arctan(rows.upper - rows.lower)
    return float(rows.weights @ codes)
