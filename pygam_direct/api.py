"""The functions that fit and compare models."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from .errors import GAMError, whole_number
from .families import gaussian
from .fitting.control import Control
from .fitting.likelihoods.block import Block
from .frame.readers.schedulers import one_pool
from .frame.training import read_training
from .inference.significance.comparison import Fitted, analysis_of_deviance, compare_models
from .inference.significance.hypotheses import term_tests
from .inference.training import Training
from .linalg.threads import contained, own_arithmetic, single_threaded_blas
from .pipeline.blocks import without_matrix
from .pipeline.dense import prepare_dense
from .pipeline.estimate import estimate
from .pipeline.foreign_arguments import refuse_unknown
from .pipeline.formulas import read_formula
from .pipeline.leave_out import check_leave_out, read_neighbourhoods
from .pipeline.options import check_options
from .report.progress import progress_bar
from .report.tables.frames import for_paper
from .report.tables.side_by_side import comparison
from .results import GAMResults
from .results.choice import results_of

if TYPE_CHECKING:
    from .results.many import ManyResults


@contained
def gam(
    formula: Any,
    data: Any,
    family: Any = gaussian,
    *,
    weights: Any = None,
    method: str | None = None,
    gamma: float = 1.0,
    scale: float | None = None,
    select: bool = False,
    sp: Any = None,
    min_sp: Any = None,
    paraPen: Mapping[str, Any] | None = None,
    knots: Mapping[str, Any] | None = None,
    neighbours: Mapping[str, Any] | None = None,
    context: Mapping[str, Any] | None = None,
    rho: float | str | None = None,
    ar_start: Any = None,
    leave_out: Any = None,
    missing: str = "drop",
    control: Control | None = None,
    progress: bool | None = None,
    **unknown: Any,
) -> GAMResults:
    """Fit a generalized additive model, and choose its smoothness.

    Parameters
    ----------
    formula : str or formulaic.Formula, or a list of them
        As in mgcv: ``"y ~ s(x) + te(lon, lat) + fac + offset(log(area))"``. A family with
        several linear predictors takes one for each: ``["y ~ s(x)", "~ s(z)"]``. Any that
        are left off the end are ``~ 1``.
    data : table
        A pandas or polars frame (lazy too), an Arrow table or stream, a dict of arrays, or
        Parquet files: a path, a folder, a pattern or a list. A 2-D array is a matrix
        covariate.
    family : Family, constructor or str
        ``binomial``, ``binomial(link="probit")``, ``"binomial"``, or a statsmodels family.
    weights : str or array, optional
        Prior weights, the name of their column, or an expression such as ``"w / mean(w)"``.
    method : {"GCV.Cp", "GACV.Cp", "REML", "ML", "NCV"}, optional
        The default is ``"GCV.Cp"``, which is UBRE where the scale is known; or ``"REML"``
        where the family's parameters or ``rho`` are to be estimated.
    gamma : float
        Multiplies the cost of a degree of freedom. Above 1 it gives smoother fits.
    scale : float, optional
        A positive number is the known scale. A negative one asks for an estimate.
    select : bool
        Also penalise each smooth's null space, so that a term can vanish.
    sp : sequence or mapping, optional
        Smoothing parameters, in mgcv's order and on its scale. A negative or NaN entry is
        estimated.
    min_sp : sequence or mapping, optional
        The least weight of each penalty. As in mgcv, ``sp`` is then what is added to it.
    paraPen : mapping, optional
        Penalty matrices for parametric terms, as in ``{"factor(month)": [S]}``. Their
        smoothing parameters come first in ``sp``.
    knots : mapping, optional
        For each covariate, a basis's knots or its two ends.
    neighbours : mapping, optional
        ``{"region": {"a": ["b", "c"], ...}}``, for ``bs="mrf"``.
    context : mapping, optional
        Values that the options of a smooth may name, as in ``k=K`` or ``xt=list(nb=nb)``:
        numbers, text, arrays, geometries, and lists or mappings of them. None is called.
    rho : float or "estimate", optional
        The coefficient of AR(1) errors, along the order of the rows, in a Gaussian model.
    ar_start : str or array, optional
        True where a series starts.
    leave_out : list of lists, optional
        For ``method="NCV"``: for each row of ``data``, the positions of the rows that are
        left out to predict it, its own among them. The default is the row alone.
    missing : {"drop", "raise"}
        What to do with a row that lacks a value which the model uses.
    control : Control, optional
        The optimizer, solver, tolerance and limits.
    progress : bool, optional
        By default a bar appears once a fit has run for two seconds in a terminal or
        notebook.
    **unknown
        Any other keyword is an error that says what to write in its place.

    Returns
    -------
    GAMResults

    Raises
    ------
    GAMError
        For a formula, data or argument that cannot be used.

    Examples
    --------
    >>> from pygam_direct import binomial, datasets, gam
    >>> formula = "present ~ s(degree_days) + te(lon, lat)"
    >>> model = gam(formula, datasets.load("meadows"), binomial, method="REML")
    >>> model.summary().smooth.round(1)
                    edf  ref_df  statistic  p_value
    s(degree_days)  3.6     4.4       35.0      0.0
    te(lon,lat)     5.5     6.5       30.3      0.0
    """
    refuse_unknown(gam, unknown)
    options = check_options(
        family,
        method,
        "GCV.Cp",
        gamma,
        scale,
        select,
        sp,
        rho,
        ar_start,
        missing,
        control,
        progress,
        min_sp=min_sp,
        para_pen=paraPen,
    )
    check_leave_out(leave_out, options.method)
    parsed = read_formula(formula, context, options)
    if parsed.status is not None and weights is not None:
        raise GAMError(
            "For cox_ph, weights is the status, which Surv() already gives. There are no "
            "prior weights: leave weights out."
        )
    with progress_bar(options.progress) as report:
        frame = read_training(
            parsed, data, weights=weights, ar_start=ar_start, missing=missing
        )
        prepared = prepare_dense(parsed, frame, options, knots, neighbours)
        if options.method == "NCV":
            prepared = replace(prepared, folds=read_neighbourhoods(leave_out, frame))
        result = estimate(prepared, options, report)
    result.warn()
    eta = None
    if frame.active is None:  # otherwise the model matrix lacks the rows of zero weight
        eta = result.fitted.rows.total(Block.eta, result.fitted.beta)
    return results_of(result.model, Training(frame, eta), without_matrix(result.fitted))


def bam(
    formula: Any,
    data: Any,
    family: Any = gaussian,
    *,
    weights: Any = None,
    method: str | None = None,
    gamma: float = 1.0,
    scale: float | None = None,
    select: bool = False,
    sp: Any = None,
    min_sp: Any = None,
    paraPen: Mapping[str, Any] | None = None,
    knots: Mapping[str, Any] | None = None,
    neighbours: Mapping[str, Any] | None = None,
    context: Mapping[str, Any] | None = None,
    rho: float | str | None = None,
    ar_start: Any = None,
    missing: str = "drop",
    control: Control | None = None,
    progress: bool | None = None,
    bins: int | None = None,
    **unknown: Any,
) -> GAMResults:
    """Fit a generalized additive model to many rows, without forming its model matrix.

    The criteria, derivatives and optimizer are those of `gam`. Covariates of smooths are
    rounded for the fit; predictions use the exact bases.

    Parameters
    ----------
    formula, family, weights, gamma, scale, select, sp, knots, neighbours, context
        As in `gam`.
    min_sp, paraPen, missing, control, progress
        As in `gam`.
    data : table, path or Dask frame
        Anything that `gam` takes, or a Dask frame. Parquet is read a batch at a time. For a
        Dask frame, results with a value for each row are lazy.
    method : {"REML", "ML", "GCV.Cp", "GACV.Cp"}, optional
        The default is ``"REML"``.
    rho, ar_start
        As in `gam`, for data in memory.
    bins : int, optional
        The most values that a covariate is rounded to. By default there are 1,000, and more
        for a large ``k`` or a very precise response; up to 10,000 rows are not rounded.
    **unknown
        Any other keyword is an error that says what to write in its place.

    Returns
    -------
    GAMResults

    Raises
    ------
    GAMError
        For a formula, data or argument that cannot be used.

    Examples
    --------
    >>> from pygam_direct import bam, datasets
    >>> formula = 'weight ~ diet + s(day) + s(chick, bs="re")'
    >>> bam(formula, datasets.load("chicks")).edf.round(1).to_dict()
    {'s(day)': 3.2, 's(chick)': 40.6}
    """
    refuse_unknown(bam, unknown)
    options = check_options(
        family,
        method,
        "REML",
        gamma,
        scale,
        select,
        sp,
        rho,
        ar_start,
        missing,
        control,
        progress,
        min_sp=min_sp,
        para_pen=paraPen,
    )
    if options.method == "NCV":
        raise GAMError(
            'NCV needs all the rows of the model matrix at once. Use gam, or method="REML".'
        )
    if options.family.is_survival:
        raise GAMError(
            "bam needs a likelihood that is a sum over rows, and that of cox_ph is not. "
            "Use gam, whose cost for cox_ph grows in proportion to the rows."
        )
    if bins is not None:
        bins = whole_number("bins", bins, 4)
    parsed = read_formula(formula, context, options)
    from .pipeline.large import fit_large, open_data  # which other users need not wait for

    with (
        single_threaded_blas() as threads,
        own_arithmetic(),
        one_pool(data),
        progress_bar(options.progress) as report,
    ):
        rows = open_data(parsed, data, weights, ar_start, missing, options, bins)
        return results_of(
            *fit_large(parsed, rows, options, knots, neighbours, bins, threads, report)
        )


@contained
def compare(*models: GAMResults) -> pd.DataFrame:
    """Set models of the same data side by side.

    Parameters
    ----------
    *models : GAMResults

    Returns
    -------
    DataFrame
        ``edf``, ``deviance``, ``score``, ``aic`` and ``delta_aic``, with a row for each
        model, in order. Its ``to_latex()``, ``to_markdown()`` and ``to_html()`` write the
        models' coefficients, smooths and measures of fit, with a column for each model.

    Raises
    ------
    GAMError
        If the models have different rows or responses.

    Examples
    --------
    >>> from pygam_direct import compare, datasets, gam
    >>> crash = datasets.load("mcycle")
    >>> stiff = gam("accel ~ s(times, k=6)", crash)
    >>> supple = gam("accel ~ s(times, k=20)", crash)
    >>> compare(stiff, supple)["delta_aic"].round().tolist()
    [62.0, 0.0]
    """
    fitted = _fitted("compare", models)
    return comparison(compare_models(fitted), fitted)


@contained
def anova(*models: GAMResults) -> pd.DataFrame:
    """Test each of a sequence of nested models against the one before it; or one's terms.

    The tests are approximate, and poor for a term that can be penalised to zero, such as a
    random effect.

    Parameters
    ----------
    *models : GAMResults

    Returns
    -------
    DataFrame
        ``df_resid``, ``deviance``, ``df``, ``delta_deviance``, ``statistic`` and
        ``p_value``. The statistic is χ², or F where the scale is estimated. Where the
        family has parameters of its own, or the errors are correlated, the deviance is −2
        times the log likelihood. For one model, ``edf``, ``df``, ``statistic`` and
        ``p_value`` by term, as in its summary.

    Raises
    ------
    GAMError
        If the models have different rows, responses or families.

    Examples
    --------
    >>> from pygam_direct import anova, datasets, gam
    >>> anova(gam("weight ~ diet + s(day)", datasets.load("chicks"))).round(1)
            edf   df  statistic  p_value
    term
    diet    3.0  3.0       34.3      0.0
    s(day)  2.5  3.1      526.0      0.0
    """
    fitted = _fitted("anova", models)
    if len(fitted) == 1:
        return for_paper(term_tests(fitted[0][0]))
    return for_paper(analysis_of_deviance(fitted))


def load(path: str | os.PathLike[str]) -> GAMResults | ManyResults:
    """Read what `GAMResults.save` or `ManyResults.save` wrote.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    GAMResults or ManyResults
        It predicts, summarises and plots as the original did. It has no rows, so no
        residuals.

    Raises
    ------
    GAMError
        If the file is damaged, is no saved model, or comes from a newer release.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from pygam_direct import datasets, gam, load
    >>> path = pathlib.Path(tempfile.mkdtemp(), "crash.gam")
    >>> gam("accel ~ s(times)", datasets.load("mcycle")).save(path)
    >>> load(path).predict({"times": [20]}).round().tolist()
    [-116.0]
    """
    from .inference.many.fits import Fits
    from .results.many import ManyResults
    from .storage import read_model

    contents = read_model(path)
    if isinstance(contents, Fits):
        return ManyResults(contents, None)
    model, statistics = contents
    return results_of(model, None, statistics)


def _fitted(function: str, models: tuple[Any, ...]) -> list[Fitted]:
    if not models or not all(isinstance(model, GAMResults) for model in models):
        raise GAMError(
            f"{function} takes fitted models as separate arguments, as in "
            f"{function}(small, large)."
        )
    return [(model._model, model._statistics) for model in models]
