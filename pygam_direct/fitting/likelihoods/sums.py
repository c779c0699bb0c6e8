"""The sums over one block of rows, for a family with one linear predictor."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from ...design.matrices.dense import chunks
from ...design.rows import ModelMatrix, add
from ...families import Family
from ...families.working import ParameterDerivatives, Saturated
from ...linalg.arrays import CACHED, Array, cross_products, quadratic_forms
from ...linalg.symmetric import Symmetric
from ..likelihood import ParameterSums, PearsonSums, TraceRequest, WeightSums
from .block import Block, Triangle, weighted_triangles


class WorkingModel(NamedTuple):
    """The working linear model at the family's starting values, with pseudo-data z."""

    information: Symmetric  # XᵀWX
    response: Array  # XᵀWz
    constant: Array  # XᵀW1
    offset: Array  # XᵀW times the offset
    weight: float  # ΣW
    signal: float  # the size of the responses, in the units of the deviance


def working_model(block: Block, family: Family, mean: float) -> WorkingModel:
    """The first step of P-IRLS starts from values of η, as there is no β yet."""
    eta = family.start(block.data, mean)
    weights = family.expected(block.data, eta)
    slope = family.working(block.data, eta).slope
    weighted_offset = np.zeros(len(eta))
    if block.offset is not None:
        weighted_offset = weights * block.offset
    weighted_z = weights * eta - weighted_offset - slope
    targets = np.array([weighted_z, weights, weighted_offset])
    response, constant, offset = block.matrix.transpose_times(targets)
    signal = weights.sum()
    if not family.needs_marginal_likelihood:
        # Σ ωμ²/V(μ): the Pearson statistic of predicting zero.
        signal = weights @ (family.mean(eta) / family.mean_slope(eta)) ** 2
    information = block.matrix.gram(weights)
    return WorkingModel(
        information, response, constant, offset, float(weights.sum()), float(signal)
    )


def expansion(
    block: Block, family: Family, beta: Array, with_hessian: bool
) -> tuple[float, Array, Symmetric | None]:
    """The loss, its gradient, and XᵀWX with the observed weights."""
    loss, slope, curvature = family.working(block.data, block.eta(beta))
    if not math.isfinite(loss):
        return np.inf, np.zeros_like(beta), None
    hessian = block.matrix.gram(curvature) if with_hessian else None
    return loss, block.matrix.transpose_times(slope), hessian


def expected_information(block: Block, family: Family, beta: Array) -> Symmetric:
    """XᵀWX with the expected weights."""
    return block.matrix.gram(family.expected(block.data, block.eta(beta)))


def roots(
    block: Block, family: Family, beta: Array | None, expected: bool, mean: float
) -> tuple[Triangle, Triangle]:
    """The square roots of XᵀWX, at β or else at the family's starting values."""
    eta = family.start(block.data, mean) if beta is None else block.eta(beta)
    if expected:
        return weighted_triangles(block.matrix, family.expected(block.data, eta))
    return weighted_triangles(block.matrix, family.working(block.data, eta).curvature)


def saturated(block: Block, family: Family, log_scale: float) -> Saturated:
    """The saturated log likelihood, with its gradient and Hessian."""
    return family.saturated(block.data, log_scale)


def _parameter_derivatives(
    block: Block, family: Family, beta: Array
) -> ParameterDerivatives:
    def compute() -> ParameterDerivatives:
        return family.parameter_derivatives(block.data, block.eta(beta))

    key = (beta.tobytes(), family.parameters.tobytes())
    return block.remember("parameters", key, compute)


def parameter_sums(block: Block, family: Family, beta: Array) -> ParameterSums:
    """The loss's derivatives in the family's parameters."""
    own = _parameter_derivatives(block, family, beta)
    return ParameterSums(own.t, own.tt, block.matrix.transpose_times(own.et))


class Products(Protocol):
    """A way to the two products with K = XP that a trace tr(AKᵀWK) needs."""

    def of_rows(
        self, matrix: ModelMatrix, weights: Array | None
    ) -> tuple[Array, Symmetric | None]:
        """The diagonal of KAKᵀ, and a cross product for each row of any ``weights``."""


class ByInverse(NamedTuple):
    """Never forms K. The cross products are of X, and are whitened once they are summed."""

    inverse: Symmetric  # PAPᵀ

    def of_rows(
        self, matrix: ModelMatrix, weights: Array | None
    ) -> tuple[Array, Symmetric | None]:
        grams = None if weights is None else matrix.gram(weights)
        return matrix.leverage(self.inverse), grams


