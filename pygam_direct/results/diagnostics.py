"""Residuals and checks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from ..errors import choose, flag, probability, whole_number
from ..inference import training
from ..inference.checks.basis_check import basis_table
from ..inference.checks.concurvity import concurvity_table
from ..inference.rowwise.autocorrelation import autocorrelation_table, serial_correlation
from ..inference.rowwise.influence import influence_table
from ..inference.seeds import generator
from ..linalg.threads import contained
from ..report.tables.check import Check
from ..report.tables.frames import for_paper
from .state import FittedState

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DiagnosticMethods(FittedState):
    """Whether the model suits its rows."""

    @contained
    def residuals(self, type: str = "deviance", *, seed: int | None = None) -> pd.Series:
        """The residuals, with the index of the rows used.

        Parameters
        ----------
        type : {"deviance", "pearson", "response", "working", "quantile", "whitened"}
            Quantile residuals are independent and standard normal under the model. They
            are randomised where it is discrete, and whitened where it has AR(1) errors.
            Whitened residuals are Pearson's, less any AR(1) correlation.
        seed : int, optional
            For that randomisation, which is reproducible without one.

        Returns
        -------
        Series
        """
        kind = choose("residual type", type, [*training.RESIDUALS, "whitened"])
        return training.all_residuals(self._model, self._training(), kind, seed)

    @contained
    def influence(self) -> pd.DataFrame:
        """How far each row pulls the fit, at the estimated smoothing parameters.

        Returns
        -------
        DataFrame
            By row: ``leverage``, which adds up to ``edf_total``, and ``cooks_distance``.
            Under AR(1) errors they are those of the whitened rows.
        """
        table: pd.DataFrame = self._training().collect(self._model, influence_table)
        return for_paper(table)

    @contained
    def autocorrelation(
        self, lags: int = 20, by: Any = None, *, level: float = 0.95
    ) -> pd.DataFrame:
        """The autocorrelation of the Pearson residuals, whitened if the model has ``rho``.

        Rows are steps of time in their order, and no pair is taken across two series.

        Parameters
        ----------
        lags : int
        by : str or array_like, optional
            The series, besides those that ``ar_start`` marked: a column of the model, or
            a label for each row of the fit.
        level : float

        Returns
        -------
        DataFrame
            By lag from 1: ``acf``, and the ``lower`` and ``upper`` limits between which it
            lies if the residuals are independent. A lag that no series reaches is NaN.
        """
        lags = whole_number("lags", lags, 1)
        level = probability("level", level)
        return for_paper(
            autocorrelation_table(self._model, self._training(), lags, by, level)
        )

    @contained
    def plot_autocorrelation(
        self,
        lags: int = 20,
        by: Any = None,
        *,
        level: float = 0.95,
        color: Any = None,
        figsize: tuple[float, float] | None = None,
        fig: Any = None,
        axes: Any = None,
    ) -> Figure:
        """Draw `autocorrelation`.

        Parameters
        ----------
        lags, by, level
            As in `autocorrelation`.
        color, figsize, fig, axes
            As in `plot`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..report.plots.estimands import plot_autocorrelation
        from ..report.plots.figures import Canvas

        table = self.autocorrelation(lags, by, level=level)
        canvas = Canvas(None, figsize, fig, axes)
        return plot_autocorrelation(table, bool(self._model.rho), canvas, color)

    @contained
    def check(self, *, seed: int | None = None) -> Check:
        """Report on convergence, on the size of each basis, and on correlated series.

        Parameters
        ----------
        seed : int, optional
            For the test of each basis, which is reproducible without one.

        Returns
        -------
        Check
            It shows itself, with what to do next. ``basis`` is a frame of ``k``, ``edf``,
            ``k_index`` and ``p_value`` by smooth.
        """
        return Check(
            self._model.convergence,
            basis_table(self._model, self._training(), generator(seed)),
            serial_correlation(self._model, self._training()),
        )

    @contained
    def concurvity(self, pairwise: bool = False) -> pd.DataFrame:
        """How far each term could be replaced by the others, from 0 to 1.

        Parameters
        ----------
        pairwise : bool
            Compare each term with each other one, and not with all the rest together.

        Returns
        -------
        DataFrame
            ``worst``, ``observed`` and ``estimate`` by term; if pairwise, by both terms.
        """
        return concurvity_table(self._model, self._training(), flag("pairwise", pairwise))
