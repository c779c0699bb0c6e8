"""Plots of conditional predictions, contrasts and average effects."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..inference.bands import INTERVAL
from ..inference.data_summary import FactorSummary
from ..inference.estimands.conditional import values_for_groups
from ..inference.estimands.scales import Scale
from ..linalg.threads import contained
from ..report.plots.contrasts import contrast_axes, contrasted_values
from .estimands import EstimandMethods

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LAYOUT = ("ncols", "figsize", "fig", "axes")


class EstimandPlotMethods(EstimandMethods):
    """Each draws the table of the method that it is named after."""

    @contained
    def plot_conditional(self, *variables: str, at: Any = None, **options: Any) -> Figure:
        """Draw `conditional` along the first column.

        There is a colour for each value of a second, and a panel for each of a third.

        Parameters
        ----------
        *variables : str
        at : dict, optional
            As in `conditional`. By default a second or third number takes three values.
        **options
            The others of `conditional`; and ``color``, ``ncols``, ``figsize``, ``fig`` and
            ``axes``, as in `plot`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        look = _look(options)
        at = values_for_groups(self._model, self._data, variables[1:], at)
        table = self.conditional(*variables, at=at, **options)
        covariates = table.iloc[:, : len(variables)].set_axis(list(variables), axis=1)
        if isinstance(self._data.columns.get(variables[0]), FactorSummary):
            covariates = covariates.astype({variables[0]: str})
        name = self._scale_of(options).name
        return _drawn(covariates, table[INTERVAL], [name[0].upper() + name[1:]], None, look)

    @contained
    def plot_contrast(self, a: Any, b: Any, x: Any = None, **options: Any) -> Figure:
        """Draw `contrast`.

        Parameters
        ----------
        a, b : table
        x : str or list of str, optional
            Columns of ``a``, which are laid out as in `plot_conditional`. By default the
            one predictor that varies in ``a``, or else its rows.
        **options
            The others of `contrast`, and those of the layout as in `plot_conditional`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        look = _look(options)
        table = self.contrast(a, b, **options)
        covariates = contrast_axes(self._data, a, x, table.index)
        kind = options.get("kind", "difference")
        quantity = [
            self._scale_of(options, kind).comparison,
            contrasted_values(self._data, a, b),
        ]
        return _drawn(covariates, table, quantity, float(kind != "difference"), look)

    @contained
    def plot_average_effect(
        self, variable: str, newdata: Any = None, **options: Any
    ) -> Figure:
        """Draw `average_effect`, as points with their intervals.

        Parameters
        ----------
        variable : str
        newdata : table, optional
        **options
            The others of `average_effect`, and those of the layout as in
            `plot_conditional`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        look = _look(options)
        table = self.average_effect(variable, newdata, **options)
        column = self._data.columns.get(variable)
        effect = f"per unit of {variable}"
        if isinstance(column, FactorSummary):
            effect = f"against {variable} = {column.levels[0]}"
        quantity = [f"Change in {self._scale_of(options).name}", effect]
        return _drawn(table.index.to_frame().astype(str), table, quantity, 0.0, look)

    def _scale_of(self, options: dict[str, Any], kind: str = "difference") -> Scale:
        type = options.get("type", "response")
        return self._scale(type, kind, options.get("parameter", 0), False)


def _look(options: dict[str, Any]) -> dict[str, Any]:
    """Take out the options that change no number."""
    return {name: options.pop(name, None) for name in ("color", *LAYOUT)}


def _drawn(
    covariates: pd.DataFrame,
    values: pd.DataFrame,
    quantity: Sequence[str],
    no_effect: float | None,
    look: dict[str, Any],
) -> Figure:
    from ..report.plots.estimands import plot_intervals
    from ..report.plots.figures import Canvas

    canvas = Canvas(*(look[name] for name in LAYOUT))
    return plot_intervals(covariates, values, quantity, no_effect, canvas, look["color"])