class ByWhitenedRows(NamedTuple):
    """Forms K, which is cheaper for few rows, and accurate however ill-conditioned G is."""

    P: Array
    A: Array | None

    @classmethod
    def of(cls, request: TraceRequest) -> ByWhitenedRows:
        P = request.factor.root_rows(slice(None))
        if request.inner is not None:
            return cls(P, request.inner.in_full()[0])
        if request.excluded is not None:
            return cls(P, np.eye(P.shape[1]) - request.excluded.T @ request.excluded)
        return cls(P, None)

    def of_rows(
        self, matrix: ModelMatrix, weights: Array | None
    ) -> tuple[Array, Symmetric | None]:
        leverage = np.empty(matrix.count)
        grams = None
        for rows, chunk in chunks(matrix):
            K = self.P.T @ chunk  # transposed, as the chunk is
            if self.A is None:
                leverage[rows] = np.einsum("ij,ij->j", K, K)
            else:
                leverage[rows] = quadratic_forms(K, self.A)
            if weights is not None:
                grams = add(grams, cross_products(K, weights[:, rows]))
        return leverage, grams


class Wanted(NamedTuple):
    """The switches of a `TraceRequest`, without the arrays that need not travel."""

    second_order: bool
    expected: bool
    pearson: bool


def weight_sums(
    block: Block,
    family: Family,
    beta: Array,
    directions: Array,
    wanted: Wanted,
    products: Products,
) -> tuple[WeightSums, Symmetric | None]:
    """The sums of appendices A to C, with the cross products apart, as they are not final.

    The family's T parameters come first among the M outer ones.
    """
    matrix = block.matrix
    eta = block.eta(beta)
    eta_k = matrix.times(directions)  # (M, n)
    third, fourth = family.higher(block.data, eta)
    weight_slope = third  # ∂W/∂η
    weight_bend = fourth  # ∂²W/∂η²
    if wanted.expected:
        weight_slope, weight_bend = family.expected_derivatives(block.data, eta)
    weights_k = weight_slope * eta_k
    T = len(family.parameters)
    if T:
        own = _parameter_derivatives(block, family, beta)
        weights_k[:T] += own.eet

    leverage, grams = products.of_rows(matrix, weights_k if wanted.second_order else None)
    first = weights_k @ leverage
    gradient = matrix.transpose_times(leverage * weight_slope)
    pearson = _pearson_sums(block, family, eta, eta_k) if wanted.pearson else None
    if not wanted.second_order:
        return WeightSums(first, gradient, pearson=pearson), None

    second = (eta_k * (leverage * weight_bend)) @ eta_k.T
    sources = None
    if T:
        mixed = (own.eeet * leverage) @ eta_k.T
        second[:T] += mixed
        second[:, :T] += mixed.T
        second[:T, :T] += own.eett @ leverage
        sources = matrix.transpose_times(eta_k[:T, None] * own.eet + own.ett)
    elif wanted.expected:
        sources = _observed_sources(matrix, third, eta_k, len(beta))
    return WeightSums(first, gradient, second, None, sources, pearson), grams


def constant_weight_sums(
    block: Block, family: Family, beta: Array, directions: Array, wanted: Wanted
) -> WeightSums:
    """As `weight_sums`, where only the observed weights move and not the expected."""
    eta = block.eta(beta)
    eta_k = block.matrix.times(directions)
    M, size = directions.shape
    pearson = _pearson_sums(block, family, eta, eta_k) if wanted.pearson else None
    if not wanted.second_order:
        return WeightSums(np.zeros(M), np.zeros(size), pearson=pearson)
    third, _ = family.higher(block.data, eta)
    sources = _observed_sources(block.matrix, third, eta_k, size)
    return WeightSums(np.zeros(M), np.zeros(size), np.zeros((M, M)), None, sources, pearson)


def _pearson_sums(block: Block, family: Family, eta: Array, eta_k: Array) -> PearsonSums:
    values, slopes, bends = family.pearson_derivatives(block.data, eta)
    along = (eta_k * bends) @ eta_k.T
    return PearsonSums(values.sum(), block.matrix.transpose_times(slopes), along)


def _observed_sources(matrix: ModelMatrix, third: Array, eta_k: Array, size: int) -> Array:
    """Xᵀ(W′ηₖηₘ) for the observed W, where its cross products are not formed."""
    M, count = eta_k.shape
    weights_k = third * eta_k
    if M * M * count <= CACHED:
        pairs = (weights_k[:, None] * eta_k).reshape(M * M, count)
        return matrix.transpose_times(pairs).reshape(M, M, size)
    sources = np.empty((M, M, size))
    for k, row in enumerate(weights_k):
        earlier = matrix.transpose_times(row * eta_k[: k + 1])
        sources[k, : k + 1] = earlier
        sources[: k + 1, k] = earlier
    return sources
