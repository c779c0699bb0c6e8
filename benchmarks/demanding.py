"""Hierarchical, spatial and distributional models, timed beside what R's users would run.

A time runs from the data frame to the summary.
"""

from __future__ import annotations

import os
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import pygam_direct as pg
from pygam_direct.linalg.arrays import Array

from . import beyond_mean
from .beyond_mean_cases import CASES
from .pages import table_command
from .peers import mgcv_version
from .study import Report

ALIKE = 0.1
"""Two linear predictors agree if they differ by less than this share of their spread."""

R_SCRIPT = """suppressMessages({{library(mgcv); library(lme4); library(qgam)}})
d <- read.csv("data.csv", stringsAsFactors = TRUE)
start <- Sys.time()
model <- {call}
shown <- if (inherits(model, "gam")) summary(model, re.test = FALSE) else summary(model)
seconds <- as.numeric(Sys.time() - start, units = "secs")
eta <- if (inherits(model, "gam")) model$linear.predictors else predict(model)
write(c(seconds, as.matrix(eta)[, 1]), "result.txt", ncolumns = 1)
"""

R_MAP = """{
  sites <- d[match(levels(d$site), d$site), ]
  apart <- as.matrix(dist(sites[c("east", "north")]))
  nb <- setNames(apply(apart == 1, 1, function(near) unname(which(near))), sites$site)
  formula <- y ~ s(site, bs = "mrf", xt = list(nb = nb))
  bam(formula, poisson, d, discrete = TRUE, nthreads = 2)
}"""


@dataclass(frozen=True)
class Task:
    """A model, its data, and the peer's call for the same."""

    formula: str | list[str]
    family: object
    data: pd.DataFrame
    peer: str
    call: str
    function: Callable[..., pg.GAMResults] = pg.bam
    options: Mapping[str, object] = field(default_factory=dict)


def _named(prefix: str, codes: Array) -> pd.Categorical:
    return pd.Categorical([f"{prefix}{code}" for code in codes])


def _beside_bam(formula: str, family: str, data: pd.DataFrame) -> Task:
    call = f"bam({formula}, {family}, d, discrete = TRUE, nthreads = 2)"
    return Task(formula, family, data, "mgcv", call)


def curves(rng: np.random.Generator, people: int) -> Task:
    """Each person's curve has a level, a slope and a bend of its own."""
    person = np.repeat(np.arange(people), 60)
    t = rng.random(len(person))
    level, slope, bend = rng.normal(size=(3, people))[:, person]
    y = rng.normal(np.cos(4 * t) + level + slope * t + bend * np.sin(7 * t) / 2, 0.5)
    data = pd.DataFrame({"y": y, "t": t, "person": _named("p", person)})
    return _beside_bam('y ~ s(t) + s(t, person, bs="fs", k=8, m=1)', "gaussian", data)


def slopes(rng: np.random.Generator, people: int) -> Task:
    """Six visits each. lme4 gets a spline with no penalty, which spares it a search."""
    person = np.repeat(np.arange(people), 6)
    x, t = rng.uniform(-1, 1, (2, len(person)))
    level, slope = rng.normal(size=(2, people))[:, person]
    y = rng.normal(np.sin(3 * x) + level + slope * t)
    data = pd.DataFrame({"y": y, "x": x, "t": t, "person": _named("p", person)})
    formula = 'y ~ s(x) + s(person, bs="re") + s(person, t, bs="re")'
    call = "lmer(y ~ splines::ns(x, 9) + (t || person), d)"
    return Task(formula, "gaussian", data, "lme4", call)


