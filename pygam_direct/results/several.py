"""The results of a model with several linear predictors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import pandas as pd

from ..errors import GAMError, choose, listing, probability, whole_number
from ..inference import training
from ..inference.model import statistics_of_predictor
from ..inference.seeds import generator
from ..inference.several import draws as joint_draws
from ..inference.several import prediction
from ..inference.several.residuals import residuals
from ..inference.simulation.sampler import METHODS, Sampler
from ..linalg.arrays import Array
from ..linalg.threads import contained
from .gam_results import GAMResults
from .prediction import checked_scale, checked_shares


class DistributionalResults(GAMResults):
    """A fitted model with a linear predictor for each parameter of its family.

    It has all the methods of `GAMResults`. Those that differ are described here.
    """

    @property
    def formula(self) -> list[str]:  # type: ignore[override]
        """The formulas, as they were written."""
        return list(self._model.texts)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """`predict` at the rows used."""
        return self.predict()

    @property
    def linear_predictor(self) -> pd.DataFrame:
        """A column for each linear predictor, offsets included, at the rows used."""
        return self.predict(type="link")

    @contained
    def predict(
        self, newdata: Any = None, type: str = "response", exclude: Any = ()
    ) -> pd.DataFrame:
        """Predict the family's parameters, or the linear predictors.

        Parameters
        ----------
        newdata, type, exclude
            As in `GAMResults.predict`.

        Returns
        -------
        DataFrame
            A column for each predictor, named for what it holds. On the response scale,
            ``multinom`` has one for each class, and ``ziplss`` has the mean alone.
        """
        model = self._model
        function = prediction.point(model, checked_scale(type), model.terms.expand(exclude))
        return function.over(newdata, self._training)

    @contained
    def predict_interval(
        self,
        newdata: Any = None,
        type: str = "response",
        level: float = 0.95,
        exclude: Any = (),
        interval: str = "confidence",
        *,
        parameter: int | str = 0,
        weight: Any = None,
        seed: int | None = None,
        method: str = "auto",
        unconditional: bool = False,
    ) -> pd.DataFrame:
        """Predict one column of `predict` with standard errors and limits.

        Parameters
        ----------
        newdata, type, level, exclude, seed, unconditional
            As in `GAMResults.predict_interval`.
        interval : {"confidence", "prediction"}
            For that column, or for a new observation.
        parameter : int or str
            The column's position or name. For a new observation, one of the responses.
        weight, method
            A prior weight does not change a row's distribution in these families, and the
            posterior is taken to be normal, so both must be left out.

        Returns
        -------
        DataFrame
            ``fit``, ``se``, ``lower`` and ``upper``.
        """
        self._refuse(weight, method)
        kind = checked_scale(type)
        level = probability("level", level)
        model = self._model_for(unconditional)
        left_out = model.terms.expand(exclude)
        if choose("interval", interval, ["confidence", "prediction"]) == "prediction":
            if kind == "link":
                raise GAMError(
                    'A new observation lies on the response scale. Use type="response" '
                    'with interval="prediction".'
                )
            response = _position(parameter, model.formula.response)
            base = int(generator(seed).integers(2**62))
            function = joint_draws.prediction_interval(
                model, response, level, left_out, base
            )
            return function.over(newdata, self._training)
        number = self._number(parameter, kind)
        if kind == "response" and not prediction.family_of(model).has_own_column(number):
            function = prediction.joint_interval(model, number, level, left_out)
            return function.over(newdata, self._training)
        alone = self._predictor(number, unconditional)
        return alone.predict_interval(newdata, kind, level, self._own(number, exclude))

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

        Parameters
        ----------
        newdata, q, exclude
            As in `GAMResults.predict_quantiles`.
        weight
            It must be left out.

        Returns
        -------
        DataFrame
            A column for each of ``q``; for ``mvn``, under each response.
        """
        self._refuse(weight)
        model = self._model
        function = prediction.quantiles(
            model, checked_shares(q), model.terms.expand(exclude)
        )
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
        """Draw from the posterior of all the predictors together.

        Parameters
        ----------
        newdata, draws, seed, exclude, unconditional
            As in `GAMResults.sample`.
        kind : {"mean", "link", "coefficients", "response"}
            ``"mean"`` and ``"link"`` draw the columns of `predict` on its two scales.
        weight, method, ar_start
            They must be left out.

        Returns
        -------
        ndarray of shape (draws, rows, columns) or (draws, coefficients)
            A single response has no third axis. A class is its position, from 0.
        """
        self._refuse(weight, method)
        if ar_start is not None:
            raise GAMError("ar_start needs a model with AR(1) errors. Leave it out.")
        kind = choose("kind", kind, ["coefficients", "mean", "link", "response"])
        draws = whole_number("draws", draws, 1)
        model = self._model_for(unconditional)
        statistics = self._statistics
        sampler = Sampler(model, None, lambda: statistics, method)
        if kind == "coefficients":
            return sampler.coefficients(draws, generator(seed))
        left_out = model.terms.expand(exclude)
        values = joint_draws.draw_rows(
            sampler, kind, newdata, self._training, draws, left_out, generator(seed)
        )
        return values[:, :, 0] if kind == "response" and values.shape[2] == 1 else values

    @contained
    def residuals(
        self, type: str = "deviance", *, seed: int | None = None
    ) -> pd.Series | pd.DataFrame:
        """The residuals, with the index of the rows used.

        Parameters
        ----------
        type : {"deviance", "pearson", "response", "quantile"}
        seed : int, optional
            As in `GAMResults.residuals`.

        Returns
        -------
        Series
            For ``mvn``, a frame with a column for each response.
        """
        kind = choose("residual type", type, [*training.RESIDUALS, "whitened"])
        if kind == "whitened":  # these families have no AR(1) errors
            kind = "pearson"
        return training.all_residuals(self._model, self._training(), kind, seed, residuals)

    def _number(self, parameter: object, kind: str) -> int:
        """The position of a column of `predict`."""
        if kind == "link":
            return _position(parameter, prediction.link_names(self._model))
        return _position(parameter, prediction.response_names(self._model))

    def _predictor(self, number: int, unconditional: object = False) -> GAMResults:
        """One predictor, as a model of its own that can only predict."""
        model = self._model_for(unconditional).predictors[number]
        rows = self._rows and replace(self._rows, eta=None)
        return GAMResults(model, rows, statistics_of_predictor(model, self._statistics))

    def _own(self, number: int, labels: object) -> list[str]:
        """Those of some terms that are in one predictor."""
        terms = self._model.terms
        return [
            label for label in terms.expand(labels) if terms.predictor_of(label) == number
        ]

    def _refuse(self, weight: object, method: str = "auto") -> None:
        name = self._model.family.name
        if weight is not None:
            raise GAMError(
                f"In the {name} family a prior weight counts copies of a row, and does not "
                "change the distribution of a new one. Leave weight out."
            )
        if choose("method", method, METHODS) == "metropolis":
            raise GAMError(
                'method="metropolis" needs a family with one linear predictor, not '
                f"{name}. Leave method out, for the normal approximation."
            )


def _position(parameter: object, names: Sequence[object]) -> int:
    """A whole number is a position, and text is a name."""
    if isinstance(parameter, Integral) and not isinstance(parameter, bool):
        position = int(parameter)
        if 0 <= position < len(names):
            return position
    if isinstance(parameter, str) and parameter in names:
        return names.index(parameter)
    raise GAMError(
        f"parameter must be a position from 0 to {len(names) - 1}, or a name among "
        f"{listing(map(str, names))}, not {parameter!r}. The link and response scales may "
        "have different columns: see predict()."
    )
