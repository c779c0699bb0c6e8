"""The results of a proportional hazards model."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import DataError, GAMError, choose, flag, probability, warn, whole_number
from ..frame.readers.tables import open_table
from ..inference import training
from ..inference.bands import Band, exponentiated
from ..inference.estimands.contrasts import read_predictors
from ..inference.estimands.inputs import columns_behind
from ..inference.estimands.scales import KINDS, Scale
from ..inference.seeds import generator
from ..inference.survival import curves
from ..inference.survival.averages import HazardScale, SurvivalScale
from ..inference.survival.contrasts import require_same_strata, survival_contrast
from ..inference.survival.scores import survival_influence
from ..linalg.arrays import Array
from ..linalg.threads import contained
from ..report.tables.frames import for_paper
from .gam_results import GAMResults
from .prediction import checked_scale

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SurvivalResults(GAMResults):
    """A fitted ``cox_ph`` model.

    It has the methods of `GAMResults`. Its link scale is the log hazard ratio, and its
    response scale is survival at each row's own time, in the row's stratum.
    """

    @contained
    def survival(
        self,
        newdata: Any,
        times: Any = None,
        level: float = 0.95,
        *,
        exclude: Any = (),
        unconditional: bool = False,
    ) -> pd.DataFrame:
        """The survival curve of each row, with a pointwise band.

        The band allows for the error of the coefficients and of Breslow's baseline. Its
        limits are made on the scale of log(−log S), so they stay between 0 and 1.

        Parameters
        ----------
        newdata : table
            The predictors, and any stratum. A row with a missing one gives NaN.
        times : float or array_like, optional
            By default zero, each time with an event in the row's stratum, and the end of
            follow-up. Durations count in days.
        level, exclude, unconditional
            As in `predict_interval`.

        Returns
        -------
        DataFrame
            ``row``, which is its label in ``newdata``; ``time``; and ``fit``, ``se``,
            ``lower`` and ``upper``.

        Examples
        --------
        >>> from pygam_direct import cox_ph, datasets, gam
        >>> trial = datasets.load("gbsg")
        >>> model = gam("Surv(days, status) ~ s(age)", trial, cox_ph)
        >>> model.survival({"age": [30, 50]}, times=[365, 730]).shape
        (4, 6)
        """
        table, index = self._curves(newdata, times, level, exclude, unconditional)
        return for_paper(table.assign(row=index.to_flat_index().take(table["row"])))

    @contained
    def plot_survival(
        self,
        newdata: Any,
        times: Any = None,
        level: float = 0.95,
        *,
        exclude: Any = (),
        unconditional: bool = False,
        color: Any = None,
        figsize: tuple[float, float] | None = None,
        fig: Any = None,
        axes: Any = None,
    ) -> Figure:
        """Draw `survival`. The legend gives the one or two predictors that vary.

        Parameters
        ----------
        newdata, times, level, exclude, unconditional
            As in `survival`. Given times are joined by lines, and the default ones by
            steps.
        color, figsize, fig, axes
            As in `plot`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from pygam_direct import cox_ph, datasets, gam
        >>> model = gam("Surv(days, status) ~ s(age)", datasets.load("gbsg"), cox_ph)
        >>> figure = model.plot_survival({"age": [30, 50]})
        """
        from ..report.plots.figures import Canvas
        from ..report.plots.selection import MOST_CURVES
        from ..report.plots.survival import plot_survival

        canvas = Canvas(None, figsize, fig, axes)
        time = self._model.formula.response[0]
        outcome = columns_behind(self._model, [time, self._model.formula.status or time])
        names = [name for name in self._model.spec.sources if name not in outcome]
        opened = open_table(newdata, (), names)
        if len(opened) > MOST_CURVES:
            raise GAMError(
                f"The plot would have {len(opened):,} curves, and there is room for "
                f"{MOST_CURVES}. Pass a few rows that stand for the rest."
            )
        table, index = self._curves(newdata, times, level, exclude, unconditional)
        if table["fit"].isna().all():
            raise GAMError("No row of newdata is complete, so there is no curve to draw.")
        covariates = {
            name: pd.Series(column)
            for name, column in opened.columns.items()
            if np.ndim(column) == 1
        }
        return plot_survival(table, covariates, index, time, times is None, canvas, color)

    def _curves(
        self, newdata: Any, times: Any, level: float, exclude: Any, unconditional: bool
    ) -> tuple[pd.DataFrame, pd.Index]:
        model = self._model_for(unconditional)
        left_out = model.terms.expand(exclude)
        level = probability("level", level)
        if times is not None:
            times = curves.read_times(times)
        frame = read_predictors(model, newdata, left_out, model.formula.response[1:])
        return curves.curves(model, frame, left_out, times, level), frame.index

    @property
    def fittedvalues(self) -> pd.Series:
        """Each row's survival at its own time, with the index of the rows used."""
        return self.predict().rename("fitted")

    @contained
    def predict(
        self, newdata: Any = None, type: str = "response", exclude: Any = ()
    ) -> pd.Series:
        """Predict survival at each row's own time, or the log hazard ratio.

        Parameters
        ----------
        newdata, type, exclude
            As in `GAMResults.predict`. Survival needs the time and any stratum too.

        Returns
        -------
        Series
        """
        if checked_scale(type) == "link":
            return pd.Series(super().predict(newdata, type, exclude))
        function = curves.point(self._model, self._model.terms.expand(exclude))
        with self._needing_time(newdata):
            return function.over(newdata, self._training)["fit"]

    @contained
    def predict_interval(
        self,
        newdata: Any = None,
        type: str = "response",
        level: float = 0.95,
        exclude: Any = (),
        interval: str = "confidence",
        *,
        weight: Any = None,
        seed: int | None = None,
        method: str = "auto",
        unconditional: bool = False,
    ) -> pd.DataFrame:
        """`predict`, with standard errors and confidence limits.

        Parameters
        ----------
        newdata, type, level, exclude, seed, method, unconditional
            As in `GAMResults.predict_interval`.
        interval, weight
            They must be left out, as the model gives no distribution of new times.

        Returns
        -------
        DataFrame
            ``fit``, ``se``, ``lower`` and ``upper``.
        """
        _refuse_new_times(weight, interval=interval)
        if checked_scale(type) == "link":
            options: dict[str, Any] = {"seed": seed, "method": method}
            return super().predict_interval(
                newdata, type, level, exclude, unconditional=unconditional, **options
            )
        model = self._sampler(method, unconditional).model
        left_out = model.terms.expand(exclude)
        function = curves.interval(model, left_out, probability("level", level))
        with self._needing_time(newdata):
            return function.over(newdata, self._training)

    @contained
    def sample(
        self,
        newdata: Any = None,
        draws: int = 1000,
        kind: str = "mean",
        seed: int | None = None,
        *,
        exclude: Any = (),
        weight: Any = None,
        method: str = "auto",
        ar_start: Any = None,
        unconditional: bool = False,
    ) -> Array:
        """Draw from the posterior of the coefficients and the baseline.

        Parameters
        ----------
        newdata, draws, seed, exclude, method, unconditional
            As in `GAMResults.sample`.
        kind : {"mean", "coefficients"}
            ``"mean"`` draws survival at each row's own time.
        weight, ar_start
            They must be left out.

        Returns
        -------
        ndarray of shape (draws, rows) or (draws, coefficients)
        """
        kind = choose("kind", kind, ["coefficients", "mean", "response"])
        _refuse_new_times(weight, ar_start, "prediction" if kind == "response" else None)
        draws = whole_number("draws", draws, 1)
        rng = generator(seed)
        sampler = self._sampler(method, unconditional)
        if kind == "coefficients":
            return sampler.coefficients(draws, rng)
        left_out = self._model.terms.expand(exclude)
        function = curves.draws(self._model, left_out, sampler.draw(draws, rng).values, rng)
        with self._needing_time(newdata):
            return np.asarray(function.over(newdata, self._training)).T

    @contained
    def residuals(self, type: str = "deviance", *, seed: int | None = None) -> pd.Series:
        """The residuals, with the index of the rows used.

        Parameters
        ----------
        type : {"deviance", "martingale", "pearson", "quantile"}
            A martingale residual is the status less the row's cumulative hazard, so it is
            positive for an early event. Quantile residuals rise with the time, and are
            standard normal under the model: a censored time is completed at random.
        seed : int, optional
            For that randomisation, which is reproducible without one.

        Returns
        -------
        Series
        """
        kinds = ["deviance", "martingale", "pearson", "response", "quantile"]
        kind = choose("residual type", type, kinds)
        return training.all_residuals(self._model, self._training(), kind, seed)

    @contained
    def influence(self) -> pd.DataFrame:
        """How far each row pulls the fit, at the estimated smoothing parameters.

        Returns
        -------
        DataFrame
            By row: ``leverage``, its share of the information, which adds up to
            ``edf_total``; and ``cooks_distance``, from its score residual.
        """
        return for_paper(self._training().collect(self._model, survival_influence))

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
        """Compare the hazards at two tables, or survival at their rows' own times.

        Parameters
        ----------
        a, b, level, exclude, simultaneous, parameter, unconditional, seed
            As in `GAMResults.contrast`.
        kind : {"hazard_ratio", "difference", "ratio", "odds_ratio"}
            All but the first compare survival.
        type : {"response", "link"}
            A difference on the link scale is a log hazard ratio, and a ratio there is the
            hazard ratio.

        Returns
        -------
        DataFrame
            ``fit``, ``se``, ``lower``, ``upper`` and ``p_value``, with the index of ``a``.
        """
        kind = choose("kind", kind, [*KINDS, "hazard_ratio"])
        self._number(parameter, type)
        if checked_scale(type) == "link" or kind == "hazard_ratio":
            require_same_strata(self._model, a, b)
            if kind == "odds_ratio":
                raise GAMError('A hazard has no odds. Use kind="hazard_ratio".')
            is_ratio = kind != "difference"
            options: dict[str, Any] = {"unconditional": unconditional, "seed": seed}
            table = super().contrast(
                a, b, "difference", "link", level, exclude, simultaneous, **options
            )
            return for_paper(exponentiated(table)) if is_ratio else table
        model = self._model_for(unconditional)
        band = Band(
            probability("level", level), flag("simultaneous", simultaneous), generator(seed)
        )
        with self._needing_time(a, b):
            table = survival_contrast(model, a, b, kind, model.terms.expand(exclude), band)
        if kind == "ratio":
            warn(
                "This is the ratio of survival at each row's own time. For the ratio of "
                "the "
                'hazards, use kind="hazard_ratio".'
            )
        return for_paper(table)

    def _scale(self, type: str, kind: str, parameter: object, unconditional: bool) -> Scale:
        is_response = checked_scale(type) == "response"
        chosen = SurvivalScale if is_response else HazardScale
        model = self._model_for(unconditional)
        return chosen(model, is_response, kind, self._number(parameter, type))

    @contextmanager
    def _needing_time(self, *tables: Any) -> Iterator[None]:
        """Say why a table needs the time, if that is what it lacks."""
        time = self._model.formula.response[0]
        try:
            yield
        except DataError as error:
            names = columns_behind(self._model, [time])
            given = [open_table(table, (), names) for table in tables if table is not None]
            if all(len(table.columns) == len(names) for table in given):
                raise
            raise DataError(
                f"{error} A cox_ph model predicts survival at each row's own {time}. Use "
                'survival() for other times, type="link" for log hazard ratios, or '
                'contrast(a, b, kind="hazard_ratio").'
            ) from None


def _refuse_new_times(weight: Any, ar_start: Any = None, interval: Any = None) -> None:
    if weight is not None or ar_start is not None:
        raise GAMError(
            "A cox_ph model has no prior weights and no AR(1) errors. Leave out weight and "
            "ar_start."
        )
    if (
        choose("interval", interval or "confidence", ["confidence", "prediction"])
        != "confidence"
    ):
        raise GAMError(
            "A cox_ph model says nothing of times beyond the end of follow-up, so it gives "
            "no random times or prediction intervals. Use survival()."
        )
