"""Every draft's penalties are scaled, and a constraint removes its constant."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import FormulaError
from ..formula.model import SmoothSpec
from ..frame.columns import Categorical, Columns, Numeric
from ..linalg.algebra import complement, null_space, row_blocks, row_kronecker
from ..linalg.arrays import Array
from ..linalg.complement import Complement
from ..linalg.laplacian import FieldPenalty
from ..linalg.penalty import Penalty
from .request import Draft, Means

LEAST_PIVOT = 1e-4
"""Solving a constraint for a smaller share of its largest entry would lose accuracy."""


def column_means(draft: Draft, means: Means | None) -> Array:
    """The mean of each raw column; over all the rows, if ``means`` is given."""
    if means is not None:
        return means(draft.margins)
    if draft.means is not None:
        return draft.means
    *leading, last = (values for values in draft.values if values is not None)
    left = row_kronecker(leading) if leading else np.ones((len(last), 1))
    return (left.T @ last).ravel() / len(last)


def at_point(spec: SmoothSpec, draft: Draft, columns: Columns) -> Array:
    """The raw columns at the point where ``pc=`` makes the term zero."""
    assert spec.pc is not None
    has_factor = any(isinstance(columns[name], Categorical) for name in spec.variables)
    if has_factor or draft.random:
        raise FormulaError(
            f"pc needs a smooth of numbers alone. Remove it from {spec.label}."
        )
    if len(spec.pc) != len(spec.variables) or not np.isfinite(spec.pc).all():
        raise FormulaError(
            f"pc must be a point: give {spec.label} one finite number for each covariate."
        )
    point = {
        name: Numeric(np.array([float(x)]))
        for name, x in zip(spec.variables, spec.pc, strict=True)
    }
    row = row_kronecker([margin.evaluate(point) for margin in draft.margins])[0]
    if not np.isfinite(row @ row):
        raise FormulaError(
            f"pc is too far from the data of {spec.label}. Give a point within their range."
        )
    return row


def absorbed(
    row: Array, penalties: Sequence[Penalty], unpenalised: int
) -> tuple[Array | Complement, list[Penalty]]:
    """Z, such that ``row @ Z`` is zero, and the ``penalties`` on its coefficients.

    The last ``unpenalised`` coefficients take the whole constraint if they can.
    """
    if len(penalties) == 1 and isinstance(penalties[0], FieldPenalty):
        return Complement(row), [penalties[0].centred(row)]  # a large map stays sparse
    count = len(row) - unpenalised
    tail = row[count:]
    if not unpenalised or np.abs(tail).max() < LEAST_PIVOT * np.abs(row).max():
        free = np.asarray(Complement(row)) if row.any() else np.eye(len(row))
        return free, [penalty.transformed(free) for penalty in penalties]
    free = np.eye(len(row), len(row) - 1)
    free[count:, :count] = np.outer(tail, -row[:count]) / (tail @ tail)
    # An orthonormal basis of what is left of them gives mgcv's REML score.
    free[count:, count:] = complement(tail[:, None])
    return free, [Penalty(penalty.root[..., :-1]) for penalty in penalties]


def largest_row_sum(factors: Sequence[Array | None]) -> float:
    """‖X‖∞ of a row-wise Kronecker product, to which indicators (``None``) add nothing."""
    dense = [values for values in factors if values is not None]
    if not dense:
        return 1.0
    largest = 0.0
    for rows in row_blocks(len(dense[0]), max(values.shape[1] for values in dense)):
        sums = np.abs(dense[0][rows]) @ np.ones(dense[0].shape[1])
        for values in dense[1:]:
            sums *= np.abs(values[rows]) @ np.ones(values.shape[1])
        largest = max(largest, sums.max())
    return float(largest)


def scalings(draft: Draft) -> tuple[float, ...]:
    """‖X‖∞² / ‖S‖₁ for each penalty, which puts ``sp`` on mgcv's scale."""
    if draft.scalings or not draft.penalties:
        return draft.scalings[: len(draft.penalties)]
    size = largest_row_sum(draft.values) ** 2
    return tuple([size / penalty.one_norm() for penalty in draft.penalties])


def null_penalty(penalties: Sequence[Penalty]) -> Penalty | None:
    """The projector on what the ``penalties`` leave free, if they leave anything."""
    if any(penalty.is_diagonal and penalty.root.all() for penalty in penalties):
        return None
    if all(penalty.is_diagonal for penalty in penalties):
        root = 1.0 - np.any([penalty.root for penalty in penalties], axis=0)
    elif len(penalties) == 1 and isinstance(penalties[0], FieldPenalty):
        root = penalties[0].null_rows()
    else:
        root = null_space(penalties).T
    return Penalty(root) if root.any() else None
