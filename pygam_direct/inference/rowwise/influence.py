"""How far each row pulls the fit.

Let C be the covariance of a row's K linear predictors over φ, W its weights and u its
scores. Its leverage is tr(WC). One Newton step without it moves the coefficients by
(H + S)⁻¹Xᵀv, where v = (I − WC)⁻¹u. Cook's distance is vᵀCv/(φτ), the squared length of
that move over the total edf. With K = 1 it is the usual r²h/((1 − h)²φτ).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ...linalg.arrays import Array
from ..dependence import as_fitted
from ..model import Model
from ..several.prediction import row_covariances
from ..training import Observed
from .scores import RowTerms, row_terms

FULL_LEVERAGE = 1e-10
"""A leverage this near to one is one, and the residual is rounding error."""


def influence_table(model: Model, rows: Observed) -> pd.DataFrame:
    """``leverage`` and ``cooks_distance``, which are zero at a row of no weight."""
    used = np.flatnonzero(rows.data.weights > 0)
    unit = replace(model, posterior=as_fitted(model.posterior), scale=1.0)
    table = np.zeros((len(rows.frame), 2))
    for terms in row_terms(model, rows.take(used)):
        table[used[terms.positions]] = _leverages_and_moves(unit, terms)
    with np.errstate(all="ignore"):  # a perfect fit has no distances
        table[:, 1] /= model.scale * model.edf_total
    return pd.DataFrame(table, rows.frame.index, ["leverage", "cooks_distance"])


def _leverages_and_moves(unit: Model, terms: RowTerms) -> Array:
    covariances = row_covariances(unit, terms.matrices)
    hats = np.einsum("abn,nbc->nac", terms.weights, covariances)
    identity = np.eye(len(terms.matrices))
    rest = identity - hats
    is_exact = ~(np.abs(np.linalg.det(rest)) > FULL_LEVERAGE)
    rest[is_exact] = identity
    pulls = np.linalg.solve(rest, terms.scores.T[:, :, None])[:, :, 0]
    moves = np.einsum("na,nab,nb->n", pulls, covariances, pulls)
    moves[is_exact] = np.nan
    return np.column_stack([np.einsum("naa->n", hats), moves])
