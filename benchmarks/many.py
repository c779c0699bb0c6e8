"""The time and peak memory of gam_many on a sparse table of negative binomial counts.

python -m benchmarks.many [--responses 30000] [--rows 1500]
"""

from __future__ import annotations

import argparse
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

FORMULA = '~ s(time, bs="cr", k=6) + offset(log(depth))'

GENES_AT_ONCE = 500
"""The table is simulated in parts, so that it is never dense as a whole."""

SAMPLING = 0.05
"""Seconds between readings of the memory."""


def cells(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    """Places along a trajectory, and sequencing depths."""
    return pd.DataFrame({"time": rng.random(rows), "depth": rng.lognormal(0, 0.4, rows)})


def counts(
    rng: np.random.Generator, data: pd.DataFrame, genes: int, changing: float = 0.3
) -> sparse.csc_array:
    """Mostly zeros, as from droplets. A share of the genes change along the trajectory."""
    parts = []
    for start in range(0, genes, GENES_AT_ONCE):
        count = min(GENES_AT_ONCE, genes - start)
        phase = rng.uniform(2, 8, count) * data[["time"]].to_numpy() + rng.uniform(
            0, 6, count
        )
        height = rng.uniform(0.3, 1.5, count) * (rng.random(count) < changing)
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


def floors(many: ManyResults, rows: int) -> tuple[float, float, float]:
    """The mean passes of a fit, and a pass's seconds in BLAS and in one exp and one log."""
    fitted = many.converged.index[many.converged][:200]
    passes = np.mean([many[name].convergence.passes for name in fitted])
    size = many.params.shape[1]
    batch = 64
    values = np.random.default_rng(0).random((batch, rows))
    # η, the gradient and the upper triangle of XᵀWX.
    table = np.ones((rows, 2 * size + size * (size + 1) // 2))
    with threadpool_limits(1):
        products = min(timeit.repeat(lambda: values @ table, number=1, repeat=50))
    functions = min(timeit.repeat(lambda: np.log1p(np.exp(values)), number=1, repeat=50))
    return float(passes), products / batch, functions / batch


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--responses", type=int, default=30_000)
    parser.add_argument("--rows", type=int, default=1_500)
    arguments = parser.parse_args()
    rng = np.random.default_rng(0)
    data = cells(rng, arguments.rows)
    table = counts(rng, data, arguments.responses)
    print(f"{table.shape[1]:,} responses on {len(data):,} rows", end=", ")
    print(f"{table.nnz / np.prod(table.shape):.0%} of them not zero")

    warnings.simplefilter("ignore", GAMWarning)  # the failures are counted below
    with memory_readings() as memory:
        started = time.perf_counter()
        many = gam_many(FORMULA, data, responses=table, family=nb)
        summary = many.summary()
        seconds = time.perf_counter() - started
    fitted = len(many) - len(many.failures)
    print(f"{seconds:.1f} s to the summary")
    print(f"{memory[0]:.2f} GB before, and at most {max(memory):.2f} GB with any workers")
    print(f"{fitted:,} fitted, of which {many.converged.sum():,} converged")
    print(f"{many.failures.str.contains('too rare|constant').sum():,} too rare or constant")
    print(f"{(summary['q_value'] < 0.05).sum():,} discoveries at q < 0.05")

    passes, products, functions = floors(many, len(data))
    print(f"{passes:.1f} passes for each fit. On one core they would take", end=" ")
    print(f"{fitted * passes * products:.2f} s in BLAS", end=", ")
    print(f"and {fitted * passes * functions:.2f} s in one exp and one log")


if __name__ == "__main__":
    main()
