"""A sum over rows of a loss in one linear predictor."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...errors import DataError
from ...families import Family, Observations
from ...families.working import Saturated
from ...linalg.arrays import Array
from ...linalg.dense_factor import DenseWhitened
from ...linalg.factor import CrossProduct, Factor, Whitened
from ...linalg.symmetric import Symmetric
from ..likelihood import (
    Expansion,
    Likelihood,
    ParameterSums,
    Start,
    TraceRequest,
    WeightSums,
)
from . import sums
from .block import CountedRows, Sizes

STRETCHES = 4.0 ** np.arange(12)
"""An offset that the model cannot absorb may need a constant far from the domain's edge."""


class RowLikelihood(Likelihood):
    """The loss of a family with one linear predictor."""

    def __init__(self, rows: CountedRows, family: Family, sizes: Sizes) -> None:
        self.rows = rows
        self.family = family
        self.sizes = sizes
        self.count = sizes.count
        self.quadratic = family.quadratic
        self.canonical = family.canonical
        self.normal_scale = family.gaussian_likelihood or not family.has_likelihood

    @cached_property
    def _working_model(self) -> sums.WorkingModel:
        model = self.rows.total(sums.working_model, self.family, self.sizes.mean)
        if not np.isfinite(model.information.trace() + model.response.sum() + model.signal):
            raise DataError(
                "The data overflow double precision. Rescale the response, weights or "
                "covariates."
            )
        return model

    @cached_property
    def start(self) -> Start:
        model = self._working_model
        information = self._with_roots(model.information, None, expected=True)
        return Start(information, model.weight / self.count, model.signal)

    def starting_coefficients(self, factor: Factor) -> Iterator[Array]:
        """The solution of the first working model, then ones that make η constant."""
        model = self._working_model
        yield factor.solve(model.response)
        average = Observations(np.array([self.sizes.mean]), np.ones(1))
        level = float(self.family.start(average, self.sizes.mean)[0])
        constant = factor.solve(model.constant)
        offset = factor.solve(model.offset)
        for stretch in STRETCHES:
            yield stretch * level * constant - offset

    def advice_on_starting(self) -> str:
        return (
            f"No coefficients were found that keep every mean of the {self.family.name} "
            f"family valid under the {self.family.link.name} link. Add an intercept, check "
            "the size of the offset and the response, or use a link such as log or logit "
            "that cannot leave its range."
        )

    def _with_roots(
        self, matrix: Symmetric, beta: Array | None, expected: bool
    ) -> CrossProduct:
        """Wrap a sum XᵀWX. ``beta`` is ``None`` at the family's starting values."""
        rows = self.rows
        arguments = (self.family, beta, expected, self.sizes.mean)

        def roots() -> tuple[Array, Array]:
            positive, negative = rows.total(sums.roots, *arguments)
            return positive.R, negative.R

        return CrossProduct(matrix, roots)

    def expand(self, beta: Array, known: CrossProduct | None = None) -> Expansion | None:
        loss, gradient, hessian = self.rows.total(
            sums.expansion, self.family, beta, known is None
        )
        if not math.isfinite(loss + gradient.sum()):
            return None
        if known is None:
            if hessian is None or not math.isfinite(hessian.trace()):
                return None
            known = self._with_roots(hessian, beta, expected=False)
        return Expansion(beta, float(loss), gradient, known)

    def expected(self, at: Expansion) -> CrossProduct:
        if self.canonical:
            return at.information
        if self.family.constant_expected:
            return self.start.information
        matrix = self.rows.total(sums.expected_information, self.family, at.beta)
        return self._with_roots(matrix, at.beta, expected=True)

    def weight_sums(self, beta: Array, request: TraceRequest) -> WeightSums:
        wanted = sums.Wanted(request.second_order, request.expected, request.pearson)
        arguments = (self.family, beta, request.directions, wanted)
        if request.expected and self.family.constant_expected:
            return self.rows.total(sums.constant_weight_sums, *arguments)
        factor = request.factor
        count = len(request.directions) if request.second_order else 0
        whitened_rows = factor.prefers_whitened_rows(self.count, count)
        products: sums.Products
        if whitened_rows:
            products = sums.ByWhitenedRows.of(request)
        else:
            products = sums.ByInverse(request.inverse())
        total, stack = self.rows.total(sums.weight_sums, *arguments, products)
        if stack is None:
            return total
        grams: Whitened
        if whitened_rows:
            grams = DenseWhitened(np.asarray(stack))
        else:
            grams = factor.whiten_matrices(stack)
        return total._replace(grams=grams)

    def saturated(self, log_scale: float) -> Saturated:
        """The rows are read again only if the family's form requires them."""
        if len(self.parameters) or not (self.normal_scale or log_scale == 0):
            return Saturated(*self.rows.total(sums.saturated, self.family, log_scale))
        at_one = self._saturated_at_one
        return at_one._replace(value=at_one.value + at_one.gradient[-1] * log_scale)

    @cached_property
    def _saturated_at_one(self) -> Saturated:
        if self.sizes.saturated is not None:
            return Saturated.in_scale(self.sizes.saturated, -self.count / 2)
        return Saturated(*self.rows.total(sums.saturated, self.family, 0.0))

    @cached_property
    def parameters(self) -> Array:
        return self.family.parameters

    @property
    def parameter_bounds(self) -> Array:
        return self.family.parameter_bounds

    def with_parameters(self, parameters: Array) -> RowLikelihood:
        moved = copy.copy(self)  # the start, which is cached, still serves
        moved.family = self.family.with_parameters(parameters)
        moved.parameters = moved.family.parameters
        return moved

    def parameter_sums(self, beta: Array) -> ParameterSums:
        return self.rows.total(sums.parameter_sums, self.family, beta)
