"""A smooth for each level of a factor: random curves, ``fs``, and deviations that sum to zero, ``sz``."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from ...errors import DataError
from ...frame.columns import Categorical
from ...linalg.algebra import kronecker, signed
from ...linalg.arrays import Array
from ...linalg.penalty import Penalty
from ..constraints import scalings
from ..request import BasisKind, BasisRequest, Draft
from ..term import Indicators, Mapped, Margin
from .thin_plate import build_thin_plate, count_thin_plate


def _split(request: BasisRequest) -> tuple[dict[str, int], BasisRequest]:
    """The number of levels of each factor, and the request for the smooth of the other covariates."""
    pairs = list(zip(request.variables, request.columns, strict=True))
    levels = {
        name: len(column.levels)
        for name, column in pairs
        if isinstance(column, Categorical)
    }
    term = f"{request.label} with bs={request.bs!r}"
    if not levels:
        raise DataError(
            f"{term} needs a factor, but has only numbers. Write the groups as factor(...)."
        )
    if len(levels) == len(pairs):
        raise DataError(
            f'{term} needs a numeric covariate, but has only factors. Use bs="re" for their effects.'
        )
    if request.bs == "fs" and len(levels) > 1:
        raise DataError(
            f"{term} takes one factor, but has {len(levels)}. Combine them into one column."
        )
    return levels, request.select(
        [j for j, (name, _) in enumerate(pairs) if name not in levels]
    )


def _count(request: BasisRequest) -> int:
    levels, smooth = _split(request)
    return math.prod(levels.values()) * count_thin_plate(smooth)


def _natural(values: Array, root: Array) -> tuple[Array, float]:
    """Columns that are orthogonal over the rows, and the multiple of the identity that their root then is.

    The unpenalised ones, which come last, are the constant, the centred line and so on, of unit size.
    """
    rank, size = root.shape
    gram = values.T @ values / len(values)
    null = np.zeros((size, size - rank))
    null[rank:] = solve_triangular(
        np.linalg.cholesky(gram[rank:, rank:]).T, np.eye(size - rank)
    )
    curves = (np.eye(size, rank) - null @ (null.T @ gram[:, :rank])) @ np.linalg.inv(
        root[:, :rank]
    )
    squares, rotation = np.linalg.eigh(curves.T @ gram @ curves)
    factor = 1 / math.sqrt(squares.mean())
    return np.hstack([curves @ signed(rotation) * factor, null]), factor


def build_random_curves(request: BasisRequest) -> Draft:
    """One penalty for the wiggliness of all the curves, and one for each polynomial. All are diagonal."""
    levels, smooth = _split(request)
    ((name, count),) = levels.items()
    base = build_thin_plate(smooth)
    (values,), root = base.values, base.penalties[0].root
    assert values is not None
    matrix, factor = _natural(values, root)
    rank, size = root.shape
    roots = [factor * (np.arange(size) < rank), *np.eye(size)[rank:]]
    return Draft(
        (
            Margin((name,), Indicators(count)),
            Margin(smooth.variables, Mapped(base.margins[0].basis, matrix)),
        ),
        tuple(Penalty(np.tile(diagonal, count)) for diagonal in roots),
        (None, values @ matrix),
        centred=False,
        random=True,
        nests=False,
    )


def build_deviations(request: BasisRequest) -> Draft:
    """Each factor's last level has minus the sum of the others' coefficients. ``id`` pools the penalties."""
    levels, smooth = _split(request)
    contrasts = np.ones((1, 1))
    for name, count in levels.items():
        if count < 2:
            raise DataError(
                f"{request.label} cannot be estimated: {name!r} has one level. Remove the term."
            )
        contrasts = kronecker(
            contrasts, np.vstack([np.eye(count - 1), -np.ones(count - 1)])
        )
    base = build_thin_plate(smooth)
    root = base.penalties[0].root
    groups = [contrasts] if request.linked else list(contrasts[:, None])
    return Draft(
        (
            *(Margin((name,), Indicators(count)) for name, count in levels.items()),
            *base.margins,
        ),
        tuple(Penalty(kronecker(group, root)) for group in groups),
        (*[None] * len(levels), *base.values),
        transform=kronecker(contrasts, np.eye(root.shape[1])),
        centred=False,
        nests=False,
        scalings=scalings(base) * len(groups),
    )


RANDOM_CURVES = BasisKind(
    build_random_curves, _count, covariates=(2, math.inf), orders=1, margin=None
)
DEVIATIONS = replace(RANDOM_CURVES, build=build_deviations)
