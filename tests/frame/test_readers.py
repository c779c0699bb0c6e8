"""What only one library or format has: its own types, dictionaries, indexes and folders."""

import datetime as dt
import gc
import struct
import uuid
from decimal import Decimal

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from pygam_direct import bam, gam
from pygam_direct.errors import DataError
from pygam_direct.formula.parse import parse
from pygam_direct.frame.columns import Categorical
from pygam_direct.frame.readers.sources import open_source
from pygam_direct.frame.scan import scan
from pygam_direct.frame.training import read_training


def described(frame, term):
    """A factor's levels and labels, or else the numbers, in the order of ``y``."""
    order = np.argsort(frame.response[0].values)
    column = frame.columns[term]
    if isinstance(column, Categorical):
        return list(column.levels), [column.levels[code] for code in column.codes[order]]
    return column.values[order].tolist()


def read(data, term="v"):
    """One variable, which must be the same whether read whole or in parts."""
    formula = parse(f"y ~ {term}")
    whole = described(read_training(formula, data), term)
    if source := open_source(data, formula):
        assert described(scan(formula, source).sample, term) == whole
    return whole


def counted(column):
    return {"y": np.arange(len(column), dtype=float), "v": column}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table"


# Types


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pa.array(np.array([0.5, np.nan, 2], "f2")), [0.5, 2]),
        (pa.array([Decimal("1.1"), None], pa.decimal256(50, 30)), [1.1]),
        (pa.array([dt.date(9999, 12, 31), None], pa.date64()), [2_932_896]),
        (pa.array([dt.time(6), None], pa.time32("s")), [0.25]),
        (pa.array([(0, 2, 43_200 * 10**9), None], pa.month_day_nano_interval()), [2.5]),
        (pc.run_end_encode(pa.array([7, 7, None, 1])), [7, 7, 1]),
        (pa.array([3, None, 1]).dictionary_encode(), [3, 1]),
        (pa.array([[1, 2], None, [3, None]], pa.list_(pa.int8())), [[1, 2]]),
        (pa.array(["b", None, "a"], pa.string_view()), (["a", "b"], ["b", "a"])),
        (pa.array([b"b", None, b"\xff"]), (["\\xff", "b"], ["b", "\\xff"])),
        (pl.Series([2**100, None], dtype=pl.Int128), [2.0**100]),
        (pl.Series([[1.0, 2], None], dtype=pl.Array(pl.Float64, 2)), [[1, 2]]),
        (pd.arrays.SparseArray([0, np.nan, 2]), [0, 2]),
        (np.ma.masked_equal([1, -9999, 2], -9999), [1, 2]),
        (np.ma.masked_equal(["b", "?", "a"], "?"), (["a", "b"], ["b", "a"])),
        (list(np.ma.masked_equal([1, -9999, 2], -9999)), [1, 2]),
        (np.array([1, 2], ">f8"), [1, 2]),
        (np.array(["1970-02", "NaT"], "M8[M]"), [31]),
    ],
)
def test_a_type_of_one_library(column, expected):
    assert read(counted(column)) == expected


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (pa.array([{"a": 1.0}]), "record"),
        (pl.Series([{"a": 1.0}]), "record"),
        (pa.array([(1, 0, 0)], pa.month_day_nano_interval()), "no fixed length"),
        (pa.array([2**31 - 1], pa.date32()), "infinite date"),
        (pa.array([[1.0], [1.0, 2.0]]), "different lengths"),
        ([dt.datetime(2020, 1, 1), dt.datetime(2020, 1, 1, tzinfo=dt.UTC)], "time zone"),
    ],
)
def test_a_type_with_no_meaning_is_refused(column, words):
    with pytest.raises(DataError, match=f"'v' cannot be read.*{words}"):
        read(counted(column))


