"""Plots of conditional predictions, contrasts and average effects."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..errors import GAMError
from ..frame.readers.tables import open_table
from ..inference.bands import INTERVAL
from ..inference.data_summary import FactorSummary
from ..inference.estimands.conditional import values_for_groups
from ..linalg.threads import contained
from ..report.plots.residuals import response_name
from .estimands import EstimandMethods

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LAYOUT = ("ncols", "figsize", "fig", "axes")


class EstimandPlotMethods(EstimandMethods):
    """Each draws the table of the method that it is named after."""

    @contained
    def plot_conditional(self, *variables: str, at: Any = None, **options: Any) -> Figure:
        """Draw `conditional`: along the first column, with a colour for each value of the
        second, and a panel for each of the third.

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
        quantity = self._predicted(options)
        return _drawn(
            covariates, table[INTERVAL], [quantity[0].upper() + quantity[1:]], None, look
        )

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
        names = [x] if isinstance(x, str) else list(x or ())
        opened = open_table(a, names, () if names else list(self._data.columns))
        vectors = {
            name: pd.Series(column).reset_index(drop=True)
            for name, column in opened.columns.items()
            if getattr(column, "ndim", 1) == 1
        }
        if len(vectors) < len(names):
            raise GAMError("x names a matrix. Name a column with one value for each row.")
        if not names:
            varying = {name: own for name, own in vectors.items() if own.nunique() > 1}
            vectors = (
                varying
                if len(varying) == 1
                else {"Row": table.index.astype(str).to_series()}
            )
        kind = options.get("kind", "difference")
        quantity = [
            f"{kind.replace('_', ' ').capitalize()}, a against b",
            self._predicted(options),
        ]
        no_effect = float(kind != "difference")
        return _drawn(pd.DataFrame(vectors), table, quantity, no_effect, look)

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
        quantity = [f"Change in {self._predicted(options)}", effect]
        return _drawn(table.index.to_frame().astype(str), table, quantity, 0.0, look)

    def _predicted(self, options: dict[str, Any]) -> str:
        if options.get("type") == "link":
            return "linear predictor"
        quantity = "mean" if self._model.family.has_scalar_mean else "probability"
        return f"{quantity} of {response_name(self._model)}"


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
