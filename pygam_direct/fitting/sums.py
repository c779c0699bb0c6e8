"""The sums over one block of rows. These are the only functions of the engine that see a row."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..design.rows import Block, add
from ..families import Family
from ..families.base import ParameterDerivatives
from ..linalg.arrays import Array, cross_products, triangular
from ..linalg.arrow import Root, Symmetric, unwhiten, whiten


def expansion(
    block: Block, family: Family, beta: Array, with_hessian: bool
) -> tuple[float, Array, Array | None]:
    """The loss, its gradient, and XᵀWX with the observed weights."""
    loss, slope, curvature = family.working(block.data, block.eta(beta))
    if not math.isfinite(loss):
        return np.inf, np.zeros_like(beta), None
    return (
        loss,
        block.matrix.transpose_times(slope),
        block.matrix.gram(curvature) if with_hessian else None,
    )


class Start(NamedTuple):
    """The working linear model at the family's starting values."""

    information: Symmetric
    response: Array
    """XᵀWz."""
    constant: Array
    """XᵀW1."""
    offset: Array
    """XᵀW times the offset."""
    weight: float
    signal: float
    """The size of the responses, in the units of the deviance."""


def start(block: Block, family: Family, mean: float) -> Start:
    """The first step of P-IRLS starts from values of η, since there are no coefficients yet."""
    eta = family.start(block.data, mean)
    weights = family.expected(block.data, eta)
    offset = np.zeros(len(eta)) if block.offset is None else weights * block.offset
    targets = np.array(
        [weights * eta - offset - family.working(block.data, eta).slope, weights, offset]
    )
    response, constant, offset = block.matrix.transpose_times(targets)
    relative = (
        1.0
        if family.needs_marginal_likelihood
        else family.mean(eta) / family.mean_slope(eta)
    )
    signal = float((weights * relative**2).sum())
    return Start(
        block.matrix.gram(weights), response, constant, offset, float(weights.sum()), signal
    )


def _weights(
    block: Block, family: Family, beta: Array | None, expected: bool, mean: float
) -> Array:
    eta = family.start(block.data, mean) if beta is None else block.eta(beta)
    return (
        family.expected(block.data, eta)
        if expected
        else family.working(block.data, eta).curvature
    )


def expected_information(block: Block, family: Family, beta: Array) -> Array:
    """XᵀWX with the expected weights."""
    return block.matrix.gram(family.expected(block.data, block.eta(beta)))


@dataclass(frozen=True)
class Triangle:
    """The R factor of some rows. Adding two gives the factor of the rows of both."""

    R: Array

    def __add__(self, other: Triangle) -> Triangle:
        stacked = np.vstack([self.R, other.R])
        return Triangle(triangular(stacked))


def roots(
    block: Block, family: Family, beta: Array | None, expected: bool, mean: float
) -> tuple[Triangle, Triangle]:
    """R₊ and R₋ with XᵀWX = R₊ᵀR₊ − R₋ᵀR₋, found without forming that product."""
    weights = _weights(block, family, beta, expected, mean)
    positive = negative = None
    for rows, chunk in block.matrix.chunks():
        if positive is None or negative is None:
            positive = negative = Triangle(np.empty((0, len(chunk))))
        weighted, below = (chunk * np.sqrt(np.abs(weights[rows]))).T, weights[rows] < 0
        positive, negative = (
            positive + Triangle(weighted[~below]),
            negative + Triangle(weighted[below]),
        )
    assert positive is not None and negative is not None
    return positive, negative


def _parameter_derivatives(
    block: Block, family: Family, beta: Array
) -> ParameterDerivatives:
    key = (beta.tobytes(), family.parameters.tobytes())
    return block.remember(
        "parameters", key, lambda: family.parameter_derivatives(block.data, block.eta(beta))
    )


def parameter_sums(block: Block, family: Family, beta: Array) -> tuple[Array, Array, Array]:
    """The loss's gradient and Hessian in the family's parameters t, and its mixed derivative in t and β."""
    own = _parameter_derivatives(block, family, beta)
    return own.t, own.tt, block.matrix.transpose_times(own.et)


