import dataclasses
import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from pygam_direct.errors import DataError, GAMError
from pygam_direct.formula.parse import parse
from pygam_direct.frame.columns import UNSEEN
from pygam_direct.frame.training import read_training

Y = [0.5, 1.5, 2.5, 3.5]
DAYS = ["1969-12-31 18:00", "2020-01-01 06:00", None, "2020-01-03 00:00"]
COUNTS = [-0.25, 18262.25, 18264]


def read(text, data, **options):
    return read_training(parse(text), data, **options)


def spelt(factor):
    return [factor.levels[code] if code != UNSEEN else None for code in factor.codes]


def tables(column):
    """A column in a dict, and in its own library's table."""
    yield {"y": Y, "x": column}
    if isinstance(column, pl.Series):
        yield pl.DataFrame({"y": Y, "x": column})
    elif isinstance(column, pa.Array | pa.ChunkedArray):
        yield pa.table({"y": Y, "x": column})
        yield pa.table({"y": Y, "x": column}).to_pandas(types_mapper=pd.ArrowDtype)
    else:
        yield pd.DataFrame({"y": Y, "x": column})


@pytest.mark.parametrize(
    "column",
    [
        *(
            pd.Series([3, 1, None, 2], dtype=t)
            for t in (float, "float32", "Int8", "UInt64", "Float32", object)
        ),
        *(
            pd.Series([3, 1, None, 2], dtype=t)
            for t in ("int64[pyarrow]", "double[pyarrow]", "Sparse[float]")
        ),
        pd.Series([Decimal(3), 1.0, pd.NA, np.int8(2)]),
        [3, 1, None, 2],
        (Decimal("3.0"), Decimal(1), Decimal("NaN"), Decimal(2)),
        np.ma.masked_equal([3, 1, -999, 2], -999),
        np.array([3, 1, np.nan, 2], dtype=">f8"),
        np.array([3, 1, np.nan, 2], dtype="float16"),
        *(
            pl.Series([3, 1, None, 2]).cast(t)
            for t in (pl.Int32, pl.Float32, pl.Decimal(5, 2))
        ),
        pl.Series([3, 1, np.nan, 2], strict=False),
        pa.chunked_array([[3, 1], [None, 2]]),
        pa.array([3, 1, np.nan, 2]),
        pa.array([3, 1, None, 2], pa.decimal128(5, 2)),
    ],
)
def test_every_type_of_number_gives_the_same_doubles(column):
    for table in tables(column):
        frame = read("y ~ s(x)", table)
        assert frame.columns["x"].values.dtype == np.float64
        assert frame.columns["x"].values.tolist() == [3, 1, 2]
        assert (frame.index.tolist(), frame.dropped, frame.active) == ([0, 1, 3], 1, None)


@pytest.mark.parametrize(
    "column",
    [
        *(
            pd.Series(["b", "Z", None, "é"], dtype=t)
            for t in (object, "string", "string[pyarrow]", "category")
        ),
        ["b", "Z", np.nan, "é"],
        [b"b", b"Z", None, "é".encode()],
        *(pl.Series(["b", "Z", None, "é"], dtype=t) for t in (pl.String, pl.Categorical)),
        *(
            pa.array(["b", "Z", None, "é"], t)
            for t in (pa.string(), pa.large_string(), pa.string_view())
        ),
    ],
)
def test_text_is_sorted_by_code_point(column):
    for table in tables(column):
        factor = read("y ~ x", table).columns["x"]
        assert (factor.levels, factor.codes.tolist(), factor.ordered) == (
            ("Z", "b", "é"),
            [1, 0, 2],
            False,
        )


CATEGORIES = pd.Categorical(["a", "z", None, "a"], ["z", "unused", "a"])


@pytest.mark.parametrize(
    "column",
    [
        CATEGORIES,
        pa.array(CATEGORIES),
        pa.chunked_array([pa.array(CATEGORIES[:2]), pa.array(CATEGORIES[2:])]),
        pl.Series(["a", "z", None, "a"], dtype=pl.Enum(["z", "unused", "a"])),
    ],
)
def test_a_categorical_keeps_its_order_and_loses_unused_levels(column):
    for table in tables(column):
        factor = read("y ~ x", table).columns["x"]
        assert (factor.levels, factor.codes.tolist()) == (("z", "a"), [1, 0, 1])