def test_the_types_of_duckdb(path):
    relation = duckdb.sql(
        """select i::double as y, (['a', 'z'][i + 1])::enum('z', 'q', 'a') as kind,
        to_hours(36 * i::int) as wait, (i + 1e30::hugeint) as wide, ?::uuid as id
        from range(2) as numbers(i)""",
        params=[str(uuid.UUID(int=5))],
    )
    assert read(relation, "kind") == (["z", "a"], ["a", "z"])
    assert len(read(relation, "factor(wide)")[0]) == 2
    relation.write_parquet(str(path))
    assert read(relation, "wait") == read(path, "wait") == [0, 1.5]
    assert read(relation, "factor(id)")[0] == [str(uuid.UUID(int=5))]
    if hasattr(pa, "uuid"):  # older releases read a file's UUID as bytes
        assert read(path, "factor(id)") == read(relation, "factor(id)")


def test_a_file_with_integers_that_only_polars_knows(path):
    wide = pl.Series([2**127 - 1, None, 2**127 - 2], dtype=pl.Int128)
    kinds = pl.Series(["a", "z", "a"], dtype=pl.Enum(["z", "a"]))
    pl.DataFrame(counted(wide) | {"kind": kinds}).write_parquet(path)
    assert read(path, "factor(v)")[1] == [str(2**127 - 1), str(2**127 - 2)]
    assert read(path, "kind") == (["z", "a"], ["a", "z", "a"])


def test_a_null_interval_is_missing():
    frame = pd.DataFrame(counted(pd.cut([15, np.nan, 5], [0.0, 10, 20])))
    expected = (["(0.0, 10.0]", "(10.0, 20.0]"], ["(10.0, 20.0]", "(0.0, 10.0]"])
    assert read(pl.from_pandas(frame)) == expected


def test_a_float32_level_is_known_as_a_double():
    doses = np.tile(np.array([0.1, 0.7], "f4"), 10)
    model = gam("y ~ factor(v)", counted(doses))
    for new in (doses[:2].tolist(), [0.1, 0.7]):
        np.testing.assert_allclose(model.predict({"v": new}), [9, 10])


# Dictionaries


def factor_tables(*orders, ordered=False):
    for number, order in enumerate(orders):
        levels = pd.Categorical(list(order), list(order), ordered=ordered)
        rows = 10.0 * number + np.arange(len(order))
        yield pa.Table.from_pandas(pd.DataFrame({"y": rows, "v": levels}))


def in_chunks(tables, path):
    return pa.concat_tables(tables)


def in_row_groups(tables, path):
    with pq.ParquetWriter(path, tables[0].schema) as writer:
        for table in tables:
            writer.write_table(table)
    return path


def in_files(tables, path):
    path.mkdir()
    for number, table in enumerate(tables):
        pq.write_table(table, path / f"{number}.parquet")
    return path


@pytest.mark.parametrize("store", [in_chunks, in_row_groups, in_files])
@pytest.mark.parametrize(
    ("orders", "levels"),
    [("cd ab", "abcd"), ("ba cba", "cba"), ("ba dc", "badc"), ("za m", "zam")],
)
def test_dictionaries_that_differ(store, orders, levels, path):
    data = store(list(factor_tables(*orders.split())), path)
    assert read(data) == (list(levels), list(orders.replace(" ", "")))


@pytest.mark.parametrize("store", [in_chunks, in_row_groups, in_files])
def test_orders_that_conflict_are_refused(store, path):
    data = store(list(factor_tables("ab", "ba", ordered=True)), path)
    with pytest.raises(DataError, match=r"order.*differently"):
        read(data)


def test_the_order_in_which_values_were_met_is_not_that_of_the_levels(path):
    answers = ["yes", "no", "yes"]
    frame = pl.DataFrame(counted(pl.Series(answers, dtype=pl.Categorical)))
    frame.write_parquet(path)
    encoded = pa.table(counted(pa.array(answers).dictionary_encode()))
    for data in (frame, frame.to_arrow(), path, encoded):
        assert read(data) == (["no", "yes"], answers)


def test_an_enum_that_pyarrow_wrote_keeps_its_order(path):
    levels = pl.Series(["a", "z"], dtype=pl.Enum(["z", "a"]))
    pl.DataFrame(counted(levels)).write_parquet(path, use_pyarrow=True)
    assert read(path) == (["z", "a"], ["a", "z"])


