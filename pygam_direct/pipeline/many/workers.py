"""Share the parts among threads, processes or a Dask cluster.

Threads start at once, but take turns at the interpreter. Processes take seconds to start,
and then keep every core busy. So the work begins in threads, and moves if it proves long.
"""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from itertools import islice
from multiprocessing import current_process
from pickle import PicklingError
from typing import Any, TypeAlias

from ...inference.many.fits import Attempt
from ...linalg.threads import open_cores
from .responses import DaskResponses, ResponsePart, Responses
from .task import Job, fit_part

Finished: TypeAlias = tuple[int, list[Attempt]]
"""What `fit_part` returns."""

PART_ENTRIES = 2**19
"""Of a part's responses, once they are dense."""

PART_SIZES = (4, 512)
"""The fewest and the most responses in a part."""

CAREFUL_PART = 16
"""Responses in a part, where each is fitted alone."""

MOST_THREADS = 4
"""More would only wait for the interpreter."""

LONG = 6.0
"""Seconds of work ahead, past which processes repay their start."""

NO_PROCESS = (BrokenProcessPool, OSError, PicklingError, TypeError)
"""A worker has died, or none may start, or a class of the user's cannot be pickled."""


def core_count() -> int:
    """The cores open to this process. ``LOKY_MAX_CPU_COUNT`` lowers it, as in joblib."""
    cores = open_cores()
    limit = os.environ.get("LOKY_MAX_CPU_COUNT", "")
    return min(cores, max(int(limit), 1)) if limit.isdigit() else cores


def fit_all(job: Job, responses: Responses) -> Generator[Finished, None, None]:
    """Each part, in the order in which they finish."""
    client = _open_client()
    if client is not None:
        yield from _on_cluster(client, job, responses)
        return
    cores = core_count()
    size = _part_size(job, len(responses), min(cores, MOST_THREADS))
    yield from _on_this_machine(job, responses.parts(size), len(responses), cores)


def _part_size(job: Job, count: int, workers: int) -> int:
    """As large as memory allows, and such that the workers get equal shares."""
    fewest, most = PART_SIZES
    if job.complete.for_batches is None:
        most = CAREFUL_PART
    largest = min(max(PART_ENTRIES // len(job.study.table), fewest), most)
    turns = -(-count // (largest * workers))
    return max(-(-count // (turns * workers)), fewest)


def _on_this_machine(
    job: Job, parts: Iterator[ResponsePart], count: int, cores: int
) -> Iterator[Finished]:
    if cores == 1:
        yield from (fit_part(job, part) for part in parts)
        return
    started = time.monotonic()
    done = 0

    def is_short() -> bool:
        ahead = (time.monotonic() - started) * (count - done)
        # A daemon, such as a worker of multiprocessing.Pool, may not start processes.
        return not done or ahead < LONG * done or current_process().daemon

    threads = min(cores, MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        submit = partial(pool.submit, partial(fit_part, job))
        for finished in _through(submit, threads, job, parts, is_short):
            done += len(finished[1])
            yield finished
    if done < count:
        yield from _in_processes(job, parts, cores)


def _in_processes(
    job: Job, parts: Iterator[ResponsePart], cores: int
) -> Iterator[Finished]:
    """Loky's processes never run the user's script again, so it needs no main guard."""
    from joblib import cpu_count
    from joblib.externals.loky import ProcessPoolExecutor

    workers = min(cores, cpu_count())  # which knows of a container's quota
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(
        workers, initializer=_receive, initargs=(job,), env=one_thread
    )
    try:
        submit = partial(pool.submit, _fit_received)
        yield from _through(submit, 2 * workers, job, parts, lambda: True)
    finally:
        pool.shutdown(kill_workers=True)


_RECEIVED: list[Job] = []
"""In a worker's process, its one job. The design may be far larger than a part."""


def _receive(job: Job) -> None:
    _RECEIVED.append(job)


def _fit_received(part: ResponsePart) -> Finished:
    return fit_part(_RECEIVED[0], part)


def _through(
    submit: Callable[[ResponsePart], Future[Finished]],
    window: int,
    job: Job,
    parts: Iterator[ResponsePart],
    wants_more: Callable[[], bool],
) -> Iterator[Finished]:
    """Keep ``window`` parts at work. One that a process could not fit is fitted here."""
    running: dict[Future[Finished], ResponsePart] = {}
    while True:
        while len(running) < window and wants_more() and (part := next(parts, None)):
            try:
                running[submit(part)] = part
            except NO_PROCESS:
                yield fit_part(job, part)
        if not running:
            return
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            part = running.pop(future)
            lost = isinstance(future.exception(), BrokenProcessPool | PicklingError)
            yield fit_part(job, part) if lost else future.result()


def _open_client() -> Any:
    """The user's Dask client. None on a worker, which must not wait for the others."""
    distributed = sys.modules.get("distributed")
    if distributed is None:
        return None
    try:
        distributed.get_worker()
    except ValueError:
        pass
    else:
        return None
    try:
        return distributed.default_client()
    except ValueError:
        return None


def _on_cluster(client: Any, job: Job, responses: Responses) -> Iterator[Finished]:
    """Nothing is scattered, so the scheduler can redo whatever a lost worker held."""
    from distributed import KilledWorker, as_completed

    workers = max(sum(client.nthreads().values()), 1)
    size = _part_size(job, len(responses), workers)
    # In a closure, Dask does not search the job for tasks. It is sent once.
    shared = client.submit(lambda: job, pure=False)
    submitted = _submitted(client, shared, responses, size)
    starts = dict(islice(submitted, 4 * workers))
    running = as_completed(list(starts))
    try:
        for future in running:
            start = starts.pop(future)
            try:
                yield future.result()
            except KilledWorker:  # the scheduler blames a task for several deaths
                yield fit_part(
                    job, responses.part(start, min(start + size, len(responses)))
                )
            for following, start in islice(submitted, 1):
                starts[following] = start
                running.add(following)
    finally:
        client.cancel(list(starts))


def _submitted(
    client: Any, job: Any, responses: Responses, size: int
) -> Iterator[tuple[Any, int]]:
    """A future for each part, with its start. A Dask array is read by the workers alone."""
    if not isinstance(responses, DaskResponses):
        for part in responses.parts(size):
            yield client.submit(_fit_matrix, job, *part, pure=False), part.start
        return
    from dask import delayed

    (blocks,) = responses.matrix.rechunk((-1, size)).to_delayed()
    starts = range(0, len(responses), size)
    fit = delayed(_fit_matrix, pure=False)
    tasks = [
        fit(job, start, block, {}) for start, block in zip(starts, blocks, strict=True)
    ]
    yield from zip(client.compute(tasks), starts, strict=True)


def _fit_matrix(job: Job, start: int, matrix: Any, others: dict[int, Any]) -> Finished:
    return fit_part(job, ResponsePart(start, matrix, others))
