"""The object that ``gam_many`` returns."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..errors import ConvergenceWarning, GAMWarning, choose, warn
from ..inference.many import tables
from ..inference.many.fits import PLACEHOLDER, Fits, about, named, without_caches
from ..inference.training import Training
from ..linalg.threads import contained
from ..pipeline.many.run import Source
from ..storage import write_fits
from .choice import results_of
from .gam_results import GAMResults
from .many_prediction import predict_all

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ManyResults:
    """One right-hand side fitted to many responses, as `gam_many` and `load` return it.

    ``many[name]`` is the `GAMResults` of one response. ``len(many)`` counts the responses,
    and iteration gives their names. Both include the `failures`, whose rows are NaN in the
    tables. It is immutable.
    """

    _fits: Fits
    _source: Source | None

    def __init__(self, fits: Fits, source: Source | None) -> None:
        self.__dict__.update(_fits=fits, _source=source)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"Fitted models are immutable, so {name} cannot be set.")

    def __reduce__(self) -> tuple[Any, ...]:
        return ManyResults, (replace(self._fits), self._source)  # without its caches

    def __repr__(self) -> str:
        fitted = self._fits.fitted
        counts = f"{len(self):,} responses, {len(self) - len(fitted):,} failed"
        if not fitted:
            return f"<ManyResults: {counts}>"
        model = next(iter(fitted.values())).model
        formula = " ".join(model.text.removeprefix(PLACEHOLDER).split())
        return f"<ManyResults: {formula}; {model.family.name}, {model.method}; {counts}>"

    # One response

    def __len__(self) -> int:
        return len(self._fits.names)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits.names)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, Hashable) and name in self._fits.names

    def __getitem__(self, name: Hashable) -> GAMResults:
        """The results that `gam` would give for this response, with any of its warnings."""
        position = self._fits.position(name)
        fit = self._fits.fit_at(position)
        category = GAMWarning if fit.model.convergence.converged else ConvergenceWarning
        for message in fit.warnings:
            warn(about(name, message), category)
        return self._results_at(position)

    @contained
    def _results_at(self, position: int) -> GAMResults:
        fit = self._fits.fit_at(position)
        model = named(without_caches(fit.model), self._fits.names[position])
        rows = None
        if self._source is not None:
            frame = self._source.frame_of(position, fit)
            rows = Training(replace(frame, spec=model.spec))
        return results_of(model, rows, fit.statistics)

    # Tables

    @contained
    def summary(self) -> pd.DataFrame:
        """The test that each smooth of each response is zero.

        Returns
        -------
        DataFrame
            Indexed by ``response`` and ``term``: ``edf``, ``ref_df``, ``statistic``,
            ``p_value`` and ``q_value``. The q-values are Benjamini and Hochberg's, within
            each term, over the responses that were fitted.
        """
        return tables.smooth_summary(self._fits)

    @property
    @contained
    def params(self) -> pd.DataFrame:
        """The coefficients, with a row for each response.

        One with missing values has the basis of its own rows, as it would in `gam`.
        """
        return tables.coefficients(self._fits)

    @property
    def edf(self) -> pd.DataFrame:
        """The effective degrees of freedom of each smooth, with a row for each response."""
        return tables.degrees_of_freedom(self._fits)

    @property
    def sp(self) -> pd.DataFrame:
        """The smoothing parameters, with a row for each response."""
        return tables.smoothing_parameters(self._fits)

    @property
    def converged(self) -> pd.Series:
        """Whether each fit ended at a minimum of its criterion; False for a failure."""
        return tables.converged(self._fits)

    @cached_property
    @contained
    def _aic(self) -> pd.Series:
        return tables.aic(self._fits)

    @property
    def aic(self) -> pd.Series:
        """Akaike's criterion, by response."""
        return self._aic.copy()

    @property
    def deviance_explained(self) -> pd.Series:
        """The share of the null deviance that each model explains."""
        return tables.deviance_explained(self._fits)

    @property
    def failures(self) -> pd.Series:
        """For each response that could not be fitted, the reason."""
        return tables.failures(self._fits)

    # Predictions, plots and files

    @contained
    def predict(
        self, newdata: Any = None, type: str = "response", exclude: Any = ()
    ) -> pd.DataFrame:
        """Predict every response, offsets included.

        Parameters
        ----------
        newdata : table, optional
            The predictors. By default the rows of the fit, where a response has NaN in
            the rows that it lacked.
        type : {"response", "link"}
        exclude : str or list of str
            Terms to set to zero. Their columns need not be present.

        Returns
        -------
        DataFrame
            A column for each response. If the family predicts several numbers, as ``ocat``
            does, the columns have a second level for those.
        """
        kind = choose("type", type, ["response", "link"])
        return predict_all(self._fits, self._source, newdata, kind, exclude)

    @contained
    def plot(
        self,
        term: str,
        responses: Any = None,
        *,
        ncols: int | None = None,
        figsize: tuple[float, float] | None = None,
        fig: Any = None,
        axes: Any = None,
        **options: Any,
    ) -> Figure:
        """Draw one term for each of some responses, under its name, EDF and q-value.

        Parameters
        ----------
        term : str
            Its label. ``s(x):fac`` overlays all the levels.
        responses : list, optional
            Their names. By default, the nine in which the term has the smallest p-values.
        ncols, figsize, fig, axes
            As in `GAMResults.plot`.
        **options
            Those of `GAMResults.plot_term`, such as ``scale="response"``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..report.plots.figures import Canvas
        from ..report.plots.many import plot_responses

        def draw(position: int, ax: Any) -> None:
            self._results_at(position).plot_term(term, ax, **options)

        canvas = Canvas(ncols, figsize, fig, axes)
        return plot_responses(self._fits, term, responses, canvas, draw)

    @contained
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the models, without the rows of their data, to a file that `load` reads.

        Parameters
        ----------
        path : str or path
        """
        write_fits(path, self._fits)
