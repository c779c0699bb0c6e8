"""The object that a fit returns."""

from __future__ import annotations

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import GAMError, choose, flag, is_number, probability, whole_number
from ..families import Family
from ..inference import effects, prediction, training
from ..inference.basis_check import basis_table
from ..inference.components import variance_components
from ..inference.concurvity import concurvity_table
from ..inference.convergence import Convergence
from ..inference.model import Model, Statistics, information_criteria
from ..inference.seeds import generator
from ..inference.significance import critical_value
from ..inference.statistics import FittedRows, gather_statistics
from ..inference.summary import summarise
from ..inference.training import Training
from ..linalg.arrays import Array
from ..linalg.threads import contained
from ..report.plots.options import checked_envelope, checked_request, wants_rug
from ..report.plots.residuals import diagnose
from ..report.plots.views import Viewer
from ..report.tables.check import Check
from ..report.tables.summary import Summary, brief
from ..storage import write_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class GAMResults:
    """A fitted generalized additive model, as `gam`, `bam` and `load` return it.

    It is immutable, and does not change when the table that it was fitted to does.
    """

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

    def __reduce__(self) -> tuple[Any, ...]:
        return GAMResults, (self._model, self._rows, self._statistics)

    def __repr__(self) -> str:
        return brief(self._model)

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
                "This needs the rows that the model was fitted to, and a loaded model does not keep them. "
                "Pass newdata where the method takes it, or refit; pickle keeps the rows."
            )
        return self._rows

    # What was fitted

    @property
    def formula(self) -> str:
        """The formula, as it was written."""
        return self._model.text

    @property
    def family(self) -> Family:
        """The family; its ``theta`` holds any parameters that were estimated."""
        return self._model.family

    @property
    def method(self) -> str:
        """``"GCV.Cp"``, ``"GACV.Cp"``, ``"REML"`` or ``"ML"``."""
        return self._model.method

    @property
    def score(self) -> float:
        """The minimised criterion, as mgcv reports it."""
        return self._model.score

    @property
    def rho(self) -> float | None:
        """The AR(1) coefficient, or ``None``."""
        return self._model.rho

    @property
    def converged(self) -> bool:
        """Whether the fit ended at a minimum of the criterion."""
        return self._model.convergence.converged

    @property
    def convergence(self) -> Convergence:
        """The evidence: ``iterations``, ``message``, ``gradient``, ``hessian`` and ``trace``."""
        return self._model.convergence

    # Coefficients

    @property
    def params(self) -> pd.Series:
        """The coefficients, by name."""
        return pd.Series(
            self._model.posterior.coefficients.copy(),
            index=self._model.terms.names,
            name="params",
        )

    @property
    def bse(self) -> pd.Series:
        """Their Bayesian standard errors; NaN for a redundant coefficient."""
        return pd.Series(
            self._model.standard_errors.copy(), index=self._model.terms.names, name="bse"
        )

    @contained
    def cov_params(self, kind: str = "bayesian") -> pd.DataFrame:
        """The covariance matrix of the coefficients.

        Parameters
        ----------
        kind : {"bayesian", "frequentist", "corrected"}
            ``"corrected"`` adds the uncertainty of the smoothing parameters, and needs REML or ML.

        Returns
        -------
        DataFrame
            By coefficient name. A redundant coefficient, being fixed at zero, has a row of zeros.
        """
        kind = choose("kind", kind, ["bayesian", "frequentist", "corrected"])
        names = self._model.terms.names
        return pd.DataFrame(
            self._model.posterior.covariance(kind, self.scale), index=names, columns=names
        )

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Limits for the coefficients, which agree with the summary's z or t tests.

        Parameters
        ----------
        alpha : float
            One minus the level.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, by coefficient name.
        """
        half = critical_value(self._model, probability("alpha", alpha)) * self.bse
        return pd.DataFrame({"lower": self.params - half, "upper": self.params + half})

    @property
    def sp(self) -> pd.Series:
        """The smoothing parameters, by penalty, in mgcv's order and on its scale."""
        return pd.Series(
            self._model.posterior.sp.copy(), index=self._model.terms.sp_names, name="sp"
        )

    @property
    def edf(self) -> pd.Series:
        """The effective degrees of freedom of each smooth."""
        values = np.maximum(self._model.by_smooth(self._model.posterior.edf), 0.0)
        return pd.Series(
            values, index=[smooth.label for smooth in self._model.terms.smooths], name="edf"
        )

    @contained
    def variance_components(self, *, level: float = 0.95) -> pd.DataFrame:
        """The smoothing parameters as standard deviations, on the scale of the unscaled penalties.

        Parameters
        ----------
        level : float
            Of the limits, which need REML or ML and are NaN otherwise.

        Returns
        -------
        DataFrame
            ``std_dev``, ``lower`` and ``upper`` by penalty, with a last row ``scale`` if that is estimated.
        """
        return variance_components(self._model, probability("level", level))

    # Measures of fit

    @property
    def edf_total(self) -> float:
        """The effective degrees of freedom of the whole model."""
        return self._model.edf_total

    @property
    def df_resid(self) -> float:
        """``nobs`` less ``edf_total``."""
        return self._model.df_resid

    @property
    def nobs(self) -> int:
        """The number of complete rows with positive weight."""
        return self._model.nobs

    @property
    def rank(self) -> int:
        """The number of coefficients that the data and penalties determine."""
        return int(self._model.posterior.P.shape[1])

    @property
    def scale(self) -> float:
        """The scale parameter, known or estimated."""
        return self._model.scale

    @property
    def deviance(self) -> float:
        """The deviance, without the penalty."""
        return self._model.deviance

    @property
    def null_deviance(self) -> float:
        """The deviance of the model with only an intercept and the offsets."""
        return self._statistics.null_deviance

    @property
    def llf(self) -> float:
        """The log likelihood; NaN for a quasi family."""
        return self._statistics.llf

    @cached_property
    @contained
    def _criteria(self) -> tuple[float, float, float]:
        return information_criteria(self._model, self._statistics)

    @property
    def aic(self) -> float:
        """Akaike's criterion; under REML and ML it allows for the uncertainty of the smoothing parameters."""
        return self._criteria[1]

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the same degrees of freedom as ``aic``."""
        return self._criteria[2]

    @contained
    def summary(self) -> Summary:
        """The tables of coefficients and terms, with the measures of fit.

        Returns
        -------
        Summary
            It shows itself in a terminal or notebook, and has ``parametric``, ``terms``, ``smooth``,
            ``r2_adj``, ``deviance_explained``, ``to_latex()``, ``to_html()`` and ``to_markdown()``.
        """
        return Summary(**vars(summarise(self._model, self._statistics)))

    # A value for each row

    @property
    @contained
    def fittedvalues(self) -> pd.Series:
        """The fitted means, with the index of the rows used. For ``ocat``, the latent means."""
        return self._training().collect(self._model, training.fitted_values)

    @property
    @contained
    def linear_predictor(self) -> pd.Series:
        """The linear predictor, offsets included, with the index of the rows used."""
        return self._training().collect(self._model, training.linear_predictor)

    @contained
    def residuals(self, type: str = "deviance", *, seed: int | None = None) -> pd.Series:
        """The residuals, with the index of the rows used.

        Parameters
        ----------
        type : {"deviance", "pearson", "response", "working", "quantile"}
            Quantile residuals are standard normal under the model, and randomised where it is discrete.
        seed : int, optional
            For that randomisation, which is reproducible without one.

        Returns
        -------
        Series
        """
        kind = choose("residual type", type, training.RESIDUALS)
        generator(seed)
        return self._training().collect(
            self._model, lambda m, rows: training.residuals(m, rows, kind, seed)
        )

    # Prediction

    @contained
    def predict(
        self, newdata: Any = None, type: str = "response", exclude: Any = ()
    ) -> pd.Series | pd.DataFrame:
        """Predict the mean or the linear predictor, offsets included.

        Parameters
        ----------
        newdata : table, optional
            The predictors; by default the rows used in the fit. A row with a missing one gives NaN.
        type : {"response", "link"}
        exclude : str or list of str
            Terms to set to zero. Their columns need not be present.

        Returns
        -------
        Series
            With the index of ``newdata``. For ``ocat`` the response is a frame of probabilities.
        """
        function = prediction.point(
            self._model, _scale(type), self._model.terms.expand(exclude)
        )
        table = function.over(newdata, self._training)
        return table if len(function.names) > 1 else table["fit"]

    @contained
    def predict_interval(
        self,
        newdata: Any = None,
        type: str = "response",
        level: float = 0.95,
        exclude: Any = (),
        interval: str = "confidence",
        *,
        weight: float = 1.0,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """Predict with standard errors and limits.

        Parameters
        ----------
        newdata, type, exclude
            As in `predict`.
        level : float
        interval : {"confidence", "prediction"}
            For the mean, with limits made on the link scale and then transformed; or for a new observation,
            exactly for normal errors and by simulation otherwise.
        weight : float
            The prior weight of a new observation; for a binomial proportion, its number of trials.
        seed : int, optional
            For the simulation, which is reproducible without one.

        Returns
        -------
        DataFrame
            ``fit``, ``se``, ``lower`` and ``upper``. For the probabilities of ``ocat``, each of these has a
            column for every category.
        """
        common = (
            self._model,
            _scale(type),
            probability("level", level),
            self._model.terms.expand(exclude),
        )
        if choose("interval", interval, ["confidence", "prediction"]) == "confidence":
            return prediction.confidence_interval(*common).over(newdata, self._training)
        function = prediction.prediction_interval(
            *common, _weight(weight), int(generator(seed).integers(2**62))
        )
        return function.over(newdata, self._training)

    @contained
    def predict_terms(self, newdata: Any = None) -> pd.DataFrame:
        """Each term's share of the linear predictor.

        Parameters
        ----------
        newdata : table, optional
            As in `predict`.

        Returns
        -------
        DataFrame
            A column for each term. With the intercept and any offsets they add up to the linear predictor.
        """
        return prediction.by_term(self._model).over(newdata, self._training)

    @contained
    def lpmatrix(self, newdata: Any = None) -> pd.DataFrame:
        """The matrix that takes ``params`` to the linear predictor, less any offsets.

        Parameters
        ----------
        newdata : table, optional
            As in `predict`.

        Returns
        -------
        DataFrame
            A column for each coefficient.
        """
        return prediction.model_matrix(self._model).over(newdata, self._training)

    @contained
    def sample(
        self,
        newdata: Any = None,
        draws: int = 1000,
        kind: str = "mean",
        seed: int | None = None,
        *,
        exclude: Any = (),
        weight: float | None = None,
    ) -> Array:
        """Draw from the posterior.

        Parameters
        ----------
        newdata, exclude
            As in `predict`.
        draws : int
        kind : {"mean", "coefficients", "response"}
            ``"response"`` adds the noise of a new observation to each mean.
        seed : int, optional
            The draws are reproducible without one.
        weight : float, optional
            The prior weight of a new observation. By default the rows used in the fit keep their own, and
            rows of ``newdata`` have 1.

        Returns
        -------
        ndarray of shape (draws, rows) or (draws, coefficients)
            The means of ``ocat`` have a third axis for the categories.
        """
        kind = choose("kind", kind, ["coefficients", "mean", "response"])
        draws, rng = whole_number("draws", draws, 1), generator(seed)
        if kind == "coefficients":
            return prediction.draw_coefficients(self._model, draws, rng)
        weights = None if weight is None else _weight(weight)
        left_out = self._model.terms.expand(exclude)
        return prediction.draw_rows(
            self._model, newdata, self._training, kind, draws, left_out, weights, rng
        )

    # One term at a time

    @contained
    def partial_effect(
        self,
        term: str,
        at: Any = None,
        n: int = 200,
        level: float = 0.95,
        simultaneous: bool = False,
        *,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """One term's share of the linear predictor.

        Parameters
        ----------
        term : str
            Its label.
        at : table, optional
            Where to evaluate it; by default on a grid. If the term's ``by`` column is absent, the smooth
            itself is given: at its own level, or for a multiplier of one.
        n : int
            The grid's points along each covariate. Three or more covariates get fewer.
        level : float
        simultaneous : bool
            Whether the band should cover the whole curve, and not each point, with that probability.
        seed : int, optional
            For the simulation behind a simultaneous band, which is reproducible without one.

        Returns
        -------
        DataFrame
            The term's covariates, then ``fit``, ``se``, ``lower`` and ``upper``.
        """
        where = _where(at, n, level, simultaneous, seed)
        return effects.partial_effect(
            self._model, self._statistics, self._model.terms.find(term), *where
        )

    @contained
    def derivative(
        self,
        term: str,
        order: int = 1,
        *,
        at: Any = None,
        n: int = 200,
        level: float = 0.95,
        simultaneous: bool = False,
        variable: str | None = None,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """The slope or curvature of a smooth, on the link scale.

        Parameters
        ----------
        term, at, n, level, simultaneous, seed
            As in `partial_effect`.
        order : {1, 2}
        variable : str, optional
            The covariate, where the smooth has several. The derivative is in the covariate as the smooth
            sees it: in ``log(x)`` for ``s(log(x))``, and per day for a date.

        Returns
        -------
        DataFrame
            As from `partial_effect`.
        """
        if whole_number("order", order, 1) > 2:
            raise GAMError(f"order must be 1 or 2, not {order}.")
        found, where = (
            self._model.terms.find(term),
            _where(at, n, level, simultaneous, seed),
        )
        return effects.derivative(
            self._model, self._statistics, found, order, variable, *where
        )

    @contained
    def difference(
        self,
        term: str,
        other: str,
        *,
        at: Any = None,
        n: int = 200,
        level: float = 0.95,
        simultaneous: bool = False,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """One ``by`` smooth less another. The factor's parametric main effect is not included.

        Parameters
        ----------
        term, other : str
            The labels of two smooths of the same covariates.
        at, n, level, simultaneous, seed
            As in `partial_effect`.

        Returns
        -------
        DataFrame
            As from `partial_effect`.
        """
        find, where = self._model.terms.find, _where(at, n, level, simultaneous, seed)
        return effects.difference(
            self._model, self._statistics, find(term), find(other), *where
        )

    # Diagnostics

    @contained
    def check(self, *, seed: int | None = None) -> Check:
        """Report on convergence, and on whether each basis is large enough.

        Parameters
        ----------
        seed : int, optional
            For the permutation test, which is reproducible without one.

        Returns
        -------
        Check
            It shows itself, with what to do next. ``basis`` is a frame of ``k``, ``edf``, ``k_index`` and
            ``p_value`` by smooth.
        """
        return Check(
            self.convergence, basis_table(self._model, self._training(), generator(seed))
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
            ``worst``, ``observed`` and ``estimate`` by term; if pairwise, by term and other term.
        """
        return concurvity_table(self._model, self._training(), flag("pairwise", pairwise))

    # Plots. They load matplotlib on first use.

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
            Their labels; ``s(x):fac`` stands for all the levels. By default the smooths or, in a model
            without any, the parametric terms.
        scale : {"link", "response"}
            ``"response"`` draws the mean that the intercept, the term, and any other term of the same
            covariates give together. The remaining terms, and offsets, are zero.
        rug : bool, optional
            Mark where the observations are. By default, if the model has its rows.
        residuals : bool
            Add partial residuals to curves and points: the term plus a working residual, scaled to have the
            same variance in every row.
        level, simultaneous, seed
            Of the intervals, as in `partial_effect`.
        se : bool
            Put a map of the standard error after each surface.
        overlay : bool
            Draw the levels of a ``by`` factor on one Axes.
        shared_y : bool, optional
            True gives all curves and points one y range, and all surfaces one colour scale; False gives each
            term its own. By default only the levels of a ``by`` factor share one.
        slices : dict, optional
            The values at which to hold covariates of terms that have several: ``{"depth": [10, 50]}``. By
            default a third covariate is held at three values, and any further one at its middle.
        too_far : float, optional
            Blank a surface further than this from the data, as a share of the plot's side. By default 0.1,
            if the model has its rows; 0 blanks nothing.
        n : int, optional
            The points along each covariate; by default 200 for a curve and 100 for a surface.
        color : matplotlib colour, optional
            Of panels with one curve or one set of points. Groups take the colours of the current style.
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

        viewer = self._viewer(
            scale, residuals, level, simultaneous, n, slices, too_far, seed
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
            As in `plot`. Of a row of surfaces one is drawn, which the title names: by default at the middle
            of a numeric covariate, and at the first level of a factor.
        scale, rug, residuals, level, simultaneous, too_far, n, seed, color, cmap
            As in `plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from ..report.plots import terms as plots

        viewer = self._viewer(
            scale, residuals, level, simultaneous, n, slices, too_far, seed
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
    ) -> pd.DataFrame:
        """The table from which `plot` draws one term.

        Parameters
        ----------
        term : str
            Its label; ``s(x):fac`` stands for all the levels.
        residuals : bool
            Give the table of the partial residuals in place of that of the effect.
        scale, level, simultaneous, slices, too_far, n, seed
            As in `plot`.

        Returns
        -------
        DataFrame
            The covariates and any ``by`` factor, then ``fit``, ``se``, ``lower`` and ``upper``; for a surface
            with blanks, also ``too_far``. Partial residuals have the index of their rows, the covariates and
            ``partial_residual``.
        """
        return self._viewer(
            scale, residuals, level, simultaneous, n, slices, too_far, seed
        ).table(term)

    def _viewer(self, *options: Any) -> Viewer:
        request = checked_request(self._rows is not None, *options)
        return Viewer(self._model, self._statistics, self._rows, request)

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
        """Draw four checks: a quantile plot, residuals by predictor, their histogram, and observed by fitted.

        The quantile plot's envelope comes from responses drawn from the fitted model. A quasi family, or
        AR(1) errors, get normal quantiles and no envelope. Past 10,000 rows, a random subset is shown.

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

        envelope, canvas = (
            checked_envelope(type, level, draws, seed),
            Canvas(ncols, figsize, fig, axes),
        )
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
            By row: ``linear_predictor``, ``fitted``, ``observed``, ``residual``, the quantile ``expected`` at
            that residual's rank and, where there is an envelope, its ``lower`` and ``upper``.
        """
        return diagnose(
            self._model, self._training(), *checked_envelope(type, level, draws, seed)
        ).table()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, without the rows of its data, to a file that `load` reads.

        Parameters
        ----------
        path : str or path
        """
        write_model(path, self._model, self._statistics)


def _scale(kind: object) -> str:
    if kind in ("terms", "lpmatrix"):
        raise GAMError(
            f"type={kind!r} is a method of its own here: use predict_terms() or lpmatrix()."
        )
    return choose("type", kind, ["response", "link"])


def _weight(weight: Any) -> float:
    if not (is_number(weight) and weight > 0):
        raise GAMError(f"weight must be a positive number, not {weight!r}.")
    return float(weight)


def _where(
    at: Any, n: int, level: float, simultaneous: bool, seed: int | None
) -> tuple[Any, int, effects.Band]:
    band = effects.Band(
        probability("level", level), flag("simultaneous", simultaneous), generator(seed)
    )
    return at, whole_number("n", n, 2), band
