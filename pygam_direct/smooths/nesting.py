"""Side constraints for nested smooths, such as s(x) + te(x, z) (Wood 2017, 5.6.3).

A function that two smooths share is identified if either penalises it. A smooth loses a
coefficient for each unpenalised function that it shares with the smooths before it that
have a covariate and the ``by`` in common. Smooths of fewer covariates come first.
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
"""If each column adds this share of the longest one's square, no QR is needed."""

TIE_BREAK = 1e-7
"""Symmetry can make two pivots equal. Shrinking later columns by up to this share keeps
rounding, and so the order of the rows, from choosing between them."""


def _dependent(earlier: Array, own: Array) -> Index:
    """The columns of ``own`` that pivoted QR finds to add nothing to ``earlier``."""
    lengths = np.linalg.norm(earlier, axis=0)
    lengths[lengths == 0] = 1
    joint = np.hstack([earlier / lengths, own / np.linalg.norm(own, axis=0).max()])
    width = joint.shape[1]
    if lapack.dpstrf(joint.T @ joint, tol=CLEARLY_INDEPENDENT)[2] == width:
        return np.empty(0, np.intp)
    # The triangle has the columns' inner products, in far fewer rows.
    triangle = qr(joint, mode="r", overwrite_a=True, check_finite=False)[0][:width]
    earlier, own = np.hsplit(triangle, [earlier.shape[1]])
    left, singular, _ = np.linalg.svd(earlier, full_matrices=False)
    span = left[:, singular > TOLERANCE * singular[0]]
    residuals = own - span @ (span.T @ own)
    residuals *= 1 - TIE_BREAK * np.linspace(0, 1, own.shape[1])
    triangle, order = qr(residuals, mode="r", pivoting=True, check_finite=False)
    return order[np.count_nonzero(np.abs(triangle.diagonal()) > TOLERANCE) :]


def _penalty_rows(smooth: Smooth, columns: Array) -> Array:
    """The roots of the smooth's penalties, with entries as large as those of ``columns``.

    The scale decides only which coefficient goes. That leaves the fit alone, but adds a
    constant to the REML score; by experiment, mean absolute entries give mgcv's choice.
    """
    rows = [np.empty((0, smooth.size))]
    sizes = np.abs(columns).mean(axis=0)
    for penalty in smooth.penalties:
        root = penalty.dense_root()
        penalised = root.any(axis=0)
        entry = np.abs(penalty.matrix()).sum() / np.count_nonzero(penalised) ** 2
        rows.append(root * (sizes[penalised].mean() / np.sqrt(entry)))
    return np.vstack(rows)


def _redundant(smooths: Sequence[Smooth], blocks: Sequence[Array], constant: bool) -> Index:
    """The last smooth's coefficients that neither the rows nor the penalties identify."""
    constants = np.ones((len(blocks[0]), int(constant)))
    penalties = block_diag(constants[:0], *map(_penalty_rows, smooths, blocks))
    augmented = np.vstack([np.hstack([constants, *blocks]), penalties])
    return _dependent(*np.hsplit(augmented, [-smooths[-1].size]))


def _without(smooth: Smooth, dropped: Index) -> Smooth:
    """Each penalty keeps its rank, since it is zero on the functions that are lost."""
    transform = np.eye(smooth.size) if smooth.transform is None else smooth.transform
    roots = [np.delete(penalty.root, dropped, axis=-1) for penalty in smooth.penalties]
    return replace(
        smooth,
        transform=np.delete(transform, dropped, axis=1),
        penalties=tuple(map(Penalty, roots)),
    )


def _overlap(first: Smooth, second: Smooth) -> bool:
    same_by = (first.by, first.level) == (second.by, second.level)
    return same_by and not set(first.variables).isdisjoint(second.variables)


def _is_fully_penalised(smooth: Smooth) -> bool:
    """A cheap test, which spares forming the columns of a term with a random margin."""
    roots = [penalty.root for penalty in smooth.penalties if penalty.is_diagonal]
    return bool(roots) and bool(np.any(roots, axis=0).all())


def side_constrained(
    smooths: Sequence[Smooth],
    nests: Sequence[bool],
    columns_of: Callable[[int], Array],
    *,
    constant: bool,
) -> list[Smooth]:
    """Make the smooths that ``nests`` marks identifiable.

    ``columns_of`` gives a smooth's model matrix by its position, and ``constant`` says
    whether the parametric terms span a constant.
    """
    result = list(smooths)
    columns_of = cache(columns_of)
    order = [j for j in range(len(smooths)) if nests[j]]
    # A term with a shape keeps all its coefficients, on which its inequalities are written.
    order.sort(key=lambda j: (len(smooths[j].variables), smooths[j].inequalities is None))
    for place, j in enumerate(order):
        smooth = smooths[j]
        before = [i for i in order[:place] if _overlap(smooths[i], smooth)]
        if not before or smooth.inequalities is not None or _is_fully_penalised(smooth):
            continue
        nested = [*before, j]
        blocks = [columns_of(i) for i in nested]
        dropped = _redundant([smooths[i] for i in nested], blocks, constant)
        if len(dropped) == smooth.size:
            others = listing(smooths[i].label for i in before)
            raise FormulaError(
                f"{smooth.label} adds nothing to {others}, which can already take all its "
                "shapes. Remove it, or raise its k."
            )
        if len(dropped):
            result[j] = _without(smooth, dropped)
    return result
