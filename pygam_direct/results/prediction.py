"""Fitted values, predictions, their intervals, and draws."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..errors import GAMError, choose, is_number, probability, whole_number
from ..inference import prediction, training
from ..inference.seeds import generator
from ..linalg.arrays import Array
from ..linalg.threads import contained
from .state import FittedState


class PredictionMethods(FittedState):
    """A result for each row, of the fit or of new data."""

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
