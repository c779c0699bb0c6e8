"""The summary and the check as text, HTML, LaTeX and Markdown."""

import html
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pygam_direct import Control, ConvergenceWarning, GAMError, gam
from tests.report.drawn import DATA, fitted

LONG = (
    "distance_to_the_nearest_coast_in_kilometres_as_the_crow_flies_over_land_and_over_sea"
)
LEVELS = {"a": "0", "b": r"<b>50% & $x_1$ | #{*} ~^\input", "c": "größe α"}
FORMATS = {
    "text": str,
    "html": lambda summary: summary.to_html(),
    "latex": lambda summary: summary.to_latex(),
    "markdown": lambda summary: summary.to_markdown(),
}


@pytest.fixture(scope="module")
def awkward():
    data = DATA.rename(columns={"x": LONG, "z": "<i>z"}).assign(f=DATA["f"].map(LEVELS))
    return gam(f"y ~ f + s({LONG}) + s(`<i>z`)", data)


@pytest.fixture(scope="module")
def summary():
    return fitted("y ~ f + s(x) + s(z)").summary()


def html_rows(text):
    return [
        ["".join(cell.itertext()) for cell in row]
        for row in ElementTree.fromstring(text).iter("tr")
    ]


def markdown_rows(text):
    lines = [line for line in text.splitlines() if line.startswith("|")]
    rows = [re.findall(r"((?:\\.|[^|\\])+)\|", line[1:]) for line in lines]
    return [
        [html.unescape(re.sub(r"\\(.)", r"\1", cell.strip())) for cell in row]
        for row in rows
    ]


def latex_rows(text):
    plain = re.sub(r"[${}]", "", text.replace(r"\times 10^", "e"))
    return [
        line.removesuffix(r" \\").split(" & ")
        for line in plain.splitlines()
        if line.endswith(r"\\")
    ]


def text_rows(text):
    return [re.split(r"  +", line) for line in text.splitlines()]


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("text", text_rows),
        ("html", html_rows),
        ("latex", latex_rows),
        ("markdown", markdown_rows),
    ],
)
def test_each_format_holds_the_numbers_of_the_frames(summary, name, read):
    rows = {
        row[0]: [cell for cell in row[1:] if cell] for row in read(FORMATS[name](summary))
    }
    for table in summary.parametric, summary.terms.loc[["f"]], summary.smooth:
        for label, values in table.iterrows():
            shown = np.array(rows[label], dtype=float)
            assert_allclose(shown, values, rtol=0, atol=5.1e-4)
            assert_allclose(shown[-1], values["p_value"], rtol=0.5)


def test_digits(summary):
    edf = summary.smooth["edf"]["s(x)"]
    for write in summary.to_latex, summary.to_html, summary.to_markdown:
        assert f"{edf:.6f}" in write(digits=6)
        assert f"{edf:.1f}" in write(digits=1)
        assert f"{edf:.3f}" not in write(digits=1)


def test_a_tiny_estimate_is_not_shown_as_zero():
    model = gam("y ~ I(1e9 * x)", DATA)
    assert_allclose(
        float(html_rows(model.summary().to_html())[2][1]), model.params.iloc[1], rtol=0.01
    )


def test_text_fits_80_columns_and_loses_nothing(awkward):
    for shown in awkward, awkward.summary(), awkward.check():
        assert max(map(len, repr(shown).splitlines())) <= 80
        assert f"s({LONG})" in "".join(repr(shown).split())


def test_a_control_character_cannot_act_on_the_terminal():
    text = str(gam("y ~ f", DATA.assign(f=DATA["f"] + "\x1b[2J\n")).summary())
    assert r"f[T.b\x1b[2J\n]" in text
    assert "\x1b" not in text


def test_html_shows_names_literally_in_the_colours_of_the_page(awkward):
    for shown, names in [
        (awkward.summary(), awkward.params.index[:3]),
        (awkward.check(), []),
    ]:
        page = shown._repr_html_()
        assert {*names, *awkward.edf.index} <= {row[0] for row in html_rows(page)}
        assert not {"b", "i"} & {
            element.tag for element in ElementTree.fromstring(page).iter()
        }
        assert set(re.findall(r"(?:color|background):(\w+|#)", page)) == {"inherit", "none"}


def test_markdown_shows_names_literally(awkward):
    text = awkward.summary().to_markdown()
    assert {*awkward.params.index[:3], *awkward.edf.index} <= {
        row[0] for row in markdown_rows(text)
    }
    assert not re.search(r"[<$]|(?<!\\)[*_`\[]", text)


def test_latex_is_a_booktabs_table_with_its_text_escaped(awkward):
    text = awkward.summary().to_latex(caption="100% of_them", label="tab:a_b")
    assert (
        text.index(r"\caption{100\% of\_them}")
        < text.index(r"\label{tab:a_b}")
        < text.index(r"\toprule")
    )
    assert text.count(r"\bottomrule") == 1
    assert text.isascii()
    assert (
        r"\textless{}b\textgreater{}50\% \& \$x\_1\$ \textbar{} \#\{{*}\} "
        r"\textasciitilde{}\textasciicircum{}\textbackslash{}input"
    ) in text.replace(r"\allowbreak{}", "")
    assert r"\caption" not in awkward.summary().to_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_within_the_margins(awkward, tmp_path):
    table = awkward.summary().to_latex(caption="温度 & more", label="tab:a")
    page = (
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        + table
        + r"\end{document}"
    )
    (tmp_path / "page.tex").write_text(page, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "page.tex"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, errors="replace"
    )
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout


@pytest.mark.parametrize(
    "options", [{"digits": -1}, {"digits": 99}, {"label": "a}b"}, {"caption": 3}]
)
def test_a_bad_option_is_named(summary, options):
    with pytest.raises(GAMError, match=f"{next(iter(options))} must be"):
        summary.to_latex(**options)


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
def test_a_failure_to_converge_comes_first(write, summary):
    with pytest.warns(ConvergenceWarning):
        model = gam("y ~ s(x) + s(z)", DATA, control=Control(max_iterations=1))
    text = write(model.summary())
    assert text.index("did not converge") < min(text.index("s(x)"), text.index("Intercept"))
    assert "converge" not in write(summary)


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
def test_dropped_rows_are_stated(write, summary):
    data = pd.concat([DATA, DATA[:3].assign(x=np.nan)])
    assert "3 rows with missing values were dropped" in write(
        gam("y ~ s(x)", data).summary()
    )
    assert "dropped" not in write(summary)
