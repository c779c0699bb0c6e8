"""Files as spreadsheets save them: each message names a cure that works."""

import io

import numpy as np
import pandas as pd
import pytest

from pygam_direct.errors import DataError, GAMWarning
from pygam_direct.formula.parse import parse
from pygam_direct.frame.training import read_training

CLEAN = pd.DataFrame(
    {"y": np.arange(30) / 8, "x": np.arange(30) * 100.5, "g": list("abc") * 10}
)
CSV = CLEAN.to_csv(index=False)
NUMBERS = [str(value) for value in CLEAN["x"]]


def read(text, data, **options):
    return read_training(parse(text), data, **options)


@pytest.mark.parametrize(
    ("saved", "first", "words", "cure"),
    [
        (CLEAN.to_csv(index=False, sep=";"), {}, 'sep=";"', {"sep": ";"}),
        (CLEAN.to_csv(index=False, sep="\t"), {}, r'sep="\t"', {"sep": "\t"}),
        (CLEAN.to_csv(index=False, sep=" "), {}, r'sep=r"\s+"', {"sep": r"\s+"}),
        (
            german := CLEAN.to_csv(index=False, sep=";", decimal=","),
            {},
            'sep=";"',
            {"sep": ";", "decimal": ","},
        ),
        (german, {"sep": ";"}, 'decimal=","', {"decimal": ","}),
        (
            CLEAN.to_csv(index=False, float_format="{:,}".format),
            {},
            'thousands=","',
            {"thousands": ","},
        ),
        ("\ufeff" + CSV, {"encoding": "latin-1"}, "'y'", {"encoding": "utf-8-sig"}),
        ("Survey of 1992,,\n,,\n" + CSV, {}, "skiprows=", {"skiprows": 2}),
        ("Survey of 1992\n" + CSV, {}, "skiprows=", {"skiprows": 1}),
        ("sep=,\n" + CSV, {}, "skiprows=1", {"skiprows": 1}),
        (CSV.replace(",", ", "), {}, "str.strip", {"skipinitialspace": True}),
        (
            CSV.replace("\n", "\nkg,m,\n", 1),
            {},
            "na_values=['kg']",
            {"na_values": ["kg", "m"]},
        ),
        (
            CSV.replace("\n", ",\n").replace(",\n", "\n", 1),
            {},
            "index_col=False",
            {"index_col": False},
        ),
        (CSV + "1,-,a\n", {}, "na_values=['-']", {"na_values": ["-"]}),
        (CSV + "n.d.,1,a\n", {}, "na_values=['n.d.']", {"na_values": ["n.d."]}),
        (
            CSV + "1,n/a,a\n",
            {"keep_default_na": False},
            "na_values=['n/a']",
            {"na_values": ["n/a"]},
        ),
        (CSV + "1,1,-\n", {}, "na_values=['-']", {"na_values": ["-"]}),
    ],
)
def test_the_message_leads_to_the_clean_columns(saved, first, words, cure):
    def columns(options):
        frame = read("y ~ s(x) + g", pd.read_csv(io.BytesIO(saved.encode()), **options))
        return (
            frame.response[0].values.tolist(),
            frame.columns["x"].values.tolist(),
            frame.spec.levels("g"),
        )

    try:
        found = columns(first)
    except (DataError, GAMWarning) as error:
        assert words in str(error)
        found = columns(first | cure)
    assert found == (CLEAN["y"].tolist(), CLEAN["x"].tolist(), ("a", "b", "c"))


