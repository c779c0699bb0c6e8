"""Parquet files with polars' 128-bit integers, which only polars can open.

This module needs polars and pyarrow, so it is imported on first use.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import polars as pl
import pyarrow as pa

from .polars_series import is_wide_integer


def polars_footer(path: str) -> tuple[int, pa.Schema]:
    """The number of rows, and the schema of the batches."""
    with _scanned(path) as frame:
        rows = frame.select(pl.len()).collect().item()
        return rows, _to_arrow(frame.clear().collect()).schema


def polars_batches(
    path: str, names: Sequence[str], rows: int, batch_rows: int
) -> Iterator[tuple[pa.Table, int]]:
    """Each batch of the named columns, with its number of rows."""
    with _scanned(path) as frame:
        # By position, because polars takes some names for patterns.
        known = frame.collect_schema().names()
        chosen = frame.select(pl.nth([known.index(name) for name in names]))
        for start in range(0, rows, batch_rows):
            count = min(batch_rows, rows - start)
            yield _to_arrow(chosen.slice(start, count).collect()), count


def _to_arrow(frame: pl.DataFrame) -> pa.Table:
    """Wide integers become decimals, by way of text since polars' own are too narrow."""
    wide = [series.name for series in frame if is_wide_integer(series.dtype)]
    table = frame.with_columns(frame[name].cast(pl.String) for name in wide).to_arrow()
    for name in wide:
        decimals = table[name].cast(pa.decimal256(39))
        table = table.set_column(table.column_names.index(name), name, decimals)
    return table


@contextmanager
def _scanned(path: str) -> Iterator[pl.LazyFrame]:
    try:
        yield pl.scan_parquet(path, glob=False, hive_partitioning=False)
    except pl.exceptions.PolarsError as error:
        raise OSError(str(error)) from error
