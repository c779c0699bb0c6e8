"""How gam's time and peak memory grow with the rows."""

from __future__ import annotations

import timeit
import tracemalloc

import pandas as pd

from .pages import table_command
from .peers import fit_ours
from .study import Report
from .workloads import Workload, additive

MODELS = {
    "4 thin plate smooths": (additive(4, "tp"), "binomial"),
    "smooth and tensor product": ((("te", "x1", "x2"), ("cr", "x3")), "poisson"),
    "2-D thin plate": ((("tp", "x1", "x2"),), "gaussian"),
    "4 smooths": (additive(4), "nb"),
}


def measure(work: Workload) -> dict[str, object]:
    """The quickest of three fits, and the most memory that one allocates."""
    frame = work.sample(0)
    seconds = min(timeit.repeat(lambda: fit_ours(work, frame), number=1, repeat=3))
    tracemalloc.start()
    model = fit_ours(work, frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        "model": f"{work.name}, {work.family}",
        "rows": f"{work.rows:,}",
        "seconds": seconds,
        "peak MB": peak / 1e6,
        "peak over model matrix": peak / (8 * work.rows * len(model.params)),
    }


def study(quick: bool) -> Report:
    """Each model at two sizes."""
    sizes = (1000,) if quick else (20_000, 200_000)
    rows = [
        measure(Workload(name, size, *model))
        for name, model in MODELS.items()
        for size in sizes
    ]
    return Report({"scaling": pd.DataFrame(rows)})


if __name__ == "__main__":
    table_command(study, "performance.md", __doc__)
