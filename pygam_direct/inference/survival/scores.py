"""Each row's part in the gradient and the information of the partial likelihood.

With δ the status and H the row's cumulative hazard, its score residual (Lin and Wei 1989)
is δ(x − x̄(t)) − ∫(x − x̄(s))dH(s), where x̄(s) is the mean of the risk set at s.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...families.survival.rows import SurvivalObservations
from ...linalg.arrays import Array, Index
from ..covariance import block_size, row_variances, rows_at
from ..model import Model
from ..training import Observed
from .hazards import baseline_of


def _blocks(
    model: Model, rows: Observed
) -> Iterator[tuple[Index, Index, Array, Array, Array]]:
    """Positions, with each row's latest step, H, x less its mean under H, and score."""
    data = rows.data
    assert isinstance(data, SurvivalObservations)
    baseline = baseline_of(model)
    size = block_size(model)
    for start in range(0, len(rows.eta), size):
        block = np.arange(start, min(start + size, len(rows.eta)))
        columns = {label: own.take(block) for label, own in rows.frame.columns.items()}
        matrix = np.asarray(rows_at(model, columns, len(block)))
        steps = baseline.step_at(data.y[block], data.stratum[block])
        hazard = np.exp(baseline.cumulative.log_value[steps] + rows.eta[block])
        centred = matrix - baseline.cumulative.mean_row[steps]
        at_event = data.event[block, None] * (matrix - baseline.mean_row[steps])
        yield block, steps, hazard, centred, at_event - hazard[:, None] * centred


def score_residuals(model: Model, rows: Observed) -> Iterator[tuple[Index, Array]]:
    """Blocks of positions, and of the rows' score residuals in the engine's basis."""
    for block, *_, scores in _blocks(model, rows):
        yield block, scores


def survival_influence(model: Model, rows: Observed) -> pd.DataFrame:
    """``leverage``, which is ∫|x − x̄(s)|²dH(s) in the posterior's metric, and Cook's."""
    baseline = baseline_of(model)
    # That integral is H times the squared distance from the mean of x̄(s), plus its spread.
    # Each stratum's first mean is the origin, to keep the digits of a date.
    origins = baseline.mean_row[np.searchsorted(baseline.stratum, baseline.stratum)]
    squares = row_variances(model, baseline.mean_row - origins)
    spreads = baseline.running_means(squares[:, None])[:, 0]
    spreads[:-1] -= row_variances(model, baseline.cumulative.mean_row[:-1] - origins)

    table = np.empty((len(rows.eta), 2))
    for block, steps, hazard, centred, scores in _blocks(model, rows):
        table[block, 0] = hazard * (row_variances(model, centred) + spreads[steps])
        table[block, 1] = row_variances(model, scores) / model.edf_total
    return pd.DataFrame(table, rows.frame.index, ["leverage", "cooks_distance"])
