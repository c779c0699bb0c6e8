"""The settings under which the package works. They are put back afterwards.

NumPy and SciPy each bring a thread pool, and on matrices of a model's size the two only
contend. So BLAS gets one thread, and large fits share blocks of rows among their own.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the controller looks for libraries)
from threadpoolctl import ThreadpoolController

P = ParamSpec("P")
T = TypeVar("T")

REUSED_BYTES = 31 * 2**20
"""Just under the largest block by which glibc adjusts how much memory it keeps."""

BUFFER = 512
"""NumPy copies an operand that is broadcast along rows much shorter than its buffer. At
its own 8,192 entries, that doubles the cost of weighting a model matrix."""


@cache
def _keep_freed_arrays() -> None:
    """glibc returns each freed array to the system, until it has seen a larger one freed.

    Getting them back takes a fifth of some fits. This array's pages are never touched.
    """
    np.empty(REUSED_BYTES, np.uint8)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def open_cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Limit:
    """Concurrent fits share the global setting: the first sets it, the last restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._found: list[tuple[Any, int]] = []

    def acquire(self) -> int:
        with self._lock:
            if self._users == 0:
                self._found = [
                    (library, library.num_threads) for library in _blas().lib_controllers
                ]
                self._set([1] * len(self._found))
            self._users += 1
            return min((threads for _, threads in self._found), default=1)

    def release(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._set([threads for _, threads in self._found])

    def _set(self, counts: list[int]) -> None:
        for (library, found), count in zip(self._found, counts, strict=True):
            if found != 1:
                library.set_num_threads(count)
                # From version 3.8, threadpoolctl ignores other threads until this one gives
                # up control.
                getattr(library, "clear_controlling_thread", bool)()


_LIMIT = _Limit()


@contextmanager
def single_threaded_blas() -> Iterator[int]:
    """Hold BLAS to one thread, and yield the number that the user had allowed."""
    allowed = _LIMIT.acquire()
    try:
        yield allowed
    finally:
        _LIMIT.release()


@contextmanager
def own_arithmetic() -> Iterator[None]:
    """NumPy's settings, in this thread. The package checks for overflow itself."""
    _keep_freed_arrays()
    theirs = np.setbufsize(BUFFER)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        np.setbufsize(theirs)


def quietly(function: Callable[..., T], *arguments: Any) -> T:
    """Call with `own_arithmetic`, which another thread or a worker does not inherit."""
    with own_arithmetic():
        return function(*arguments)


def contained(function: Callable[P, T]) -> Callable[P, T]:
    """Run with one BLAS thread and `own_arithmetic`, and restore both."""

    @wraps(function)
    def wrapper(*arguments: P.args, **options: P.kwargs) -> T:
        with single_threaded_blas(), own_arithmetic():
            return function(*arguments, **options)

    return wrapper
