"""All that predictions, bands and draws ask of the posterior's normal approximation.

Nothing else among them reads the covariance, so only this file knows how it is held.
Rows and coefficients are in the engine's basis, where a large model's rows are sparse.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from ..design.columns import model_rows
from ..design.matrices.dense import chunk_rows
from ..families.survival.cox import ProportionalHazards
from ..frame.columns import Columns
from ..linalg.algebra import row_blocks
from ..linalg.arrays import Array, Index, Matrix, triangular
from .model import Model
from .posterior import SOLVED_AT_ONCE

LEVEL_WIDTH = 32
"""About the most entries that a row has in the sparse block. It only sizes the blocks."""


@dataclass(frozen=True)
class CorrectedModel(Model):
    """A model whose intervals and draws allow for the uncertainty of λ.

    They also allow for that of which shape constraints bind.
    """

    excess: Array = field(kw_only=True)
    """Rows D, of shape (m, q), such that the covariance is φ((H + S)⁻¹ + DᵀD)."""
    fitted: Model = field(kw_only=True)
    """The model itself, whose degrees of freedom these are too."""

    @cached_property
    def edf_total(self) -> float:
        return self.fitted.edf_total

    @property
    def smooth_edf(self) -> Array:
        return self.fitted.smooth_edf

    def corrected_errors(self) -> Array:
        """The standard errors of the reported coefficients."""
        reported = self.posterior.coordinates.to_reported(self.excess.T)
        added = np.sqrt(self.scale) * np.linalg.norm(reported, axis=1)
        return np.hypot(self.standard_errors, added)


def corrected(model: Model) -> CorrectedModel:
    """The same model with the corrected covariance in place of the Bayesian one."""
    wide = widest(model)
    posterior = wide.posterior
    excess = posterior.factor.colour(triangular(posterior.excess(model.scale)))
    parts = {part.name: getattr(wide, part.name) for part in fields(Model)}
    return CorrectedModel(**parts, excess=excess, fitted=model)


def widest(model: Model) -> Model:
    """The same estimates, in a basis that no shape constraint confines."""
    free = model.unconstrained
    if free is None:
        return model
    family = model.family
    if isinstance(family, ProportionalHazards):
        assert family.baseline is not None and free.baseline_rows is not None
        baseline = replace(family.baseline, mean_row=free.baseline_rows)
        family = replace(family, baseline=baseline)
    return replace(model, posterior=free.posterior, family=family, unconstrained=None)


def rows_at(
    model: Model, columns: Columns, count: int, exclude: Collection[str] = ()
) -> Matrix:
    """Rows of the model matrix, which take ``posterior.beta`` to η less any offset."""
    return model_rows(model.terms, model.posterior.coordinates, columns, count, exclude)


def all_but(model: Model, labels: Collection[str]) -> set[str]:
    """What to exclude, so that only some terms count."""
    return model.terms.by_label.keys() - set(labels)


def block_size(model: Model) -> int:
    """How many rows to evaluate at a time."""
    coordinates = model.posterior.coordinates
    width = coordinates.penalties.dense_size
    if coordinates.groups:
        width += LEVEL_WIDTH + len(coordinates.sections)
    return 3 * chunk_rows(width)


def row_variances(model: Model, rows: Matrix) -> Array:
    """The variance of each entry of Xβ, for some rows X."""
    factor = model.posterior.factor
    # A sparse row costs the square of its entries in the sparse block. A mean over many
    # levels is cheaper to solve for.
    most = model.posterior.coordinates.penalties.dense_size + math.isqrt(rows.shape[1])
    most += LEVEL_WIDTH
    if isinstance(rows, np.ndarray) or np.diff(rows.indptr).max(initial=0) <= most:
        variances = factor.variances(rows)
    else:
        blocks = row_blocks(rows.shape[0], rows.shape[1], SOLVED_AT_ONCE)
        variances = np.concatenate([factor.variances(rows[b].toarray()) for b in blocks])
    if isinstance(model, CorrectedModel):
        for block in row_blocks(len(variances), len(model.excess), SOLVED_AT_ONCE):
            variances[block] += ((rows[block] @ model.excess.T) ** 2).sum(axis=1)
    return model.scale * variances


def times_covariance(model: Model, rows: Array) -> Array:
    """AV, for a matrix A of a few rows and the covariance V."""
    product = model.posterior.factor.solve(rows)
    if isinstance(model, CorrectedModel):
        product = product + (rows @ model.excess.T) @ model.excess
    return model.scale * product


def block_root(model: Model, coefficients: Index) -> Array:
    """A matrix L, no wider than tall, with LLᵀ the covariance of some coefficients."""
    root = model.posterior.factor.block_root(coefficients)
    if isinstance(model, CorrectedModel):
        root = np.hstack([root, model.excess[:, coefficients].T])
    return np.sqrt(model.scale) * np.asarray(np.linalg.qr(root.T, mode="r")).T


def draw_deviations(model: Model, count: int, rng: np.random.Generator) -> Array:
    """Normal draws of β − β̂, of shape (count, q)."""
    factor = model.posterior.factor
    deviations = np.empty((count, len(model.posterior.beta)))
    for batch in row_blocks(*deviations.shape, SOLVED_AT_ONCE // 4):
        size = len(deviations[batch])
        deviations[batch] = factor.colour(rng.standard_normal((size, factor.width)))
        if isinstance(model, CorrectedModel):
            deviations[batch] += (
                rng.standard_normal((size, len(model.excess))) @ model.excess
            )
    deviations *= np.sqrt(model.scale)
    return deviations


def predictor_changes(
    model: Model,
    columns: Columns,
    count: int,
    deviations: Array,
    exclude: Collection[str] = (),
) -> Array:
    """How some deviations, of shape (m, q), move η at ``count`` rows: shape (count, m)."""
    changes = np.empty((count, len(deviations)))
    step = block_size(model)
    for start in range(0, count, step):
        block = slice(start, start + step)
        part = {label: column.take(block) for label, column in columns.items()}
        rows = rows_at(model, part, len(changes[block]), exclude)
        if isinstance(rows, np.ndarray):
            changes[block] = rows @ deviations.T
        else:
            # SciPy would copy all of the deviations, to transpose them.
            used = used_columns(rows)
            changes[block] = rows[:, used] @ deviations[:, used].T
    return changes


def used_columns(rows: Matrix) -> Index:
    """The coefficients that some row involves."""
    if isinstance(rows, np.ndarray):
        return np.flatnonzero(rows.any(axis=0))
    return np.unique(rows.indices)
