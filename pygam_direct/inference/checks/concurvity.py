"""Concurvity: how much of each term the other terms could reproduce.

A term f is split into g, its projection on the others' columns, and a remainder. Each
measure is a version of ‖g‖²/‖f‖². Norms are unchanged when the model matrix is replaced by
the R of its QR decomposition.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...design.matrices.dense import chunk_rows
from ...errors import GAMError
from ...linalg.arrays import Array
from ..model import Model
from ..newdata import is_large
from ..training import Training

MEASURES = ["worst", "observed", "estimate"]
PARAMETRIC = "para"
"""As in mgcv, this is the first parametric column alone. The others count only among "the
rest"."""

DEPENDENT = 1e-10
"""A smaller singular value of columns of unit length, relative to the largest, is
rounding error."""


def concurvity_table(model: Model, training: Training, pairwise: bool) -> pd.DataFrame:
    """The three measures for the intercept and each smooth, overall or in pairs."""
    terms = model.terms
    blocks = {PARAMETRIC: slice(0, 1)} if terms.parametric.size else {}
    blocks |= {smooth.label: terms.columns[smooth.label] for smooth in terms.smooths}
    if not terms.smooths:
        raise GAMError(
            "Concurvity compares smooths with the rest of a model, and this model has no "
            "smooth."
        )
    if is_large(model):
        raise GAMError(
            f"Concurvity needs a dense square of all {terms.size:,} coefficients. Refit "
            "without the terms of many levels, or to the rows of some of the levels, and "
            "take the concurvity of that model."
        )
    factor = _triangular_factor(model, training)
    beta = model.posterior.coefficients
    spans = {label: _span(factor[:, block]) for label, block in blocks.items()}

    def measures(label: str, other: Array) -> list[float]:
        return _measures(factor[:, blocks[label]], spans[label], beta[blocks[label]], other)

    if pairwise:
        index = pd.MultiIndex.from_product([list(blocks)] * 2, names=["term", "other"])
        return pd.DataFrame(
            [measures(term, spans[other]) for term, other in index], index, MEASURES
        )
    rows = [
        measures(label, _span(np.delete(factor, block, axis=1)))
        for label, block in blocks.items()
    ]
    return pd.DataFrame(rows, pd.Index(list(blocks), name="term"), MEASURES)


def _triangular_factor(model: Model, training: Training) -> Array:
    """R of the unweighted model matrix, updated a block of rows at a time."""
    frame, size = training.frame, model.terms.size
    factor, step = np.empty((0, size)), max(4 * chunk_rows(size), 2 * size)
    for start in range(0, len(frame), step):
        block = frame.take(slice(start, start + step))
        block = block.weighted()
        stacked = np.vstack([factor, model.terms.matrix(block.columns, len(block))])
        factor = np.asarray(np.linalg.qr(stacked, mode="r"))
    return factor


def _span(matrix: Array) -> Array:
    """Orthonormal columns with the same span, however redundant the given ones are."""
    lengths = np.linalg.norm(matrix, axis=0)
    if not lengths.any():
        return matrix[:, :0]
    vectors, values, _ = np.linalg.svd(
        matrix[:, lengths > 0] / lengths[lengths > 0], full_matrices=False
    )
    return vectors[:, values > DEPENDENT * values[0]]


def _measures(columns: Array, span: Array, beta: Array, other: Array) -> list[float]:
    def share(values: Array) -> float:
        total = np.sum(values**2)
        return min(float(np.sum((other.T @ values) ** 2) / total), 1.0) if total else np.nan

    cosines = (
        np.linalg.svd(other.T @ span, compute_uv=False)
        if other.size and span.size
        else np.zeros(1)
    )
    return [min(float(cosines[0]) ** 2, 1.0), share(columns @ beta), share(columns)]
