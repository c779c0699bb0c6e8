"""One Parquet file, read a batch at a time with the types and index it was written from.

This module needs pyarrow, so it is imported on first use.
"""

from __future__ import annotations

import base64
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...errors import DataError
from .arrow_arrays import decoded
from .arrow_tables import (
    arrow_column,
    arrow_index,
    as_factor,
    index_fields,
    is_from_polars,
    pandas_columns,
    stored_range,
    was_categorical,
    was_ordered,
)
from .files import TEXT_FORMATS, partition_keys
from .tables import Table

_ORDER_KEEPERS = ("parquet-cpp", "fastparquet")
"""Writers that store a factor's levels as the dictionary. Others list values as met."""


@dataclass(frozen=True)
class Footer:
    """What a file says of itself."""

    rows: int
    schema: pa.Schema
    factors: frozenset[str] = frozenset()
    """The columns whose dictionary pages hold the levels in their order."""
    intervals: frozenset[str] = frozenset()
    """The columns of Parquet's type INTERVAL, which Arrow leaves as bytes."""
    zones: dict[str, str] = field(default_factory=dict)
    """The time zone that each zoned column was written in."""
    needs_polars: bool = False

    @classmethod
    def read(cls, path: str) -> Footer:
        """Read it, and no rows."""
        with _reading(path):
            try:
                reader = _arrow_reader(path)
            except pa.ArrowNotImplementedError:
                # One column of polars' 128-bit integers keeps Arrow from opening the file.
                if find_spec("polars") is None:
                    raise
                return cls._by_polars(path)
            with reader:
                schema = reader.schema_arrow
                intervals = frozenset(
                    column.path
                    for column in reader.schema
                    if column.converted_type == "INTERVAL"
                )
                return cls(
                    rows=reader.metadata.num_rows,
                    schema=schema,
                    factors=_intact_factors(reader.metadata, schema),
                    intervals=intervals,
                    zones=_written_zones(reader.metadata, schema),
                )

    @classmethod
    def _by_polars(cls, path: str) -> Footer:
        from .polars_parquet import polars_footer

        rows, schema = polars_footer(path)
        return cls(rows, schema, needs_polars=True)


@dataclass(frozen=True)
class ParquetFile:
    """One file of a data set, as its footer and its folders describe it."""

    path: str
    footer: Footer
    key_texts: dict[str, str | None]
    """The columns that its folders name, and it does not hold itself."""
    index_range: pd.RangeIndex | None
    keys: dict[str, pa.Scalar] = field(default_factory=dict)
    """The values of ``key_texts``, whose types only the whole data set can show."""

    @classmethod
    def open(cls, path: str) -> ParquetFile:
        """Read the footer."""
        footer = Footer.read(path)
        texts = {
            name: text
            for name, text in partition_keys(path).items()
            if name not in footer.schema.names
        }
        return cls(path, footer, texts, stored_range(footer.schema, footer.rows))

    @property
    def names(self) -> list[str]:
        """Of all that can serve as a column."""
        names = [*self.footer.schema.names, *self.key_texts]
        if self.index_range is not None and self.index_range.name not in (None, *names):
            names.append(str(self.index_range.name))
        return names

    def lost_orders(self, names: Sequence[str]) -> dict[str, bool]:
        """The factors whose order of levels is lost, and whether each was ordered.

        Parquet keeps the levels only of text, and a folder's name keeps none.
        """
        described = pandas_columns(self.footer.schema)
        lost = {}
        for name in names:
            if name in self.footer.factors:
                continue
            if was_categorical(described.get(name)):
                lost[name] = was_ordered(described[name])
            elif self._is_dictionary(name) and self.footer.schema.field(name).type.ordered:
                lost[name] = True
        return lost

    def _is_dictionary(self, name: str) -> bool:
        """Whether a column is a dictionary that has no levels recorded beside it."""
        if name not in self.footer.schema.names:
            return False
        stored = self.footer.schema.field(name)
        return pa.types.is_dictionary(stored.type) and not is_from_polars(stored)

    def tables(
        self, names: Sequence[str], batch_rows: int, indexed: bool
    ) -> Iterator[Table]:
        """Batches of the named columns, with the stored index if ``indexed``."""
        schema = self.footer.schema
        fields = [name for name in names if name in schema.names]
        if indexed:
            fields += [name for name in index_fields(schema) if name not in fields]
        # A dictionary in the order that values were met must not choose a reference level.
        to_sort = {name for name in names if self._is_dictionary(name)}
        to_sort = (to_sort - self.footer.factors) | self.lost_orders(names).keys()
        start = 0
        for table, count in self._batches(fields, batch_rows):
            rows = slice(start, start + count)
            start = rows.stop
            columns = {name: self._column(name, table, rows) for name in names}
            for name in to_sort:
                columns[name] = _sorted_factor(columns[name])
            if not indexed:
                index = pd.RangeIndex(count)
            elif self.index_range is not None:
                index = self.index_range[rows]
            else:
                index = arrow_index(table)
            yield Table(columns, index, index)

    def _batches(
        self, fields: list[str], batch_rows: int
    ) -> Iterator[tuple[pa.Table, int]]:
        """Each batch with its number of rows, which a table of no columns can forget."""
        with _reading(self.path):
            if self.footer.needs_polars:
                from .polars_parquet import polars_batches

                yield from polars_batches(self.path, fields, self.footer.rows, batch_rows)
                return
            # Asking for a dictionary where there is one loses its index type and order.
            factors = [
                name
                for name in self.footer.factors.intersection(fields)
                if not pa.types.is_dictionary(self.footer.schema.field(name).type)
            ]
            with _arrow_reader(self.path, factors) as reader:
                for batch in reader.iter_batches(batch_rows, columns=fields):
                    if len(batch):
                        table = pa.Table.from_batches([batch])
                        metadata = self.footer.schema.metadata
                        yield table.replace_schema_metadata(metadata), len(batch)

    def _column(self, name: str, table: pa.Table, rows: slice) -> pa.ChunkedArray:
        if name in self.keys:
            return pa.chunked_array([pa.repeat(self.keys[name], rows.stop - rows.start)])
        if name not in self.footer.schema.names:
            assert self.index_range is not None
            return pa.chunked_array([self.index_range[rows].to_numpy()])
        column = arrow_column(table, name)
        if name in self.footer.intervals:
            return _intervals(column)
        if name in self.footer.zones and pa.types.is_timestamp(column.type):
            return column.cast(pa.timestamp(column.type.unit, self.footer.zones[name]))
        return column


