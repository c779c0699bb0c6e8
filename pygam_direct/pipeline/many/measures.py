"""The measures of fit of a batch: what `inference.statistics` sums for one response."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...design.terms import Terms
from ...fitting.many.fit import null_levels
from ...fitting.many.likelihood import BatchLikelihood
from ...frame.training import TrainingFrame
from ...inference.effects.typical import typical_values
from ...inference.model import Fingerprint, Statistics, TypicalValues
from ...inference.statistics import adjusted_r2, identifying_columns
from ...inference.training import Training, extents_of
from ...linalg.arrays import Array


class RowSummaries(NamedTuple):
    """The parts of `Statistics` that need only the predictors."""

    extents: dict[str, tuple[float, float]]
    typical: TypicalValues
    variables: list[str]
    standardised: Array
    """For fingerprints: the hashed index and those variables, centred, at unit length."""

    @classmethod
    def of(cls, frame: TrainingFrame, terms: Terms) -> RowSummaries:
        """Of the rows that have weight."""
        active = frame.weighted()
        keys, variables = identifying_columns(active)
        standardised = _standardised(np.array([keys, *variables.values()], float))
        typical = typical_values(Training(frame), terms)
        return cls(extents_of(active.columns), typical, list(variables), standardised)


class Measures(NamedTuple):
    """Of one response."""

    deviance: float
    scale: float
    statistics: Statistics


def measure(
    likelihood: BatchLikelihood,
    beta: Array,
    df_resid: Array,
    known_scale: float | None,
    summaries: RowSummaries,
) -> list[Measures]:
    """Read the rows once more. Only a Gaussian model has no ``known_scale``."""
    family = likelihood.family
    data = likelihood.data
    matrix = likelihood.matrix
    eta = matrix.eta(beta)
    deviance = family.deviance(data, eta).sum(axis=1)
    scale = likeliest = np.full(len(beta), known_scale)
    if known_scale is None:
        scale = deviance / df_resid
        likeliest = deviance / matrix.count
    llf = likelihood.saturated(np.log(likeliest)).value - deviance / (2 * likeliest)

    null_eta = null_levels(likelihood)[:, None] + np.zeros(matrix.count)
    if matrix.offset is not None:
        null_eta += matrix.offset
    null_deviance = family.deviance(data, null_eta).sum(axis=1)

    centred = data.y - data.total_y / data.total_weight
    roots = np.sqrt(data.weights)
    left = ((data.y - family.mean(eta)) * roots).var(axis=1) * matrix.count
    total = (centred * roots).var(axis=1) * matrix.count
    moments = np.hstack([data.total(np.abs(data.y)), data.total(centred**2)]).tolist()
    correlations = (_standardised(data.y) @ summaries.standardised.T).tolist()

    measures = []
    for r, (by_index, *by_variable) in enumerate(correlations):
        fingerprint = Fingerprint(
            moments=(data.total_weight, *moments[r]),
            by_index=by_index,
            by_variable=dict(zip(summaries.variables, by_variable, strict=True)),
        )
        statistics = Statistics(
            llf=float(llf[r]),
            null_deviance=float(null_deviance[r]),
            r2_adj=adjusted_r2(left[r], total[r], df_resid[r], matrix.count),
            extents=summaries.extents,
            fingerprint=fingerprint,
            typical=summaries.typical,
        )
        measures.append(Measures(float(deviance[r]), float(scale[r]), statistics))
    return measures


def _standardised(rows: Array) -> Array:
    """Each row centred and at unit length, so that products of rows are correlations."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    lengths = np.sqrt(np.einsum("ij,ij->i", centred, centred))
    centred /= np.where(lengths > 0, lengths, 1)[:, None]
    return centred
