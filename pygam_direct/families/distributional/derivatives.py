"""From the Taylor series of each row's loss to the arrays that fitting uses."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array
from .taylor import Monomial, Taylor

BLOCK = 8192
"""Rows that are expanded at a time, which bounds the memory that the series take."""


class WeightDerivatives(NamedTuple):
    """The third and fourth derivatives l₃ and l₄ of each row's weighted loss, contracted.

    Attributes
    ----------
    slopes : ndarray of shape (M, K, K, n), or None
        Σ_c l₃[a, b, c] directions[m, c]: how the weights move with each outer parameter.
    pull : ndarray of shape (K, n)
        Σ_ab l₃[a, b, c] U[a, b], where U is the leverage.
    bend : ndarray of shape (K, K, n), or None
        Σ_ab l₄[a, b, c, d] U[a, b].
    """

    slopes: Array | None
    pull: Array
    bend: Array | None


def blocks(count: int) -> Iterator[slice]:
    """Slices that cover ``count`` rows."""
    return (slice(start, start + BLOCK) for start in range(0, count, BLOCK))


def diagonal(matrices: Array) -> Array:
    """A view, of shape (..., K, n), of the diagonals of an array (..., K, K, n)."""
    return np.einsum("...aan->...an", matrices)


def fill_gradient(series: Taylor, out: Array) -> None:
    """Write the first derivatives into zeros of shape (K, n)."""
    for (a,), derivative in series.derivatives(1):
        out[a] = derivative


def fill_hessian(series: Taylor, out: Array) -> None:
    """Write the second derivatives into zeros of shape (K, K, n)."""
    for (a, b), derivative in series.derivatives(2):
        out[a, b] = derivative
        out[b, a] = derivative


@cache
def _splits(monomial: Monomial) -> list[tuple[int, int, Monomial]]:
    """Each distinct way to take a pair a ≤ b from the variables, with what is left."""
    orderings = sorted(set(permutations(monomial)))
    return [(a, b, tuple(rest)) for a, b, *rest in orderings if a <= b]


def add_traces(series: Taylor, degree: int, leverage: Array, out: Array) -> None:
    """Add the derivatives of one degree to ``out``, with two indices summed against U."""
    for monomial, derivative in series.derivatives(degree):
        doubled = 2 * derivative  # for U[a, b] and U[b, a]
        for a, b, rest in _splits(monomial):
            out[rest] += (derivative if a == b else doubled) * leverage[a, b]


def add_slopes(series: Taylor, directions: Array, out: Array) -> None:
    """Add the third derivatives along each direction to ``out``, of shape (M, K, K, n)."""
    for monomial, derivative in series.derivatives(3):
        for a, b, (c,) in _splits(monomial):
            change = derivative * directions[:, c]
            out[:, a, b] += change
            if a != b:
                out[:, b, a] += change
