"""The shape constraints that a draw of the coefficients has to meet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array
from ..covariance import block_root, times_covariance
from ..model import Model

HELD = 1e-10
"""A constraint with under this share of its term's standard error binds at the fit."""


class Inequalities(NamedTuple):
    """A deviation δ keeps every shape if ``matrix @ δ >= -margins``."""

    matrix: Array
    margins: Array


def shape_inequalities(model: Model) -> Inequalities | None:
    """Those that do not bind at the estimate; ``None`` if there are none.

    The posterior is that of the fit, which holds the others as equalities.
    """
    blocks = []
    for smooth in model.terms.smooths:
        if smooth.inequalities is None:
            continue
        section = model.posterior.coordinates.of(smooth.label)
        inequalities = section.to_engine(smooth.inequalities)
        root = block_root(model, section.index)
        errors = np.linalg.norm(inequalities @ root, axis=1)
        sizes = np.linalg.norm(smooth.inequalities, axis=1)
        sizes *= np.linalg.norm(section.to_reported(root))
        free = inequalities[errors > HELD * sizes]
        block = np.zeros((len(free), len(model.posterior.beta)))
        block[:, section.internal] = free
        blocks.append(block)
    if not any(len(block) for block in blocks):
        return None
    matrix = np.vstack(blocks)
    return Inequalities(matrix, np.maximum(matrix @ model.posterior.beta, 0))


def project(model: Model, shapes: Inequalities, deviations: Array) -> Array:
    """Move each deviation, in place, to the nearest one that keeps every shape.

    Distance is measured by the posterior precision, so each draw is treated as the fit
    treats its own estimate. Rejecting draws would instead push a flat stretch to a slope.
    """
    from scipy.optimize import nnls

    used = np.flatnonzero(shapes.matrix.any(axis=0))
    normals = shapes.matrix[:, used] @ block_root(model, used)
    lengths = np.linalg.norm(normals, axis=1)
    normals /= lengths[:, None]
    # Of shape (draws, constraints), in standard errors.
    margins = (shapes.margins + deviations @ shapes.matrix.T) / lengths
    broken = np.flatnonzero((margins < 0).any(axis=1))
    # Where the covariance is the identity, the dual problem is non-negative least squares.
    whitened = np.linalg.lstsq(normals, margins[broken].T, rcond=HELD)[0].T
    multipliers = np.zeros_like(margins)
    for draw, point in zip(broken, whitened, strict=True):
        multipliers[draw] = nnls(normals.T, -point, maxiter=100 * len(normals))[0]
    deviations += (multipliers / lengths) @ times_covariance(model, shapes.matrix)
    return deviations
