"""The class of results that suits a model."""

from __future__ import annotations

from ..families import DistributionalFamily
from ..inference.model import Model, Statistics
from ..inference.statistics import FittedRows
from ..inference.training import Training
from .gam_results import GAMResults
from .several import DistributionalResults
from .survival import SurvivalResults


def results_of(
    model: Model, rows: Training | None, statistics: Statistics | FittedRows
) -> GAMResults:
    """A `GAMResults`, or the subclass that has the methods of the model's family."""
    if isinstance(model.family, DistributionalFamily):
        return DistributionalResults(model, rows, statistics)
    if model.family.is_survival:
        return SurvivalResults(model, rows, statistics)
    return GAMResults(model, rows, statistics)
