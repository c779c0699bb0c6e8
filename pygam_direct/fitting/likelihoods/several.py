"""A sum over rows of a loss in K linear predictors (Wood, Pya and Säfken 2016, 3.2).

Each row has a K × K matrix W of weights, and XᵀWX has a block for each pair of predictors.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...design.matrices.dense import chunks
from ...errors import DataError
from ...families.distributional import DistributionalFamily
from ...families.distributional.derivatives import diagonal
from ...linalg.arrays import Array, Index
from ...linalg.factor import CrossProduct, Factor
from ...linalg.symmetric import Symmetric
from ..likelihood import Expansion, Likelihood, Start, TraceRequest, WeightSums
from .block import Block, CountedRows, Sizes, Triangle

SHIFTS = (1.0, 3.0, 10.0, 30.0)
"""Added to one predictor at a time, where an offset or a missing intercept leaves a row
outside the support at the family's start. A wider scale takes the row in."""


@dataclass(frozen=True, kw_only=True)
class SeveralSizes(Sizes):
    """What a family with K predictors knows of the responses before any fit."""

    weight: float
    """The sum of the prior weights."""
    averages: Array
    """Of the family's ``null_statistics``."""
    start: Array
    """A constant η for each predictor."""


class FirstModel(NamedTuple):
    """The regression of each predictor on its own starting value, with weights W."""

    information: Symmetric  # XᵀWX
    response: Array  # XᵀW(η − offset)
    constants: Array  # (K, q): XᵀW times ones in each predictor


class SeveralLikelihood(Likelihood):
    """``owners`` gives the predictor of each dense coefficient."""

    def __init__(
        self,
        rows: CountedRows,
        family: DistributionalFamily,
        sizes: SeveralSizes,
        owners: Index,
    ) -> None:
        self.rows = rows
        self.family = family
        self.sizes = sizes
        self.owners = owners
        self.count = sizes.count
        self.multimodal = not family.concave

    @cached_property
    def _first_model(self) -> FirstModel:
        model = self.rows.total(_first_model, self.family, self.sizes.start)
        if not np.isfinite(model.information.trace() + model.response.sum()):
            raise DataError(
                "The data overflow double precision. Rescale the response, weights or "
                "covariates."
            )
        return model

    @cached_property
    def start(self) -> Start:
        """With no weight between predictors, collinearity is found within each."""
        information = self._with_roots(self._first_model.information, "start", None)
        # The predictors' weights have different units. Each row's loss is of order one.
        mean_weight = self.sizes.weight / self.count
        return Start(information, mean_weight, self.sizes.weight)

    def starting_coefficients(self, factor: Factor) -> Iterator[Array]:
        """Those that come nearest to the family's constant η, then to shifts of it."""
        beta = factor.solve(self._first_model.response)
        yield beta
        constants = factor.solve(self._first_model.constants)
        for shift in SHIFTS:
            yield from beta + shift * constants[::-1]

    def advice_on_starting(self) -> str:
        return (
            "No coefficients were found that give every response a density in the "
            f"{self.family.name} family. Give each formula an intercept, and check the "
            "size of the offsets and the response."
        )

    def _with_roots(self, matrix: Symmetric, kind: str, beta: Array | None) -> CrossProduct:
        rows = self.rows
        point = self.sizes.start if beta is None else beta
        arguments = (self.family, kind, point, self.owners)

        def roots() -> tuple[Array, Array]:
            positive, negative = rows.total(_roots, *arguments)
            return positive.R, negative.R

        return CrossProduct(matrix, roots)

    def expand(self, beta: Array, known: CrossProduct | None = None) -> Expansion | None:
        return self._expanded(beta, "observed")

    def _expanded(self, beta: Array, kind: str) -> Expansion | None:
        loss, gradient, hessian = self.rows.total(_expansion, self.family, beta, kind)
        if not math.isfinite(loss + gradient.sum()):
            return None
        if hessian is None or not math.isfinite(hessian.trace()):
            return None
        information = self._with_roots(hessian, kind, beta)
        return Expansion(beta, float(loss), gradient, information)

    def expected(self, at: Expansion) -> CrossProduct:
        matrix = self.rows.total(_expected_information, self.family, at.beta)
        return self._with_roots(matrix, "expected", at.beta)

    def for_starting(self) -> Likelihood:
        if not self.multimodal:
            return self
        return ScoringLikelihood(self)

    def posterior_information(self, at: Expansion) -> CrossProduct:
        return at.information

    def weight_sums(self, beta: Array, request: TraceRequest) -> WeightSums:
        total, stack = self.rows.total(
            _weight_sums,
            self.family,
            beta,
            request.directions,
            request.inverse(),
            request.second_order,
        )
        if stack is None:
            return total
        return total._replace(grams=request.factor.whiten_matrices(stack))


