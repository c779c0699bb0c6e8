"""What every part of the results shares."""

from __future__ import annotations

from ..errors import GAMError
from ..inference.model import Model, Statistics
from ..inference.statistics import FittedRows, gather_statistics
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

    @property
    @contained
    def _statistics(self) -> Statistics:
        known = self._pending
        if isinstance(known, FittedRows):
            known = self.__dict__["_pending"] = gather_statistics(
                self._model, known, self._training()
            )
        return known

    def _training(self) -> Training:
        if self._rows is None:
            raise GAMError(
                "This needs the rows that the model was fitted to, and a loaded model does "
                "not keep them. Pass newdata where the method takes it, or refit; pickle "
                "keeps the rows."
            )
        return self._rows
