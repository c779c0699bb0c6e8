"""A progress bar for long fits."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..fitting.search.newton import Step

DELAY = 2.0
"""Seconds before an unforced bar appears."""

TICK = 1.0
"""Seconds between redrawings of the clock."""


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


class _Bar:
    """A line that is drawn once it is due: after each step, and by a clock in between."""

    def __init__(self, forced: bool) -> None:
        self.forced = forced
        self.started = time.monotonic()
        self.steps = 0
        self.line: Any = None  # a tqdm, which is imported only once a bar is due
        self.lock = threading.Lock()
        self.finished = threading.Event()

    def draw(self, step: Step | None = None) -> None:
        with self.lock:
            if step is not None:
                self.steps += 1
            if self.line is None and self._is_due():
                self._open()
            if self.line is None:
                return
            self.line.n = self.steps
            if step is not None:
                state = f"score {step.score:.8g}, gradient {step.gradient:.1e}"
                self.line.set_postfix_str(state, refresh=False)
            self.line.refresh()

    def _is_due(self) -> bool:
        return self.forced or time.monotonic() - self.started >= DELAY

    def _open(self) -> None:
        from tqdm import tqdm

        layout = "Fitting: step {n} [{elapsed}{postfix}]"
        self.line = tqdm(
            initial=self.steps, bar_format=layout, leave=self.forced, file=sys.stderr
        )

    def tick(self) -> None:
        """Reading a large table, or one step over it, can take minutes."""
        while not self.finished.wait(TICK):
            self.draw()


@contextmanager
def progress_bar(show: bool | None) -> Iterator[Callable[[Step], None] | None]:
    """Yield what the optimizer calls after each step.

    ``None`` shows a bar only for a slow fit in a terminal or a notebook.
    """
    if show is False or (show is None and not _is_watched()):
        yield None
        return
    bar = _Bar(forced=bool(show))
    clock = threading.Thread(target=bar.tick, daemon=True)
    try:
        clock.start()
        bar.draw()
        yield bar.draw
    finally:
        bar.finished.set()
        if clock.ident is not None:
            clock.join()
        if bar.line is not None:
            bar.line.close()


@contextmanager
def counting_bar(
    show: bool | None, total: int, unit: str
) -> Iterator[Callable[[int], object]]:
    """Yield what to call with each number of things done. ``show`` is as above."""
    if show is False or (show is None and not _is_watched()):
        yield lambda count: None
        return
    from tqdm import tqdm

    delay = 0 if show else DELAY
    with tqdm(
        desc="Fitting",
        total=total,
        unit=f" {unit}s",
        delay=delay,
        leave=bool(show),
        file=sys.stderr,
    ) as bar:
        yield bar.update
