"""What a Parquet file says of itself, beyond the schema that Arrow reads from it.

This module needs pyarrow, so it is imported on first use.
"""

from __future__ import annotations

import base64
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import DataError
from .arrow_tables import pandas_columns, was_categorical
from .files import TEXT_FORMATS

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
    int96_units: dict[str, str | None] = field(default_factory=dict)
    """The columns that Arrow wrote as INT96, and the unit that each had, if recorded."""
    needs_polars: bool = False

    @classmethod
    def read(cls, path: str) -> Footer:
        """Read it, and no rows."""
        with reading(path):
            try:
                reader = arrow_reader(path)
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
                written = _written_timestamps(reader.metadata)
                return cls(
                    rows=reader.metadata.num_rows,
                    schema=schema,
                    factors=_intact_factors(reader.metadata, schema),
                    intervals=intervals,
                    zones=_zones(written, schema),
                    int96_units=_int96_units(written, reader.metadata),
                )

    @classmethod
    def _by_polars(cls, path: str) -> Footer:
        from .polars_parquet import polars_footer

        rows, schema = polars_footer(path)
        return cls(rows, schema, needs_polars=True)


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


def _written_timestamps(metadata: pq.FileMetaData) -> dict[str, pa.TimestampType]:
    """The types in Arrow's record of the table. INT96 itself has no unit and no zone."""
    encoded = (metadata.metadata or {}).get(b"ARROW:schema")
    if not encoded:
        return {}
    written = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(encoded)))
    return {
        column.name: column.type for column in written if pa.types.is_timestamp(column.type)
    }


def _zones(written: dict[str, pa.TimestampType], schema: pa.Schema) -> dict[str, str]:
    # Arrow's record is the newer, if the table was changed after it left pandas.
    if written:
        return {name: kind.tz for name, kind in written.items() if kind.tz}
    zones = {}
    for name, described in pandas_columns(schema).items():
        if zone := (described.get("metadata") or {}).get("timezone"):
            zones[name] = zone
    return zones


def _int96_units(
    written: dict[str, pa.TimestampType], metadata: pq.FileMetaData
) -> dict[str, str | None]:
    if not (metadata.created_by or "").startswith("parquet-cpp"):
        return {}
    names = [column.path for column in metadata.schema if column.physical_type == "INT96"]
    return {name: written[name].unit if name in written else None for name in names}


def arrow_reader(
    path: str, factors: Sequence[str] = (), int96_unit: str = "us"
) -> pq.ParquetFile:
    """Open a file. In Arrow's default of nanoseconds, INT96's 9999-12-31 wraps round."""
    return pq.ParquetFile(
        path,
        pre_buffer=False,
        read_dictionary=list(factors),
        coerce_int96_timestamp_unit=int96_unit,
    )


@contextmanager
def reading(path: str) -> Iterator[None]:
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
