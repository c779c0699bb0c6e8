"""All that predictions, bands and draws ask of the posterior's normal approximation.

Nothing else among them reads the covariance, so only this file knows how it is held.
Coefficients are in the reported basis.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..design.matrices.dense import chunk_rows
from ..frame.columns import Columns
from ..linalg.algebra import row_blocks
from ..linalg.arrays import Array, Index
from .model import Model
from .posterior import SOLVED_AT_ONCE


def draw_deviations(model: Model, count: int, rng: np.random.Generator) -> Array:
    """Normal draws of β − β̂, of shape (count, q)."""
    posterior = model.posterior
    deviations = np.empty((count, model.terms.size))
    for batch in row_blocks(count, model.terms.size, SOLVED_AT_ONCE // 4):
        normals = rng.standard_normal((len(deviations[batch]), posterior.factor.width))
        draws = posterior.factor.colour(np.sqrt(model.scale) * normals)
        deviations[batch] = posterior.coordinates.to_reported(draws.T).T
    return deviations


def row_variances(model: Model, matrix: Array) -> Array:
    """The variance of each entry of Xβ, for some rows X of the model matrix."""
    posterior = model.posterior
    return model.scale * posterior.factor.variances(posterior.coordinates.to_engine(matrix))


def times_covariance(model: Model, matrix: Array) -> Array:
    """AV, for a matrix A of a few rows and the covariance V."""
    coordinates = model.posterior.coordinates
    solved = model.posterior.factor.solve(coordinates.to_engine(matrix))
    return model.scale * coordinates.to_reported(solved.T).T


def block_root(model: Model, coefficients: Index) -> Array:
    """A matrix L, no wider than tall, with LLᵀ the covariance of some coefficients."""
    root = np.sqrt(model.scale) * model.posterior.root(coefficients)
    return np.asarray(np.linalg.qr(root.T, mode="r")).T


def predictor_changes(
    model: Model,
    columns: Columns,
    count: int,
    deviations: Array,
    exclude: Sequence[str] = (),
) -> Array:
    """How some deviations, of shape (m, q), move η at ``count`` rows: shape (count, m)."""
    changes = np.empty((count, len(deviations)))
    step = chunk_rows(model.terms.size)
    for start in range(0, count, step):
        rows = slice(start, start + step)
        block = {label: column.take(rows) for label, column in columns.items()}
        matrix = model.terms.matrix(block, len(changes[rows]), exclude)
        changes[rows] = matrix @ deviations.T
    return changes
