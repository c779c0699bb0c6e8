"""Run the tutorial in a Jupyter kernel, as its reader would."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.ipynb"
ONE_FIGURE_EACH = [
    "first.plot()",
    "first.plot();",
    "kept = first.plot()",
    "kept",
    "first.plot_term('te(lon,lat)')",
]


def shown(cell):
    """The richest kind of each output."""
    kinds = ["image/png", "text/html", "text/plain"]
    return [
        output.name
        if "data" not in output
        else next(kind for kind in kinds if kind in output.data)
        for output in cell.get("outputs", [])
    ]


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    """The executed cells: the tutorial's, then those of ``ONE_FIGURE_EACH``."""
    notebook, folder = nbformat.read(TUTORIAL, 4), tmp_path_factory.mktemp("tutorial")
    notebook.cells += map(nbformat.v4.new_code_cell, ONE_FIGURE_EACH)
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MPLBACKEND", raising=False)
        patch.setenv("IPYTHONDIR", str(folder))
        NotebookClient(
            notebook, timeout=120, resources={"metadata": {"path": folder}}
        ).execute()
    return notebook.cells


def test_the_tutorial_runs_without_a_warning_and_shows_what_is_stored(cells):
    stored = nbformat.read(TUTORIAL, 4).cells
    for now, before in zip(cells, stored, strict=False):
        # A busy machine may bring up the progress bar, which is the only thing allowed on
        # stderr.
        now["outputs"] = [
            each
            for each in now.get("outputs", [])
            if not each.get("text", "").startswith("\r")
        ]
        assert shown(now) == shown(before), now.source
        assert "stderr" not in shown(now)


def test_the_tutorials_advice_still_follows_from_its_checks(cells):
    def text_of(code):
        (cell,) = (cell for cell in cells if code in cell.source and cell.get("outputs"))
        return cell.outputs[0].data["text/plain"]

    assert "no sign that k is too low" in text_of(".check()")
    assert float(text_of("first.aic - model.aic")) > 10


def test_a_figure_appears_once(cells):
    assert [shown(cell).count("image/png") for cell in cells[-len(ONE_FIGURE_EACH) :]] == [
        1
    ] * len(ONE_FIGURE_EACH)