FLAGS = [True, False, None, True]


@pytest.mark.parametrize(
    "column",
    [
        FLAGS,
        pd.array(FLAGS, "boolean"),
        pd.array(FLAGS, "bool[pyarrow]"),
        pl.Series(FLAGS),
        pa.array(FLAGS),
    ],
)
def test_a_boolean_is_a_factor_except_in_arithmetic(column):
    for table in tables(column):
        columns = read("y ~ x + I(x + x)", table).columns
        assert (columns["x"].levels, columns["x"].codes.tolist()) == (
            ("False", "True"),
            [1, 0, 1],
        )
        assert columns["I(x + x)"].values.tolist() == [2, 0, 2]


@pytest.mark.parametrize(
    ("column", "levels"),
    [
        ([10.0, 9.0, -0.0, 0.0], ("0", "9", "10")),
        ([0.1 + 0.2, 0.3, 2.5, 2.5], ("0.3", "2.5")),
        (np.array([0.1, 0.2, 0.1, 0.2], dtype="float32"), ("0.1", "0.2")),
        (pd.array([2**60 + 1, 2**60, None, 2**60], "Int64"), (str(2**60), str(2**60 + 1))),
        ([2**70 + 1, 2**70, 2**70, 1], ("1", str(2**70), str(2**70 + 1))),
        (pd.to_datetime(["2020-01-02", "2020-01-01"] * 2), ("2020-01-01", "2020-01-02")),
        (pd.cut([1, 9, 11, 1], [0, 2, 10, 20]), ("(0, 2]", "(2, 10]", "(10, 20]")),
    ],
)
def test_the_labels_of_levels(column, levels):
    assert read("y ~ factor(x)", {"y": Y, "x": column}).spec.levels("factor(x)") == levels


STAMPS = pd.Series(pd.to_datetime(DAYS))
ZONED = STAMPS.dt.tz_localize("UTC").dt.tz_convert("America/New_York")


@pytest.mark.parametrize(
    ("column", "original"),
    [
        *((STAMPS.dt.as_unit(unit), STAMPS) for unit in ("s", "ms", "us", "ns")),
        (np.array(DAYS, dtype="M8[m]"), STAMPS),
        (
            [None if day is None else datetime.datetime.fromisoformat(day) for day in DAYS],
            STAMPS,
        ),
        (STAMPS.dt.to_period("h"), STAMPS),
        *((column, STAMPS) for column in (pa.array(STAMPS), pl.from_pandas(STAMPS))),
        *(
            (column, ZONED)
            for column in (ZONED, ZONED.tolist(), pa.array(ZONED), pl.from_pandas(ZONED))
        ),
        (zoned := ZONED.dt.tz_convert("+05:30"), zoned),
        (ZONED.dt.tz_convert("dateutil/Asia/Tokyo"), ZONED.dt.tz_convert("Asia/Tokyo")),
        (spans := STAMPS - pd.Timestamp(0), spans),
        *(
            (column, spans)
            for column in (spans.tolist(), pa.array(spans), pl.from_pandas(spans))
        ),
    ],
)
def test_times_are_counted_in_days_and_can_be_restored(column, original):
    for table in tables(column):
        frame = read("y ~ s(x)", table)
        assert frame.columns["x"].values.tolist() == COUNTS
        restored = frame.spec.restore("x", frame.columns["x"].values)
        assert list(map(str, restored)) == list(map(str, original.dropna()))


def test_plain_dates_and_arithmetic_on_them():
    days = [datetime.date(2020, 1, day) for day in (1, 2, 3, 4)]
    for column in (days, pl.Series(days), pa.array(days)):
        frame = read(
            "y ~ x + I(x - z) + I(x >= '2020-01-03')",
            {"y": Y, "x": column, "z": days[::-1]},
        )
        count, gap, later = frame.columns.values()
        assert count.values.tolist() == [18262, 18263, 18264, 18265]
        assert frame.spec.restore("I(x - z)", gap.values).tolist() == [-3, -1, 1, 3]
        assert later.codes.tolist() == [0, 0, 1, 1]


