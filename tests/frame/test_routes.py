"""A random table gives the same model frame by every route.

Each column is drawn with the frame that it should give, worked out in plain Python.
"""

import datetime as dt
from dataclasses import dataclass, replace
from decimal import Decimal

import dask
import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

from pygam_direct.formula.parse import parse
from pygam_direct.frame.prediction import read_new_blocks
from pygam_direct.frame.readers.features import table_columns
from pygam_direct.frame.readers.sources import open_source
from pygam_direct.frame.scan import scan
from pygam_direct.frame.training import read_training

ROWS = 48
SEEDS = range(3)
WORDS = ["zinc", "Élan", "a/b", "x=1", "50% off", "Beta", "o'clock", "日本"]
DAY = dt.timedelta(days=1)
EPOCH = dt.datetime(1970, 1, 1)
ROUNDING = 4e-16
"""Two units in the last place: whole days and their fraction are rounded separately."""


@dataclass(frozen=True)
class Drawn:
    values: object
    """A few distinct values, in a pandas array."""
    meanings: list
    """The number or the label of each."""
    kind: str = "number"
    levels: list | None = None
    term: str = "{}"


def choose(random, options):
    return options[random.integers(len(options))]


def shuffled(random, options, count):
    return [options[place] for place in random.permutation(len(options))[:count]]


def floats(random):
    dtype = choose(random, ["float64", "float32", "Float64", "Float32"])
    values = (random.normal(size=4) * 10.0 ** random.integers(-9, 9)).astype(dtype.lower())
    return Drawn(pd.array(values, dtype), values.tolist())


def integers(random):
    dtype = choose(random, ["Int8", "UInt8", "Int16", "UInt32", "Int64"])
    limits = np.iinfo(dtype.lower())
    values = random.integers(limits.min, limits.max, 4).tolist()
    return Drawn(pd.array(values, dtype), list(map(float, values)))


def identifiers(random):
    """Neighbours that are one double."""
    dtype, start = choose(random, [("Int64", -(2**62)), ("UInt64", 2**64 - 9)])
    values = shuffled(random, range(start, start + 8), 4)
    levels = list(map(str, sorted(values)))
    return Drawn(
        pd.array(values, dtype), list(map(str, values)), "number", levels, "factor({})"
    )


def decimals(random):
    values = [Decimal(int(cents)).scaleb(-2) for cents in random.integers(-9999, 9999, 4)]
    return Drawn(pd.array(values, object), list(map(float, values)))


def booleans(random):
    values = pd.array([True, False], "boolean")
    return Drawn(values, ["True", "False"], "boolean", ["False", "True"])


def text(random):
    values = shuffled(random, WORDS, 4)
    dtype = choose(random, [object, "string[python]", "string[pyarrow]"])
    return Drawn(pd.array(values, dtype), values, "text", sorted(values))


def codes(random):
    values = shuffled(random, ["007", "010", "02134", "9"], 4)
    return Drawn(pd.array(values, "string"), values, "text", sorted(values), "factor({})")


def categories(random):
    levels = shuffled(random, WORDS, 5)
    values = shuffled(random, levels, 4)
    return Drawn(pd.Categorical(values, levels), values, "category", levels)


def dates(random):
    days = random.integers(-700_000, 2_900_000, 4).tolist()
    values = [EPOCH.date() + count * DAY for count in days]
    return Drawn(pd.array(values, object), days, "date")


def timestamps(random):
    unit = choose(random, ["s", "ms", "us", "ns"])
    reach = 9 * 10**9 if unit == "ns" else 5 * 10**10
    seconds = random.integers(-reach, reach, 4)
    values = pd.array(seconds.astype("M8[s]").astype(f"M8[{unit}]"))
    return Drawn(values, (seconds / 86_400).tolist(), "date")


def zoned(random):
    zone = choose(random, ["UTC", "Europe/London", "America/St_Johns", "Asia/Kathmandu"])
    seconds = random.integers(10**9, 2 * 10**9, 4)
    values = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone)
    return Drawn(values.array, (seconds / 86_400).tolist(), "date")


def durations(random):
    seconds = random.integers(0, 10**6, 4)
    values = seconds.astype("m8[s]").astype(choose(random, ["m8[s]", "m8[us]", "m8[ns]"]))
    return Drawn(pd.array(values), (seconds / 86_400).tolist(), "duration")


