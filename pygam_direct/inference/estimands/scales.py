"""The scales on which predictions are compared, each with its slopes in η."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from ...errors import GAMError
from ...families import Family
from ...families.quantile import Quantile
from ...families.roles.reporting import ONE_SIDED_LINKS
from ...frame.columns import Columns
from ...linalg.arrays import Array, Index, Matrix
from ..bands import INTERVAL, Band, Linearised, intervals
from ..covariance import rows_at
from ..model import Model
from ..several.prediction import combined_rows, family_of
from ..training import category_labels, response_name

KINDS = ("difference", "ratio", "odds_ratio")

SLOPE_STEP = 2.0**-17
"""In η, for a central difference: about the cube root of the rounding error."""

PROBES = np.array([-3.0, 0.5, 3.0])
"""Values of η at which a family's mean is recognised."""


@dataclass(frozen=True)
class Scale:
    """The link or the response scale. For a ratio of either kind, its logarithm.

    There are n rows, K linear predictors and C categories, with C = 1 for a scalar.
    """

    model: Model
    is_response: bool
    kind: str = "difference"
    parameter: int = 0
    """The position among a prediction's columns, where there are several predictors."""

    def __post_init__(self) -> None:
        if self.kind != "difference" and not self.is_response:
            raise GAMError(
                f'kind="{self.kind}" compares means, and means nothing on the link scale. '
                'Use type="response", or kind="difference".'
            )
        if self.kind == "odds_ratio" and not self._is_chance:
            raise GAMError(
                f"An odds ratio compares probabilities, which {self.model.family.name} "
                "does "
                'not predict. Use kind="ratio" or "difference".'
            )

    @property
    def categories(self) -> list[object]:
        """Their labels; none for a scalar."""
        return category_labels(self.model) if self.is_response else []

    @property
    def response_labels(self) -> tuple[str, ...]:
        """The parts of the response that a prediction reads, as survival does the time."""
        return ()

    @property
    def name(self) -> str:
        """What is predicted, in words."""
        return self._response_name if self.is_response else self._link_name

    @property
    def comparison(self) -> str:
        """What a contrast is, in words."""
        kinds = {
            "difference": "Difference in",
            "ratio": "Ratio of",
            "odds_ratio": "Odds ratio of",
        }
        return f"{kinds[self.kind]} {self.name}"

    def predictions(
        self, columns: Columns, count: int, exclude: Sequence[str] = ()
    ) -> list[Linearised]:
        """Those of some rows, for each category."""
        rows, eta = self._predictors(columns, count, exclude)
        return [
            Linearised(value, combined_rows(rows, slopes))
            for value, slopes in zip(*self._at(eta), strict=True)
        ]

    def slopes(
        self, columns: Columns, count: int, row_slopes: list[Matrix], offset_slopes: Array
    ) -> list[Linearised]:
        """Their derivatives in a covariate, from those of each predictor's rows and offset.

        With one predictor the derivative is μ′(η)η′, and so its gradient is μ″η′x + μ′x′.
        """
        rows, eta = self._predictors(columns, count, ())
        beta = self.model.posterior.beta
        eta_slopes = np.array([own @ beta for own in row_slopes]) + offset_slopes
        return [
            Linearised(
                (first * eta_slopes).sum(axis=0),
                combined_rows(rows, second) + combined_rows(row_slopes, first),
            )
            for first, second in zip(
                self._at(eta)[1], self._curvature(eta, eta_slopes), strict=True
            )
        ]

    def tested(
        self, function: Callable[[Index], Linearised], count: int, band: Band
    ) -> pd.DataFrame:
        """Intervals, and the two-sided normal test of zero. An exact zero has none."""
        table = intervals(self.model, function, count, band)
        statistic = table["fit"] / table["se"]
        return table[INTERVAL].assign(p_value=2 * scipy.special.ndtr(-statistic.abs()))

    def by_category(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        """One table. Categories are the inner level of its columns, as in an interval."""
        if not self.categories:
            return tables[0]
        joined = pd.concat(tables, axis=1, keys=self.categories).swaplevel(axis=1)
        return joined[pd.MultiIndex.from_product([tables[0].columns, self.categories])]

    def _predictors(
        self, columns: Columns, count: int, exclude: Sequence[str]
    ) -> tuple[list[Matrix], Array]:
        """Each one's rows of the model matrix, and η, of shape (K, n)."""
        predictors = self.model.predictors
        rows = [rows_at(own, columns, count, exclude) for own in predictors]
        offsets = np.array([own.terms.offset(columns, count) for own in predictors])
        return rows, np.array([own @ self.model.posterior.beta for own in rows]) + offsets

    def _at(self, eta: Array) -> tuple[Array, Array]:
        """The values, of shape (C, n), and their slopes, of shape (C, K, n)."""
        if self._is_link:
            slopes = np.zeros((1, *eta.shape))
            slopes[0, self.parameter] = 1
            return eta[[self.parameter]], slopes
        mean, slopes = self._response(eta)
        if self.kind == "difference":
            return mean, slopes
        highest = np.inf if self.kind == "ratio" else 1.0
        if (outside := (mean <= 0) | (mean >= highest)).any():
            wanted = "positive" if self.kind == "ratio" else "strictly between 0 and 1"
            raise GAMError(
                f'kind="{self.kind}" needs predictions that are {wanted}, but one is '
                f'{mean[outside][0]:.4g}. Use kind="difference".'
            )
        if self.kind == "ratio":
            return np.log(mean), slopes / mean[:, None]
        return scipy.special.logit(mean), slopes / (mean * (1 - mean))[:, None]

    def _curvature(self, eta: Array, direction: Array) -> Array:
        """The derivative of the slopes as η moves in a direction."""
        total = np.zeros((len(self.categories) or 1, *eta.shape))
        for number, link in enumerate(self._links):
            step = np.zeros(eta.shape)
            step[number] = SLOPE_STEP
            if link in ONE_SIDED_LINKS or "^" in link:  # a power has no natural unit
                step[number] *= np.abs(eta[number]) + np.finfo(float).tiny
            change = self._at(eta + step)[1] - self._at(eta - step)[1]
            total += change / (2 * step[number]) * direction[number]
        return total

    # What differs among the kinds of family

    @property
    def _response_name(self) -> str:
        family = self.model.family
        quantity = "mean" if family.has_scalar_mean else "probability"
        if isinstance(family, Quantile):
            quantity = f"{family.tau:g} quantile"
        return f"{quantity} of {response_name(self.model)}"

    @property
    def _link_name(self) -> str:
        return "linear predictor"

    def _response(self, eta: Array) -> tuple[Array, Array]:
        family = self.model.family
        mean = np.atleast_2d(family.mean(eta[0]).T)
        return mean, np.atleast_2d(family.mean_slope(eta[0]).T)[:, None]

    @property
    def _links(self) -> list[str]:
        return [self.model.family.link.name]

    @property
    def _is_chance(self) -> bool:
        family = self.model.family
        if family.is_ordinal or family.mean_range == (0, 1):
            return True
        return has_mean(family, scipy.special.expit)

    @property
    def _is_link(self) -> bool:
        """If so η is used as it is, which stays exact where the mean has saturated."""
        inverses = {"ratio": np.exp, "odds_ratio": scipy.special.expit}
        if self.kind in inverses:
            return has_mean(self.model.family, inverses[self.kind])
        return not self.is_response


class ParameterScale(Scale):
    """One column of the prediction of a model with several linear predictors."""

    @property
    def categories(self) -> list[object]:
        return []

    @property
    def _response_name(self) -> str:
        family = family_of(self.model)
        column = family.column_names[self.parameter]
        responses = self.model.formula.response
        if family.classes:
            return f"probability of {responses[0]} = {column}"
        quantity = column.partition(".")[0].replace("_", " ")
        return f"{quantity} of {responses[min(self.parameter, len(responses) - 1)]}"

    @property
    def _link_name(self) -> str:
        return (
            f"linear predictor of {family_of(self.model).parameter_names[self.parameter]}"
        )

    def _response(self, eta: Array) -> tuple[Array, Array]:
        family = family_of(self.model)
        column = [self.parameter]
        return family.response(eta)[column], family.response_jacobian(eta)[column]

    @property
    def _links(self) -> list[str]:
        return [link.name for link in family_of(self.model).links]

    @property
    def _is_chance(self) -> bool:
        return bool(family_of(self.model).classes)

    @property
    def _is_link(self) -> bool:
        return not self.is_response


def has_mean(family: Family, inverse: Callable[[Array], Array]) -> bool:
    """Whether the mean is this function of η."""
    with np.errstate(all="ignore"):
        return family.has_scalar_mean and np.allclose(family.mean(PROBES), inverse(PROBES))
