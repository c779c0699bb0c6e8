"""What fitting and reports ask of a family with K linear predictors.

Each linear predictor gives one parameter of the distribution, through its link. The loss
is the negative log likelihood, in which a prior weight multiplies its row, and φ is 1.
The method is that of Wood, Pya and Säfken (2016), section 3.2.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import fields
from math import inf
from typing import ClassVar

import numpy as np

from ...errors import DataError, GAMError, choose
from ...linalg.arrays import Array, Index
from ..distributions.base import Distribution
from ..links import Identity, Link, resolve_link
from ..observations import Observations
from ..roles.simulation import NoDistribution
from ..roles.traits import Traits
from ..working import Working
from . import derivatives
from .derivatives import WeightDerivatives
from .taylor import Taylor


class DistributionalFamily(Traits):
    """A distribution whose parameters each have a linear predictor.

    A subclass is a frozen dataclass of plain data. It sets ``name``, ``parameter_names``
    and ``link``, and writes `log_density` and `starting_parameters`. It adds
    `outside_support` if some responses are impossible, and `distribution` for quantiles,
    draws and residuals. The rest has defaults, which it may replace with closed forms.

    Throughout, ``eta`` and ``parameters`` have shape (K, n), and a sum over rows adds over
    any split of the rows. The methods run with NumPy's floating-point warnings silenced.
    """

    name: ClassVar[str]

    parameter_names: tuple[str, ...]
    """What each linear predictor gives, once through its link."""

    link: tuple[str, ...]  # type: ignore[assignment]
    """The name of each predictor's link."""

    concave: ClassVar[bool] = False
    """Whether the log density is concave in η, so that a fit has one mode."""

    def __repr__(self) -> str:
        settings = (
            f"{field.name}={getattr(self, field.name)!r}"
            for field in fields(self)  # type: ignore[arg-type]
        )
        return f"{self.name}({', '.join(settings)})"

    # What a family writes

    @abstractmethod
    def log_density(self, y: Array, parameters: Sequence[Taylor]) -> Taylor:
        """Each row's log density, in NumPy's arithmetic, which finds its derivatives."""

    @abstractmethod
    def starting_parameters(self, data: Observations) -> Sequence[float]:
        """Constants that suit a sample, and give every possible response a density."""

    def outside_support(self, y: Array) -> tuple[Index, str]:
        """A mask of impossible responses, and a sentence with the support and the cure."""
        return np.zeros(y.shape[-1], dtype=bool), ""

    # What the steps that it shares with the families of one predictor ask

    needs_marginal_likelihood: ClassVar[bool] = True
    reports_reml_scale: ClassVar[bool] = False
    quadratic: ClassVar[bool] = False
    has_edge: ClassVar[bool] = False
    tested_residuals: ClassVar[str] = "deviance"
    theta: ClassVar[None] = None

    plotted_residuals: ClassVar[str] = "quantile"
    """The others are not normal under the model, so a plot of them is hard to judge."""

    @property
    def fixed_scale(self) -> bool:
        return True

    @property
    def parameters(self) -> Array:
        """None is left to estimate apart from the coefficients."""
        return np.empty(0)

    def describe(self) -> str:
        """Its name, for a summary."""
        return self.name

    def describe_link(self) -> str:
        """Its links, and what the terms that end in .1, .2 and so on belong to."""
        names = [*self.parameter_names[: self.formulas]]
        names[1:] = [f"{name} (.{k})" for k, name in enumerate(names[1:], start=1)]
        if self.classes:
            return f"log odds of {', '.join(names)} against {self.classes[0]}"
        if self.responses > 1:
            return self.link[0]
        pairs = zip(self.link, names, strict=False)
        return ", ".join(f"{link} for {name}" for link, name in pairs)

    @property
    def responses(self) -> int:
        """How many of the formulas, from the first, have a response of their own."""
        return 1

    @property
    def classes(self) -> tuple[str, ...]:
        """The labels of the codes 0, 1, ..., if the response is a class."""
        return ()

    def with_levels(self, levels: Sequence[str]) -> DistributionalFamily:
        """The family for a text or categorical response."""
        return self

    # Its predictors and their links

    @property
    def predictors(self) -> int:
        """K, the number of linear predictors."""
        return len(self.parameter_names)

    @property
    def constant_names(self) -> tuple[str, ...]:
        """The coefficients of the last predictors, if they only ever have an intercept."""
        return ()

    @property
    def formulas(self) -> int:
        """How many of the predictors, from the first, take a formula."""
        return self.predictors - len(self.constant_names)

    @property
    def links(self) -> tuple[Link, ...]:
        """Each predictor's link."""
        return tuple(resolve_link(name) for name in self.link)

    def parameters_at(self, eta: Array) -> Array:
        """The parameters of each row."""
        pairs = zip(self.links, eta, strict=True)
        return np.array([link.inverse(row) for link, row in pairs])

    def expanded(self, eta: Array, order: int) -> list[Taylor]:
        """The parameters as series in η, which puts the links in every derivative."""
        return [
            Taylor.of_variable(k, link.inverse_derivatives(row, order))
            for k, (link, row) in enumerate(zip(self.links, eta, strict=True))
        ]

    def accepts(self, eta: Array) -> bool:
        """Whether every η is in the domain of its link."""
        return all(link.accepts(row) for link, row in zip(self.links, eta, strict=True))

    # Fitting

    def start(self, data: Observations) -> Array:
        """A constant η for each predictor, of shape (K,), from a sample of the rows."""
        parameters = self.starting_parameters(data)
        pairs = zip(self.links, np.array(parameters, dtype=float), strict=True)
        eta = np.array([link.link(value) for link, value in pairs])
        if not np.isfinite(eta).all():
            raise DataError(
                f"The {self.name} family cannot start from the parameters "
                f"{[float(value) for value in parameters]}, which its links do not reach. "
                "Rescale the response, or choose other links."
            )
        return eta

    def losses(self, y: Array, eta: Array, order: int) -> Taylor:
        """The series in η of each row's loss, before its prior weight."""
        return -self.log_density(y, self.expanded(eta, order))

    def working(self, data: Observations, eta: Array) -> Working:
        """The loss, its slope (K, n) and its observed curvature (K, K, n).

        The curvature may be indefinite. The loss is infinite or NaN if any row is outside
        its support.
        """
        size, count = eta.shape
        losses = np.empty(count)
        slope = np.zeros((size, count))
        curvature = np.zeros((size, size, count))
        for rows in derivatives.blocks(count):
            series = self.losses(data.y[..., rows], eta[:, rows], 2)
            losses[rows] = series.value
            derivatives.fill_gradient(series, slope[:, rows])
            derivatives.fill_hessian(series, curvature[..., rows])
        loss = data.total(losses) if self.accepts(eta) else inf
        return Working(loss, data.weigh(slope), data.weigh(curvature))

    def information(self, y: Array, parameters: Array) -> Array:
        """The Fisher information of a row in its parameters, of shape (K, K, n).

        The default is the outer product of the score at ``y``, whose mean it is.
        """
        variables = [Taylor.of_variable(k, [row, 1.0]) for k, row in enumerate(parameters)]
        score = np.zeros(parameters.shape)
        derivatives.fill_gradient(self.log_density(y, variables), score)
        return score[:, None] * score

    def expected(self, data: Observations, eta: Array) -> Array:
        """Positive semidefinite weights of shape (K, K, n), for a safe step."""
        parameters = np.empty(eta.shape)
        slopes = np.empty(eta.shape)
        for k, link in enumerate(self.links):
            parameters[k], slopes[k] = link.inverse_derivatives(eta[k], 1)
        return data.weigh(self.information(data.y, parameters) * slopes * slopes[:, None])

    def weight_derivatives(
        self,
        data: Observations,
        eta: Array,
        directions: Array,
        leverage: Array,
        second_order: bool,
    ) -> WeightDerivatives:
        """What the derivatives of REML need of the loss's third and fourth derivatives.

        Parameters
        ----------
        data : Observations
        eta : ndarray of shape (K, n)
        directions : ndarray of shape (M, K, n)
            The derivatives of η in M outer parameters.
        leverage : ndarray of shape (K, K, n)
            Symmetric in its first two axes.
        second_order : bool
            Whether to find ``slopes`` and ``bend``, which only the Hessian needs.
        """
        pull = np.zeros(eta.shape)
        slopes = np.zeros((len(directions), *leverage.shape)) if second_order else None
        bend = np.zeros(leverage.shape) if second_order else None
        for rows in derivatives.blocks(eta.shape[1]):
            series = self.losses(data.y[..., rows], eta[:, rows], 4 if second_order else 3)
            if not data.unweighted:
                series = series * data.weights[rows]
            derivatives.add_traces(series, 3, leverage[..., rows], pull[:, rows])
            if slopes is not None and bend is not None:
                derivatives.add_slopes(series, directions[..., rows], slopes[..., rows])
                derivatives.add_traces(series, 4, leverage[..., rows], bend[..., rows])
        return WeightDerivatives(slopes, pull, bend)

    # Predictions on the response scale

    @property
    def column_names(self) -> tuple[str, ...]:
        """The names of the C columns of a prediction."""
        return self.parameter_names

    def columns(self, parameters: Sequence[Taylor]) -> Sequence[Taylor]:
        """Those columns, from the parameters."""
        return parameters

    def response(self, eta: Array) -> Array:
        """The prediction on the response scale, of shape (C, n)."""
        return np.array([column.value for column in self.columns(self.expanded(eta, 0))])

    def response_jacobian(self, eta: Array) -> Array:
        """The derivatives of `response` in η, of shape (C, K, n)."""
        columns = self.columns(self.expanded(eta, 1))
        jacobian = np.zeros((len(columns), *eta.shape))
        for column, out in zip(columns, jacobian, strict=True):
            derivatives.fill_gradient(column, out)
        return jacobian

    def has_own_column(self, number: int) -> bool:
        """Whether the column of this number depends on that predictor, and on no other."""
        columns = self.columns(self.expanded(np.ones((self.predictors, 1)), 1))
        if self.classes or number >= len(columns):
            return False
        return [variable for (variable,), _ in columns[number].derivatives(1)] == [number]

    @property
    def column_link(self) -> Link:
        """The scale on which limits are made for a column that several predictors give."""
        return Identity()

    def linked_column(self, eta: Array, number: int) -> tuple[Array, Array]:
        """One column on that scale, and its derivatives in η, of shape (K, n)."""
        value = self.column_link.link(self.response(eta)[number])
        slope = self.column_link.inverse_derivatives(value, 1)[1]
        return value, self.response_jacobian(eta)[number] / slope

    def typical_response(self, eta: Array) -> Array:
        """The mean of each response, or the median in a family that gives no `moments`."""
        if type(self).moments is DistributionalFamily.moments:
            return self.distribution(eta).quantile(np.full(eta.shape[1], 0.5))
        return self.moments(self.parameters_at(eta))[0]

    # Quantiles, draws and quantile residuals

    def distribution(self, eta: Array) -> Distribution:
        """The responses' distribution. After its first axis, ``eta`` has any shape."""
        raise NoDistribution(
            f"The {self.name} family has no quantiles, quantile residuals, random "
            "responses or prediction intervals. Give it a `distribution` method."
        )

    # Likelihood, deviance and residuals

    def log_densities(self, y: Array, parameters: Array) -> Array:
        """Each row's log density, without derivatives."""
        return self.log_density(y, [Taylor({(): row}, 0) for row in parameters]).value

    def log_likelihood(self, data: Observations, eta: Array) -> float:
        """The true log likelihood, with all its constants."""
        return data.total(self.log_densities(data.y, self.parameters_at(eta)))

    def moments(self, parameters: Array) -> tuple[Array, Array]:
        """Each row's mean and standard deviation."""
        raise GAMError(
            f"The {self.name} family has no mean and standard deviation, which these "
            'residuals need. Use residuals("quantile").'
        )

    def unit_deviance(self, y: Array, parameters: Array) -> Array:
        """Each row's deviance before its prior weight: by default, −2 log density."""
        return -2 * self.log_densities(y, parameters)

    def deviance(self, data: Observations, eta: Array) -> Array:
        """Each row's deviance, as mgcv defines it for the family."""
        return data.weigh(self.unit_deviance(data.y, self.parameters_at(eta)))

    def null_statistics(self, y: Array) -> Array:
        """Values of shape (S, n), whose weighted averages over all rows fit the null."""
        return np.atleast_2d(y)

    def null_parameters(self, parameters: Array, averages: Array) -> Array | None:
        """The null model's parameters, given the fit's; ``None`` if it has no null."""
        return None

    def null_deviance(self, data: Observations, eta: Array, averages: Array) -> float:
        """The null model's deviance, from the ``averages`` of `null_statistics`, or NaN."""
        null = self.null_parameters(self.parameters_at(eta), averages)
        if null is None:
            return np.nan
        return data.total(self.unit_deviance(data.y, null))

    def review(self, averages: Array) -> None:
        """Refuse responses whose averages of `null_statistics` rule out a fit."""
        return

    def deviance_signs(self, y: Array, parameters: Array) -> Array:
        """The sign of each deviance residual."""
        return np.sign(y - self.moments(parameters)[0])

    def residuals(self, data: Observations, eta: Array, kind: str) -> Array:
        """``"deviance"``, ``"pearson"`` or ``"response"`` residuals, in the shape of y."""
        choose("kind of residual", kind, ("deviance", "pearson", "response"))
        parameters = self.parameters_at(eta)
        if kind == "deviance":
            sizes = np.sqrt(np.maximum(self.deviance(data, eta), 0))
            return self.deviance_signs(data.y, parameters) * sizes
        mean, spread = self.moments(parameters)
        if kind == "response":
            return data.y - mean
        return (data.y - mean) / spread * np.sqrt(data.weights)


def with_constants(parameters: Array, constants: Array | Sequence[float]) -> Array:
    """A copy in which the first parameters take these values in every row."""
    result = parameters.copy()
    result[: len(constants)] = np.array(constants)[:, None]
    return result
