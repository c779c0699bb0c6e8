"""Run the Python blocks of the README and of each docs page, as a reader who pastes them in order would."""

import re
import sys
import textwrap
import types
from pathlib import Path

import matplotlib
import pytest

from pygam_direct.families import FAMILIES, LINKS
from pygam_direct.smooths.registry import BASES

ROOT = Path(__file__).parents[1]
FENCE = re.compile(
    r"^(?P<fence> *`{3,}) *(?:python|py)\b[^\n]*\n(?P<code>.*?)^(?P=fence) *$", re.M | re.S
)


def blocks(text):
    """Each block's code, after enough blank lines for a traceback to give the page's line numbers."""
    return [
        "\n" * text.count("\n", 0, found.start("code")) + textwrap.dedent(found["code"])
        for found in FENCE.finditer(text)
    ]


def run(page, reader):
    for code in blocks(page.read_text(encoding="utf-8")):
        exec(compile(code, str(page), "exec"), vars(reader))


PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if blocks(page.read_text(encoding="utf-8"))
]


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """An importable module in an empty folder. What a page registers or draws is gone afterwards."""
    matplotlib.use("Agg")
    from matplotlib import pyplot

    module = types.ModuleType("docs_reader")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.chdir(tmp_path)
    registries = [(registry, dict(registry)) for registry in (BASES, FAMILIES, LINKS)]
    with matplotlib.rc_context():
        yield module
    pyplot.close("all")
    for registry, entries in registries:
        registry.clear()
        registry.update(entries)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs(page, reader):
    text = page.read_text(encoding="utf-8")
    assert len(blocks(text)) == len(re.findall(r"(?m)^ *`{3,} *py", text)), (
        "a Python block is not closed"
    )
    run(page, reader)


def test_the_readme_shows_what_its_example_prints(reader, capsys):
    run(ROOT / "README.md", reader)
    printed = capsys.readouterr().out.strip()
    assert "Total EDF = 22.15" in printed
    assert printed in (ROOT / "README.md").read_text(encoding="utf-8")


def test_blocks_share_names_and_a_warning_fails_at_its_line(reader, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "```python\nimport warnings\n```\n```r\nx <- 1\n```\n"
        "- A list\n\n    ```python\n    warnings.warn('stale')\n    ```\n"
    )
    with pytest.raises(UserWarning, match="stale") as raised:
        run(page, reader)
    assert raised.traceback[-1].lineno + 1 == 10