def test_matrix_covariates():
    matrix = np.array([[1, 2], [3, np.nan], [5, 6], [7, 8]])
    for column in (
        matrix,
        matrix.tolist(),
        pd.DataFrame(matrix),
        pl.Series(matrix),
        pa.array(list(matrix)),
    ):
        frame = read(
            "y ~ s(m, by=I(m * v))", {"y": Y, "m": column, "v": np.arange(4).reshape(4, 1)}
        )
        assert frame.columns["m"].values.tolist() == [[1, 2], [5, 6], [7, 8]]
        assert frame.columns["I(m * v)"].values.tolist() == [[0, 0], [10, 12], [21, 24]]


def test_the_frame_shares_no_memory_with_the_data():
    data = {
        "y": np.array(Y),
        "x": np.array(Y),
        "w": np.ones(4),
        "first": np.ones(4, dtype=bool),
    }
    frame = read("y ~ x + I(x) + offset(x)", data, weights="w", ar_start="first")
    arrays = [column.values for column in (*frame.response, *frame.columns.values())]
    for array in (*arrays, frame.weights, frame.offset, frame.series_start):
        assert not any(np.shares_memory(array, column) for column in data.values())


def test_unused_columns_are_never_read():
    data = pd.DataFrame({"y": Y, "x": Y, "gaps": np.nan, "odd": [{}, 1j, [], None]})
    assert len(read("y ~ x", pd.concat([data, data[["odd"]]], axis=1))) == 4
    assert len(read("y ~ x", {"short": [1], "y": Y, "x": Y})) == 4


def test_a_column_named_pi_wins_over_the_number():
    assert (
        read("y ~ I(pi * x)", {"y": Y, "x": [1] * 4}).columns["I(pi * x)"].values[0]
        == np.pi
    )
    assert (
        read("y ~ I(pi * x)", {"y": Y, "x": [1] * 4, "pi": Y})
        .columns["I(pi * x)"]
        .values.tolist()
        == Y
    )


def test_offsets_add_up():
    frame = read("y ~ offset(x) + offset(2 * z)", {"y": Y, "x": Y, "z": [True, False] * 2})
    assert (frame.offset.tolist(), frame.columns) == ([2.5, 1.5, 4.5, 3.5], {})


def test_responses_that_are_factors():
    (flag,) = read("y > 0 ~ 1", {"y": Y}).response
    assert (flag.levels, flag.codes.tolist()) == (("False", "True"), [1] * 4)
    assert read("y ~ 1", {"y": ["yes", "no"]}).response[0].levels == ("no", "yes")
    (grade,) = read(
        "y ~ 1", {"y": pd.Categorical(["b", "c"], ["c", "a", "b"], ordered=True)}
    ).response
    assert (grade.levels, grade.codes.tolist(), grade.ordered) == (
        ("c", "a", "b"),
        [2, 0],
        True,
    )


def test_numbers_that_name_regions_are_a_factor():
    data = {"y": Y, "r": [10, 2, 2, 1.0], "x": Y}
    columns = read("y ~ te(r, x, bs=c('mrf', 'cr'))", data).columns
    assert (columns["r"].levels, columns["x"].values.tolist()) == (("1", "2", "10"), Y)
    with pytest.raises(DataError, match=r"Write factor\(r\)"):
        read("y ~ r + s(r, bs='mrf')", data)


@pytest.mark.parametrize(("response", "weights"), [("y", "n"), ("cbind(k, n - k)", None)])
def test_nothing_is_learned_from_idle_rows(response, weights):
    data = {
        "y": Y,
        "x": [1, 2, 300, 3],
        "g": list("abcb"),
        "k": [1, 0, 0, 2],
        "n": [2, 2, 0, 2],
    }
    frame = read(f"{response} ~ scale(x) + g", data, weights=weights)
    assert frame.active.tolist() == [True, True, False, True]
    assert spelt(frame.columns["g"]) == ["a", "b", None, "b"]
    np.testing.assert_allclose(
        frame.columns["scale(x)"].values, [-1, 0, 298, 1], atol=1e-13
    )
    assert frame.take(frame.active).active is None