def clock_times(random):
    seconds = random.integers(0, 86_400, 4).tolist()
    values = [(EPOCH + dt.timedelta(seconds=count)).time() for count in seconds]
    return Drawn(
        pd.array(values, object), [count / 86_400 for count in seconds], "duration"
    )


def periods(random):
    starts = [dt.datetime(year, 1, 1) for year in random.integers(1900, 2100, 4).tolist()]
    values = pd.DatetimeIndex(starts).to_period(choose(random, ["D", "M", "Q", "Y"]))
    return Drawn(values.array, [(start - EPOCH) / DAY for start in starts], "date")


DRAWS = [
    floats,
    integers,
    identifiers,
    decimals,
    booleans,
    text,
    codes,
    categories,
    dates,
    timestamps,
    zoned,
    durations,
    clock_times,
    periods,
]


def draw_table(seed):
    """A frame whose ``row`` counts its rows, and each column's meaning, None if missing."""
    random = np.random.default_rng(seed)
    frame = pd.DataFrame({"row": np.arange(ROWS, dtype=float)})
    truth = {}
    for draw in DRAWS:
        drawn = draw(random)
        picks = random.integers(len(drawn.values), size=ROWS)
        if random.random() < 0.5:
            picks.sort()  # then each part of the data lacks some values
        picks[random.integers(ROWS)] = -1
        values = drawn.values.take(picks, allow_fill=True)
        frame[draw.__name__] = pd.Series(values, dtype=values.dtype)
        meanings = [None if pick < 0 else drawn.meanings[pick] for pick in picks]
        truth[draw.__name__] = replace(drawn, meanings=meanings)
    return frame, truth


def arrow(frame):
    return pa.Table.from_pandas(frame)


def polars(frame):
    table = pl.from_pandas(frame)
    return table.cast({"categories": pl.Enum(frame["categories"].cat.categories.tolist())})


def relation(frame):
    if "durations" in frame:
        # DuckDB overflows on the number that pandas leaves under a null duration.
        frame = frame.astype({"durations": "m8[us]"})
    return duckdb.from_arrow(arrow(frame))


def uneven_parts(frame):
    return [frame[:5], frame[5:5], frame[5:30], frame[30:]]


def written(write):
    def route(frame, path):
        write(frame, path)
        return path

    return route


def several_files(frame, path):
    path.mkdir()
    paths = [path / f"part{5 * number}.parquet" for number in range(4)]
    for part, file in zip(uneven_parts(frame), paths, strict=True):
        part.to_parquet(file)
    return paths


def pattern(frame, path):
    several_files(frame, path)
    return str(path / "part*.parquet")


def dask_frame(frame, path):
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_pandas(frame, npartitions=3)


class OneStream:
    """A library that offers nothing but a stream, which can be read once."""

    def __init__(self, frame):
        self.reader = arrow(frame).to_reader(7)

    def __arrow_c_stream__(self, requested_schema=None):
        return self.reader.__arrow_c_stream__(requested_schema)


ROUTES = {
    "pandas": lambda frame, _: frame,
    "pandas on Arrow": lambda frame, _: arrow(frame).to_pandas(types_mapper=pd.ArrowDtype),
    "dict of Series": lambda frame, _: dict(frame.items()),
    "dict of lists": lambda frame, _: {name: list(frame[name]) for name in frame},
    "Arrow": lambda frame, _: arrow(frame),
    "Arrow in chunks": lambda frame, _: pa.Table.from_batches(arrow(frame).to_batches(7)),
    "Arrow batch": lambda frame, _: pa.RecordBatch.from_pandas(frame),
    "Arrow data set": lambda frame, _: ds.dataset(arrow(frame)),
    "Arrow reader": lambda frame, _: arrow(frame).to_reader(7),
    "stream": lambda frame, _: OneStream(frame),
    "polars": lambda frame, _: polars(frame),
    "polars, lazy": lambda frame, _: polars(frame).lazy(),
    "polars to Arrow": lambda frame, _: polars(frame).to_arrow(),
    "DuckDB": lambda frame, _: relation(frame),
    "Dask": dask_frame,
    "scikit-learn": lambda frame, _: table_columns(OneStream(frame)),
    "Parquet": written(lambda frame, path: frame.to_parquet(path, row_group_size=7)),
    "Parquet with INT96": written(
        lambda frame, path: frame.to_parquet(path, use_deprecated_int96_timestamps=True)
    ),
    "Parquet by polars": written(
        lambda frame, path: polars(frame).write_parquet(path, row_group_size=7)
    ),
    "Parquet by DuckDB": written(
        lambda frame, path: relation(frame).write_parquet(str(path))
    ),
    "list of files": several_files,
    "pattern": pattern,
}

