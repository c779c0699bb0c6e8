"""Parquet files, read a batch at a time with the types and index they were written from.

This module needs pyarrow, so it is imported on first use.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...errors import DataError
from .arrow_tables import (
    arrow_column,
    arrow_index,
    as_factor,
    index_fields,
    pandas_columns,
    stored_range,
    was_categorical,
)
from .files import partition_keys, typed_keys
from .headers import unknown_columns
from .tables import Table, require_unique

T = TypeVar("T")

BATCH_ROWS = 250_000
_TEXT_FORMATS = {".csv", ".tsv", ".txt"}


@dataclass(frozen=True)
class ParquetFile:
    """One file of a data set, as its footer and its folders describe it."""

    path: str
    rows: int
    schema: pa.Schema
    keys: dict[str, Any]
    """The columns that its folders name: as text, and as Arrow scalars once typed."""
    index_range: pd.RangeIndex | None

    @classmethod
    def open(cls, path: str) -> ParquetFile:
        """Read the footer."""
        with _reader(path) as reader:
            schema = reader.schema_arrow
            rows = reader.metadata.num_rows
        keys = partition_keys(path)
        keys = {name: text for name, text in keys.items() if name not in schema.names}
        return cls(path, rows, schema, keys, stored_range(schema, rows))

    @property
    def names(self) -> list[str]:
        """Of all that can serve as a column."""
        names = [*self.schema.names, *self.keys]
        if self.index_range is not None and self.index_range.name not in (None, *names):
            names.append(str(self.index_range.name))
        return names

    def lost_orders(self, names: Sequence[str]) -> dict[str, bool]:
        """The pandas categoricals whose order is lost, and whether each was ordered.

        Parquet keeps the categories only of text, and a folder's name keeps none.
        """
        described = pandas_columns(self.schema)
        return {
            name: bool((described[name]["metadata"] or {}).get("ordered"))
            for name in names
            if was_categorical(described.get(name)) and not self._has_dictionary(name)
        }

    def _has_dictionary(self, name: str) -> bool:
        stored = name in self.schema.names
        return stored and pa.types.is_dictionary(self.schema.field(name).type)

    def tables(
        self, names: Sequence[str], batch_rows: int, indexed: bool
    ) -> Iterator[Table]:
        """Batches of the named columns, with the stored index if ``indexed``."""
        stored = [name for name in names if name in self.schema.names]
        levels = index_fields(self.schema) if indexed else []
        fields = list(dict.fromkeys([*stored, *levels]))
        lost_orders = self.lost_orders(names)
        start = 0
        with _reader(self.path) as reader:
            intervals = {
                column.path
                for column in reader.schema
                if column.converted_type == "INTERVAL"
            }
            for batch in reader.iter_batches(batch_rows, columns=fields):
                if not len(batch):
                    continue
                table = pa.Table.from_batches([batch])
                table = table.replace_schema_metadata(self.schema.metadata)
                rows = slice(start, start + len(batch))
                start = rows.stop
                columns = {name: self._column(name, table, rows) for name in names}
                for name in intervals.intersection(names):
                    columns[name] = _intervals(columns[name])
                for name in lost_orders:
                    columns[name] = _sorted_factor(columns[name])
                if indexed and self.index_range is not None:
                    index = self.index_range[rows]
                else:
                    index = arrow_index(table) if indexed else pd.RangeIndex(len(batch))
                yield Table(columns, index, index)

    def _column(self, name: str, table: pa.Table, rows: slice) -> pa.ChunkedArray:
        if name in self.keys:
            return pa.chunked_array([pa.repeat(self.keys[name], len(table))])
        if name not in self.schema.names:
            assert self.index_range is not None
            return pa.chunked_array([self.index_range[rows].to_numpy()])
        column = arrow_column(table, name)
        if pa.types.is_timestamp(column.type) and column.type.tz is None:
            # An INT96 timestamp is in UTC, and only pandas' record has its zone.
            described = pandas_columns(self.schema).get(name, {})
            if zone := (described.get("metadata") or {}).get("timezone"):
                return column.cast(pa.timestamp(column.type.unit, zone))
        return column


def _sorted_factor(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """An unordered factor of the values, in rising order."""
    if pa.types.is_null(column.type):
        return column
    levels = pc.unique(column).drop_null()
    return as_factor(column, levels.take(pc.sort_indices(levels)))


def _intervals(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Parquet's INTERVAL, which Arrow leaves as bytes: months, days and milliseconds."""
    intervals: list[tuple[int, int, int] | None] = []
    for packed in column.to_pylist():
        if packed is None:
            intervals.append(None)
        else:
            months, days, milliseconds = struct.unpack("<III", packed)
            intervals.append((months, days, milliseconds * 10**6))
    return pa.chunked_array([pa.array(intervals, pa.month_day_nano_interval())])