class Request(NamedTuple):
    """What the derivatives of a trace tr(AK'WK) need to know, with K = XP."""

    directions: Array
    """The derivatives of β in the M outer parameters, of shape (M, q)."""
    P: Root
    inner: Symmetric | None
    """A, or ``None`` for the identity."""
    expected: bool
    """Whether W is the expected weights, and they differ from the observed ones."""
    second_order: bool
    pearson: bool
    careful: bool
    """Whether to form K explicitly, which keeps the accuracy of an ill-conditioned problem."""


class Motion(NamedTuple):
    """How the weights move with the outer parameters. Below, u is the diagonal of KAKᵀ."""

    first: Array
    """Σ u ∂W/∂αₖ."""
    pull: Array
    """Xᵀ(uW′): the gradient of the trace in β, through which alone second derivatives of β enter."""
    second: Array | None = None
    """Σ u ∂²W/∂αₖ∂αₘ, less the part that ``pull`` gives."""
    grams: Symmetric | None = None
    """Kᵀ(∂W/∂αₖ)K, the paper's KᵀTₖK."""
    bends: Array | None = None
    """The part of the equations for ∂²β/∂αₖ∂αₘ that ``grams`` does not hold."""
    pearson: tuple[float, Array, Array] | None = None
    """The Pearson statistic, its gradient in β, and its second derivatives along the directions."""


def motion(block: Block, family: Family, beta: Array, request: Request) -> Motion:
    """All the row sums of appendices A to C, in one pass."""
    matrix, eta = block.matrix, block.eta(beta)
    eta_k = matrix.times(request.directions)
    third, fourth = family.higher(block.data, eta)
    slope, bend = (
        family.expected_derivatives(block.data, eta)
        if request.expected
        else (third, fourth)
    )
    weights_k = slope * eta_k
    count = len(family.parameters)
    if count:
        own = _parameter_derivatives(block, family, beta)
        weights_k[:count] += own.eet
    # With few rows, forming K costs less than mapping each cross product afterwards.
    few = isinstance(request.P, np.ndarray) and len(eta) < 4 * (len(eta_k) + 1) * len(beta)
    leverage, grams = (_explicit if request.careful or few else _implicit)(
        block, request, weights_k
    )
    result = Motion(weights_k @ leverage, matrix.transpose_times(leverage * slope))
    if request.pearson:
        value, first, second = family.pearson_derivatives(block.data, eta)
        result = result._replace(
            pearson=(value.sum(), matrix.transpose_times(first), (eta_k * second) @ eta_k.T)
        )
    if not request.second_order:
        return result
    second, bends = (eta_k * (leverage * bend)) @ eta_k.T, None
    if count:
        mixed = (own.eeet * leverage) @ eta_k.T
        second[:count] += mixed
        second[:, :count] += mixed.T
        second[:count, :count] += own.eett @ leverage
        bends = matrix.transpose_times(eta_k[:count, None] * own.eet + own.ett)
    elif request.expected:
        bends = np.empty((len(eta_k), len(eta_k), len(beta)))
        for k, row in enumerate(eta_k):
            bends[k, : k + 1] = bends[: k + 1, k] = matrix.transpose_times(
                third * row * eta_k[: k + 1]
            )
    return result._replace(second=second, grams=grams, bends=bends)


def _implicit(
    block: Block, request: Request, weights_k: Array
) -> tuple[Array, Array | None]:
    leverage = block.matrix.leverage(unwhiten(request.inner, request.P))
    return leverage, whiten(
        block.matrix.gram(weights_k), request.P
    ) if request.second_order else None


def _explicit(
    block: Block, request: Request, weights_k: Array
) -> tuple[Array, Array | None]:
    leverage, grams = np.empty(weights_k.shape[1]), None
    for rows, chunk in block.matrix.chunks():
        K = request.P.T @ chunk
        np.einsum(
            "ij,ij->j",
            K,
            K if request.inner is None else request.inner @ K,
            out=leverage[rows],
        )
        if request.second_order:
            grams = add(grams, cross_products(K, weights_k[:, rows]))
    return leverage, grams


def saturated(block: Block, family: Family, log_scale: float) -> tuple[float, Array, Array]:
    """The saturated log likelihood, with its gradient and Hessian."""
    return family.saturated(block.data, log_scale)