def test_what_is_undefined_in_an_idle_row_is_no_error():
    data = {"k": [1, 0, 1], "n": [2, 0, 4]}
    frame = read("I(k / n) ~ 1", data, weights="n")
    np.testing.assert_array_equal(frame.response[0].values, [0.5, np.nan, 0.25])
    frame = read("k ~ offset(log(n))", data, weights="n")
    assert (frame.index.tolist(), frame.dropped, frame.active) == ([0, 2], 1, None)


def test_poly_keeps_its_precision_far_from_zero():
    x = np.random.default_rng(0).integers(0, 1000, 200)
    near, far = (
        read("y ~ poly(x, 8)", {"y": x, "x": x + shift}).columns["poly(x, 8)"].values
        for shift in (0, 10**9)
    )
    np.testing.assert_allclose(near.T @ near, np.eye(8), atol=1e-13)
    np.testing.assert_allclose(far, near, atol=1e-9)


def test_a_series_of_weights_is_aligned_by_index():
    data = pd.DataFrame({"y": Y}, index=list("dcba"))
    weights = pd.Series([1, 2, np.nan, 4, 5], index=list("abcde"))
    frame = read("y ~ 1", data, weights=weights)
    assert (frame.weights.tolist(), frame.index.tolist()) == ([4, 2, 1], list("dba"))
    assert read("y ~ 1", {"y": data["y"]}, weights=weights).weights.tolist() == [4, 2, 1]
    repeated = pd.DataFrame({"y": Y}, index=[0, 1, 0, 1])
    assert read("y ~ 1", repeated, weights=repeated["y"]).weights.tolist() == Y
    for table in (data, repeated):
        with pytest.raises(DataError, match=r"cannot be aligned.*to_numpy"):
            read("y ~ 1", table, weights=pd.Series(Y))


def test_a_start_on_a_dropped_row_moves_to_the_next():
    frame = read(
        "y ~ 1", {"y": [1, 2, None, None, 5, 6, 7]}, ar_start=[0, 0, 1, 0, 0, 0, 1]
    )
    assert frame.series_start.tolist() == [True, False, True, False, True]
    assert frame.take(np.array([1, 3])).series_start.tolist() == [True, True]


def test_the_specification_is_plain_data():
    def plain(value):
        if dataclasses.is_dataclass(value):
            return value.__dataclass_params__.frozen and plain(vars(value))
        if isinstance(value, dict):
            return all(type(key) is str and plain(item) for key, item in value.items())
        return (
            all(map(plain, value))
            if type(value) is tuple
            else type(value) in (str, int, float, bool, type(None))
        )

    data = {
        "y": Y,
        "x": Y,
        "g": np.array(list("abab")),
        "t": ZONED.ffill(),
        "m": np.ones((4, 2)),
    }
    spec = read("y ~ poly(x, 2) + scale(x) + g + ordered(x) + t + m", data).spec
    assert plain(spec) and len(spec.learned) == 2 and spec.levels("t") is None


