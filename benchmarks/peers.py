"""Run a workload with each package. One that is absent or unable gives ``None``."""

from __future__ import annotations

import contextlib
import importlib.util
import io
import operator
import os
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from functools import cache, reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import pygam_direct
from pygam_direct.linalg.arrays import Array

from .workloads import Workload

COMPARED_ROWS = 400
"""The fits are compared at this many rows of the first data set."""

SEARCH_ENTRIES = 80_000
"""Past this many rows times terms, the peers that search for λ by refitting take
minutes."""

R_SCRIPT = """suppressMessages(library(mgcv))
warm <- summary(gam(mpg ~ s(wt), data = mtcars, method = "REML"))
all <- read.csv("{file}")
if ("g" %in% names(all)) all$g <- factor(all$g)
seconds <- c()
for (d in rev(split(all, all$sample))) {{
  start <- Sys.time()
  model <- {function}({formula}, family = {family}(), data = d, {options})
  if ("{task}" != "fit") start <- Sys.time()
  if ("{task}" == "predict") result <- predict(model, d, se.fit = TRUE)
  if ("{task}" == "summary") result <- summary(model)
  seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
}}
cat(mean(seconds), head(fitted(model), {compared}))
"""


class Timing(NamedTuple):
    """The mean seconds over the data sets, and the first fit's means at some rows."""

    seconds: float
    fitted: Array


