"""gam_many on sparse negative binomial counts: time, memory and false discoveries."""

from __future__ import annotations

import threading
import time
import timeit
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd
import psutil
from scipy import sparse
from threadpoolctl import threadpool_limits

from pygam_direct import GAMWarning, ManyResults, gam_many, nb

from .pages import table_command
from .study import Report

FORMULA = '~ s(time, bs="cr", k=6) + offset(log(depth))'

RESPONSES = 30_000
ROWS = 1500
LEVEL = 0.05

GENES_AT_ONCE = 500
"""The table is simulated in parts, so that it is never dense as a whole."""

SAMPLING = 0.05
"""Seconds between readings of the memory."""


def cells(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    """Places along a trajectory, and sequencing depths."""
    return pd.DataFrame({"time": rng.random(rows), "depth": rng.lognormal(0, 0.4, rows)})


def counts(
    rng: np.random.Generator, data: pd.DataFrame, genes: int, changing: int
) -> sparse.csc_array:
    """Mostly zeros, as from droplets. The first few genes are ``changing`` with time."""
    parts = []
    for start in range(0, genes, GENES_AT_ONCE):
        count = min(GENES_AT_ONCE, genes - start)
        phase = rng.uniform(2, 8, count) * data[["time"]].to_numpy()
        phase += rng.uniform(0, 6, count)
        height = rng.uniform(0.3, 1.5, count) * (start + np.arange(count) < changing)
        eta = rng.normal(-2.8, 1.6, count) + height * np.sin(phase)
        theta = rng.lognormal(0.5, 1, count)
        noise = rng.gamma(theta, 1 / theta, eta.shape)
        part = rng.poisson(data[["depth"]].to_numpy() * np.exp(eta) * noise)
        parts.append(sparse.csc_array(part.astype(np.int32)))
    return sparse.hstack(parts, format="csc")


def resident() -> float:
    """The gigabytes that this process and its workers hold."""
    own = psutil.Process()
    total = 0
    for process in [own, *own.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 1e9


@contextmanager
def memory_readings() -> Iterator[list[float]]:
    """A list that fills while the block runs."""
    readings = [resident()]
    finished = threading.Event()

    def read() -> None:
        while not finished.wait(SAMPLING):
            readings.append(resident())

    reader = threading.Thread(target=read)
    reader.start()
    try:
        yield readings
    finally:
        finished.set()
        reader.join()


def floor(many: ManyResults, rows: int) -> float:
    """Seconds that one core would need for the fits' matrix products alone."""
    fitted = many.converged.index[many.converged]
    passes = np.mean([many[name].convergence.passes for name in fitted[:200]])
    size = many.params.shape[1]
    batch = 64
    values = np.random.default_rng(0).random((batch, rows))
    # η, the gradient and the upper triangle of XᵀWX.
    table = np.ones((rows, 2 * size + size * (size + 1) // 2))
    with threadpool_limits(1):
        seconds = min(timeit.repeat(lambda: values @ table, number=1, repeat=50))
    return float(len(fitted) * passes * seconds / batch)


def cost(responses: int, rows: int) -> dict[str, object]:
    """From the table to the summary. The memory is that of all the processes."""
    rng = np.random.default_rng(0)
    data = cells(rng, rows)
    table = counts(rng, data, responses, changing=3 * responses // 10)
    with memory_readings() as memory:
        started = time.perf_counter()
        many = gam_many(FORMULA, data, responses=table, family=nb, progress=False)
        many.summary()
        seconds = time.perf_counter() - started
    return {
        "responses": f"{responses:,}",
        "rows": f"{rows:,}",
        "too rare": f"{many.failures.str.contains('too rare|constant').sum():,}",
        "converged": f"{many.converged.sum():,}",
        "seconds": seconds,
        "of which BLAS needs": floor(many, rows),
        "peak GB": max(memory),
    }


def discoveries(seed: int, genes: int, changing: int, rows: int = ROWS) -> tuple[int, int]:
    """The true and the false ones in one simulated table."""
    rng = np.random.default_rng([seed, changing])
    data = cells(rng, rows)
    table = counts(rng, data, genes, changing)
    summary = gam_many(FORMULA, data, responses=table, family=nb, progress=False).summary()
    found = summary.index[summary["q_value"] < LEVEL].get_level_values("response")
    return int((found < changing).sum()), int((found >= changing).sum())


def error_rate(genes: int, changing: int, tables: int) -> dict[str, object]:
    """The mean share of the discoveries that are false, with its standard error."""
    true, false = np.transpose([discoveries(s, genes, changing) for s in range(tables)])
    shares = pd.Series(100 * false / np.maximum(true + false, 1))
    return {
        "tables": tables,
        "responses": genes,
        "that change": changing,
        "mean discoveries": (true + false).mean(),
        "false discovery rate, %": f"{shares.mean():.1f} ± {shares.sem():.1f}",
    }


def study(quick: bool) -> Report:
    """The two tables."""
    genes = 20 if quick else 500
    with warnings.catch_warnings(action="ignore", category=GAMWarning):  # of rare genes
        costs = [cost(50 if quick else RESPONSES, ROWS)]
        rates = [
            error_rate(genes, 0, 2 if quick else 200),
            error_rate(genes, genes // 5, 2 if quick else 40),
        ]
    return Report({"many-cost": pd.DataFrame(costs), "many-errors": pd.DataFrame(rates)})


if __name__ == "__main__":
    table_command(study, "many-responses.md", __doc__)