@pytest.mark.parametrize(
    ("text", "data", "options", "words"),
    [
        ("y ~ x", {"x": [1, np.inf, 2, -np.inf]}, {}, "x is infinite at row 1.* 2 rows"),
        (
            "y ~ log(x)",
            {"x": [None, 1, -1, 2]},
            {},
            r"log\(x\) is not a number \(NaN\) at row 2",
        ),
        (
            "y ~ offset(log(x))",
            {"x": [1, 1, 1, 0]},
            {},
            r"offset\(log\(x\)\) is infinite at row 3",
        ),
        ("y ~ I(log(x) > 0)", {"x": [1, -1, 1, 2]}, {}, "NaN.* at row 1"),
        ("y ~ factor(log(x))", {"x": [1, -1, 1, 2]}, {}, "NaN.* at row 1"),
        ("y ~ poly(log(x), 2)", {"x": [1, -1, 3, 2]}, {}, "NaN.* at row 1"),
        (
            "y ~ poly(x, 2)",
            {"x": [1, 2, 1, 2]},
            {},
            "more than 2 distinct values, but there are 2",
        ),
        ("y ~ scale(x)", {"x": [0.1] * 4}, {}, "constant"),
        ("y ~ x", {"x": [1, 2]}, {}, "different lengths: 'y' has 4, 'x' has 2"),
        ("y ~ x", {"y": [], "x": []}, {}, "no rows"),
        ("y ~ x", {"x": [None] * 4}, {}, "No rows are left.*'x' lacks 4"),
        (
            "y ~ x + z",
            {"x": [1, None, 1, 1], "z": Y},
            {"missing": "raise"},
            r"in 'x' \(1, the first at row 1\)\.",
        ),
        ("y ~ 1", {}, {"weights": [0] * 4}, "zero weight"),
        (
            "y ~ 1",
            {"w": [1, 1, -2, 1]},
            {"weights": "w"},
            "'w' are negative.*row 2, with -2",
        ),
        ("y ~ 1", {}, {"weights": [1, np.inf, 1, 1]}, "infinite.*row 1"),
        ("y ~ 1", {}, {"weights": [1, 2]}, "length of weights is 2.* 4 rows"),
        ("y ~ 1", {}, {"weights": iter(Y)}, "name of a column, or an array"),
        ("y ~ 1", {}, {"weights": 2}, "name of a column, or an array"),
        ("y ~ 1", {}, {"weights": np.ones((4, 2))}, "one number for each row"),
        ("y ~ 1", {"wt": Y}, {"weights": "Wt"}, "Did you mean 'wt'"),
        (
            "y ~ 1",
            {"g": [1, 1, 2, 2]},
            {"ar_start": "g"},
            "True at the first row of each series",
        ),
        ("y ~ 1", {}, {"ar_start": FLAGS}, "ar_start is missing at row 2"),
        ("y ~ x", {"x": [1j] * 4}, {}, "'x' cannot be read.*complex"),
        ("y ~ x", {"x": [10**400] * 4}, {}, "'x' cannot be read"),
        ("y ~ x", {"x": np.ones((4, 2, 2))}, {}, r"'x' cannot be read.*\(4, 2, 2\)"),
        ("y ~ x", {"x": [[1], [1, 2], [1], [1]]}, {}, "different lengths"),
        ("y ~ x", {"x": {1, 2, 3, 4}}, {}, "list or an array"),
        ("y ~ x", {"x": iter(Y)}, {}, "list or an array"),
        ("y ~ x", {"y": pd.Series(Y), "x": pd.Series(Y)[::-1]}, {}, "different indexes"),
        ("m ~ y", {"m": np.ones((4, 2))}, {}, "matrix.*cbind"),
        ("y ~ factor(x, levels=1:2)", {"x": [1, 2, 3, 1]}, {}, "does not list '3'"),
        ("y ~ relevel(x, 'A')", {"x": list("abab")}, {}, "not one of its levels: 'a', 'b'"),
        ("y ~ as.numeric(factor(x))", {"x": Y}, {}, "ambiguous"),
        ("y ~ I(t > '01/02/2020')", {"t": STAMPS}, {}, "2020-01-31"),
    ],
)
def test_data_that_cannot_be_used(text, data, options, words):
    with pytest.raises(DataError, match=words):
        read(text, {"y": Y, **data}, **options)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (pd.DataFrame([[1, 2, 3]], columns=["y", "x", "x"]), "2 columns named 'x'"),
        (pa.table([[1], [2], [3]], names=["y", "x", "x"]), "2 columns named 'x'"),
        (pd.DataFrame({"y": Y, "x": [1, 2, np.inf, 1]}, index=list("abcd")), "row 'c'"),
        ({"y": Y, "X": Y}, "Did you mean 'X'"),
        ({"y": Y, "x (m)": Y}, r"write it `x \(m\)`"),
        (pl.LazyFrame({"y": Y}), "no column 'x'"),
        ("data.csv", "Read the file first"),
        (np.ones((4, 2)), "named columns"),
        (None, "pandas or polars frame"),
    ],
)
def test_tables_that_cannot_be_used(data, words):
    with pytest.raises(DataError, match=words):
        read("y ~ x", data)


def test_a_misspelt_option():
    with pytest.raises(GAMError, match="Did you mean 'raise'"):
        read("y ~ 1", {"y": Y}, missing="rais")