LOST_ON_THE_WAY = {
    "dict of lists": ["categories"],
    "DuckDB": ["categories", "periods"],
    "Parquet by DuckDB": ["categories", "periods"],
}
"""Types that the route's own library drops before the data arrive."""


def formula_of(truth):
    terms = [drawn.term.format(name) for name, drawn in truth.items()]
    return parse("row ~ " + " + ".join(terms))


def complete(truth):
    columns = [drawn.meanings for drawn in truth.values()]
    return [
        row for row in range(ROWS) if all(column[row] is not None for column in columns)
    ]


def assert_means(columns, rows, truth):
    for name, drawn in truth.items():
        column = columns[drawn.term.format(name)]
        expected = [drawn.meanings[row] for row in rows]
        if drawn.levels is None:
            np.testing.assert_allclose(column.values, expected, rtol=ROUNDING, err_msg=name)
        else:
            assert [column.levels[code] for code in column.codes] == expected, name


def assert_is_the_frame(frame, truth):
    rows = frame.response[0].values.astype(int).tolist()
    assert sorted(rows) == complete(truth)
    assert frame.dropped == ROWS - len(rows)
    assert_means(frame.columns, rows, truth)
    for name, drawn in truth.items():
        assert frame.spec.sources[name].name == drawn.kind, name
        assert (frame.spec.sources[name].zone is not None) == (name == "zoned"), name
        if drawn.levels is not None:
            present = {drawn.meanings[row] for row in rows}
            levels = frame.spec.factors[drawn.term.format(name)]
            assert list(levels.labels) == [one for one in drawn.levels if one in present]
            assert not levels.ordered


def frames_from(formula, data):
    """As ``bam`` reads the data, and as ``gam`` does."""
    source = open_source(data, formula)
    if source is not None:
        yield scan(formula, source).sample
    if not isinstance(data, dd.DataFrame):
        yield read_training(formula, data)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("route", ROUTES)
def test_every_route_gives_the_same_frame(route, seed, tmp_path):
    table, truth = draw_table(seed)
    for name in LOST_ON_THE_WAY.get(route, ()):
        del truth[name]
    formula = formula_of(truth)
    data = ROUTES[route](table, tmp_path / "table")
    for frame in frames_from(formula, data):
        assert_is_the_frame(frame, truth)
        assert frame.index.tolist() == complete(truth)

    if route != "Dask":  # which predicts from each partition as a pandas frame
        spec = read_training(formula, table).spec
        labels = list(frame.columns)
        start = 0
        for block in read_new_blocks(formula, spec, data, labels, block_rows=20):
            rows = start + np.flatnonzero(block.complete)
            assert rows.tolist() == [
                row for row in complete(truth) if 0 <= row - start < 20
            ]
            assert_means(block.columns, rows, truth)
            start += len(block)
        assert start == ROWS


PARTITIONERS = {
    "pandas": lambda frame, path, name: frame.to_parquet(path, partition_cols=[name]),
    "polars": lambda frame, path, name: polars(frame).write_parquet(
        path, partition_by=name
    ),
    "DuckDB": lambda frame, path, name: relation(frame).write_parquet(
        str(path), partition_by=[name]
    ),
}

NO_TRACE_IN_A_FOLDER = {
    "pandas": ["categories", "periods"],
    "polars": ["periods", "durations"],  # it cannot write the second
    "DuckDB": ["categories", "periods", "floats"],  # it does not say which were float32
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("writer", PARTITIONERS)
def test_a_partition_column_means_what_it_did(writer, seed, tmp_path):
    table, truth = draw_table(seed)
    for name in NO_TRACE_IN_A_FOLDER[writer]:
        del truth[name]
    for name, drawn in truth.items():
        columns = list(dict.fromkeys(["row", "categories", name]))
        PARTITIONERS[writer](table[columns], tmp_path / name, name)
        for frame in frames_from(formula_of({name: drawn}), tmp_path / name):
            assert_is_the_frame(frame, {name: drawn})
