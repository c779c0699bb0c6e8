"""A soap film on 2,000 rows, with its set-up, here and in mgcv.

The region is a horseshoe whose arms hold opposite values. Times are CPU seconds, the least
of several runs. The run fails if the default is not `LEAST_RATIO` times as fast as mgcv's.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from pygam_direct import GAMResults, gam
from pygam_direct.linalg.arrays import Array

from .pages import table_command
from .peers import mgcv_version
from .study import Report

ROWS = 2000
RUNS = 5
LEAST_RATIO = 3
INNER_RADIUS = 0.1
OUTER_RADIUS = 0.9
ARM_LENGTH = 3.0

FINE_CELLS = 800
"""The fit on this grid stands in for the exact solution."""

FORMULA = 'z ~ s(x, y, bs="so", k=30, xt=list(bnd=bnd{}))'

R_SCRIPT = """suppressMessages(library(mgcv))
data <- read.csv("data.csv")
knots <- read.csv("knots.csv")
bnd <- list(read.csv("boundary.csv"))
seconds <- c()
for (run in 0:{runs}) {{
  time <- system.time(fit <- gam({formula}, data = data, knots = knots, method = "REML"))
  seconds <- c(seconds, time[["user.self"]] + time[["sys.self"]])
}}
cat(min(seconds), fitted(fit))
"""


def horseshoe() -> pd.DataFrame:
    """The boundary: two arms to the right of a half ring."""
    angles = np.linspace(np.pi / 2, 3 * np.pi / 2, 40)
    bend = np.column_stack([np.cos(angles), np.sin(angles)])
    lower_end = [[ARM_LENGTH, -OUTER_RADIUS], [ARM_LENGTH, -INNER_RADIUS]]
    upper_end = [[ARM_LENGTH, INNER_RADIUS], [ARM_LENGTH, OUTER_RADIUS]]
    loop = np.vstack([OUTER_RADIUS * bend, lower_end, INNER_RADIUS * bend[::-1], upper_end])
    return pd.DataFrame(loop, columns=["x", "y"])


def place(along: Array, radius: Array) -> pd.DataFrame:
    """Points by their distance along the middle of the horseshoe, from its bend."""
    quarter = np.pi / 2 * (INNER_RADIUS + OUTER_RADIUS) / 2
    angle = np.clip(along / quarter, -1, 1) * np.pi / 2
    beyond = np.maximum(np.abs(along) - quarter, 0)
    return pd.DataFrame({"x": beyond - radius * np.cos(angle), "y": radius * np.sin(angle)})


def sample(rows: int) -> pd.DataFrame:
    """A response that rises along the horseshoe, and curves across it."""
    rng = np.random.default_rng(2008)
    along = rng.uniform(-3.75, 3.75, rows)
    radius = rng.uniform(INNER_RADIUS + 0.02, OUTER_RADIUS - 0.02, rows)
    z = along + 3 * (radius - 0.5) ** 2 + rng.normal(0, 0.3, rows)
    return place(along, radius).assign(z=z)


def interior_knots() -> pd.DataFrame:
    """Two lines of sixteen."""
    return place(np.tile(np.linspace(-3.5, 3.5, 16), 2), np.repeat([0.35, 0.65], 16))


def ours(data: pd.DataFrame, option: str, runs: int) -> tuple[float, GAMResults]:
    """Seconds, and the fit, with ``option`` added to ``xt``."""
    context = {"bnd": [horseshoe()]}
    knots = interior_knots()
    seconds = []
    for _ in range(runs):
        start = time.process_time()
        with threadpool_limits(1):
            model = gam(
                FORMULA.format(option), data, knots=knots, method="REML", context=context
            )
        seconds.append(time.process_time() - start)
    return min(seconds), model


def mgcv(data: pd.DataFrame, runs: int) -> tuple[float, Array]:
    """Seconds, and the fitted values, on mgcv's default grid."""
    script = R_SCRIPT.format(runs=runs, formula=FORMULA.format(""))
    tables = {"data": data, "knots": interior_knots(), "boundary": horseshoe()}
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        Path(folder, "fit.R").write_text(script)
        printed = subprocess.check_output(["Rscript", "fit.R"], cwd=folder, text=True)
    seconds, *fitted = map(float, printed.split())
    return seconds, np.array(fitted)


def study(quick: bool) -> Report:
    """Time each fit, and measure how far its grid has moved it, in standard errors."""
    data = sample(ROWS)
    runs = 1 if quick else RUNS
    fine = ours(data, f", nmax={FINE_CELLS // 2 if quick else FINE_CELLS}", 1)[1]
    exact = fine.predict_interval(data)
    results = {}
    for name, option in {"default": "", "nmax=200": ", nmax=200"}.items():
        seconds, model = ours(data, option, runs)
        results[f"pygam_direct, {name}"] = (seconds, model.fittedvalues.to_numpy())
    reference = np.nan
    if version := mgcv_version():
        reference, fitted = mgcv(data, runs)
        results[f"mgcv {version}, default (nmax=200)"] = (reference, fitted)
    rows = [
        {
            "fit": name,
            "CPU seconds": seconds,
            "times mgcv's speed": reference / seconds,
            "largest grid error, in SE": (abs(fitted - exact["fit"]) / exact["se"]).max(),
        }
        for name, (seconds, fitted) in results.items()
    ]
    return Report({"soap-film": pd.DataFrame(rows)})


if __name__ == "__main__":
    table = table_command(study, "smooths.md", __doc__).tables["soap-film"]
    if table["times mgcv's speed"].iloc[0] < LEAST_RATIO:
        sys.exit(f"The default fit is less than {LEAST_RATIO} times as fast as mgcv's.")
