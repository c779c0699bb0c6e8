"""One Parquet file, read a batch at a time with the types and index it was written from.

This module needs pyarrow, so it is imported on first use.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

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
from .files import partition_keys
from .int96 import mended
from .parquet_footer import Footer, arrow_reader, reading
from .tables import Table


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
        with reading(self.path):
            if self.footer.needs_polars:
                from .polars_parquet import polars_batches

                yield from polars_batches(self.path, fields, self.footer.rows, batch_rows)
                return
            for batch in self._mended_batches(fields, batch_rows):
                if len(batch):
                    table = pa.Table.from_batches([batch])
                    metadata = self.footer.schema.metadata
                    yield table.replace_schema_metadata(metadata), len(batch)

    def _mended_batches(self, fields: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        """Arrow's batches, with the true values of any INT96 timestamps that it wrote."""
        batches = self._arrow_batches(fields, rows, "us")
        units = self.footer.int96_units
        if units.keys().isdisjoint(fields):
            yield from batches
            return
        second_reading = self._arrow_batches(fields, rows, "ns")
        for batch, in_nanoseconds in zip(batches, second_reading, strict=True):
            columns = batch.columns
            for place, name in enumerate(batch.schema.names):
                if name in units:
                    columns[place] = mended(batch[name], in_nanoseconds[name], units[name])
            yield pa.RecordBatch.from_arrays(columns, schema=batch.schema)

    def _arrow_batches(
        self, fields: list[str], rows: int, int96_unit: str
    ) -> Iterator[pa.RecordBatch]:
        # Asking for a dictionary where there is one loses its index type and order.
        factors = [
            name
            for name in self.footer.factors.intersection(fields)
            if not pa.types.is_dictionary(self.footer.schema.field(name).type)
        ]
        with arrow_reader(self.path, factors, int96_unit) as reader:
            yield from reader.iter_batches(rows, columns=fields)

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
