"""Run the code of the README, the docs and the docstrings, as a reader would."""

import doctest
import re
import sys
import types

import matplotlib
import pytest

import pygam_direct
from docs.scripts.examples import EXAMPLE, PAGES, refresh, run
from pygam_direct import extend, sklearn
from pygam_direct.families import FAMILIES, LINKS
from pygam_direct.smooths.registry import BASES

NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]?\d+)?)")

WITH_CODE = [page for page in PAGES if "```py" in page.read_text(encoding="utf-8")]


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """An importable module in an empty folder. What it registers is gone afterwards."""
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


def words_and_numbers(text):
    parts = NUMBER.split(re.sub(r"-{3,}", "", text))
    return ["".join(words.split()) for words in parts[::2]], parts[1::2]


def agree(output, shown):
    """Whether they differ by no more than another machine's rounding might make them."""
    words, numbers = words_and_numbers(output)
    shown_words, shown_numbers = words_and_numbers(shown)
    if words != shown_words:
        return False
    for number, other in zip(numbers, shown_numbers, strict=True):
        decimals = len(other.partition(".")[2])
        last_digit = 1.01 * 10.0**-decimals if decimals else 0
        expected = pytest.approx(float(other), rel=2e-3, abs=last_digit)
        if "e" in other:  # a tiny p-value or gradient
            expected = pytest.approx(float(other), rel=0.1, abs=1e-4)
        if float(number) != expected:
            return False
    return True


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_a_page_runs_and_shows_its_outputs(page, reader):
    from matplotlib import pyplot

    text = page.read_text(encoding="utf-8")
    assert len(EXAMPLE.findall(text)) == len(re.findall(r"(?m)^ *`{3,} *py", text))
    for place, output in run(page, reader):
        if place["output"] is not None:
            assert output, "the block has no output to show"
            assert agree(output, place["output"]), f"run docs/scripts/examples.py\n{output}"
        pyplot.close("all")


def docstring_examples():
    finder = doctest.DocTestFinder(recurse=False)
    found = {}
    for module in (pygam_direct, pygam_direct.datasets, extend, sklearn):
        for name in dir(module):
            value = getattr(module, name)
            members = [value]
            if isinstance(value, type):
                members += [getattr(value, own, None) for own in dir(value)]
            for member in members:
                home = getattr(getattr(member, "fget", member), "__module__", None) or ""
                if home.startswith("pygam_direct") and ">>>" in (member.__doc__ or ""):
                    label = getattr(member, "__qualname__", name)
                    found[member.__doc__] = finder.find(member, label, False, {})[0]
    return list(found.values())


@pytest.mark.parametrize("example", docstring_examples(), ids=lambda example: example.name)
def test_a_docstring_shows_its_outputs(example, reader):
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example).failed == 0


def test_a_stale_output_is_noticed_and_rewritten(reader, tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nprint('sum')\n0.5 + 0.75\n```\n\n```text\nsum\n1.35\n```\n")
    ((place, output),) = run(page, reader)
    assert not agree(output, place["output"])
    refresh(page)
    assert page.read_text().endswith("```text\nsum\n1.25\n```\n")


def test_blocks_share_names_and_a_warning_fails_at_its_line(reader, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "```python\nimport warnings\n```\n```r\nx <- 1\n```\n"
        "- A list\n\n    ```python\n    warnings.warn('stale')\n    ```\n"
    )
    with pytest.raises(UserWarning, match="stale") as raised:
        list(run(page, reader))
    assert raised.traceback[-1].lineno + 1 == 10
