import sys
from itertools import pairwise

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster

from pygam_direct.errors import DataError, GAMError, GAMWarning
from pygam_direct.formula.parse import parse
from pygam_direct.frame.columns import Categorical
from pygam_direct.frame.readers.parquet import ParquetSource
from pygam_direct.frame.readers.sources import open_source
from pygam_direct.frame.scan import read_part, sample_frame, scan
from pygam_direct.frame.training import read_training

ROWS = 6000
FORMULA = parse(
    "y ~ s(x) + s(count) + g + kind + factor(site) + flag + s(day) + poly(scale(x), 4) + "
    "offset(z)"
)
CUTS = [0, 0, 1, 3, 500, 1000, 1000, 1500, 2000, 3000, 4000, 5000, ROWS]


@pytest.fixture(scope="module")
def data():
    """Sorted, with rare values, a stretch of incomplete rows and a stretch of idle ones."""
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "y": random.normal(size=ROWS),
            "x": np.sort(random.lognormal(size=ROWS)) + 1000,
            "z": random.normal(size=ROWS),
            "count": random.geometric(0.4, ROWS),
            "g": np.repeat(list("dcba"), ROWS // 4),
            "kind": pd.Categorical(
                random.choice(["low", "high"], ROWS), ["low", "never", "high"]
            ),
            "site": np.arange(ROWS) // 500,
            "flag": np.arange(ROWS) > 5990,
            "day": pd.date_range("2020-01-01", periods=ROWS, freq="h", tz="Asia/Tokyo"),
            "w": 1.0,
            "unused": "text",
        }
    )
    frame.loc[500:999, "y"] = np.nan
    frame.loc[1500:1999, "w"] = 0
    frame.loc[[1700, 4321], "g"] = ["idle", "rare"]
    return frame


def write(folder, parts):
    for number, part in enumerate(parts):
        part.to_parquet(folder / f"part.{number}.parquet", index=False)
    return folder


def cut(data):
    return [data.iloc[start:stop] for start, stop in pairwise(CUTS)]


def lazy(parts):
    return dd.from_map(
        lambda j: parts[j],
        range(len(parts)),
        meta=parts[0].iloc[:0],
        enforce_metadata=False,
    )


@pytest.fixture(scope="module", params=["parquet", "dask"])
def source(request, data, tmp_path_factory):
    if request.param == "dask":
        return open_source(lazy(cut(data)), FORMULA, weights="w")
    found = open_source(
        write(tmp_path_factory.mktemp("parts"), cut(data)), FORMULA, weights="w"
    )
    return ParquetSource(found.files, found.columns, batch_rows=500)


def assert_same(found, expected):
    assert found.index.tolist() == expected.index.tolist()
    np.testing.assert_array_equal(found.weights, expected.weights)
    np.testing.assert_array_equal(found.offset, expected.offset)
    assert list(found.columns) == list(expected.columns)
    for left, right in zip(
        *((*frame.response, *frame.columns.values()) for frame in (found, expected)),
        strict=True,
    ):
        if isinstance(right, Categorical):
            assert (left.levels, left.codes.tolist()) == (
                right.levels,
                right.codes.tolist(),
            )
        else:
            np.testing.assert_allclose(left.values, right.values, rtol=0, atol=1e-11)


