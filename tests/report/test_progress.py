"""The progress bar, and Ctrl-C."""

import _thread
import re
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pygam_direct import bam, gam
from pygam_direct.report import progress
from tests.report.drawn import DATA

FORMULA = "count ~ s(x) + s(z)"


@pytest.mark.parametrize("fit", [gam, bam])
def test_the_bar_shows_each_step_with_its_score_and_gradient(fit, capsys):
    model = fit(FORMULA, DATA, "poisson", progress=True)
    printed = capsys.readouterr()
    shown = re.findall(r"step (\d+) \[[\d:]+, score (\S+), gradient (\S+)\]", printed.err)
    steps, scores, gradients = np.array(list(dict.fromkeys(shown)), dtype=float).T
    assert list(steps) == list(range(1, len(steps) + 1))
    assert scores[-1] == pytest.approx(model.score, rel=1e-7)
    assert pytest.approx(
        model.convergence.trace["max_gradient"].iloc[-1], rel=0.06
    ) in list(gradients)
    assert printed.out == ""


@pytest.mark.parametrize(
    ("option", "terminal", "slow", "shown"),
    [
        (None, True, False, False),
        (None, True, True, True),
        (None, False, True, False),
        (False, True, True, False),
    ],
)
def test_unless_forced_it_needs_a_slow_fit_and_a_watcher(
    option, terminal, slow, shown, capsys, monkeypatch
):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    if slow:
        monkeypatch.setattr(progress, "DELAY", 0)
    gam(FORMULA, DATA, "poisson", progress=option)
    printed = capsys.readouterr().err
    assert "score" in printed if shown else printed == ""


def test_the_bar_appears_while_no_step_ends(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress, "DELAY", 0.05)
    monkeypatch.setattr(progress, "TICK", 0.01)
    printed, deadline = "", time.monotonic() + 10
    with progress.progress_bar(None):
        while "Fitting: step 0" not in printed and time.monotonic() < deadline:
            time.sleep(0.01)
            printed += capsys.readouterr().err
    assert "Fitting: step 0" in printed


@pytest.mark.parametrize("fit", [gam, bam])
def test_ctrl_c_stops_a_fit_promptly_and_restores_the_threads(fit, monkeypatch):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.random((20_000, 6)), columns=list("abcdef"))
    data["y"] = rng.poisson(np.exp(np.sin(6 * data).mean(axis=1)))
    formula = "y ~ " + " + ".join(f"s({name}, bs='cr', k=20)" for name in "abcdef")
    pressed = []

    def blas():
        return {
            each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"
        }

    def press():
        pressed.extend([blas(), time.monotonic()])
        _thread.interrupt_main()

    # The key is pressed just after the bar opens, with nearly all the work still ahead.
    timer = threading.Timer(0.005, press)
    monkeypatch.setattr(
        sys.stderr,
        "write",
        lambda text: "Fitting" in text and not timer.ident and timer.start(),
    )
    with threadpool_limits(2, "blas"):
        before = blas()
        try:
            with pytest.raises(KeyboardInterrupt):
                fit(formula, data, "poisson", progress=True)
        finally:
            timer.cancel()
        assert time.monotonic() - pressed[1] < 1
        assert pressed[0] == {1}
        assert blas() == before
