"""The shape constraints that a draw of the coefficients has to meet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...linalg.arrays import Array
from ..covariance import block_root
from ..model import Model

HELD = 1e-10
"""A constraint with this share of its term's standard error binds, and only rounding moves it."""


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
        coefficients = np.arange(model.terms.size)[model.terms.columns[smooth.label]]
        root = block_root(model, coefficients)
        errors = np.linalg.norm(smooth.inequalities @ root, axis=1)
        sizes = np.linalg.norm(smooth.inequalities, axis=1) * np.linalg.norm(root)
        free = smooth.inequalities[errors > HELD * sizes]
        block = np.zeros((len(free), model.terms.size))
        block[:, coefficients] = free
        blocks.append(block)
    if not any(len(block) for block in blocks):
        return None
    matrix = np.vstack(blocks)
    return Inequalities(matrix, np.maximum(matrix @ model.posterior.coefficients, 0))
