"""Dask's local scheduler of processes, which starts new ones for every computation.

Each would import this package again, and be sent all its rows again, at every pass.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from .convert import library_of


def _is_on_processes() -> bool:
    from dask import base, multiprocessing

    scheduler = base.get_scheduler()
    return getattr(scheduler, "func", scheduler) is multiprocessing.get


@contextmanager
def one_pool(data: Any) -> Iterator[None]:
    """Under that scheduler, keep the same processes for all the reading of ``data``."""
    if library_of(data) not in ("dask", "dask_expr") or not _is_on_processes():
        yield
        return
    from concurrent.futures import ProcessPoolExecutor

    from dask import config, multiprocessing, system

    if config.get("pool", None) is not None:  # the user's own
        yield
        return
    workers = config.get("num_workers", None) or system.CPU_COUNT
    with (
        ProcessPoolExecutor(workers, multiprocessing.get_context()) as pool,
        config.set(scheduler=partial(multiprocessing.get, pool=pool)),
    ):
        yield


def where_rows_are_kept() -> dict[str, Any]:
    """Options of ``compute``. That scheduler keeps rows here, so threads do the passes."""
    from dask import config

    if _is_on_processes() and config.get("pool", None) is None:
        return {"scheduler": "threads"}
    return {}