@dataclass(frozen=True)
class ParquetSource:
    """Some columns of one or more Parquet files."""

    files: tuple[ParquetFile, ...]
    """Those that have rows."""
    columns: tuple[str, ...]
    batch_rows: int = BATCH_ROWS

    @classmethod
    def of(cls, files: Sequence[ParquetFile], columns: Sequence[str]) -> ParquetSource:
        """Check that every file has the columns, and type those that folders name."""
        files = [file for file in files if file.rows]
        for file in files:
            if absent := [name for name in columns if name not in file.names]:
                raise DataError(f"In {file.path}: {unknown_columns(absent, file.names)}")
            require_unique(columns, file.names)
        typed: list[dict[str, pa.Scalar]] = [{} for _ in files]
        for name in columns:
            holders = [place for place, file in enumerate(files) if name in file.keys]
            if holders:
                described = pandas_columns(files[holders[0]].schema).get(name)
                values = typed_keys(
                    [files[place].keys[name] for place in holders], described
                )
                for place, value in zip(holders, values, strict=True):
                    typed[place][name] = value
        files = [replace(file, keys=keys) for file, keys in zip(files, typed, strict=True)]
        return cls(tuple(files), tuple(columns))

    def tables(self) -> Iterator[Table]:
        """Batches of at most ``batch_rows`` rows, in order.

        They have the stored index, or else are indexed by position in the whole.
        """
        indexed = self._is_indexed()
        start = 0
        for batches in self._groups(indexed):
            columns = {
                name: pa.chunked_array(
                    [chunk for batch in batches for chunk in batch.columns[name].chunks]
                )
                for name in self.columns
            }
            stop = start + sum(map(len, batches))
            index = pd.RangeIndex(start, stop)
            if indexed:
                index = batches[0].index.append([batch.index for batch in batches[1:]])
            start = stop
            yield Table(columns, index, index)

    def summarise(self, part: Callable[[Any, int], T], merge: Callable[[T, T], T]) -> T:
        """Merge in order what ``part`` makes of each table and its first row's position."""
        if not self.files:
            raise DataError("The data have no rows.")

        def summaries() -> Iterator[T]:
            first_row = 0
            for table in self.tables():
                yield part(table, first_row)
                first_row += len(table)

        return reduce(merge, summaries())

    def _is_indexed(self) -> bool:
        """Whether each file has an index, and they do more than count its own rows."""
        ranges = [file.index_range for file in self.files if not index_fields(file.schema)]
        if any(labels is None for labels in ranges):
            return False
        if len(ranges) < len(self.files):
            return True
        return any(
            labels is not None and (labels.start, labels.step, labels.name) != (0, 1, None)
            for labels in ranges
        )

    def _groups(self, indexed: bool) -> Iterator[list[Table]]:
        """Small files and row groups are joined, so that each batch is worth its overhead."""
        group: list[Table] = []
        rows = 0
        for file in self.files:
            for batch in file.tables(self.columns, self.batch_rows, indexed):
                full = rows + len(batch) > self.batch_rows
                if group and (full or not _joinable(group[0], batch)):
                    yield group
                    group = []
                    rows = 0
                group.append(batch)
                rows += len(batch)
        if group:
            yield group


def _joinable(first: Table, second: Table) -> bool:
    """Whether two batches have the same types, and the same categories."""
    for name, left in first.columns.items():
        right = second.columns[name]
        if left.type != right.type:
            return False
        if pa.types.is_dictionary(left.type) and not (
            left.chunk(0).dictionary.equals(right.chunk(0).dictionary)
        ):
            return False
    return True


@contextmanager
def _reader(path: str) -> Iterator[pq.ParquetFile]:
    try:
        # In the default unit of nanoseconds, an INT96 date such as 9999-12-31 wraps round.
        with pq.ParquetFile(
            path, pre_buffer=False, coerce_int96_timestamp_unit="us"
        ) as reader:
            yield reader
    except (pa.ArrowException, OSError) as error:
        if _TEXT_FORMATS.intersection(Path(path.lower()).suffixes):
            cure = "Read it into a frame first, with pd.read_csv."
        elif isinstance(error, pa.ArrowNotImplementedError):
            cure = "If polars wrote it, pass pl.scan_parquet(path)."
        else:
            cure = (
                "Read any other format into a frame first, as with pd.read_csv, "
                "and keep other files out of the folder."
            )
        raise DataError(
            f"{path} cannot be read as Parquet. {cure} The reader said: {error}"
        ) from None
