"""Failures beside mgcv's, and coverage of 95% bands, for models of more than a mean."""

from __future__ import annotations

import subprocess
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from pygam_direct import gam
from pygam_direct.linalg.arrays import Array

from .beyond_mean_cases import CASES
from .pages import DOCS, update
from .peers import mgcv_version
from .simulation import generator
from .study import Report, options, run_replicates

REPLICATES = 200
QUICK_REPLICATES = 1
SIZES = (200, 2000)

R_SCRIPT = """suppressMessages(library(mgcv))
all <- read.csv("samples.csv")
for (d in split(all, all$replicate)) {{
  fit <- function() suppressWarnings(gam({formula}, data = d, {arguments}))
  seconds <- system.time(model <- try(fit(), silent = TRUE), gcFirst = FALSE)[[1]]
  raised <- inherits(model, "try-error")
  converged <- !raised && all(model$outer.info$conv == "full convergence")
  cat(d$replicate[1], +raised, +(!raised && !converged), seconds, "\\n")
}}
"""
R_COLUMNS = ["replicate", "raised", "unconverged", "seconds"]


def sample(case: str, rows: int, number: int) -> tuple[pd.DataFrame, list[Array]]:
    """One data set, and its true linear predictors."""
    rng = generator("beyond_mean", f"{case} {rows}", number)
    data = pd.DataFrame(rng.random((rows, 3)), columns=["x1", "x2", "x3"])
    responses, truths = CASES[case].draw(rng, data)
    return data.assign(**responses), [np.broadcast_to(eta, rows) for eta in truths]


def replicate(rows: int, case: str, number: int) -> list[dict[str, object]]:
    """Fit one sample, and hold each predictor's band against the truth at its rows."""
    setting = CASES[case]
    data, truths = sample(case, rows, number)
    started = time.process_time()
    try:
        with warnings.catch_warnings(action="ignore"):
            model = gam(setting.formula, data, setting.family, **setting.options)
    except Exception:  # whatever is raised is a failure to count
        return [{"raised": True, "unconverged": False}]
    record = {
        "raised": False,
        "unconverged": not model.converged,
        "seconds": time.process_time() - started,
    }
    for k, truth in enumerate(truths):
        pick = {"parameter": k} if isinstance(setting.formula, list) else {}
        band = model.predict_interval(type="link", **pick)
        record[f"covered {k}"] = np.mean(
            (band["lower"] <= truth) & (truth <= band["upper"])
        )
    return [record]


def mgcv_records(case: str, rows: int, count: int, cache: Path | None) -> pd.DataFrame:
    """mgcv's outcomes on the first ``count`` samples, and on any more that are cached."""
    file = cache and cache / f"{case}-{rows}.csv"
    known = pd.read_csv(file) if file and file.exists() else pd.DataFrame(columns=R_COLUMNS)
    if len(known) >= count or CASES[case].r_arguments is None or mgcv_version() is None:
        return known
    new = _run_mgcv(case, rows, range(len(known), count))
    records = pd.concat([known, new]) if len(known) else new
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        records.to_csv(file, index=False)
    return records


def _run_mgcv(case: str, rows: int, numbers: range) -> pd.DataFrame:
    formula = CASES[case].formula
    if isinstance(formula, list):
        formula = f"list({', '.join(formula)})"
    script = R_SCRIPT.format(formula=formula, arguments=CASES[case].r_arguments)
    samples = [sample(case, rows, number)[0].assign(replicate=number) for number in numbers]
    with tempfile.TemporaryDirectory() as folder:
        pd.concat(samples).to_csv(Path(folder) / "samples.csv", index=False)
        (Path(folder) / "fit.R").write_text(script)
        done = subprocess.run(
            ["Rscript", "fit.R"], cwd=folder, capture_output=True, text=True, check=True
        )
    lines = [line.split() for line in done.stdout.splitlines()]
    return pd.DataFrame(lines, columns=R_COLUMNS).astype(float)


def _failures(records: pd.DataFrame) -> str | None:
    """Those that raised, and those that did not converge."""
    if records.empty:
        return None
    raised = int(records["raised"].sum())
    return f"{raised} + {int(records['unconverged'].sum())} of {len(records)}"


def _row(
    case: str, rows: int, ours: pd.DataFrame, theirs: pd.DataFrame
) -> dict[str, object]:
    coverage = ours.filter(like="covered").mean()
    return {
        "family": case,
        "rows": rows,
        "failures": _failures(ours),
        "mgcv's failures": _failures(theirs),
        "coverage of each predictor, %": ", ".join(f"{100 * c:.1f}" for c in coverage),
        "median ms": 1000 * ours["seconds"].median(),
        "mgcv's ms": 1000 * theirs["seconds"].median(),
    }


def study(
    cases: list[str], count: int, mgcv_count: int, workers: int, cache: Path | None = None
) -> Report:
    """Run ``count`` replicates of each case at each size, and the first few with mgcv."""
    table = []
    for case in cases:
        for rows in SIZES:
            ours = run_replicates(partial(replicate, rows), {case: count}, workers)
            table.append(
                _row(case, rows, ours, mgcv_records(case, rows, mgcv_count, cache))
            )
    return Report({"beyond-mean": pd.DataFrame(table)})


def main() -> None:
    """Run the study as the command line asks."""
    parser = options(__doc__, plots=False)
    parser.add_argument("--case", action="append", choices=list(CASES), help="default: all")
    parser.add_argument("--mgcv", type=int, metavar="N", help="replicates for mgcv to fit")
    parser.add_argument("--cache", type=Path, help="a folder that keeps mgcv's outcomes")
    parser.add_argument("--docs", action="store_true", help="write the table into docs/")
    given = parser.parse_args()
    count = QUICK_REPLICATES if given.quick else REPLICATES
    mgcv_count = count if given.mgcv is None else given.mgcv
    report = study(given.case or list(CASES), count, mgcv_count, given.workers, given.cache)
    report.publish(None)
    if given.docs:
        table = report.tables["beyond-mean"].drop(columns=["median ms", "mgcv's ms"])
        update(DOCS / "distributional.md", {"beyond-mean": table})


if __name__ == "__main__":
    main()