def assert_covers(found, whole):
    active = whole.take(whole.active)
    assert (found.rows, found.active_rows, found.dropped) == (5500, 5000, 500)
    assert found.sample.index.is_monotonic_increasing and found.sample.active is None
    assert_same(found.sample, active.take(active.index.get_indexer(found.sample.index)))
    assert found.random.sum() == 200 and len(found.sample) < 240
    # Evenly: each tenth of the active rows has close to a tenth of the representative ones.
    tenths = np.bincount(active.index.get_indexer(found.sample.index[found.random]) // 500)
    assert np.abs(tenths - 20).max() <= 3
    for label, column in found.sample.columns.items():
        if isinstance(column, Categorical):
            assert len(set(column.codes)) == len(column.levels)
        else:
            assert np.ptp(column.values) == pytest.approx(
                np.ptp(active.columns[label].values), rel=1e-11
            )
    assert np.ptp(found.sample.response[0].values) == np.ptp(active.response[0].values)
    assert set(found.sample.columns["count"].values) == set(active.columns["count"].values)


def test_a_scan_of_small_data_is_the_frame_of_their_active_rows(data, source):
    whole, found = (
        read_training(FORMULA, data, weights="w"),
        scan(FORMULA, source, weights="w"),
    )
    assert (found.spec.factors, found.spec.numbers) == (
        whole.spec.factors,
        whole.spec.numbers,
    )
    assert found.spec.levels("g") == ("a", "b", "c", "d", "rare")
    assert_same(found.sample, whole.take(whole.active))
    assert found.random.all()


def test_the_sample_of_a_scan_covers_the_data(data, source):
    found = scan(FORMULA, source, weights="w", sample_rows=200, few=50)
    assert_covers(found, read_training(FORMULA, data, weights="w"))


def test_the_sample_of_a_frame_covers_it(data):
    whole = read_training(FORMULA, data, weights="w")
    assert_covers(sample_frame(whole, 200, 50), whole)


def test_workers_in_other_processes_give_the_same_scan(data):
    options = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    source = open_source(dd.from_pandas(data, npartitions=3), FORMULA, weights="w")
    with LocalCluster(**options) as cluster, Client(cluster):
        found = scan(FORMULA, source, weights="w", sample_rows=200, few=50)
    assert_covers(found, read_training(FORMULA, data, weights="w"))


def test_the_sample_keeps_in_step_with_no_period():
    frame = read_training(parse("y ~ 1"), {"y": np.arange(240_000) % 24})
    found = sample_frame(frame, 10_000, 0)
    hours = np.bincount(found.sample.response[0].values[found.random].astype(int))
    assert np.abs(hours - 10_000 / 24).max() < 10


def test_parts_are_read_as_the_whole_is(data, source):
    whole = read_training(FORMULA, data, weights="w")
    tables = (
        source.tables()
        if isinstance(source, ParquetSource)
        else (p.compute() for p in source.partitions())
    )
    rows = dropped = 0
    for table in tables:
        assert "unused" not in table.columns
        part = read_part(FORMULA, whole.spec, table, weights="w")
        assert_same(part, whole.take(slice(rows, rows + len(part))))
        rows, dropped = rows + len(part), dropped + part.dropped
    assert (rows, dropped) == (5500, 500)
    with pytest.raises(DataError, match="must not change"):
        read_part(FORMULA, whole.spec, data.assign(g="new"), weights="w")


def scanned(text, data, **options):
    formula = parse(text)
    return scan(
        formula, open_source(data, formula, weights=options.get("weights")), **options
    )


def test_poly_learns_from_rows_with_trials_only():
    data = pd.DataFrame(
        {"k": [1, 0, 2, 0, 1, 1], "n": [2, 0, 3, 1, 1, 4], "x": [1, 99, 2, 2, 5, 7]}
    )
    text = "cbind(k, n - k) ~ poly(x, 3)"
    whole = read_training(parse(text), data)
    assert_same(
        scanned(text, lazy([data[:2], data[2:4], data[4:]])).sample,
        whole.take(whole.active),
    )


def test_hive_folders_and_categories_of_numbers(tmp_path):
    data = pd.DataFrame({"y": [1.0, 2, 3, 4], "year": [9, 9, 10, 10], "area": list("abab")})
    data["plot"] = pd.Categorical([10, 2, 2, 1])
    data.to_parquet(tmp_path, partition_cols=["year", "area"])
    sample = scanned("y ~ year + area + factor(plot)", tmp_path).sample
    plot = sample.columns["factor(plot)"]
    assert sample.columns["year"].values.tolist() == [9, 9, 10, 10]
    assert (sample.columns["area"].levels, sample.columns["area"].codes.tolist()) == (
        ("a", "b"),
        [0, 1, 0, 1],
    )
    assert (plot.levels, plot.codes.tolist()) == (
        ("1", "2", "10"),
        [2, 1, 1, 0],
    )


def test_files_whose_types_differ_harmlessly(tmp_path):
    for number, (x, g) in enumerate([([None], [None]), ([1], ["b"]), ([2.5], ["a"])]):
        pq.write_table(
            pa.table({"y": [1.0], "x": x, "g": g}), tmp_path / f"{number}.parquet"
        )
    found = scanned("y ~ x + g", str(tmp_path))
    assert (
        found.sample.columns["x"].values.tolist(),
        found.spec.levels("g"),
        found.dropped,
    ) == (
        [1, 2.5],
        ("a", "b"),
        1,
    )


def categorical_parts(*orders, ordered=False):
    return [
        pd.DataFrame({"y": 1.0, "g": pd.Categorical(list(o), list(o), ordered=ordered)})
        for o in orders
    ]


@pytest.mark.parametrize(
    ("side", "orders", "levels"),
    [
        ("g", ["cd", "ab", "be"], "abcde"),
        ("g", ["cb", "cba"], "cba"),
        ("g", ["db", "cab"], "dbca"),
        ("relevel(g, 'c')", ["bd", "ac"], "cabd"),
    ],
)
def test_parts_with_their_own_categories(tmp_path, side, orders, levels):
    found = scanned(f"y ~ {side}", write(tmp_path, categorical_parts(*orders)))
    (factor,) = found.sample.columns.values()
    assert factor.levels == tuple(levels)
    assert "".join(factor.levels[code] for code in factor.codes) == "".join(orders)


def frames(*columns):
    return [pd.DataFrame({"y": 1.0, "g": column}) for column in columns]


@pytest.mark.parametrize(
    ("side", "parts", "words"),
    [
        (
            "g",
            categorical_parts("ab", "ba", ordered=True),
            "order the levels of 'g' differently",
        ),
        (
            "g",
            frames([1, 2], ["a"]),
            "'g' is of type number in one part of the data, and text in another",
        ),
        ("log(g)", frames([1, 2], [3, 0]), r"log\(g\) is infinite at row 3"),
        ("s(g)", frames(["1,5"], ["2,5"]), 'decimal=","'),
        ("poly(g, 2)", frames([np.nan], [np.nan]), "No rows are left.*'g' lacks 2"),
        ("poly(g, 2)", frames([1, 2, 1, 2], [2, 2, 1, 1]), "there are 2"),
        ("g", frames([]), "no rows"),
        ("G", frames([1]), "Did you mean 'g'"),
        (
            "g",
            [*frames([1]), pd.DataFrame({"y": [1.0]})],
            r"part\.1\.parquet: The data have no column 'g'",
        ),
        ("g", [], "no Parquet files"),
    ],
)
def test_parts_that_cannot_be_used(tmp_path, side, parts, words):
    with pytest.raises(DataError, match=words):
        scanned(f"y ~ {side}", write(tmp_path, parts))


def test_a_warning_comes_once_and_from_all_the_parts():
    with pytest.warns(GAMWarning, match="'Oak' and 'oak'") as caught:
        scanned("y ~ g", lazy(frames(["oak"], ["Oak"], ["oak"])))
    assert [warning.filename for warning in caught] == [__file__]


def test_sources_that_cannot_be_opened(tmp_path, monkeypatch):
    formula = parse("y ~ 1")
    assert open_source({"y": [1]}, formula) is None
    (tmp_path / "data.csv").write_text("y\n1\n")
    with pytest.raises(DataError, match="cannot be read as Parquet"):
        open_source(tmp_path / "data.csv", formula)
    with pytest.raises(DataError, match="no file or folder"):
        open_source(tmp_path / "absent", formula)
    with pytest.raises(DataError, match="weights must be the name of a column"):
        open_source(tmp_path, formula, weights=[1])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(GAMError, match=r"pip install .pygam_direct\[parquet\]"):
        open_source(tmp_path, formula)
