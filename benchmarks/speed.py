"""Time pygam_direct beside mgcv, gamrs, pyGAM and GLMGam, on the same data in one run."""

from __future__ import annotations

import importlib.util
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from . import peers
from .floor import floor
from .pages import DOCS, machine, update
from .study import Report, options
from .workloads import BY_SIZE, WORKLOADS, Workload

COMPARABLE = 1.0
"""The most, in our standard errors and in root mean square, by which the means of
comparable fits differ."""

OURS = "pygam_direct"


def measure(work: Workload, names: Sequence[str]) -> dict[str, object]:
    """Seconds for each package; infinite where its fit is not comparable with ours."""
    frames = [work.sample(seed) for seed in range(work.repeats)]
    model, own = peers.fit_ours(work, frames[0]), peers.ours(work, frames)
    assert own is not None
    errors = model.predict_interval(frames[0][: peers.COMPARED_ROWS])["se"].to_numpy()
    row: dict[str, object] = {"work": work, OURS: own.seconds}
    row["floor"] = np.nan if work.task == "summary" else floor(work, model)
    row["steps"] = (
        f"{model.convergence.iterations} / {model.convergence.passes}"
        if work.task == "fit"
        else None
    )
    for name in names:
        theirs = peers.PEERS[name](work, frames)
        alike = (
            theirs is not None
            and np.sqrt(np.mean(((theirs.fitted - own.fitted) / errors) ** 2)) < COMPARABLE
        )
        row[name] = np.nan if theirs is None else theirs.seconds if alike else np.inf
    print(
        f"{work.name}, {work.family}, {work.rows:,} rows: {own.seconds:.4f} s",
        file=sys.stderr,
        flush=True,
    )
    return row


def _ratio(theirs: float, ours: float) -> str | None:
    if not np.isfinite(theirs):
        return None if np.isnan(theirs) else "differs"
    return f"{theirs / ours:.0f}×" if theirs >= 10 * ours else f"{theirs / ours:.1f}×"


def _table(rows: Sequence[dict], names: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "workload": row["work"].name,
            "model": f"{row['work'].function}, {row['work'].family}, {row['work'].method}",
            "rows": f"{row['work'].rows:,}",
            "ms": 1000 * row[OURS],
            **{name: _ratio(row[name], row[OURS]) for name in names},
            "steps / passes": row["steps"],
            "over floor": None
            if np.isnan(row["floor"])
            else _ratio(row[OURS], row["floor"]),
        }
        for row in rows
    )


def _plot(rows: Sequence[dict], names: Sequence[str]) -> Figure:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for name, marker in zip([OURS, *names], "os^vD", strict=False):
        points = [(row["work"].rows, row[name]) for row in rows if np.isfinite(row[name])]
        if points:
            axes.loglog(
                *zip(*points, strict=True),
                marker=marker,
                label=name,
                linewidth=2.5 if name == OURS else 1.2,
            )
    axes.set(
        xlabel="rows",
        ylabel="seconds for a fit",
        title="Poisson, four smooths; discretised at a million rows",
    )
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    return figure


def import_times(repeats: int) -> pd.DataFrame:
    """The quickest of several starts of an interpreter that loads each package."""
    modules = {
        OURS: OURS,
        "gamrs": "gamrs",
        "pyGAM": "pygam",
        "GLMGam": "statsmodels.gam.api",
    }
    modules["NumPy, SciPy's linalg and pandas"] = "numpy, scipy.linalg, pandas"
    commands = {
        name: [sys.executable, "-c", f"import {module}"]
        for name, module in modules.items()
        if importlib.util.find_spec(module.replace(",", ".").partition(".")[0])
    }
    commands |= {"mgcv": ["Rscript", "-e", "library(mgcv)"]} if peers.mgcv_version() else {}

    def seconds(command: list[str]) -> float:
        start = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True)
        return time.perf_counter() - start

    return pd.DataFrame(
        [
            {
                name: f"{min(map(seconds, [c] * repeats)):.2f} s"
                for name, c in commands.items()
            }
        ]
    )


def study(quick: bool, names: Sequence[str]) -> Report:
    """Run every workload; if ``quick``, two small ones."""
    sized = (
        [
            replace(work, rows=rows)
            for work, rows in zip(BY_SIZE, (6000, 12_000), strict=False)
        ]
        if quick
        else BY_SIZE
    )
    rows = [measure(work, names) for work in (sized if quick else WORKLOADS)]
    found = {
        name: version(name)
        for name in ("gamrs", "pygam", "statsmodels")
        if importlib.util.find_spec(name)
    }
    tables = {
        "machine": machine(mgcv=peers.mgcv_version(), **found),
        "speed": _table(rows, names),
    }
    tables |= {} if quick else {"import": import_times(15)}
    return Report(tables, {"speed": _plot(rows[: len(sized)], names)})


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command."""
    parser = options(__doc__, workers=False)
    parser.add_argument(
        "--peers", nargs="*", choices=peers.PEERS, default=list(peers.PEERS)
    )
    parser.add_argument(
        "--docs", action="store_true", help="write the tables and the plot into docs/"
    )
    given = parser.parse_args(arguments)
    report = study(given.quick, given.peers)
    report.publish(DOCS / "images" if given.docs else given.plots)
    if given.docs:
        update(DOCS / "performance.md", report.tables)


if __name__ == "__main__":
    main()
