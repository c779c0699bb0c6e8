"""The object that a fit returns."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from ..report.tables.summary import brief
from .diagnostics import DiagnosticMethods
from .effects import EffectMethods
from .estimand_plots import EstimandPlotMethods
from .estimates import EstimateMethods
from .hypotheses import HypothesisMethods
from .plots import PlotMethods


class GAMResults(
    EstimateMethods,
    EstimandPlotMethods,
    EffectMethods,
    HypothesisMethods,
    DiagnosticMethods,
    PlotMethods,
):
    """A fitted generalized additive model, as `gam`, `bam` and `load` return it.

    It is immutable, and does not change when the table that it was fitted to does.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._model, self._rows, self._statistics)

    def __repr__(self) -> str:
        return brief(self._model)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, without the rows of its data, to a file that `load` reads.

        Parameters
        ----------
        path : str or path
        """
        from ..storage import write_model

        statistics = self._statistics
        if self._rows is not None:
            statistics = replace(statistics, data=self._data)
        write_model(path, self._model, statistics)
