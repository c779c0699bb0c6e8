"""What every part of the results shares."""

from __future__ import annotations

from functools import cached_property

from ..errors import GAMError, flag
from ..inference.covariance import CorrectedModel, corrected
from ..inference.data_summary import DataSummary
from ..inference.estimands.inputs import summarise_data, summary_without_rows
from ..inference.estimands.references import EffectOptions, effect_options
from ..inference.model import Goodness, Model, Statistics
from ..inference.statistics import FittedRows, gather_goodness, gather_statistics
from ..inference.training import Training
from ..linalg.threads import contained


class FittedState:
    """A model, its rows if it has them, and statistics that wait to be asked for."""

    _model: Model
    _rows: Training | None
    _pending: Statistics | FittedRows

    def __init__(
        self, model: Model, rows: Training | None, statistics: Statistics | FittedRows
    ) -> None:
        self.__dict__.update(_model=model, _rows=rows, _pending=statistics)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(
            f"A fitted model is immutable, so {name} cannot be set. Fit another model."
        )

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"A fitted model is immutable, so {name} cannot be deleted.")

    @cached_property
    @contained
    def _goodness(self) -> Goodness:
        known = self._pending
        if isinstance(known, FittedRows):
            return gather_goodness(self._model, known)
        return known

    @property
    @contained
    def _statistics(self) -> Statistics:
        known = self._pending
        if isinstance(known, FittedRows):
            known = self.__dict__["_pending"] = gather_statistics(
                self._model, known, self._training(), self._goodness
            )
        return known

    @cached_property
    @contained
    def _data(self) -> DataSummary:
        if self._rows is not None:
            return summarise_data(self._model, self._rows)
        statistics = self._statistics
        return statistics.data or summary_without_rows(self._model, statistics)

    @cached_property
    def _corrected(self) -> CorrectedModel:
        return corrected(self._model)

    def _model_for(self, unconditional: object) -> Model:
        return self._corrected if flag("unconditional", unconditional) else self._model

    def _effect_options(
        self, reference: object, exponentiate: object, with_intercept: object
    ) -> EffectOptions:
        data = self._data if flag("with_intercept", with_intercept) else None
        return effect_options(reference, exponentiate, data)

    def _training(self) -> Training:
        if self._rows is None:
            raise GAMError(
                "This needs the rows that the model was fitted to, and a loaded model does "
                "not keep them. Pass newdata where the method takes it, or refit; pickle "
                "keeps the rows."
            )
        return self._rows
