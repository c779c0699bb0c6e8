"""The function that fits one right-hand side to many responses."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .errors import GAMError
from .families import gaussian
from .fitting.control import Control
from .linalg.threads import contained
from .pipeline.foreign_arguments import refuse_unknown
from .pipeline.formulas import read_formula
from .pipeline.leave_out import check_leave_out
from .pipeline.many.notices import warn_of_troubles
from .pipeline.many.responses import read_responses
from .pipeline.many.run import fit_many
from .pipeline.many.study import (
    Study,
    check_one_response,
    hiding_placeholder,
    open_predictors,
    read_right_side,
)
from .pipeline.options import check_options
from .report.progress import counting_bar
from .results.many import ManyResults


@contained
def gam_many(
    formula: Any,
    data: Any,
    responses: Any = None,
    family: Any = gaussian,
    *,
    names: Any = None,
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
) -> ManyResults:
    """Fit one right-hand side to many responses, each with its own smoothing parameters.

    Each response gets the fit that `gam` would give it. The work is shared among the
    machine's cores or, where a Dask client is open, among its workers.

    Parameters
    ----------
    formula : str or formulaic.Formula
        A right-hand side alone: ``"~ s(time) + offset(log(depth))"``.
    data : table
        The predictors, in any table that `gam` takes.
    responses : list of str, frame, 2-D array, sparse matrix or Dask array
        Names of columns of ``data``; or a column for each response, with a row for each
        row of ``data``. A pandas frame is aligned by its index. A missing value drops its
        row for that response alone, and an absent entry of a sparse matrix is zero.
    family : Family, constructor or str
        As in `gam`. Each response has its own estimates of the family's parameters.
    names : sequence, optional
        For the columns of an array or matrix. By default they are numbered from 0.
    weights, method, gamma, scale, select, sp, min_sp, paraPen, knots, neighbours
        As in `gam`, and the same for every response.
    context, rho, ar_start, leave_out, missing, control, progress
        Likewise.
    **unknown
        Any other keyword is an error that says what to write in its place.

    Returns
    -------
    ManyResults

    Raises
    ------
    GAMError
        For a formula, predictors or argument that cannot be used.

    Warns
    -----
    GAMWarning
        Once, to count the responses that could not be fitted, and those of which `gam`
        would have warned.

    Notes
    -----
    A response that has one value in all but 9 rows or fewer, and in over 95% of them, is
    too rare to test. It is listed among the ``failures``.

    Examples
    --------
    >>> from pygam_direct import datasets, gam_many, nb
    >>> roads = datasets.load("seatbelts")
    >>> killed = ["drivers_killed", "van_killed"]
    >>> many = gam_many("~ s(time)", roads, responses=killed, family=nb)
    >>> many.summary().shape
    (2, 5)
    """
    refuse_unknown(gam_many, unknown)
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
    if options.family.is_survival:
        raise GAMError(
            "gam_many cannot fit cox_ph, as each time needs a status of its own. Call gam "
            "for each outcome."
        )
    check_leave_out(leave_out, options.method)
    check_one_response(options.family)
    with hiding_placeholder():
        parsed = read_right_side(formula, lambda text: read_formula(text, context, options))
        table = open_predictors(parsed, data, weights, ar_start)
        columns = read_responses(responses, names, data, table)
        study = Study(
            formula=parsed,
            table=table,
            options=options,
            weights=weights,
            ar_start=ar_start,
            leave_out=leave_out,
            missing=missing,
            knots=knots,
            neighbours=neighbours,
        )
        with counting_bar(options.progress, len(columns), "response") as advance:
            fits, source = fit_many(study.detached(), columns, advance)
    warn_of_troubles(fits)
    return ManyResults(fits, source)
