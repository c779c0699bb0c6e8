"""bam on up to ten million rows of Parquet, directly and on two Dask workers."""

from __future__ import annotations

import multiprocessing
import pickle
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from pygam_direct import bam, poisson
from pygam_direct.design.matrices.partitioned import PartitionedRows
from pygam_direct.design.rows import LocalRows

from .pages import table_command
from .study import Report

FORMULA = 'y ~ season + s(x) + te(lon, lat) + s(site, bs="re")'
SITES, FILE_ROWS = 200, 500_000

WORKER_MEMORY = {
    "MALLOC_TRIM_THRESHOLD_": 2**28,
    "MALLOC_MMAP_THRESHOLD_": 2**25,
    "OPENBLAS_NUM_THREADS": 1,
}
"""By default a worker hands each freed array back to the system, and pays to get it
again."""


def write(folder: Path, rows: int) -> None:
    """Counts with a smooth, a surface, a factor and a random effect."""
    rng = np.random.default_rng(0)
    effects = rng.normal(0, 0.3, SITES)
    for start in range(0, rows, FILE_ROWS):
        count = min(FILE_ROWS, rows - start)
        (x, lon, lat), site, season = (
            rng.random((3, count)),
            rng.integers(SITES, size=count),
            rng.integers(4, size=count),
        )
        eta = np.sin(5 * x) / 2 + np.cos(3 * lon) * lat + season / 10 + effects[site]
        factors = {
            "site": pd.Categorical.from_codes(
                site, [f"site {number}" for number in range(SITES)]
            ),
            "season": pd.Categorical.from_codes(
                season, ["spring", "summer", "autumn", "winter"]
            ),
        }
        table = pd.DataFrame(
            {"y": rng.poisson(np.exp(eta)), "x": x, "lon": lon, "lat": lat, **factors}
        )
        table.to_parquet(folder / f"part.{start // FILE_ROWS}.parquet")


def peak_gigabytes() -> float:
    """The most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def measure(folder: Path, cluster: bool) -> dict[str, object]:
    """One fit, in a process of its own so that the peak memory is the fit's."""
    kind, data = (PartitionedRows if cluster else LocalRows), folder
    total, seconds, sizes = kind.total, [], []

    def watched(rows: Any, *arguments: Any) -> Any:
        start = time.perf_counter()
        result = total(rows, *arguments)
        seconds.append(time.perf_counter() - start)
        sizes.append(len(pickle.dumps(result)))
        return result

    with ExitStack() as stack:
        if cluster:
            import dask.dataframe
            from distributed import Client

            stack.enter_context(
                dask.config.set({"distributed.nanny.pre-spawn-environ": WORKER_MEMORY})
            )
            stack.enter_context(
                Client(
                    n_workers=2,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                )
            )
            data = dask.dataframe.read_parquet(folder)
        stack.enter_context(mock.patch.object(kind, "total", watched))
        start = time.perf_counter()
        model = bam(FORMULA, data, poisson, progress=False)
        elapsed = time.perf_counter() - start
    assert model.converged
    return {
        "source": "Dask, 2 workers" if cluster else "Parquet",
        "rows": f"{model.nobs:,}",
        "seconds": elapsed,
        "peak GB": None if cluster else peak_gigabytes(),
        "passes": len(seconds),
        "seconds in passes": sum(seconds),
        "MB from each partition": sum(sizes) / 1e6 if cluster else None,
        "edf": f"{model.edf_total:.1f}",
    }


def study(quick: bool) -> Report:
    """Each size from each source."""
    rows = []
    for size in (20_000,) if quick else (10**6, 3 * 10**6, 10**7):
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder), size)
            for cluster in (False,) if quick else (False, True):
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                    rows.append(pool.submit(measure, Path(folder), cluster).result())
    return Report(
        {"large": pd.DataFrame(rows).sort_values("source", ascending=False, kind="stable")}
    )


if __name__ == "__main__":
    table_command(study, "large-data.md", __doc__)
