"""The quick run of every study, through the command that rewrites the docs page."""

import io
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from benchmarks import pages, paper, reliability
from benchmarks.study import command, markdown, run_replicates
from pygam_direct import datasets


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """The example survey under gamair's names, with simulated nets and temperatures."""
    stations, rng = datasets.load("mackerel"), np.random.default_rng(0)
    table = stations.rename(columns={"depth": "b.depth", "shelf_distance": "c.dist"})
    table["net.area"] = rng.uniform(0.2, 0.3, len(table))
    table["egg.count"] = np.ceil(table["density"] * table["net.area"])
    table[["temp.surf", "temp.20m"]] = rng.normal(15, 1, (len(table), 2))
    path = tmp_path_factory.mktemp("survey") / "mack.csv"
    table.to_csv(path)
    return path


@pytest.fixture(scope="module")
def docs(tmp_path_factory, survey):
    folder = tmp_path_factory.mktemp("docs")
    shutil.copy(pages.DOCS / "paper.md", folder)
    paper.main(["--quick", "--workers", "1", "--mack", str(survey), "--docs", str(folder)])
    return folder


def table(docs, name):
    page = (docs / "paper.md").read_text(encoding="utf-8")
    (text,) = [found[0] for found in pages.SLOT.finditer(page) if found["name"] == name]
    lines = [
        line[2:-2]
        for line in text.splitlines()
        if line.startswith("| ") and not line.startswith("| ---")
    ]
    return pd.read_csv(io.StringIO("\n".join(lines).replace(" | ", "\t")), sep="\t")


def test_only_the_tables_of_the_page_change(docs):
    old, new = (
        (folder / "paper.md").read_text(encoding="utf-8") for folder in (pages.DOCS, docs)
    )
    assert old != new
    assert pages.SLOT.sub("", old) == pages.SLOT.sub("", new)


def test_every_picture_of_the_page_is_drawn(docs):
    shown = set(
        re.findall(r"\]\((images/[^)]+)\)", (docs / "paper.md").read_text(encoding="utf-8"))
    )
    assert shown == {path.relative_to(docs).as_posix() for path in docs.rglob("*.png")}
    assert all(imread(docs / name)[..., :3].std() > 0.05 for name in shown)


@pytest.mark.parametrize(
    ("study", "rows", "worst"), [("additive", 20, 0.1), ("mixed", 8, 1.0)]
)
def test_the_direct_method_never_fails_and_every_method_predicts(docs, study, rows, worst):
    failures, losses = table(docs, f"{study}-failures"), table(docs, f"{study}-loss")
    assert len(failures) == len(losses) == rows
    assert (failures["replicates"] == 2).all()
    assert (failures.query("method == 'Newton'")["failures"] == 0).all()
    assert losses.query("response != 'quasi'")["mean loss"].between(0, worst).all()


def test_concurvity_leaves_the_real_term_and_little_of_the_spurious_one(docs):
    newton = table(docs, "concurvity-replicates").iloc[0]
    assert (newton["method"], newton["failures"]) == ("Newton", 0)
    assert newton["mean loss"] < 0.01
    assert table(docs, "concurvity-edf")["EDF"][0] == 2.15  # as mgcv 1.8-41 gives


def test_the_survey_models_end_at_minima(docs):
    assert (
        table(docs, "fisheries-methods").query("method == 'Newton'")["converged"].tolist()
        == ["yes"] * 3
    )
    minima = table(docs, "fisheries-minima")
    assert (minima["largest gradient"] < 1e-5).all()
    assert (minima["least eigenvalue"] > -1e-5).all()
    assert minima["EDF"][2] < minima["EDF"][1]


def test_bands_cover_and_a_null_term_is_seldom_rejected(docs):
    found = table(docs, "coverage")[["η", "s(x3)", "s(x4) rejected"]].map(
        lambda cell: float(cell.split()[0])
    )
    assert len(found) == 8
    assert found[["η", "s(x3)"]].mean().between(88, 99).all()
    assert found["s(x4) rejected"].mean() <= 20


def test_no_family_fails_by_reml(docs):
    found = table(docs, "reliability")
    assert found["family"].tolist() == list(reliability.CASES)
    assert (found["failures"] == 0).all()


def test_a_study_runs_as_a_command(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["reliability", "--quick", "--workers", "1"])
    command(reliability.study, None)
    assert "| ziP | 1 | 0 |" in capsys.readouterr().out


def test_processes_do_not_change_the_results():
    alone, shared = (
        run_replicates(reliability.replicate, {"nb": 3}, workers) for workers in (1, 2)
    )
    pd.testing.assert_frame_equal(
        alone.drop(columns="seconds"), shared.drop(columns="seconds")
    )


def test_a_quick_run_cannot_replace_the_published_figures(survey, capsys):
    with pytest.raises(SystemExit):
        paper.main(["--quick", "--mack", str(survey)])
    assert "give --docs a copy" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "words"), [(None, "cannot read"), ("lon,lat\n1,a\n", "'net.area', 'lat',")]
)
def test_a_wrong_survey_is_named(tmp_path, capsys, text, words):
    if text is not None:
        (tmp_path / "mack.csv").write_text(text)
    with pytest.raises(SystemExit):
        paper.main(["--mack", str(tmp_path / "mack.csv")])
    assert words in capsys.readouterr().err


def test_a_table_without_a_place_is_an_error():
    with pytest.raises(
        ValueError, match=r"places for \['a'\], but the studies made \['b'\]"
    ):
        pages.rewrite("<!-- table: a -->\n<!-- end of table -->", {"b": pd.DataFrame()})


def test_markdown_keeps_whole_numbers_and_blanks():
    frame = pd.DataFrame({"n": [200, 3], "x": [0.012345, np.nan], "ms": [99.96, 1234.5]})
    assert markdown(frame).splitlines()[2:] == ["| 200 | 0.0123 | 100 |", "| 3 |  | 1234 |"]
