"""Conditional predictions, contrasts and average effects."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..errors import GAMError, choose, flag, probability, whole_number
from ..inference.bands import Band
from ..inference.estimands.averages import AverageEffect
from ..inference.estimands.conditional import conditional_grid
from ..inference.estimands.contrasts import contrast
from ..inference.estimands.scales import KINDS, ParameterScale, Scale
from ..inference.seeds import generator
from ..linalg.threads import contained
from ..report.tables.frames import for_paper
from .prediction import PredictionMethods


class EstimandMethods(PredictionMethods):
    """Functions of whole predictions, in the data's own columns."""

    @contained
    def conditional(
        self,
        *variables: str,
        at: Any = None,
        n: int = 100,
        type: str = "response",
        level: float = 0.95,
        exclude: Any = (),
        parameter: int | str = 0,
        unconditional: bool = False,
    ) -> pd.DataFrame:
        """Predict along one to three columns, with the others at typical values.

        A typical number is the median, and a typical level the commonest. Random effects
        are left out, unless their factor is named or fixed.

        Parameters
        ----------
        *variables : str
            Columns of the data. A number gets a grid over its range, and a factor each of
            its levels. The first varies fastest.
        at : dict, optional
            A value at which to fix a column, or a list of values for a named one.
        n : int
            The points of each grid.
        type, level, exclude, unconditional
            As in `predict_interval`.
        parameter : int or str
            With several linear predictors, the column of `predict` to take.

        Returns
        -------
        DataFrame
            The predictors, then ``fit``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> from pygam_direct import datasets, gam
        >>> model = gam("weight ~ diet + s(day)", datasets.load("chicks"), method="REML")
        >>> model.conditional("diet", at={"day": 21}).round()
          diet  day    fit   se  lower  upper
        0    A   21  202.0  4.0  194.0  210.0
        1    B   21  218.0  5.0  209.0  227.0
        2    C   21  238.0  5.0  229.0  247.0
        3    D   21  232.0  5.0  223.0  241.0
        """
        scale = self._scale(type, "difference", parameter, unconditional)
        model = self._model
        grid = conditional_grid(
            model,
            self._data,
            variables,
            at,
            whole_number("n", n, 2),
            model.terms.expand(exclude),
        )
        options: dict[str, Any] = {"unconditional": unconditional}
        if isinstance(scale, ParameterScale):
            options["parameter"] = parameter
        results = self.predict_interval(grid.newdata, type, level, grid.exclude, **options)
        return for_paper(grid.with_results(results))

    @contained
    def contrast(
        self,
        a: Any,
        b: Any,
        kind: str = "difference",
        type: str = "response",
        level: float = 0.95,
        exclude: Any = (),
        simultaneous: bool = False,
        *,
        parameter: int | str = 0,
        unconditional: bool = False,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """Compare the predictions at two tables, with every term and offset counted.

        Parameters
        ----------
        a, b : table
            Each row of ``a`` is set against the row of ``b`` at the same position, or
            against its only row.
        kind : {"difference", "ratio", "odds_ratio"}
            The limits and the test of a ratio are made on the log scale.
        type, level, exclude, unconditional
            As in `predict_interval`.
        parameter
            As in `conditional`.
        simultaneous, seed
            As in `partial_effect`. The p-values stay pointwise.

        Returns
        -------
        DataFrame
            ``fit``, ``se``, ``lower``, ``upper`` and ``p_value``, with the index of ``a``.
            For the probabilities of categories, each has a column for every category.

        Examples
        --------
        >>> from pygam_direct import datasets, gam
        >>> model = gam("weight ~ diet + s(day)", datasets.load("chicks"), method="REML")
        >>> a = {"diet": ["C"], "day": [21]}
        >>> b = {"diet": ["A"], "day": [21]}
        >>> model.contrast(a, b, kind="ratio").round(2)
            fit    se  lower  upper  p_value
        0  1.18  0.02   1.14   1.22      0.0
        """
        scale = self._scale(type, choose("kind", kind, KINDS), parameter, unconditional)
        band = Band(
            probability("level", level), flag("simultaneous", simultaneous), generator(seed)
        )
        return for_paper(contrast(scale, a, b, scale.model.terms.expand(exclude), band))

    @contained
    def average_effect(
        self,
        variable: str,
        newdata: Any = None,
        by: str | None = None,
        type: str = "response",
        level: float = 0.95,
        *,
        parameter: int | str = 0,
        unconditional: bool = False,
    ) -> pd.DataFrame:
        """The mean over rows of a column's effect, through every term that reads it.

        Parameters
        ----------
        variable : str
            A column of the data. For a number the effect is the slope, in the column's
            own units, or per day for a date. For a factor it is the change from the
            reference to each other level.
        newdata : table, optional
            The rows to average over; by default those of the fit. Each counts once,
            whatever its weight.
        by : str, optional
            A column within whose groups to average. Without ``newdata`` it must be one
            that the model reads.
        type, level, parameter, unconditional
            As in `conditional`.

        Returns
        -------
        DataFrame
            As from `contrast`, with a row for each level and for each group.

        Examples
        --------
        >>> from pygam_direct import datasets, gam
        >>> model = gam("weight ~ diet + s(day)", datasets.load("chicks"), method="REML")
        >>> model.average_effect("day").round(1)
                  fit   se  lower  upper  p_value
        variable
        day       8.6  0.3    7.9    9.2      0.0
        """
        scale = self._scale(type, "difference", parameter, unconditional)
        band = Band(probability("level", level), False, generator(None))
        effect = AverageEffect(scale, self._data, variable, by)
        if newdata is None:
            return for_paper(effect.over_fit(self._training(), band))
        return for_paper(effect.over_table(newdata, band))

    def _scale(self, type: str, kind: str, parameter: object, unconditional: bool) -> Scale:
        is_response = choose("type", type, ["response", "link"]) == "response"
        model = self._model_for(unconditional)
        chosen = ParameterScale if len(model.predictors) > 1 else Scale
        return chosen(model, is_response, kind, self._number(parameter, type))

    def _number(self, parameter: object, kind: str) -> int:
        """The position of a column of `predict`."""
        if parameter != 0:
            raise GAMError(
                f"parameter={parameter!r} chooses among several linear predictors, and "
                "this model has one. Leave it out."
            )
        return 0