def _intact_factors(metadata: pq.FileMetaData, schema: pa.Schema) -> frozenset[str]:
    """The factors of text whose every row group starts with the writer's own levels."""
    writer = metadata.created_by or ""
    if not writer.startswith(_ORDER_KEEPERS):
        return frozenset()
    factors = {column.name for column in schema if pa.types.is_dictionary(column.type)}
    if writer.startswith("fastparquet"):  # it stores no Arrow schema
        described = pandas_columns(schema)
        factors = {name for name in described if was_categorical(described[name])}

    def has_levels(chunk: pq.ColumnChunkMetaData) -> bool:
        if chunk.has_dictionary_page:
            return True
        nulls = 0 if chunk.statistics is None else chunk.statistics.null_count
        return bool(nulls == chunk.num_values)

    groups = range(metadata.num_row_groups)
    return frozenset(
        column.path
        for place, column in enumerate(metadata.schema)
        if column.path in factors
        and column.physical_type == "BYTE_ARRAY"
        and all(has_levels(metadata.row_group(group).column(place)) for group in groups)
    )


def _written_zones(metadata: pq.FileMetaData, schema: pa.Schema) -> dict[str, str]:
    """An INT96 timestamp is read without a zone, which only the writer's records have."""
    zones = {}
    for name, described in pandas_columns(schema).items():
        if zone := (described.get("metadata") or {}).get("timezone"):
            zones[name] = zone
    if encoded := (metadata.metadata or {}).get(b"ARROW:schema"):
        with suppress(ValueError):  # Arrow itself ignores a record that it cannot parse
            written = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(encoded)))
            # This record is the newer, if the table was changed after it left pandas.
            zones = {
                column.name: column.type.tz
                for column in written
                if pa.types.is_timestamp(column.type) and column.type.tz
            }
    return zones


def _sorted_factor(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """An unordered factor of the values, in rising order."""
    if pa.types.is_null(column.type):
        return column
    if pa.types.is_dictionary(column.type):
        column = decoded(column)
    levels = pc.unique(column).drop_null()
    return as_factor(column, levels.take(pc.sort_indices(levels)))


def _intervals(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Unpack Parquet's INTERVAL: months, days and milliseconds, in four bytes each."""
    intervals: list[tuple[int, int, int] | None] = []
    for packed in column.to_pylist():
        if packed is None:
            intervals.append(None)
        else:
            months, days, milliseconds = struct.unpack("<III", packed)
            intervals.append((months, days, milliseconds * 10**6))
    return pa.chunked_array([pa.array(intervals, pa.month_day_nano_interval())])


def _arrow_reader(path: str, factors: Sequence[str] = ()) -> pq.ParquetFile:
    # In the default unit of nanoseconds, an INT96 date such as 9999-12-31 wraps round.
    return pq.ParquetFile(
        path,
        pre_buffer=False,
        read_dictionary=list(factors),
        coerce_int96_timestamp_unit="us",
    )


@contextmanager
def _reading(path: str) -> Iterator[None]:
    """Turn the reader's errors into one that names the file."""
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        if TEXT_FORMATS.intersection(Path(path.lower()).suffixes):
            cure = "Read the file first, with pd.read_csv."
        elif isinstance(error, pa.ArrowNotImplementedError):
            cure = "If polars wrote it, install polars."
        else:
            cure = (
                "Read any other format into a frame first, as with pd.read_csv, "
                "and keep other files out of the folder."
            )
        raise DataError(
            f"{path} cannot be read as Parquet. {cure} The reader said: {error}"
        ) from None