class ScoringLikelihood(SeveralLikelihood):
    """The same loss with the expected Hessian, for starting values alone.

    Far from the optimum the observed one is indefinite, and its working model has
    spurious minima at λ = 0.
    """

    canonical = True

    def __init__(self, exact: SeveralLikelihood) -> None:
        super().__init__(exact.rows, exact.family, exact.sizes, exact.owners)
        self.multimodal = False
        self.start = exact.start

    def expand(self, beta: Array, known: CrossProduct | None = None) -> Expansion | None:
        return self._expanded(beta, "expected")


# The sums over one block of rows


def _starting_weights(block: Block, family: DistributionalFamily, start: Array) -> Array:
    """The expected weights at a constant η, less those between predictors."""
    eta = np.repeat(start[:, None], len(block), axis=1)
    return family.expected(block.data, eta) * np.eye(len(start))[:, :, None]


def _first_model(block: Block, family: DistributionalFamily, start: Array) -> FirstModel:
    weights = _starting_weights(block, family, start)
    targets = start[:, None] if block.offset is None else start[:, None] - block.offset
    return FirstModel(
        block.matrix.gram(weights),
        block.matrix.transpose_times(diagonal(weights) * targets),
        block.matrix.transpose_times(weights),
    )


def _expansion(
    block: Block, family: DistributionalFamily, beta: Array, kind: str
) -> tuple[float, Array, Symmetric | None]:
    eta = block.eta(beta)
    loss, slope, curvature = family.working(block.data, eta)
    if not math.isfinite(loss):
        return np.inf, np.zeros_like(beta), None
    if kind == "expected":
        curvature = family.expected(block.data, eta)
    return loss, block.matrix.transpose_times(slope), block.matrix.gram(curvature)


def _expected_information(
    block: Block, family: DistributionalFamily, beta: Array
) -> Symmetric:
    return block.matrix.gram(family.expected(block.data, block.eta(beta)))


def _roots(
    block: Block, family: DistributionalFamily, kind: str, point: Array, owners: Index
) -> tuple[Triangle, Triangle]:
    """R₊ and R₋ of XᵀWX, without forming it. Each eigenvector of a row's W gives a row."""
    if kind == "start":
        weights = _starting_weights(block, family, point)
    elif kind == "expected":
        weights = family.expected(block.data, block.eta(point))
    else:
        weights = family.working(block.data, block.eta(point)).curvature
    positive = negative = Triangle(np.empty((0, len(owners))))
    for rows, chunk in chunks(block.matrix):
        W = np.moveaxis(weights[..., rows], -1, 0)  # (n, K, K)
        # On a unit diagonal, the units of one predictor cannot swamp another's.
        lengths = np.sqrt(np.abs(np.einsum("naa->na", W)))
        lengths[lengths == 0] = 1
        values, vectors = np.linalg.eigh(W / lengths[:, None] / lengths[:, :, None])
        loadings = lengths[:, :, None] * vectors * np.sqrt(np.abs(values))[:, None]
        weighted = (loadings[:, owners] * chunk.T[:, :, None]).swapaxes(1, 2)  # (n, K, q)
        positive += Triangle(weighted[values >= 0])
        if kind == "observed":  # any other negative eigenvalue is rounding error
            negative += Triangle(weighted[values < 0])
    return positive, negative


def _weight_sums(
    block: Block,
    family: DistributionalFamily,
    beta: Array,
    directions: Array,
    inverse: Symmetric,
    second_order: bool,
) -> tuple[WeightSums, Symmetric | None]:
    """The sums, and apart from them each Xᵀ(∂W/∂ρₖ)X, which is still to be whitened."""
    matrix = block.matrix
    eta_k = matrix.times(directions)  # (M, K, n)
    slopes, pull, bend = family.weight_derivatives(
        block.data, block.eta(beta), eta_k, matrix.leverage(inverse), second_order
    )
    gradient = matrix.transpose_times(pull)
    first = directions @ gradient
    if slopes is None or bend is None:
        return WeightSums(first, gradient), None
    bent = np.einsum("abn,mbn->man", bend, eta_k)
    second = np.tensordot(bent, eta_k, axes=([1, 2], [1, 2]))
    return WeightSums(first, gradient, second), matrix.gram(slopes)
