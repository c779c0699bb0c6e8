"""Refuse a model that is too large, before any memory is taken."""

import os
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..errors import GAMError

WORKING_COPIES = 2.5
"""Building a model matrix takes up to this many times its own size."""

DERIVATIVE_COPIES = 8
"""For each penalty, at the present point, a trial point and the best minimum so far."""


class Limits(NamedTuple):
    """The most coefficients that need dense algebra, and the most in all."""

    dense: int
    total: int


def check_dense_size(sizes: Sequence[tuple[str, int]], most: int, why: str = "") -> None:
    """Raise if terms, given by label and size, have too many dense coefficients."""
    _check_size(sizes, most, f" that need dense algebra{why}", "max_coefficients")


def check_total_size(sizes: Sequence[tuple[str, int]], most: int) -> None:
    """Raise if they have too many in all."""
    _check_size(sizes, most, "", "max_total_coefficients")


def _check_size(
    sizes: Sequence[tuple[str, int]], most: int, kind: str, option: str
) -> None:
    total = sum(size for _, size in sizes)
    if total > most:
        label, size = max(sizes, key=lambda pair: pair[1])
        raise GAMError(
            f"The model would have {_count(total)} coefficients{kind}, past the limit of "
            f"{most:,}. The largest term is {label}, with {_count(size)}. Lower its k or "
            f"its number of levels, or raise the limit with control=Control({option}=...)."
        )


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**18 else "more than 1e18"


def check_memory(rows: int, columns: int) -> None:
    """Raise if a dense model matrix of this shape would not fit."""
    needed = 8 * rows * columns * WORKING_COPIES
    if available := memory_short_of(needed):
        raise GAMError(
            f"A model matrix of {rows:,} rows and {columns:,} columns needs about "
            f"{needed / 1e9:.1f} GB, and the memory here is {available / 1e9:.1f} GB. Use "
            "bam in place of gam: it never forms that matrix."
        )


def check_derivatives(penalties: int, size: int, entries: int) -> None:
    """Raise if a few matrices of so many ``entries`` for each penalty would not fit."""
    needed = 8 * (penalties + 1) * entries * DERIVATIVE_COPIES
    if available := memory_short_of(needed):
        raise GAMError(
            f"The derivatives of {size:,} coefficients in {penalties:,} smoothing "
            f"parameters need about {needed / 1e9:.1f} GB, and the memory here is "
            f"{available / 1e9:.1f} "
            "GB. Lower k, or let terms share their smoothing parameters with id= or "
            'bs="fs".'
        )


def memory_short_of(needed: float) -> float | None:
    """The bytes of memory here, if they are fewer than ``needed``."""
    return available if needed > 1e8 and needed > (available := _memory()) else None


def _memory() -> float:
    """The least memory of the machine, any container and the process, where known."""
    limits = [_physical()]
    with suppress(ImportError):
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        limits += [cap] if cap > 0 else []
    return min(limits)


@cache
def _physical() -> float:
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in (
        "/sys/fs/cgroup/memory.max",
        "/sys/fs/cgroup/memory/memory.limit_in_bytes",
    ):
        with suppress(ValueError, OSError):
            limits.append(int(Path(name).read_text()))
    return min(limits)
