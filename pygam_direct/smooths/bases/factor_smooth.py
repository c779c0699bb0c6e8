"""A smooth for each level of a factor: random curves, ``fs``, and deviations, ``sz``."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy.linalg import solve_triangular

from ...errors import DataError, FormulaError
from ...frame.columns import Categorical
from ...linalg.algebra import kronecker, null_space, signed
from ...linalg.arrays import Array
from ...linalg.penalty import Penalty
from ..constraints import scalings
from ..request import BasisKind, BasisRequest, Draft
from ..suitability import basis_kind, check_request
from ..term import Indicators, Mapped, Margin

FACTOR_SMOOTHS = ("fs", "sz")

LevelCounts: TypeAlias = Mapping[str, int]
"""The number of levels of each factor, by label."""


def curve_basis(request: BasisRequest) -> BasisRequest:
    """The same request for the basis that ``xt`` names, which gets the rest of ``xt``."""
    extras = dict(request.xt)
    bs = extras.pop("bs", "tp")
    if isinstance(bs, list) and len(bs) == 1:
        bs = bs[0]
    if not isinstance(bs, str) or bs in (*FACTOR_SMOOTHS, "re", "mrf"):
        raise FormulaError(
            f"The xt of {request.label} must name the basis of its curves, as in "
            f'xt=list(bs="cr"), not {bs!r}.'
        )
    return replace(request, bs=bs, xt=extras)


def _split(request: BasisRequest) -> tuple[LevelCounts, BasisRequest]:
    """The factors, and the request for the smooth of the other covariates."""
    levels = {
        name: len(column.levels)
        for name, column in zip(request.variables, request.columns, strict=True)
        if isinstance(column, Categorical)
    }
    term = f"{request.label} with bs={request.bs!r}"
    if not levels:
        raise DataError(
            f"{term} needs a factor, but has only numbers. Write the groups as factor(...)."
        )
    if len(levels) == len(request.variables):
        raise DataError(
            f'{term} needs a numeric covariate, but has only factors. Use bs="re" for '
            "their effects."
        )
    if request.bs == "fs" and len(levels) > 1:
        raise DataError(
            f"{term} takes one factor, but has {len(levels)}. Combine them into one column."
        )
    numeric = [j for j, name in enumerate(request.variables) if name not in levels]
    return levels, curve_basis(request.select(numeric))


def _range_and_null(
    request: BasisRequest, values: Array, gram: Array, penalty: Penalty
) -> tuple[Array, Array]:
    """Coefficients, in columns, of functions with an identity penalty, and with none.

    Each of the latter gets a variance of its own, so their choice matters. For a radial
    basis mgcv's depends on rounding, and ours is the monomials. For other bases mgcv's is
    repeatable: all but one are orthogonal, over the rows, to the first basis function.
    """
    root = penalty.dense_root()
    rank, size = root.shape
    if rank < size and not root[:, rank:].any():
        return np.eye(size, rank) @ np.linalg.inv(root[:, :rank]), np.eye(size)[:, rank:]
    null = null_space([penalty])
    rank = size - null.shape[1]
    _, singular, right = np.linalg.svd(root, full_matrices=False)
    if rank < size:
        null = _orthonormal(null, gram)
        x = request.numbers()
        powers = np.vander((x - x.mean()) / np.ptp(x), size - rank - 1, increasing=True)
        inner_products = np.column_stack([gram[0], values.T @ powers])
        rotation, triangle = np.linalg.qr(null.T @ inner_products)
        null = null @ rotation * np.copysign(1.0, triangle.diagonal())
    # Singular vectors are not unique where their values meet, as at the two ends of even
    # knots. The triangular form of their span is.
    upper = np.linalg.qr(right[:rank] / singular[:rank, None]).R
    return upper.T * np.copysign(1.0, upper.diagonal()), null


def _orthonormal(functions: Array, gram: Array) -> Array:
    """Gram–Schmidt on the columns of ``functions``, in the inner product ``gram``."""
    if not functions.size:
        return functions
    lower = np.linalg.cholesky(functions.T @ gram @ functions)
    return solve_triangular(lower, functions.T, lower=True, check_finite=False).T


def _natural_parameters(
    request: BasisRequest, curve: Draft, values: Array
) -> tuple[Array, Array]:
    """Functions that are orthogonal over the rows, and their penalty's diagonal root.

    The root is one number on the wiggly functions, whose mean square is one on average.
    It is zero on the rest, which come last and each have a mean square of one.
    """
    gram = request.gram(curve.margins[0], values)
    wiggly, null = _range_and_null(request, values, gram, curve.penalties[0])
    null = _orthonormal(null, gram)
    wiggly -= null @ (null.T @ gram @ wiggly)
    mean_squares, rotation = np.linalg.eigh(wiggly.T @ gram @ wiggly)
    factor = 1 / math.sqrt(mean_squares.mean())
    functions = np.hstack([wiggly @ signed(rotation) * factor, null])
    return functions, factor * (np.arange(len(gram)) < len(rotation))


def _random_curves(levels: LevelCounts, request: BasisRequest, curve: Draft) -> Draft:
    """One penalty for the wiggliness of all the curves, and one for each polynomial.

    All are diagonal, and each level's coefficients lie together.
    """
    ((name, count),) = levels.items()
    (values,) = curve.values
    assert values is not None
    functions, wiggliness = _natural_parameters(request, curve, values)
    roots = [wiggliness, *np.eye(len(wiggliness))[wiggliness == 0]]
    return Draft(
        margins=(
            Margin((name,), Indicators(count)),
            Margin(request.variables, Mapped(curve.margins[0].basis, functions)),
        ),
        penalties=tuple(Penalty(np.tile(root, count)) for root in roots),
        values=(None, values @ functions),
        centred=False,
        random=True,
        nests=False,
    )


def _deviations(levels: LevelCounts, request: BasisRequest, curve: Draft) -> Draft:
    """Each factor's last level has minus the sum of the others' coefficients.

    Each combination of levels has its own penalty, unless the term has an ``id``.
    """
    contrasts = np.ones((1, 1))
    for name, count in levels.items():
        if count < 2:
            raise DataError(
                f"{request.label} cannot be estimated: {name!r} has one level. Remove the "
                "term."
            )
        sum_to_zero = np.vstack([np.eye(count - 1), -np.ones(count - 1)])
        contrasts = kronecker(contrasts, sum_to_zero)
    root = curve.penalties[0].dense_root()
    groups = [contrasts] if request.linked else list(contrasts[:, None])
    indicators = [Margin((name,), Indicators(count)) for name, count in levels.items()]
    return Draft(
        margins=(*indicators, *curve.margins),
        penalties=tuple(Penalty(kronecker(group, root)) for group in groups),
        values=(*[None] * len(levels), *curve.values),
        transform=kronecker(contrasts, np.eye(root.shape[1])),
        centred=False,
        nests=False,
        scalings=scalings(curve) * len(groups),
    )


def _by_level(
    bases: Mapping[str, BasisKind],
    repeat: Callable[[LevelCounts, BasisRequest, Draft], Draft],
) -> BasisKind:
    """The basis that can ``repeat`` any of ``bases`` for each level."""

    def checked_kind(curve: BasisRequest) -> BasisKind:
        kind = basis_kind(bases, curve.bs, curve.label)
        check_request(kind, curve)
        return kind

    def count(request: BasisRequest) -> int:
        levels, curve = _split(request)
        return math.prod(levels.values()) * checked_kind(curve).count(curve)

    def build(request: BasisRequest) -> Draft:
        levels, curve = _split(request)
        draft = checked_kind(curve).build(curve)
        if len(draft.penalties) != 1 or len(draft.margins) != 1:
            raise FormulaError(
                f"The curves of {request.label} must have one penalty, which "
                f"bs={curve.bs!r} does not give here. Change xt or m."
            )
        return repeat(levels, curve, draft)

    return BasisKind(build, count, covariates=(2, math.inf), margin=None, delegates=True)


def factor_smooths(bases: Mapping[str, BasisKind]) -> dict[str, BasisKind]:
    """``fs`` and ``sz``, whose curves may have any of the ``bases``."""
    return {"fs": _by_level(bases, _random_curves), "sz": _by_level(bases, _deviations)}
