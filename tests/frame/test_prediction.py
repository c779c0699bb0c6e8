import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from pygam_direct.errors import DataError
from pygam_direct.formula.parse import parse
from pygam_direct.frame.columns import UNSEEN
from pygam_direct.frame.prediction import read_new, read_new_blocks, table_index
from pygam_direct.frame.training import read_training

DATA = pd.DataFrame(
    {
        "y": [1.0, 2, 3, 4],
        "x": [1.0, 2, 4, 8],
        "g": pd.Categorical(list("baba"), ["b", "a"]),
        "n": [3, 10, 3, 10],
        "b": [True, False] * 2,
        "t": pd.date_range("2020-01-01", periods=4, tz="Europe/Paris"),
    }
)
FORMULA = parse(
    "y ~ x + log(x) + poly(x, 2) + scale(x) + g + factor(n) + b + s(t) + offset(2 * x)"
)
FRAME = read_training(FORMULA, DATA)


def new(data, *labels, **options):
    return read_new(FORMULA, FRAME.spec, data, labels or FRAME.columns, **options)


def content(column):
    return column.values if hasattr(column, "values") else column.codes


@pytest.mark.parametrize("rows", [[3, 1, 0], [2], []])
@pytest.mark.parametrize(
    "kind",
    [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas, lambda t: t.to_dict("list")],
)
def test_some_training_rows_give_their_training_columns(kind, rows):
    frame = new(kind(DATA.iloc[rows, :0:-1]))
    assert len(frame) == len(frame.index) == frame.complete.sum() == len(rows)
    for label, column in FRAME.columns.items():
        np.testing.assert_array_equal(
            content(frame.columns[label]), content(column)[rows], strict=True
        )


@pytest.mark.parametrize("row", [DATA.iloc[2].to_dict(), DATA.iloc[2]])
def test_one_row_of_single_values(row):
    for label, column in new(row).columns.items():
        np.testing.assert_array_equal(content(column), content(FRAME.columns[label])[[2]])


def test_single_values_are_repeated():
    assert new({"x": [1, 2, 3], "g": "a"}, "x", "g").columns["g"].codes.tolist() == [
        1,
        1,
        1,
    ]


def test_only_the_columns_of_the_labels_count():
    data = pd.DataFrame({"x": [1, None, 3], "g": [None] * 3}, index=list("aab"))
    frame = new(data, "offset(2 * x)")
    assert frame.columns["offset(2 * x)"].values.tolist() == [2, 6]
    assert (frame.complete.tolist(), frame.index.tolist(), len(frame)) == (
        [True, False, True],
        list("aab"),
        3,
    )
    assert new(data, "x", "g").complete.tolist() == [False] * 3
    assert len(read_new(FORMULA, FRAME.spec, data[[]], [])) == 3


@pytest.mark.parametrize(
    ("label", "column", "codes"),
    [
        ("g", pd.Categorical(["a", "b"], ["a", "unused", "b"], ordered=True), [1, 0]),
        *(
            ("factor(n)", n, [1, 0])
            for n in ([10.0, 3.0], ["10", "3.0"], pd.Categorical([10, 3]))
        ),
        *(
            ("b", b, [1, 0])
            for b in ([1, 0], [1.0, 0.0], ["True", "False"], pd.Categorical([True, False]))
        ),
    ],
)
def test_levels_match_by_value(label, column, codes):
    assert new(dict.fromkeys("gnb", column), label).columns[label].codes.tolist() == codes


def test_text_levels_match_numbers_but_not_other_spellings():
    formula = parse("y ~ g")
    spec = read_training(formula, {"y": [1, 2], "g": ["01", "02"]}).spec
    assert read_new(formula, spec, {"g": [2.0, 1.0]}, ["g"]).columns[
        "g"
    ].codes.tolist() == [1, 0]
    with pytest.raises(DataError, match="not seen: '1'"):
        read_new(formula, spec, {"g": ["1"]}, ["g"])


def test_an_unseen_level():
    data = {"g": ["a", "B"], "n": [3, "new"]}
    with pytest.raises(
        DataError, match=r"'g' has a level .*'B', first at row 1.*known levels are 'b', 'a'"
    ):
        new(data, "g")
    columns = new(data, "g", "factor(n)", lenient=["g", "factor(n)"]).columns
    assert [column.codes.tolist() for column in columns.values()] == [
        [1, UNSEEN],
        [0, UNSEEN],
    ]


def test_dates_are_the_same_instants_in_any_zone():
    data = {"t": DATA["t"].dt.tz_convert("Asia/Tokyo").dt.as_unit("s")}
    np.testing.assert_array_equal(
        new(data, "t").columns["t"].values, FRAME.columns["t"].values
    )


@pytest.mark.parametrize(
    ("label", "data", "words"),
    [
        ("x", {"X": [1]}, "no column 'x'. Did you mean 'X'"),
        ("x", {"x": ["1,5"]}, 'had numbers.*decimal=","'),
        ("x", {"x": DATA["t"]}, "has dates, but it had numbers"),
        ("x", {"x": np.ones((2, 3))}, "has 3 columns, but it had 1"),
        ("x", {"x": [1, np.inf]}, "infinite at row 1"),
        ("log(x)", {"x": [None, 1, -1]}, r"log\(x\) is not a number \(NaN\) at row 2"),
        ("t", {"t": [18262]}, "has numbers, but it had dates"),
        ("t", {"t": ["2020-01-31"]}, "to_datetime"),
        ("t", {"t": DATA["t"].dt.tz_localize(None)}, r"tz_localize\('Europe/Paris'\)"),
        ("b", {"b": [2]}, "known levels are 'False', 'True'"),
    ],
)
def test_new_data_that_cannot_mean_the_same(label, data, words):
    with pytest.raises(DataError, match=words):
        new(data, label)


def test_a_column_named_as_a_label_is_its_value_only_on_request():
    data = {"log(x)": [5.0], "x": [1.0], "factor(n)": ["10"], "t": [18262.5]}
    columns = new(data, "log(x)", "factor(n)", "t", by_label=True).columns
    assert [content(column).tolist() for column in columns.values()] == [
        [5],
        [1],
        [18262.5],
    ]
    assert new(data, "log(x)").columns["log(x)"].values.tolist() == [0]
    assert new({"x": [1.0]}, "log(x)", by_label=True).columns["log(x)"].values.tolist() == [
        0
    ]


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_blocks_tile_the_rows(kind):
    data = kind({"x": [1.0, None, 3, 4, 5], "g": list("aabab")})
    blocks = list(read_new_blocks(FORMULA, FRAME.spec, data, ["x", "g"], block_rows=2))
    assert [block.index.tolist() for block in blocks] == [[0, 1], [2, 3], [4]]
    assert [block.columns["x"].values.tolist() for block in blocks] == [[1], [3, 4], [5]]
    assert [block.columns["g"].codes.tolist() for block in blocks] == [[1], [0, 1], [0]]
    assert table_index(data).tolist() == [0, 1, 2, 3, 4]


def test_the_length_of_a_dict_is_that_of_the_predictors():
    assert len(table_index({"other": [1], "x": [1, 2, 3]}, FORMULA)) == 3


def test_the_memory_of_blocks_does_not_grow_with_the_rows():
    data = pd.DataFrame({"x": np.ones(400_000, dtype="float32"), "g": ["a", "b"] * 200_000})
    tracemalloc.start()
    rows = sum(
        map(
            len,
            read_new_blocks(FORMULA, FRAME.spec, data, ["log(x)", "g"], block_rows=4000),
        )
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows == 400_000 and peak < 2 * rows
