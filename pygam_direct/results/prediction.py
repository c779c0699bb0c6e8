"""Fitted values, predictions, their intervals, and draws."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import GAMError, choose, probability, whole_number
from ..inference import prediction, training
from ..inference.seeds import generator
from ..inference.simulation import limits
from ..inference.simulation.draws import draw_predictors, series_of, to_means, to_responses
from ..inference.simulation.marginals import Marginals
from ..inference.simulation.sampler import METHODS, Sampler
from ..inference.simulation.weights import NewWeights
from ..linalg.arrays import Array
from ..linalg.threads import contained
from .state import FittedState


class _DefaultWeight(float):
    """A weight that was left out, so the rows of the fit keep their own."""


_UNIT_WEIGHT = _DefaultWeight(1.0)


class PredictionMethods(FittedState):
    """A result for each row, of the fit or of new data."""

    @property
    @contained
    def fittedvalues(self) -> pd.Series:
        """The fitted means, with the index of the rows used. ``ocat`` has latent means."""
        return self._training().collect(self._model, training.fitted_values)

    @property
    @contained
    def linear_predictor(self) -> pd.Series:
        """The linear predictor, offsets included, with the index of the rows used."""
        return self._training().collect(self._model, training.linear_predictor)

    @contained
    def predict(
        self, newdata: Any = None, type: str = "response", exclude: Any = ()
    ) -> pd.Series | pd.DataFrame:
        """Predict the mean or the linear predictor, offsets included.

        Parameters
        ----------
        newdata : table, optional
            The predictors; by default the rows used in the fit. A row with a missing one
            gives NaN.
        type : {"response", "link"}
        exclude : str or list of str
            Terms to set to zero. Their columns need not be present.

        Returns
        -------
        Series
            With the index of ``newdata``. For ``ocat``, a frame of probabilities.

        Examples
        --------
        >>> from pygam_direct import datasets, gam
        >>> model = gam("accel ~ s(times, k=20)", datasets.load("mcycle"), method="REML")
        >>> model.predict({"times": [10, 20, 30]}).round().tolist()
        [-1.0, -113.0, 29.0]
        """
        function = prediction.point(
            self._model, checked_scale(type), self._model.terms.expand(exclude)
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
        weight: Any = _UNIT_WEIGHT,
        seed: int | None = None,
        method: str = "auto",
        unconditional: bool = False,
    ) -> pd.DataFrame:
        """Predict with standard errors and limits.

        Parameters
        ----------
        newdata, type, exclude
            As in `predict`.
        level : float
        interval : {"confidence", "prediction"}
            For the mean, with limits made on the link scale and then transformed; or for a
            new observation, exactly for normal errors and by simulation otherwise.
        weight : float, str or array_like
            The prior weight of a new observation: the trials of a binomial proportion, or
            the exposure of a rate. It may be a column of ``newdata``, or have a value for
            each row. If it is left out, the rows of the fit keep their own.
        seed : int, optional
            For the simulation, which is reproducible without one.
        method : {"auto", "normal", "metropolis"}
            As in `sample`. It changes confidence limits, but not their ``se``.
        unconditional : bool
            Allow for the uncertainty of the smoothing parameters. It needs REML or ML.

        Returns
        -------
        DataFrame
            ``fit``, ``se``, ``lower`` and ``upper``. For the probabilities of ``ocat``,
            each of these has a column for every category.

        Examples
        --------
        >>> from pygam_direct import datasets, gam
        >>> model = gam("accel ~ s(times, k=20)", datasets.load("mcycle"), method="REML")
        >>> model.predict_interval({"times": [20, 30]}).round()
             fit   se  lower  upper
        0 -113.0  6.0 -125.0 -100.0
        1   29.0  7.0   15.0   44.0
        """
        kind = checked_scale(type)
        level = probability("level", level)
        marginals = Marginals(
            self._sampler(method, unconditional),
            tuple(self._model.terms.expand(exclude)),
            int(generator(seed).integers(2**62)),
        )
        if choose("interval", interval, ["confidence", "prediction"]) == "confidence":
            function = limits.confidence_interval(marginals, kind, level)
        else:
            weights = NewWeights(self._model, None if weight is _UNIT_WEIGHT else weight)
            function = limits.prediction_interval(marginals, kind, level, weights)
        return function.over(newdata, self._training)

    @contained
    def predict_quantiles(
        self,
        newdata: Any = None,
        q: float | Sequence[float] = (0.05, 0.5, 0.95),
        *,
        exclude: Any = (),
        weight: Any = None,
    ) -> pd.DataFrame:
        """Centile curves: quantiles of the response's fitted distribution.

        Unlike prediction limits, they leave out the uncertainty of the estimates.

        Parameters
        ----------
        newdata, exclude
            As in `predict`.
        q : float or sequence of float
            Probabilities between 0 and 1.
        weight : float, str or array_like, optional
            As in `predict_interval`.

        Returns
        -------
        DataFrame
            A column for each of ``q``: the least y with P(Y ≤ y) ≥ q.
            For ``ocat``, the number of a category, from 1.
        """
        shares = checked_shares(q)
        model = self._model
        function = limits.quantiles(
            model, shares, model.terms.expand(exclude), NewWeights(model, weight)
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
            A column for each term. With the intercept and any offsets they add up to the
            linear predictor.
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
        weight: Any = None,
        method: str = "auto",
        ar_start: Any = None,
        unconditional: bool = False,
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
        weight : float, str or array_like, optional
            As in `predict_interval`.
        method : {"auto", "normal", "metropolis"}
            ``"normal"`` draws from the normal approximation. ``"metropolis"`` draws from
            the posterior itself, and needs the rows of the fit. ``"auto"`` corrects the
            approximation only where it fails, as in a run of zeros. All keep any shape.
        ar_start : str or array_like, optional
            With AR(1) errors, where each series of ``newdata`` starts. By default its rows
            are consecutive steps of one series.
        unconditional : bool
            As in `predict_interval`.

        Returns
        -------
        ndarray of shape (draws, rows) or (draws, coefficients)
            The means of ``ocat`` have a third axis for the categories.
        """
        kind = choose("kind", kind, ["coefficients", "mean", "response"])
        draws = whole_number("draws", draws, 1)
        rng = generator(seed)
        model = self._model
        sampler = self._sampler(method, unconditional)
        if kind == "coefficients":
            return sampler.coefficients(draws, rng)
        left_out = tuple(model.terms.expand(exclude))
        eta, centre, weights = draw_predictors(
            sampler,
            newdata,
            self._training,
            draws,
            left_out,
            NewWeights(model, weight),
            rng,
        )
        series = series_of(model, newdata, self._training, ar_start, len(eta))
        if kind == "mean":
            return to_means(model, eta, centre).swapaxes(0, 1)
        return to_responses(model, eta, centre, weights, series, rng).T

    def _sampler(self, method: str, unconditional: bool) -> Sampler:
        method = choose("method", method, METHODS)
        model = self._model_for(unconditional)
        if self._rows is not None and self._rows.parts is None:
            return Sampler(model, self._rows, lambda: self._statistics, method)
        # Dask may send the sampler to its workers, so it must not refer to the parts.
        statistics = self._statistics
        return Sampler(model, None, lambda: statistics, method)


def checked_shares(q: object) -> list[float]:
    """The probabilities of some quantiles."""
    shares = [probability("q", share) for share in np.array(q, object).ravel()]
    if not shares:
        raise GAMError("q is empty. Give one probability or more, such as q=[0.1, 0.9].")
    return shares


def checked_scale(kind: object) -> str:
    """The ``type`` of a prediction."""
    if kind in ("terms", "lpmatrix"):
        raise GAMError(
            f"type={kind!r} is a method of its own here: use predict_terms() or lpmatrix()."
        )
    return choose("type", kind, ["response", "link"])