@pytest.mark.parametrize("mark", ["\ufeff", "ï»¿"])
def test_a_byte_order_mark_in_a_name(mark):
    with pytest.raises(DataError, match=r"Did you mean.*utf-8-sig"):
        read("y ~ x", CLEAN.rename(columns={"y": mark + "y"}))


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (NUMBERS, "'0.0'.*to_numeric"),
        ([value.replace(".", ",") for value in NUMBERS], "'0,0'.*decimal=\",\""),
        ([*CLEAN["x"][:-2], "<5", "n/a"], "bounds.*'<5'.*except for 'n/a'"),
        ([f"({value})" for value in NUMBERS], r"negative numbers.*'\(0.0\)'.*leading -"),
        ([f"1.00{j % 9},5" for j in range(30)], 'decimal="," and thousands="."'),
        ([*NUMBERS[1:], "２．５"], "'２．５'.*NFKC"),
        (["-"] * 25 + NUMBERS[:5], "except for '-'"),
        ([f"{value}%" for value in NUMBERS], "'0.0%'.*str.replace"),
    ],
)
@pytest.mark.parametrize(
    ("text", "weights"),
    [
        *(
            (f"y ~ {side}", None)
            for side in ("s(x)", "te(x, g, bs=c('cr', 're'))", "s(x, g, bs='fs')")
        ),
        *((f"y ~ {side}", None) for side in ("s(z, by=x)", "log(x)", "offset(x)")),
        ("x ~ y", None),
        ("cbind(y, x) ~ 1", None),
        ("y ~ 1", "x"),
    ],
)
def test_numbers_as_text_are_refused_where_numbers_are_needed(text, weights, column, words):
    with pytest.raises(DataError, match=f"'x' is text.*{words}"):
        read(text, CLEAN.assign(x=column, z=CLEAN["x"]), weights=weights)


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%y", "%Y-%m-%dT%H:%M:%SZ", "%d %b %Y", "%B %d, %Y"],
)
def test_dates_as_text(form):
    data = CLEAN.assign(x=pd.date_range("2020-01-31", periods=30).strftime(form))
    with pytest.raises(DataError, match=r"dates as text, such as '.*20.*'.*to_datetime"):
        read("y ~ s(x)", data)
    with pytest.warns(GAMWarning, match="to_datetime"):
        read("y ~ x", data)
    assert len(read("y ~ s(x, bs='re')", data).spec.levels("x")) == 30


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (CLEAN["g"], "'x' is text.*'a', 'b', 'c'.*parametric term.*bs=\"re\".*by=x"),
        (pd.Categorical(range(30)), r"is a factor.*astype\(float\)"),
        (CLEAN["x"] > 1000, "two values.*parametric term"),
    ],
)
def test_a_smooth_of_a_factor_says_what_to_write(column, words):
    with pytest.raises(DataError, match=words):
        read("y ~ s(x)", CLEAN.assign(x=column))


@pytest.mark.parametrize("side", ["x", "s(x, bs='re')"])
def test_nearly_numeric_text_as_a_factor_warns_at_the_users_line(side):
    with pytest.warns(
        GAMWarning, match=r"30 levels.*except for 'lost'.*factor\(x\)"
    ) as caught:
        read(f"y ~ {side}", CLEAN.assign(x=[*NUMBERS[1:], "lost"]))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("side", "column"),
    [
        ("x + s(y2, by=x)", ["1", "2", "3"] * 10),
        ("x", ["+", "-"] * 15),
        ("x", ["NA", "EU", "None"] * 10),
        ("s(x, bs='re') + s(y2, x, bs='fs')", [f"{j:03}" for j in range(30)]),
        ("factor(x)", [*NUMBERS[1:], "-"]),
        ("s(x, bs='registered')", list("abc") * 10),
    ],
)
def test_text_that_is_plainly_a_factor_passes_in_silence(side, column):
    (levels,) = read(
        f"y ~ {side}", CLEAN.assign(x=column, y2=CLEAN["y"])
    ).spec.factors.values()
    assert levels.labels == tuple(sorted(set(column)))


def test_levels_that_differ_in_case_or_spaces_are_shown_and_kept_apart():
    with pytest.warns(GAMWarning, match="'Oak' and 'oak'; 'elm' and 'elm '"):
        frame = read("y ~ g", CLEAN.assign(g=["oak", "Oak", "elm", "elm ", "fir"] * 6))
    assert len(frame.spec.levels("g")) == 5
