"""The covariance that is robust to a wrong variance, or to dependence within groups.

With V the Bayesian covariance, V_f the frequentist one and τ the total edf, it is

    n/(n − τ) · V(Σ uuᵀ)V + V − V_f,

where u is the gradient of the log likelihood of a row, or of a group. The last two terms
allow for the bias of smoothing, as V does.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import GAMError, warn
from ...frame.training import TrainingFrame
from ...linalg.arrays import Array, Index, unit_rows
from ..dependence import as_fitted
from ..model import Model
from ..newdata import require_room
from ..training import Training, observe
from .groups import group_codes
from .parts import group_indicators, over_parts
from .scores import score_rows

SMALLER = "Ask for a smaller block with cov_params(terms=[...])."

FEWEST_GROUPS = 5
"""With fewer, a nominal 95% interval covers at most 81%, even if the groups are alike."""


def sandwich(model: Model, training: Training, positions: Index, groups: Any) -> Array:
    """That of some reported coefficients."""
    posterior = as_fitted(model.posterior)
    require_room(model, len(positions), 3 * len(posterior.beta), SMALLER)
    units = unit_rows(positions, model.terms.size)
    # Of shape (q, p). It has no φ, which cancels with that of the scores.
    bread = posterior.factor.solve(posterior.coordinates.to_engine(units)).T.copy()

    def of_part(frame: TrainingFrame) -> Array:
        total = np.zeros((len(positions), len(positions)))
        for _, scores in score_rows(model, observe(model, frame.weighted())):
            effects = scores @ bread
            total += effects.T @ effects
        return total

    if groups is None:
        spread = np.sum(over_parts(training, of_part), axis=0)
    else:
        spread = _between_groups(model, training, bread, groups)
    bias = posterior.covariance("bayesian", model.scale, positions)
    bias -= posterior.covariance("frequentist", model.scale, positions)
    return np.asarray(model.nobs / model.df_resid * spread + bias)


def _between_groups(model: Model, training: Training, bread: Array, groups: Any) -> Array:
    codes = group_codes("groups", groups, model, training)
    count = int(codes.max()) + 1
    if count < 2:
        raise GAMError(
            "groups puts every row in one group, so no variation between groups can be "
            "seen. Give each independent unit a label of its own, or leave it out."
        )
    if count < FEWEST_GROUPS:
        warn(
            f"The sandwich rests on the variation among only {count} groups, so it is "
            "erratic and too small. It needs dozens: put so few in the model as a factor."
        )
    require_room(model, count, bread.shape[1], SMALLER)
    effects = np.zeros((count, bread.shape[1]))
    for block, scores in score_rows(model, training.active(model)):
        present, own = np.unique(codes[block], return_inverse=True)
        effects[present] += (group_indicators(own, len(present)) @ scores) @ bread
    return effects.T @ effects
