"""Plots, and the tables behind them. matplotlib is loaded on first use."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from ..errors import flag
from ..linalg.threads import contained
from ..report.plots.options import checked_envelope, checked_request, wants_rug
from ..report.tables.frames import for_paper
from .state import FittedState

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..report.plots.viewer import Viewer


class PlotMethods(FittedState):
    """Pictures of terms and of residuals."""

    @contained
    def plot(
        self,
        terms: Any = None,
        *,
        scale: str = "link",
        rug: bool | None = None,
        residuals: bool = False,
        level: float = 0.95,
        simultaneous: bool = False,
        se: bool = False,
        overlay: bool = False,
        shared_y: bool | None = None,
        slices: Any = None,
        too_far: float | None = None,
        n: int | None = None,
        seed: int | None = None,
        unconditional: bool = False,
        with_intercept: bool = False,
        reference: Any = None,
        exponentiate: bool = False,
        color: Any = None,
        cmap: Any = None,
        ncols: int | None = None,
        figsize: tuple[float, float] | None = None,
        fig: Any = None,
        axes: Any = None,
    ) -> Figure:
        """Draw terms, each from the table that `plot_data` gives.

        Parameters
        ----------
        terms : str or list of str, optional
            Their labels; ``s(x):fac`` stands for all the levels. By default the smooths or,
            in a model without any, the parametric terms.
        scale : {"link", "response"}
            ``"response"`` draws the predicted mean. Other numbers and offsets are held at
            their medians, and other factors at their commonest levels. Random effects of
            other factors are zero.
        rug : bool, optional
            Mark where the observations are. By default, if the model has its rows.
        residuals : bool
            Add partial residuals to curves and points: the term plus a working residual,
            scaled to have the same variance in every row.
        level, simultaneous, seed, unconditional, with_intercept
            Of the intervals, as in `partial_effect`.
        reference, exponentiate
            As in `partial_effect`. A term with none of the reference's covariates stays
            centred.
        se : bool
            Put a map of the standard error after each surface.
        overlay : bool
            Draw the levels of a ``by`` factor on one Axes. More than 20 levels always are,
            unless they are listed in ``terms`` or given ``axes``.
        shared_y : bool, optional
            True gives all curves and points one y range, and all surfaces one colour scale;
            False gives each term its own. By default only the levels of a ``by`` factor
            share one.
        slices : dict, optional
            The values at which to hold covariates of terms that have several: ``{"depth":
            [10, 50]}``. By default a third covariate is held at three values, and any
            further one at its middle.
        too_far : float, optional
            Blank a surface further than this from the data, as a share of the plot's side.
            By default 0.1, if the model has its rows; 0 blanks nothing.
        n : int, optional
            The points along each covariate; by default 200 for a curve and 100 for a
            surface.
        color : matplotlib colour, optional
            Of panels with one curve or one set of points. Groups take the colours of the
            current style.
        cmap : str or Colormap, optional
            Of surfaces.
        ncols : int, optional
            The panels in a row.
        figsize : (float, float), optional
            In inches.
        fig : Figure or SubFigure, optional
            An empty one to draw in.
        axes : sequence of Axes, optional
            At least one for each panel.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..report.plots import terms as plots
        from ..report.plots.figures import Canvas

        effect = self._effect_options(reference, exponentiate, with_intercept)
        viewer = self._viewer(
            unconditional,
            effect,
            scale,
            residuals,
            level,
            simultaneous,
            n,
            slices,
            too_far,
            seed,
        )
        look = plots.Look(wants_rug(rug, self._rows is not None), color, cmap)
        return plots.plot_terms(
            viewer, terms, look, Canvas(ncols, figsize, fig, axes), overlay, se, shared_y
        )

    @contained
    def plot_term(
        self,
        term: str,
        ax: Axes | None = None,
        *,
        scale: str = "link",
        rug: bool | None = None,
        residuals: bool = False,
        level: float = 0.95,
        simultaneous: bool = False,
        se: bool = False,
        slices: Any = None,
        too_far: float | None = None,
        n: int | None = None,
        seed: int | None = None,
        unconditional: bool = False,
        with_intercept: bool = False,
        reference: Any = None,
        exponentiate: bool = False,
        color: Any = None,
        cmap: Any = None,
    ) -> Axes:
        """Draw one term on one Axes.

        Parameters
        ----------
        term : str
            Its label. ``s(x):fac`` overlays all the levels.
        ax : Axes, optional
            By default, that of a new figure.
        se : bool
            Draw a surface's standard error in place of the surface.
        slices : dict, optional
            As in `plot`. Of a row of surfaces one is drawn, which the title names: by
            default at the middle of a numeric covariate, and at the first level of a
            factor.
        scale, rug, residuals, level, simultaneous, too_far, n, seed, color, cmap
            As in `plot`.
        unconditional, with_intercept, reference, exponentiate
            As in `plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from ..report.plots import terms as plots

        effect = self._effect_options(reference, exponentiate, with_intercept)
        viewer = self._viewer(
            unconditional,
            effect,
            scale,
            residuals,
            level,
            simultaneous,
            n,
            slices,
            too_far,
            seed,
        )
        look = plots.Look(wants_rug(rug, self._rows is not None), color, cmap)
        return plots.plot_term(viewer, term, ax, look, flag("se", se))

    @contained
    def plot_data(
        self,
        term: str,
        *,
        scale: str = "link",
        residuals: bool = False,
        level: float = 0.95,
        simultaneous: bool = False,
        slices: Any = None,
        too_far: float | None = None,
        n: int | None = None,
        seed: int | None = None,
        unconditional: bool = False,
        with_intercept: bool = False,
        reference: Any = None,
        exponentiate: bool = False,
    ) -> pd.DataFrame:
        """The table from which `plot` draws one term, with every level.

        Parameters
        ----------
        term : str
            Its label; ``s(x):fac`` stands for all the levels.
        residuals : bool
            Give the table of the partial residuals in place of that of the effect.
        scale, level, simultaneous, slices, too_far, n, seed
            As in `plot`.
        unconditional, with_intercept, reference, exponentiate
            As in `plot`.

        Returns
        -------
        DataFrame
            The covariates and any ``by`` factor, then ``fit``, ``se``, ``lower`` and
            ``upper``; for a surface with blanks, also ``too_far``. Partial residuals have
            the index of their rows, the covariates and ``partial_residual``. On the
            response scale, ``attrs["held_at"]`` gives the values of the other variables.
        """
        effect = self._effect_options(reference, exponentiate, with_intercept)
        viewer = self._viewer(
            unconditional,
            effect,
            scale,
            residuals,
            level,
            simultaneous,
            n,
            slices,
            too_far,
            seed,
        )
        return for_paper(viewer.table(term))

    def _viewer(self, unconditional: bool, *options: Any) -> Viewer:
        from ..report.plots.viewer import Viewer

        request = checked_request(self._rows is not None, *options)
        model = self._model_for(unconditional)
        return Viewer(model, self._statistics, self._rows, request)

    @contained
    def plot_diagnostics(
        self,
        *,
        type: str | None = None,
        level: float = 0.95,
        draws: int = 200,
        seed: int | None = None,
        color: Any = None,
        ncols: int | None = None,
        figsize: tuple[float, float] | None = None,
        fig: Any = None,
        axes: Any = None,
    ) -> Figure:
        """Draw four checks of the residuals.

        They are a quantile plot, residuals by predictor, their histogram, and observed by
        fitted. The quantile plot's envelope comes from responses drawn from the fitted
        model; a quasi family gets normal quantiles and no envelope. Past 10,000 rows, a
        random subset is shown.

        Parameters
        ----------
        type : {"deviance", "pearson", "response", "working", "quantile"}, optional
            As in `residuals`. By default ``"deviance"``, and ``"quantile"`` for ``ocat``.
        level : float
            Of the envelope, at each point.
        draws : int
            The number of simulated data sets.
        seed : int, optional
            The plot is reproducible without one.
        color, ncols, figsize, fig, axes
            As in `plot`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..report.plots.diagnostics import plot_diagnostics
        from ..report.plots.figures import Canvas
        from ..report.plots.residuals import diagnose

        envelope = checked_envelope(type, level, draws, seed)
        canvas = Canvas(ncols, figsize, fig, axes)
        return plot_diagnostics(
            diagnose(self._model, self._training(), *envelope), canvas, color
        )

    @contained
    def diagnostics_data(
        self,
        *,
        type: str | None = None,
        level: float = 0.95,
        draws: int = 200,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """The table from which `plot_diagnostics` draws.

        Parameters
        ----------
        type, level, draws, seed
            As in `plot_diagnostics`.

        Returns
        -------
        DataFrame
            By row: ``linear_predictor``, ``fitted``, ``observed``, ``residual``, the
            quantile ``expected`` at that residual's rank and, where there is an envelope,
            its ``lower`` and ``upper``.
        """
        from ..report.plots.residuals import diagnose

        return diagnose(
            self._model, self._training(), *checked_envelope(type, level, draws, seed)
        ).table()
