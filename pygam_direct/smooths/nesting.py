"""Side constraints for nested smooths, such as s(x) + te(x, z) (Wood 2017, 5.6.3).

A smooth loses the coefficients of as many columns as it has functions in common with the smooths before
it that share a covariate and a ``by``. Smooths of fewer covariates come first.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.linalg import block_diag, lapack, qr

from ..errors import FormulaError, listing
from ..linalg.arrays import Array, Index
from ..linalg.penalty import Penalty
from .term import Smooth

TOLERANCE = np.finfo(float).eps ** 0.5
"""A column is dependent if less than this share of the longest column's length is new."""

CLEARLY_INDEPENDENT = 1e-9
"""If every column adds this share of the longest one's square, cross products settle the matter."""


def _dependent(earlier: Array, own: Array) -> Index:
    """The columns of ``own`` that pivoted QR leaves for last once ``earlier`` is projected out."""
    lengths = np.linalg.norm(earlier, axis=0)
    joint = np.hstack(
        [earlier / np.where(lengths, lengths, 1), own / np.linalg.norm(own, axis=0).max()]
    )
    if lapack.dpstrf(joint.T @ joint, tol=CLEARLY_INDEPENDENT)[2] == joint.shape[1]:
        return np.empty(0, np.intp)
    triangle = qr(joint, mode="r", overwrite_a=True, check_finite=False)[0][
        : joint.shape[1]
    ]
    earlier, own = np.hsplit(triangle, [earlier.shape[1]])
    left, singular, _ = np.linalg.svd(earlier, full_matrices=False)
    span = left[:, singular > TOLERANCE * singular[0]]
    triangle, order = qr(
        own - span @ (span.T @ own), mode="r", pivoting=True, check_finite=False
    )
    return order[np.count_nonzero(np.abs(triangle.diagonal()) > TOLERANCE) :]


def _balanced_root(smooth: Smooth, columns: Array) -> Array:
    """The smooth's penalties as rows of about the size of its ``columns``."""
    roots = [penalty.dense_root() for penalty in smooth.penalties]
    return np.vstack(
        [
            np.empty((0, smooth.size)),
            *(r * np.linalg.norm(columns) / np.linalg.norm(r) for r in roots),
        ]
    )


def _without(smooth: Smooth, dropped: Index) -> Smooth:
    transform = np.eye(smooth.size) if smooth.transform is None else smooth.transform
    penalties = [
        Penalty(np.delete(penalty.root, dropped, axis=-1)) for penalty in smooth.penalties
    ]
    # A penalty on dropped columns alone is left with rounding errors, or nothing.
    kept = [
        j
        for j, penalty in enumerate(penalties)
        if np.linalg.norm(penalty.root)
        > TOLERANCE * np.linalg.norm(smooth.penalties[j].root)
    ]
    return replace(
        smooth,
        transform=np.delete(transform, dropped, axis=1),
        penalties=tuple(penalties[j] for j in kept),
        parameters=tuple(smooth.parameters[j] for j in kept),
    )


def _overlap(first: Smooth, second: Smooth) -> bool:
    return (first.by, first.level) == (second.by, second.level) and not set(
        first.variables
    ).isdisjoint(second.variables)


def side_constrained(
    smooths: Sequence[Smooth],
    nests: Sequence[bool],
    columns_of: Callable[[int], Array],
    *,
    constant: bool,
) -> list[Smooth]:
    """Make the smooths that ``nests`` marks identifiable.

    ``columns_of`` gives a smooth's model matrix by its position, and ``constant`` says whether the
    parametric terms span a constant.
    """
    result, columns_of = list(smooths), cache(columns_of)
    order = [j for j in range(len(smooths)) if nests[j]]
    # A term with a shape keeps all its coefficients, so that its inequalities keep their meaning.
    order.sort(key=lambda j: (len(smooths[j].variables), smooths[j].inequalities is None))
    for place, j in enumerate(order):
        before = [i for i in order[:place] if _overlap(smooths[i], smooths[j])]
        if not before or smooths[j].inequalities is not None:
            continue
        own = columns_of(j)
        earlier = np.hstack([np.ones((len(own), int(constant))), *map(columns_of, before)])
        if np.count_nonzero(own.any(axis=1)) < earlier.shape[1] + own.shape[1]:
            # So few rows make all columns look dependent; what a penalty pins down is not.
            blocks = [_balanced_root(smooths[i], columns_of(i)) for i in (*before, j)]
            joint = np.vstack(
                [
                    np.hstack([earlier, own]),
                    block_diag(np.empty((0, int(constant))), *blocks),
                ]
            )
            earlier, own = np.hsplit(joint, [earlier.shape[1]])
        dropped = _dependent(earlier, own)
        if len(dropped) == smooths[j].size:
            raise FormulaError(
                f"{smooths[j].label} adds nothing to {listing(smooths[i].label for i in before)}, which can "
                "already take all its shapes. Remove it, or raise its k."
            )
        if len(dropped):
            result[j] = _without(smooths[j], dropped)
    return result
