"""Importing, and fitting a model, load none of the slow or optional libraries."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

SCRIPT = """
import sys

def loaded():
    names = ("matplotlib", "statsmodels", "sklearn", "dask", "scipy.stats")
    names += ("pygam_direct.many", "pygam_direct.pipeline.large")
    return [name for name in names if name in sys.modules]

import pygam_direct
print(loaded())
model = pygam_direct.gam("accel ~ s(times)", pygam_direct.datasets.load("mcycle"))
model.predict_interval()
print(loaded())
sys.modules["sklearn"] = None
try:
    import pygam_direct.sklearn
except ImportError as error:
    print(error)
"""


def test_libraries_are_loaded_on_first_use_and_a_missing_extra_is_named():
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(
        command, capture_output=True, text=True, check=True, cwd=Path(__file__).parents[1]
    )
    on_import, after_fit, message = done.stdout.splitlines()
    assert on_import == after_fit == "[]"
    assert 'pip install "pygam_direct[sklearn]"' in message


def test_no_two_classes_share_a_name():
    package = Path(__file__).parents[1] / "pygam_direct"
    sources = (path.read_text(encoding="utf-8") for path in package.rglob("*.py"))
    names = Counter(
        name for text in sources for name in re.findall(r"(?m)^class (\w+)", text)
    )
    assert [name for name, count in names.items() if count > 1] == []
