"""The scales on which predictions are compared, each with its slope in η."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ...errors import GAMError
from ...families import Family
from ...families.roles.reporting import ONE_SIDED_LINKS
from ...formula.calls import bind
from ...linalg.arrays import Array
from ..bands import INTERVAL
from ..model import Model
from ..training import category_labels

KINDS = ("difference", "ratio", "odds_ratio")

SLOPE_STEP = 2.0**-17
"""In η, for a central difference: about the cube root of the rounding error."""

PROBES = np.array([-3.0, 0.5, 3.0])
"""Values of η at which a family's mean is recognised."""


@dataclass(frozen=True)
class Scale:
    """The link or the response scale. For a ratio of either kind, its logarithm.

    Results have the shape (categories, n), with one category for a scalar mean.
    """

    model: Model
    is_response: bool
    kind: str = "difference"

    def __post_init__(self) -> None:
        family = self.model.family
        if self.kind != "difference" and not self.is_response:
            raise GAMError(
                f'kind="{self.kind}" compares means, and means nothing on the link scale. '
                'Use type="response", or kind="difference".'
            )
        is_chance = family.is_ordinal or family.mean_range == (0, 1)
        if self.kind == "odds_ratio" and not (
            is_chance or _has_mean(family, special.expit)
        ):
            raise GAMError(
                f"An odds ratio compares probabilities, which {family.name} does not "
                'predict. Use kind="ratio" or "difference".'
            )

    @property
    def categories(self) -> list[object]:
        """Their labels; none for a scalar."""
        return category_labels(self.model) if self.is_response else []

    def at(self, eta: Array) -> tuple[Array, Array]:
        """The values, and their slopes."""
        family = self.model.family
        if self._is_link:
            return eta[None], np.ones((1, len(eta)))
        mean = np.atleast_2d(family.mean(eta).T)
        slope = np.atleast_2d(family.mean_slope(eta).T)
        if self.kind == "difference":
            return mean, slope
        highest = np.inf if self.kind == "ratio" else 1.0
        if (outside := (mean <= 0) | (mean >= highest)).any():
            wanted = "positive" if self.kind == "ratio" else "strictly between 0 and 1"
            raise GAMError(
                f'kind="{self.kind}" needs means that are {wanted}, but one is '
                f'{mean[outside][0]:.4g}. Use kind="difference".'
            )
        if self.kind == "ratio":
            return np.log(mean), slope / mean
        return special.logit(mean), slope / (mean * (1 - mean))

    def curvature(self, eta: Array) -> Array:
        """The derivative of the slopes."""
        link = self.model.family.link.name
        step = np.full(len(eta), SLOPE_STEP)
        if link in ONE_SIDED_LINKS or "^" in link:  # a power has no natural unit
            step *= np.abs(eta) + np.finfo(float).tiny
        return (self.at(eta + step)[1] - self.at(eta - step)[1]) / (2 * step)

    @property
    def _is_link(self) -> bool:
        """If so η is used as it is, which stays exact where the mean has saturated."""
        inverses = {"ratio": np.exp, "odds_ratio": special.expit}
        if self.kind in inverses:
            return _has_mean(self.model.family, inverses[self.kind])
        return not self.is_response

    def by_category(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        """One table. Categories are the inner level of its columns, as in an interval."""
        if not self.categories:
            return tables[0]
        joined = pd.concat(tables, axis=1, keys=self.categories).swaplevel(axis=1)
        return joined[pd.MultiIndex.from_product([tables[0].columns, self.categories])]


def _has_mean(family: Family, inverse: Callable[[Array], Array]) -> bool:
    with np.errstate(all="ignore"):
        return family.has_scalar_mean and np.allclose(family.mean(PROBES), inverse(PROBES))


def ratio_name(model: Model) -> str:
    """What the exponential of a change in η is; an error where it is nothing."""
    family = model.family
    if family.is_ordinal or _has_mean(family, special.expit):
        return "Odds ratio"
    if family.name == "cox_ph" or family.link.name == "cloglog":
        return "Hazard ratio"
    if family.name == "ziP":  # η is the log of the Poisson part's mean
        return "Rate ratio"
    if _has_mean(family, np.exp):
        is_count = family.whole_numbers or family.name == "quasipoisson"
        return "Rate ratio" if is_count and not family.is_binomial else "Ratio"
    response = model.formula.expressions[model.formula.response[0]]
    if family.link.name == "identity" and response.kind == "call":
        call = bind(response)
        if call.function == "log" and len(call.operands) == 1 and not call.options:
            return "Ratio"
    raise GAMError(
        f"exponentiate=True gives no ratio under the {family.link.name} link. It needs a "
        'log, logit or cloglog link. Leave it out, or use contrast(a, b, kind="ratio").'
    )


def with_p_values(table: pd.DataFrame) -> pd.DataFrame:
    """Add the two-sided normal test of zero. What is exactly zero has none."""
    statistic = table["fit"] / table["se"]
    return table[INTERVAL].assign(p_value=2 * special.ndtr(-statistic.abs()))