@pytest.mark.parametrize(
    ("levels", "options"),
    [
        ([30, 10], {}),
        (["z", "a"], {"use_dictionary": False}),
        (["z", "a"], {"partition_cols": ["v"]}),
    ],
)
def test_a_lost_order_must_be_given(levels, options, path):
    pd.DataFrame(counted(pd.Categorical(levels[::-1], levels))).to_parquet(path, **options)
    for opened in (read_training, lambda formula, data: open_source(data, formula)):
        with pytest.raises(DataError, match=r"order of its levels is lost.*factor\(v, lev"):
            opened(parse("y ~ v"), path)
    term = f'factor(v, levels = c("{levels[0]}", "{levels[1]}"))'
    (factor,) = read_training(parse(f"y ~ {term}"), path).columns.values()
    assert factor.levels == tuple(map(str, levels))
    assert read(path, "factor(v)")[0] == [str(level) for level in sorted(levels)]


def test_a_categorical_that_arrow_read_as_numbers_is_not_fitted_as_such(path):
    pd.DataFrame(counted(pd.Categorical([10, 30], [30, 10]))).to_parquet(path)
    table = pq.read_table(path)
    with pytest.raises(DataError, match="order of its levels is lost"):
        read(table)
    assert read(table, "I(v + 0)") == [10, 30]


# Indexes

INDEXES = [
    pd.Index(list("fedcba"), name="plot"),
    pd.Index(list("fedcba"), name="v"),
    pd.Index([1, 1, 2, 2, 1, 1]),
    pd.RangeIndex(20, 8, -2, name="countdown"),
    pd.date_range("2020", periods=6, tz="Asia/Tokyo")[[3, 1, 2, 0, 5, 4]],
    pd.period_range("2020", periods=6, freq="M"),
    pd.to_timedelta([3, 1, 2, 0, 5, 4], "D"),
    pd.interval_range(0, 6),
    pd.CategoricalIndex(list("zazama"), list("zma")),
    pd.MultiIndex.from_product([["b", "a"], [3, 1, 2]], names=["site", None]),
]


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: type(index).__name__)
def test_a_stored_index_is_kept(index, path):
    frame = pd.DataFrame({"y": [1.0, 2, 4, 3, 7, 5], "v": np.arange(6.0)}, index=index)
    files = in_files([pa.Table.from_pandas(part) for part in (frame[:2], frame[2:])], path)
    for data in (pa.Table.from_pandas(frame), files):
        model = bam("y ~ v", data)
        pd.testing.assert_index_equal(model.fittedvalues.index, index, exact="equiv")
        pd.testing.assert_index_equal(model.predict(data).index, index, exact="equiv")


@pytest.mark.parametrize("index", [pd.RangeIndex(2, 8, 2), pd.Index([2, 4, 6])])
def test_a_named_index_serves_as_a_column(index, path):
    frame = pd.DataFrame({"y": [0.0, 1, 2]}, index=index.rename("v"))
    frame.to_parquet(path)
    for data in (frame, pa.Table.from_pandas(frame), path):
        assert read(data) == [2, 4, 6]
    formula = parse("y ~ v")
    source = open_source(dd.from_pandas(frame, npartitions=2), formula)
    assert described(scan(formula, source).sample, "v") == [2, 4, 6]


# Files and folders


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["10", "9", "__HIVE_DEFAULT_PARTITION__"], [10, 9]),
        (["1.0E-7", "1e%2B22", "NaN", "NULL"], [1e-7, 1e22]),
        (["1970-01-02", "1970-01-03 12%3A00%3A00"], [1, 2.5]),
        (["-1 days +18%3A00%3A00", "-06%3A00%3A00", "48%3A00%3A00"], [-0.25, -0.25, 2]),
        (["true", "false"], (["False", "True"], ["True", "False"])),
        (["01", "10"], (["01", "10"], ["01", "10"])),
        (["a%2Fb", "NULL", "a+b"], (["NULL", "a+b", "a/b"], ["a/b", "NULL", "a+b"])),
    ],
)
def test_what_a_folder_spells(texts, expected, tmp_path):
    for row, text in enumerate(texts):
        folder = tmp_path / f"v={text}"
        folder.mkdir()
        pq.write_table(pa.table({"y": [float(row)]}), folder / "data.parquet")
    (tmp_path / "_SUCCESS").touch()
    term = "factor(v)" if isinstance(expected, tuple) else "v"
    for data in (tmp_path, tmp_path / "*" / "*", tmp_path / "**" / "*.parquet"):
        assert read(data, term) == expected


