"""Tables that must be run to be read: lazy frames, queries and Arrow streams."""

from __future__ import annotations

import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ...errors import DataError, GAMError
from .convert import library_of

if TYPE_CHECKING:
    import pyarrow as pa

_FIRST_READ: dict[int, pa.Table | None] = {}
"""The rows that each living stream first gave, by its ``id``, or ``None`` once it has shown
that it can be read again. A prediction opens its table more than once."""
_PINNED: list[object] = []
"""The latest stream that takes no weak reference, kept alive so that its ``id`` holds."""


def require_pyarrow(what: str) -> None:
    """Say how to install pyarrow, if it is absent."""
    try:
        import pyarrow  # noqa: F401
    except ImportError:
        raise GAMError(
            f'Reading {what} needs pyarrow. Run: pip install "pygam_direct[parquet]"'
        ) from None


def query_columns(data: Any) -> list[str] | None:
    """The columns of a table that can be run for some of them, or else ``None``."""
    library = library_of(data)
    with _running(data):
        if library == "polars" and hasattr(data, "collect"):
            return list(data.collect_schema().names())
        if library == "duckdb" and hasattr(data, "project"):
            return list(data.columns)
        if library == "pyarrow" and hasattr(data, "scanner"):
            return list(data.schema.names)
    return None


def run_query(query: Any, names: Sequence[str]) -> Any:
    """The named columns of a query, as a polars frame or an Arrow table."""
    if library_of(query) == "polars":
        import polars as pl

        with _running(query):
            # By position, because polars takes some names for patterns.
            known = query.collect_schema().names()
            return query.select(pl.nth([known.index(name) for name in names])).collect()
    require_pyarrow("a query")
    import pyarrow as pa

    from .arrow_tables import index_fields

    with _running(query):
        if library_of(query) == "duckdb":
            quoted = ('"' + name.replace('"', '""') + '"' for name in names)
            return pa.table(query.project(", ".join(quoted)))
        return query.to_table(columns=list({*names, *index_fields(query.schema)}))


def read_stream(stream: Any) -> pa.Table:
    """All the rows of an Arrow stream. A spent one gives those that it gave before."""
    require_pyarrow("an Arrow stream")
    import pyarrow as pa

    from . import arrow_tables  # noqa: F401  (it registers pandas' extension types)

    earlier = _FIRST_READ.get(id(stream))
    try:
        with _running(stream):
            table = pa.RecordBatchReader.from_stream(stream).read_all()
    except DataError:
        if earlier is None:
            raise
        return earlier
    if id(stream) not in _FIRST_READ:
        _forget_with(stream)
        _FIRST_READ[id(stream)] = table
    elif earlier is not None and not len(table):
        return earlier
    else:
        _FIRST_READ[id(stream)] = None
    return table


def _forget_with(stream: object) -> None:
    """Drop the record of a stream before another object can take its ``id``."""
    try:
        weakref.finalize(stream, _FIRST_READ.pop, id(stream), None)
    except TypeError:
        while _PINNED:
            _FIRST_READ.pop(id(_PINNED.pop()), None)
        _PINNED.append(stream)


@contextmanager
def _running(data: object) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # each engine has errors of its own
        raise DataError(
            f"The data, a {type(data).__name__}, could not be read as a table. "
            f"Correct the query, or pass a frame. Its library said: {error}"
        ) from error
