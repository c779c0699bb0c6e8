"""Run cases in a child process that has capped its own memory and time."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest


def printed_by(script, cases):
    """What ``script`` prints, given ``cases`` as JSON on its input."""
    if sys.platform != "linux":
        pytest.skip("the cap on memory needs Linux")
    child = subprocess.run(
        [sys.executable, "-c", script],
        input=json.dumps(cases),
        capture_output=True,
        text=True,
        timeout=120,
        cwd=Path(__file__).parents[1],
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
    )
    assert child.returncode == 0, child.stdout[-300:] + child.stderr
    return child.stdout
