"""How far each row pulls the fit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..model import Model
from ..training import Observed
from .scores import information_rows, innovations

FULL_LEVERAGE = 1e-10
"""A leverage this near to one is one, and the residual is rounding error."""


def influence_table(model: Model, rows: Observed) -> pd.DataFrame:
    """``leverage`` and ``cooks_distance``, which are zero at a row of no weight."""
    used = np.flatnonzero(rows.data.weights > 0)
    active = rows.take(used)
    leverage = np.empty(len(used))
    for block, matrix in information_rows(model, active):
        leverage[block] = model.posterior.factor.variances(matrix)
    squares = innovations(model, active) ** 2
    with np.errstate(all="ignore"):  # a row that is fitted exactly has no distance
        distances = (
            squares * leverage / (1 - leverage) ** 2 / (model.scale * model.edf_total)
        )
    distances[leverage > 1 - FULL_LEVERAGE] = np.nan
    table = np.zeros((len(rows.eta), 2))
    table[used] = np.column_stack([leverage, distances])
    return pd.DataFrame(table, rows.frame.index, ["leverage", "cooks_distance"])
