"""Models with many levels: how their cost grows, and the error of what is approximated."""

from __future__ import annotations

import io
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from pygam_direct import Control, GAMResults, bam, gam, poisson

from .large import peak_gigabytes
from .pages import table_command
from .study import Report

COHORT = 'y ~ s(age) + s(person, bs="re") + s(person, t, bs="re")'
VISITS = 8

APPROXIMATED = {
    "intercepts": 'y ~ s(x) + s(a, bs="re")',
    "slopes beside intercepts": 'y ~ s(x) + s(a, bs="re") + s(a, x, bs="re")',
    "crossed": 'y ~ s(x) + s(b, bs="re") + s(a, bs="re")',
    "curves": 'y ~ s(x) + s(x, b, bs="fs", k=5, m=1)',
    "map": 'y ~ s(x) + s(a, bs="mrf")',
}
"""The last term of each is tested."""

LEVEL = 0.05


def cohort(people: int, seed: int = 0) -> pd.DataFrame:
    """Counts, with an intercept and a slope for each person."""
    rng = np.random.default_rng(seed)
    person = np.repeat(np.arange(people), VISITS)
    t = rng.uniform(-1, 1, len(person))
    age = rng.random(people)[person]
    intercepts, slopes = rng.normal(0, 0.5, (2, people))[:, person]
    y = rng.poisson(np.exp(1 + np.sin(6 * age) / 2 + intercepts + slopes * t))
    return pd.DataFrame({"y": y, "t": t, "age": age, "person": pd.Categorical(person)})


def _use(people: int, folder: Path) -> dict[str, object]:
    """Fit, summarise, plot and save, in seconds."""
    data = cohort(people)
    times = [time.perf_counter()]
    model = bam(COHORT, data, poisson, progress=False)
    times.append(time.perf_counter())
    model.summary()
    times.append(time.perf_counter())
    model.plot().savefig(io.BytesIO())
    times.append(time.perf_counter())
    model.save(folder / "cohort.gam")
    times.append(time.perf_counter())
    assert model.converged
    seconds = dict(zip(["fit", "summary", "plot", "save"], np.diff(times), strict=True))
    return {"people": f"{people:,}", "coefficients": f"{len(model.params):,}", **seconds}


def cost(people: int) -> dict[str, object]:
    """It runs in a process of its own, so that the peak memory is its own."""
    with tempfile.TemporaryDirectory() as folder:
        _use(100, Path(folder))  # so that no import is timed
        return _use(people, Path(folder)) | {"peak GB": peak_gigabytes()}


def grid_neighbours(side: int) -> dict[int, list[int]]:
    """Of the cells of a square, numbered by rows."""
    cells = np.pad(np.arange(side**2).reshape(side, side), 1, constant_values=-1)
    around = [cells[:-2, 1:-1], cells[2:, 1:-1], cells[1:-1, :-2], cells[1:-1, 2:]]
    table = np.reshape(around, (4, -1)).T
    return {cell: others[others >= 0].tolist() for cell, others in enumerate(table)}


def both_ways(name: str, seed: int) -> tuple[GAMResults, GAMResults]:
    """A sparse and a dense fit, where the tested term is so weak that its test matters."""
    rng = np.random.default_rng(seed)
    side = 23
    count = 6 * side**2
    a = np.arange(count) % side**2
    b = rng.integers(100, size=count)
    x = rng.random(count)
    y = np.sin(6 * x) + rng.normal(size=count)
    if name in ("slopes beside intercepts", "crossed"):
        y += rng.normal(0, 0.5, side**2)[b if name == "crossed" else a]
    tested = b if name == "curves" else a
    y += rng.normal(0, 0.12, side**2)[tested] + 0.05 * np.sin(tested / 80)
    data = {"y": y, "x": x, "a": pd.Categorical(a), "b": pd.Categorical(b)}
    options = {"neighbours": {"a": grid_neighbours(side)}} if name == "map" else {}
    sparse = gam(APPROXIMATED[name], data, method="REML", **options)
    control = Control(solver="cholesky")
    return sparse, gam(APPROXIMATED[name], data, method="REML", control=control, **options)


def approximation_errors(name: str, replicates: int) -> dict[str, object]:
    """The largest differences from the dense path."""
    ratios = []
    gaps = []
    for seed in range(replicates):
        sparse, dense = both_ways(name, seed)
        ours, exact = (fit.summary().smooth["p_value"].iloc[-1] for fit in (sparse, dense))
        ratios.append(max(ours / exact, exact / ours) if exact > 1e-4 else np.nan)
        gaps.append(abs(sparse.aic - dense.aic))
    return {
        "term": name,
        "coefficients": f"{len(dense.params):,}",
        "p-value, largest ratio": np.nanmax(ratios),
        "AIC, largest difference": max(gaps),
    }


def null_p_value(levels: int, family: str, seed: int) -> float:
    """Of a random effect that has no variance."""
    rng = np.random.default_rng(seed)
    x = rng.random(5 * levels)
    eta = 1 + np.sin(6 * x) / 2
    y = rng.poisson(np.exp(eta)) if family == "poisson" else rng.normal(eta)
    data = {"y": y, "x": x, "g": pd.Categorical(np.arange(len(x)) % levels)}
    model = gam('y ~ s(x, bs="cr") + s(g, bs="re")', data, family, method="REML")
    return float(model.summary().smooth["p_value"].iloc[-1])


def size(levels: int, replicates: int) -> dict[str, object]:
    """The percentage of null data sets in which the test rejects."""
    row: dict[str, object] = {"levels": f"{levels:,}", "replicates": f"{replicates:,}"}
    for family in ("gaussian", "poisson"):
        p_values = np.array([null_p_value(levels, family, s) for s in range(replicates)])
        row[f"{family}, %"] = 100 * np.mean(p_values < LEVEL)
    return row


def study(quick: bool) -> Report:
    """The three tables."""
    costs = []
    for people in (200,) if quick else (500, 5_000, 50_000):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            costs.append(pool.submit(cost, people).result())
    errors = [approximation_errors(name, 1 if quick else 20) for name in APPROXIMATED]
    sizes = [size(levels, 3 if quick else 1000) for levels in (50, 2000)]
    tables = {"levels-cost": costs, "levels-errors": errors, "levels-size": sizes}
    return Report({name: pd.DataFrame(rows) for name, rows in tables.items()})


if __name__ == "__main__":
    table_command(study, "mixed-models.md", __doc__)