def test_a_folder_spells_a_float32_with_few_digits(path):
    values = np.array([72_502_464, 1], "f4")  # the first is written as 72502460
    pd.DataFrame(counted(values)).to_parquet(path, partition_cols=["v"])
    assert read(path) == values.tolist()


def test_files_whose_types_differ(path):
    columns = [pa.array([None]), pa.array([-1]), pa.array([2**64 - 1], pa.uint64())]
    tables = [pa.table({"y": [float(row)], "v": v}) for row, v in enumerate(columns)]
    assert read(in_files(tables, path), "factor(v)")[1] == ["-1", str(2**64 - 1)]
    pq.write_table(pa.table({"y": [9.0], "v": ["a"]}), path / "9.parquet")
    with pytest.raises(DataError, match="number in one part of the data, and text in"):
        read(path)


def test_one_instant_in_two_zones_is_one_level(path):
    tables = [
        pa.table({"y": [float(row)], "v": pa.array([3600], pa.timestamp("s", zone))})
        for row, zone in enumerate(["Asia/Tokyo", "UTC"])
    ]
    assert read(in_files(tables, path), "factor(v)")[0] == ["1970-01-01 10:00:00+09:00"]


def test_an_int96_timestamp_keeps_its_zone(path):
    table = pa.table(counted(pa.array([3600], pa.timestamp("s", "Asia/Tokyo"))))
    pq.write_table(table, path, use_deprecated_int96_timestamps=True)
    assert read(path, "factor(v)")[0] == ["1970-01-01 10:00:00+09:00"]


@pytest.mark.parametrize(
    ("unit", "year", "recorded"),
    [("ns", 1950, True), ("us", 1950, True), ("s", 1000, True), ("us", 1950, False)],
)
def test_an_int96_timestamp_with_a_negative_time_of_day(unit, year, recorded, path):
    """Arrow 16 wrote 06:00 on a day before 1970 as 18 hours before the next day."""
    dates = [
        dt.datetime(year, 1, 1, 6),
        None,
        dt.datetime(2200 if unit == "ns" else 2534, 1, 1),
    ]
    table = pa.table(counted(pa.array(dates, pa.timestamp(unit))))
    options = {"compression": None, "store_schema": recorded}
    pq.write_table(table, path, use_deprecated_int96_timestamps=True, **options)
    julian_day = dates[0].toordinal() + 1_721_425
    hour = 3600 * 10**9
    sound = struct.pack("<qi", 6 * hour, julian_day)
    faulty = struct.pack("<qi", -18 * hour, julian_day + 1)
    path.write_bytes(path.read_bytes().replace(sound, faulty))
    assert faulty in path.read_bytes()
    assert read(path) == read(table)


# Streams


def test_a_stream_that_was_fitted_can_be_predicted():
    table = pa.table({"y": [1.0, 3, 2, 5], "v": [0.0, 1, 2, 3]})
    stream = table.to_reader()
    model = gam("y ~ v", stream)
    np.testing.assert_allclose(model.predict(stream), model.fittedvalues)


def test_a_stream_is_never_taken_for_an_earlier_one():
    for value in range(20):
        assert read(pa.table(counted([value])).to_reader()) == [value]
        gc.collect(0)
    with pytest.raises(DataError, match="no rows"):
        read(pa.table(counted([0])).slice(0, 0).to_reader())


def test_a_query_is_run_only_for_the_columns_that_are_used():
    frame = pl.LazyFrame(counted([1, 2]) | {"word": ["a", "b"]})
    frame = frame.with_columns(pl.col("word").cast(pl.Int8))
    assert read(frame) == [1, 2]
    with pytest.raises(DataError, match="Correct the query"):
        read(frame, "word")
