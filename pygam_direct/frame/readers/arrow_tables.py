"""What pandas and polars record in an Arrow schema: levels, extension types and the index.

This module needs pyarrow, so it is imported on first use.
"""

from __future__ import annotations

from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .arrow_arrays import decoded

_ENUM_LEVELS = (b"_PL_ENUM_VALUES2", b"_PL_ENUM_VALUES")
_POLARS_CATEGORICAL = (b"_PL_CATEGORICAL2", b"_PL_CATEGORICAL")
_UNNAMED_DASK_INDEX = "__null_dask_index__"

# pandas registers its extension types when it first exports one. Until then, Arrow reads a
# period as a bare integer.
pa.array(pd.array([], dtype="period[D]"))


def pandas_columns(schema: pa.Schema) -> dict[str, dict[str, Any]]:
    """What pandas recorded of each column, by the name of its field."""
    described = (schema.pandas_metadata or {}).get("columns", ())
    return {column.get("field_name", column["name"]): column for column in described}


def was_categorical(described: dict[str, Any] | None) -> bool:
    """Whether pandas recorded a column as categorical."""
    return described is not None and described["pandas_type"] == "categorical"


def was_ordered(described: dict[str, Any]) -> bool:
    """Whether pandas recorded a categorical as ordered."""
    return bool((described.get("metadata") or {}).get("ordered"))


def bare_categoricals(schema: pa.Schema) -> dict[str, bool]:
    """Categoricals that are plain numbers or dates again, and whether each was ordered.

    That is how Arrow reads them from Parquet.
    """
    described = pandas_columns(schema)
    factor_types = (pa.types.is_dictionary, pa.types.is_string, pa.types.is_large_string)
    return {
        field.name: was_ordered(described[field.name])
        for field in schema
        if was_categorical(described.get(field.name))
        and not any(is_type(field.type) for is_type in factor_types)
    }


def is_from_polars(field: pa.Field) -> bool:
    """Whether polars recorded a field as an Enum or a Categorical."""
    return any(key in (field.metadata or {}) for key in _ENUM_LEVELS + _POLARS_CATEGORICAL)


def arrow_column(table: pa.Table, name: str) -> pa.ChunkedArray:
    """A column, retyped so that its type alone says all that the schema's metadata do."""
    field = table.schema.field(name)
    column = table[name]
    metadata = field.metadata or {}
    if b"ARROW:extension:name" in metadata:
        # The table was read before its type was registered. Reading the schema finds it.
        known = pa.ipc.read_schema(pa.schema([field]).serialize()).field(0).type
        if isinstance(known, pa.BaseExtensionType):
            return known.wrap_array(column)
    if pa.types.is_time64(field.type):
        # fastparquet stores a duration as a time of day.
        numpy_type = pandas_columns(table.schema).get(name, {}).get("numpy_type")
        if str(numpy_type).startswith("timedelta"):
            return column.cast(pa.int64()).cast(pa.duration(field.type.unit))
    if not pa.types.is_dictionary(field.type):
        return column
    for key in _ENUM_LEVELS:
        if key in metadata:
            # A row group's own dictionary may lack levels, or have them in another order.
            return as_factor(decoded(column), _enum_levels(metadata[key]))
    if any(key in metadata for key in _POLARS_CATEGORICAL):
        return _with_indices(column, pa.int32(), ordered=False)
    described = pandas_columns(table.schema).get(name)
    if described and was_categorical(described):
        ordered = field.type.ordered or was_ordered(described)
        return _with_indices(column, pa.int64(), ordered)
    return column


def as_factor(column: pa.ChunkedArray, levels: pa.Array) -> pa.ChunkedArray:
    """Plain values as a dictionary that is read as a factor with the given levels."""
    indices = pc.index_in(column, value_set=levels).cast(pa.int64())
    chunks = [pa.DictionaryArray.from_arrays(chunk, levels) for chunk in indices.chunks]
    return pa.chunked_array(chunks, pa.dictionary(pa.int64(), levels.type))


def _with_indices(
    column: pa.ChunkedArray, index_type: pa.DataType, ordered: bool
) -> pa.ChunkedArray:
    """The width of the indices says whether their order counts: see ``arrow_arrays``."""
    chunks = [
        pa.DictionaryArray.from_arrays(
            chunk.indices.cast(index_type), chunk.dictionary, ordered=ordered
        )
        for chunk in column.chunks
    ]
    kind = pa.dictionary(index_type, column.type.value_type, ordered)
    return pa.chunked_array(chunks, kind)


def _enum_levels(encoded: bytes) -> pa.Array:
    """polars writes each level after its length in bytes, as in ``3;low4;high``."""
    levels = []
    position = 0
    while position < len(encoded):
        start = encoded.index(b";", position) + 1
        position = start + int(encoded[position : start - 1])
        levels.append(encoded[start:position].decode())
    return pa.array(levels, pa.large_string())


def index_fields(schema: pa.Schema) -> list[str]:
    """The fields that hold a pandas index. There are none if any has been dropped."""
    levels = (schema.pandas_metadata or {}).get("index_columns", [])
    if all(isinstance(level, str) and schema.names.count(level) == 1 for level in levels):
        return list(levels)
    return []


def stored_range(schema: pa.Schema, rows: int) -> pd.RangeIndex | None:
    """The range that pandas recorded for an index, if it still has the table's length."""
    for level in (schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(level, dict) and level["kind"] == "range":
            labels = range(level["start"], level["stop"], level["step"])
            if len(labels) == rows:
                return pd.RangeIndex(labels, name=level["name"])
    return None


def arrow_index(table: pa.Table) -> pd.Index:
    """The index that pandas stored with a table, or else the rows' positions."""
    if fields := index_fields(table.schema):
        levels = {name: arrow_column(table, name) for name in fields}
        index = pa.table(levels, metadata=table.schema.metadata).to_pandas().index
        if index.names == [_UNNAMED_DASK_INDEX]:
            return index.rename(None)
        return index
    stored = stored_range(table.schema, len(table))
    return pd.RangeIndex(len(table)) if stored is None else stored
