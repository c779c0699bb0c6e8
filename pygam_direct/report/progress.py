"""A progress bar for long fits."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..fitting.optimizer import Step

DELAY = 2.0
"""Seconds before an unforced bar appears."""


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


@contextmanager
def progress_bar(show: bool | None) -> Iterator[Callable[[Step], None] | None]:
    """Yield what the optimizer calls after each step. ``None`` shows a bar only for a slow, watched fit."""
    if show is False or (show is None and not _is_watched()):
        yield None
        return
    bar: Any = None
    started, steps = time.monotonic(), 0

    def open_bar() -> Any:
        from tqdm import tqdm

        layout = "Fitting: step {n} [{elapsed}{postfix}]"
        return tqdm(initial=steps, bar_format=layout, leave=bool(show), mininterval=0, file=sys.stderr)

    def report(step: Step) -> None:
        nonlocal bar, steps
        if bar is None and time.monotonic() - started >= DELAY:
            bar = open_bar()
        steps += 1
        if bar is not None:
            bar.set_postfix_str(f"score {step.score:.8g}, gradient {step.gradient:.1e}", refresh=False)
            bar.update()

    try:
        bar = open_bar() if show else None
        yield report
    finally:
        if bar is not None:
            bar.close()