def crossed(rng: np.random.Generator, people: int) -> Task:
    """Each person answers about 50 questions, of half as many as there are people."""
    person = rng.integers(people, size=50 * people)
    question = rng.integers(people // 2, size=len(person))
    x = rng.uniform(-1, 1, len(person))
    ability, ease = rng.normal(size=(2, people))
    y = rng.binomial(1, special.expit(np.sin(3 * x) + ability[person] + ease[question]))
    data = pd.DataFrame(
        {"y": y, "x": x, "a": _named("p", person), "b": _named("q", question)}
    )
    formula = 'y ~ s(x) + s(a, bs="re") + s(b, bs="re")'
    call = "glmer(y ~ splines::ns(x, 9) + (1 | a) + (1 | b), d, binomial, nAGQ = 0)"
    return Task(formula, "binomial", data, "lme4", call)


def regions(rng: np.random.Generator, count: int) -> Task:
    """Five counts in each square of a lattice."""
    side = round(count**0.5)
    site = np.repeat(np.arange(side**2), 5)
    east, north = np.divmod(site, side)
    y = rng.poisson(np.exp(2 + np.sin(east / 5) + np.cos((east + north) / 8)))
    data = pd.DataFrame({"y": y, "east": east, "north": north, "site": _named("s", site)})
    neighbours = {
        f"s{k}": [f"s{j}" for j in (k - side, k + side) if 0 <= j < side**2]
        + [f"s{j}" for j in (k - 1, k + 1) if j // side == k // side]
        for k in range(side**2)
    }
    options = {"neighbours": {"site": neighbours}}
    return Task('y ~ s(site, bs="mrf")', "poisson", data, "mgcv", R_MAP, options=options)


def space_and_time(rng: np.random.Generator, rows: int) -> Task:
    """Overdispersed counts about a patch that moves east."""
    east, north, t = rng.random((3, rows))
    mean = np.exp(2.5 * np.exp(-12 * ((east - t) ** 2 + (north - 0.5) ** 2)))
    y = rng.negative_binomial(4, 4 / (4 + mean))
    data = pd.DataFrame({"y": y, "east": east, "north": north, "t": t})
    return _beside_bam("y ~ te(east, north, t, d=c(2, 1), k=c(50, 10))", "nb", data)


def of_study(name: str) -> Callable[[np.random.Generator, int], Task]:
    """One of the models of `beyond_mean`."""

    def task(rng: np.random.Generator, rows: int) -> Task:
        case = CASES[name]
        data, _ = beyond_mean.sample(name, rows, 0)
        formula = case.formula
        text = formula if isinstance(formula, str) else f"list({', '.join(formula)})"
        peer, call = "mgcv", f"gam({text}, data = d, {case.r_arguments})"
        if case.r_arguments is None:
            peer, call = "qgam", f"qgam({text}, d, 0.5, control = list(progress = FALSE))"
        return Task(formula, case.family, data, peer, call, pg.gam, case.options)

    return task


TASKS = {
    "A curve for each of 200 people": (curves, 200),
    "Intercepts and slopes for 50,000 people": (slopes, 50_000),
    "2,000 people crossed with 1,000 questions, binary": (crossed, 2000),
    "A map of 1,600 regions, Poisson": (regions, 1600),
    "Space by time, 500 coefficients, nb": (space_and_time, 20_000),
    "gaulss": (of_study("gaulss"), 10_000),
    "multinom": (of_study("multinom"), 10_000),
    "cox_ph": (of_study("cox_ph"), 10_000),
    "A median": (of_study("quantile 0.5"), 3000),
}


def ours(task: Task) -> tuple[float, Array]:
    """Seconds, and the first linear predictor."""
    started = time.perf_counter()
    model = task.function(
        task.formula, task.data, task.family, progress=False, **task.options
    )
    model.summary()
    seconds = time.perf_counter() - started
    assert model.converged
    return seconds, np.reshape(model.linear_predictor, (len(task.data), -1))[:, 0]


def theirs(task: Task) -> tuple[float, Array]:
    """The same from R, on two threads."""
    threads = "1" if "nthreads" in task.call else "2"
    with tempfile.TemporaryDirectory() as folder:
        task.data.to_csv(Path(folder, "data.csv"), index=False)
        Path(folder, "fit.R").write_text(R_SCRIPT.format(call=task.call))
        environment = os.environ | {"OPENBLAS_NUM_THREADS": threads}
        command = ["Rscript", "fit.R"]
        subprocess.run(
            command, cwd=folder, env=environment, check=True, capture_output=True
        )
        result = np.loadtxt(Path(folder, "result.txt"))
    return result[0], result[1:]


def study(quick: bool) -> Report:
    """Time each model. If ``quick``, at a tenth of its size and without R."""
    rows = []
    for name, (make, size) in TASKS.items():
        task = make(np.random.default_rng(0), size // 10 if quick else size)
        with warnings.catch_warnings(action="ignore"):
            if not quick:
                ours(make(np.random.default_rng(1), size // 10))  # to load the libraries
            seconds, eta = ours(task)
        row = {"model": name, "rows": f"{len(task.data):,}", "seconds": seconds}
        if not quick and mgcv_version():
            their_seconds, their_eta = theirs(task)
            is_alike = np.std(eta - their_eta) < ALIKE * np.std(eta)
            ratio = f"{their_seconds / seconds:.1f}×" if is_alike else "differs"
            row |= {"peer": task.peer, "its time over ours": ratio}
        rows.append(row)
    return Report({"demanding": pd.DataFrame(rows)})


if __name__ == "__main__":
    table_command(study, "performance.md", __doc__)