def _timed(
    work: Workload,
    frames: Sequence[pd.DataFrame],
    fit: Callable[[pd.DataFrame], Any],
    **tasks: Callable[..., Any],
) -> Timing | None:
    """``tasks`` maps ``fitted``, ``predict`` or ``summary`` to f(model, frame)."""
    if work.task not in ("fit", *tasks):
        return None
    task, seconds = tasks.get(work.task), []
    with (
        warnings.catch_warnings(action="ignore"),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        for frame in [frames[0][:4000], *frames[::-1]]:  # the first is to warm up
            start = time.perf_counter()
            model = fit(frame)
            if task is not None:
                start = time.perf_counter()
                task(model, frame)
            seconds.append(time.perf_counter() - start)
        return Timing(
            float(np.mean(seconds[1:])),
            np.asarray(tasks["fitted"](model, frame[:COMPARED_ROWS])),
        )


def fit_ours(work: Workload, frame: pd.DataFrame) -> pygam_direct.GAMResults:
    """Our model of one data set."""
    return getattr(pygam_direct, work.function)(
        work.formula, frame, work.family, method=work.method, progress=False
    )


def ours(work: Workload, frames: Sequence[pd.DataFrame]) -> Timing | None:
    return _timed(
        work,
        frames,
        lambda frame: fit_ours(work, frame),
        fitted=lambda model, frame: model.predict(frame),
        predict=lambda model, frame: model.predict_interval(frame),
        summary=lambda model, frame: model.summary(),
    )


@cache
def mgcv_version() -> str | None:
    """``None`` without R or mgcv."""
    if shutil.which("Rscript") is None:
        return None
    asked = ["Rscript", "-e", 'cat(format(packageVersion("mgcv")))']
    return subprocess.run(asked, capture_output=True, text=True, check=False).stdout or None


def mgcv(work: Workload, frames: Sequence[pd.DataFrame]) -> Timing | None:
    """With the better of one thread and two."""
    if mgcv_version() is None:
        return None

    def run(file: Path, threads: int) -> Timing:
        large = work.function == "bam"
        options = (
            f'method = "fREML", discrete = TRUE, nthreads = {threads}'
            if large
            else f'method = "{work.method}"'
        )
        script = R_SCRIPT.format(
            file=file,
            formula=work.formula,
            options=options,
            compared=COMPARED_ROWS,
            **vars(work),
        )
        (path := file.with_suffix(".R")).write_text(script)
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1" if large else str(threads)}
        printed = subprocess.run(
            ["Rscript", path], env=environment, capture_output=True, text=True, check=True
        )
        seconds, *fitted = map(float, printed.stdout.split())
        return Timing(seconds, np.array(fitted))

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "data.csv"
        pd.concat(
            frame.assign(sample=number) for number, frame in enumerate(frames)
        ).to_csv(file, index=False)
        return min(
            (run(file, threads) for threads in (1, 2)), key=lambda timing: timing.seconds
        )


def gamrs(work: Workload, frames: Sequence[pd.DataFrame]) -> Timing | None:
    """It has REML only, and no thin plate spline of one covariate."""
    if importlib.util.find_spec("gamrs") is None or work.method != "REML":
        return None
    import gamrs

    def term(kind: str, *names: str) -> Any:
        if kind == "cr":
            return gamrs.CrTerm(names[0], k=10)
        if kind == "re":
            return gamrs.ReTerm(names[0])
        return (
            gamrs.TeTerm(cols=names, k=(5, 5))
            if kind == "te"
            else gamrs.TpsTerm(cols=names, k=30)
        )

    def covariates(frame: pd.DataFrame) -> pd.DataFrame:
        return frame[work.covariates].astype(float)

    large = (
        {"method": "fREML", "discrete": True}
        if work.function == "bam"
        else {"method": "REML"}
    )
    return _timed(
        work,
        frames,
        lambda frame: gamrs.Gam(
            terms=[term(*t) for t in work.terms], family=work.family, **large
        ).fit(covariates(frame), frame["y"]),
        fitted=lambda model, frame: model.predict(covariates(frame)),
        predict=lambda model, frame: model.predict_ci(covariates(frame)),
    )


def _can_search(work: Workload, kinds: set[str]) -> bool:
    plain = all(
        term[0] in kinds and (len(term) == 2 or term[0] == "te") for term in work.terms
    )
    small = work.rows * len(work.terms) <= SEARCH_ENTRIES
    return plain and small and work.family in ("gaussian", "binomial", "poisson")


def pygam(work: Workload, frames: Sequence[pd.DataFrame]) -> Timing | None:
    """P-splines of the same size, with its grid search for one λ that all terms share."""
    if importlib.util.find_spec("pygam") is None or not _can_search(
        work, {"cr", "tp", "te"}
    ):
        return None
    import pygam

    def fit(frame: pd.DataFrame) -> Any:
        places = [
            [work.covariates.index(name) for name in names] for _, *names in work.terms
        ]
        terms = [
            pygam.s(*at, n_splines=10) if len(at) == 1 else pygam.te(*at, n_splines=5)
            for at in places
        ]
        kind = {
            "gaussian": pygam.LinearGAM,
            "binomial": pygam.LogisticGAM,
            "poisson": pygam.PoissonGAM,
        }[work.family]
        X, y = frame[work.covariates].to_numpy(), frame["y"].to_numpy()
        return kind(reduce(operator.add, terms)).gridsearch(X, y, progress=False)

    return _timed(
        work,
        frames,
        fit,
        fitted=lambda model, frame: model.predict_mu(frame[work.covariates].to_numpy()),
        predict=lambda model, frame: model.confidence_intervals(
            frame[work.covariates].to_numpy()
        ),
        summary=lambda model, frame: model.summary(),
    )


def glmgam(work: Workload, frames: Sequence[pd.DataFrame]) -> Timing | None:
    """statsmodels' B-splines of the same size, with each λ chosen by Nelder–Mead on AIC."""
    if (
        importlib.util.find_spec("statsmodels") is None
        or not _can_search(work, {"cr", "tp"})
        or len(work.terms) > 4
    ):
        return None
    import statsmodels.api as sm

    def fit(frame: pd.DataFrame) -> Any:
        count, family = len(work.terms), getattr(sm.families, work.family.title())()
        splines = sm.gam.BSplines(
            frame[work.covariates].to_numpy(), df=[10] * count, degree=[3] * count
        )
        arguments = {
            "endog": frame["y"].to_numpy(),
            "exog": np.ones((len(frame), 1)),
            "smoother": splines,
        }
        first = sm.gam.GLMGam(**arguments, alpha=[0.01] * count, family=family)
        first.fit()
        alpha = first.select_penweight(method="nm", disp=False)[0]
        return sm.gam.GLMGam(**arguments, alpha=list(alpha), family=family).fit()

    return _timed(
        work, frames[:1], fit, fitted=lambda model, frame: model.fittedvalues[: len(frame)]
    )


PEERS = {"mgcv": mgcv, "gamrs": gamrs, "pyGAM": pygam, "GLMGam": glmgam}
