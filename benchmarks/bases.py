"""Time a REML fit with each of the less common bases, beside mgcv's.

Both sides use one thread, and report the fastest of several fits. mgcv's columns are left
out where R or mgcv is missing. The exit status is 1 if any fit is slower than mgcv's.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from pygam_direct import gam

from .pages import table_command
from .study import Report

SIDE = 10
"""The regions form a square grid with this many along each side."""

LAGS = 8

RATIO = "times faster than mgcv"

TERMS = {
    "bs": 's(x, bs="bs", k=20)',
    "ad": 's(x, bs="ad")',
    "ad, 2-D": 's(x, z, bs="ad", k=8)',
    "ds": 's(x, z, bs="ds", m=c(1, 0.5), k=50)',
    "gp": 's(x, z, bs="gp", k=50)',
    "sos": 's(lat, lon, bs="sos")',
    "mrf": 's(region, bs="mrf")',
    "mrf, low rank": 's(region, bs="mrf", k=30)',
    "fs": 's(x) + s(x, subject, bs="fs", k=5)',
    "sz": 's(x) + s(x, group, bs="sz")',
    "ordered by": "stage + s(x) + s(x, by=stage)",
    "t2": "t2(x, z)",
    "nested": "s(x) + s(z) + te(x, z)",
    "pc": "s(x, pc=0.5)",
    "matrices": "te(exposure, lag)",
}

R_SCRIPT = r"""
if (!suppressMessages(require(mgcv))) quit(status = 3)
arguments <- commandArgs(TRUE)
table <- read.csv(arguments[1], stringsAsFactors = TRUE)
data <- as.list(table)
data$stage <- ordered(table$group)
data$region <- factor(table$region)
data$exposure <- as.matrix(table[startsWith(names(table), "exposure")])
data$lag <- col(data$exposure) - 1
side <- as.integer(arguments[3])
steps <- as.matrix(dist(expand.grid(1:side, 1:side), "manhattan"))
nb <- lapply(1:side^2, function(i) unname(which(steps[i, ] == 1)))
names(nb) <- levels(data$region)
for (terms in readLines(arguments[2])) {
  formula <- as.formula(paste("y ~", sub('"mrf"', '"mrf", xt=list(nb=nb)', terms)))
  seconds <- Inf
  for (i in seq_len(as.integer(arguments[4]))) {
    start <- Sys.time()
    fit <- suppressWarnings(gam(formula, data = data, method = "REML"))
    seconds <- min(seconds, as.numeric(Sys.time() - start, units = "secs"))
  }
  cat(seconds, sum(fit$edf), "\n")
}
"""


def simulate(rows: int) -> pd.DataFrame:
    """Data in which every term has something to find."""
    rng = np.random.default_rng(1)
    x, z = rng.random((2, rows))
    subject, group, region = (
        rng.integers(0, 20, rows),
        rng.integers(0, 4, rows),
        np.arange(rows) % SIDE**2,
    )
    exposure = rng.normal(size=(rows, LAGS))
    mean = (
        np.sin(9 * x**2)
        + np.cos(5 * z) * x
        + np.sin(region // SIDE / 2) * np.cos(region % SIDE / 3)
    )
    mean += 0.4 * np.sin(4 * x + subject) + 0.4 * np.cos(5 * x + group)
    mean += 0.5 * np.tanh(exposure) @ np.exp(-np.arange(LAGS) / 2)
    columns = {
        "y": mean + rng.normal(0, 0.3, rows),
        "x": x,
        "z": z,
        "lat": 160 * z - 80,
        "lon": 340 * x - 170,
    }
    labels = {
        "subject": [f"s{j}" for j in subject],
        "group": [f"g{j}" for j in group],
        "region": region,
    }
    return pd.DataFrame(
        {**columns, **labels, **{f"exposure{j}": exposure[:, j] for j in range(LAGS)}}
    )


def time_ours(table: pd.DataFrame, repeats: int) -> list[tuple[float, float]]:
    """Seconds and total EDF for each term."""
    data = {name: table[name].to_numpy() for name in table}
    data["stage"] = pd.Categorical(table["group"], ordered=True)
    data["exposure"] = table.filter(like="exposure").to_numpy()
    data["lag"] = np.tile(np.arange(LAGS), (len(table), 1))
    row, column = np.divmod(np.arange(SIDE**2), SIDE)
    steps = np.abs(row[:, None] - row) + np.abs(column[:, None] - column)
    neighbours = {
        "region": {j: np.flatnonzero(line == 1).tolist() for j, line in enumerate(steps)}
    }
    results = []
    for terms in TERMS.values():
        seconds = []
        for _ in range(repeats):
            start = time.perf_counter()
            model = gam(
                f"y ~ {terms}",
                data,
                method="REML",
                neighbours=neighbours if "mrf" in terms else None,
            )
            edf = model.edf_total
            seconds.append(time.perf_counter() - start)
        results.append((min(seconds), edf))
    return results


def time_mgcv(table: pd.DataFrame, repeats: int) -> list[tuple[float, ...]] | None:
    """The same from mgcv, or ``None`` if it is not installed."""
    if shutil.which("Rscript") is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        script, data, terms = (
            Path(folder, name) for name in ("time.R", "data.csv", "terms.txt")
        )
        script.write_text(R_SCRIPT)
        table.to_csv(data, index=False)
        terms.write_text("\n".join(TERMS.values()) + "\n")
        done = subprocess.run(
            ["Rscript", script, data, terms, str(SIDE), str(repeats)],
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            stdout=subprocess.PIPE,
            text=True,
        )
    if done.returncode == 3:
        return None
    done.check_returncode()
    return [tuple(map(float, line.split())) for line in done.stdout.splitlines()]


def study(quick: bool) -> Report:
    """Time every term."""
    rows, repeats = (400, 2) if quick else (1500, 5)
    data = simulate(rows)
    with threadpool_limits(1):
        seconds, edf = np.transpose(time_ours(data, repeats))
    table = pd.DataFrame({"basis": list(TERMS), "ms": 1000 * seconds, "EDF": edf})
    theirs = time_mgcv(data, repeats)
    if theirs is not None:
        other, table["mgcv's EDF"] = np.transpose(theirs)
        table[RATIO] = other / seconds
    return Report({"bases": table})


if __name__ == "__main__":
    (found,) = table_command(study, "performance.md", __doc__).tables.values()
    sys.exit(int(RATIO in found and (found[RATIO] < 1).any()))
