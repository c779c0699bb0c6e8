"""Parquet files as one data set, read whole or a batch at a time.

This module needs pyarrow, so it is imported on first use.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import TypeVar

import pandas as pd
import pyarrow as pa

from ...errors import DataError
from .arrow_tables import index_fields, pandas_columns
from .chunks import Chunks
from .files import list_files, typed_keys
from .headers import unknown_columns
from .parquet_file import ParquetFile
from .tables import Paths, Table, present_names, require_unique

T = TypeVar("T")

BATCH_ROWS = 250_000
"""Enough to hide the overhead of a batch, at 2 MB for each column of doubles."""


def open_files(paths: Paths) -> list[ParquetFile]:
    """Read the footer of each file."""
    return [ParquetFile.open(path) for path in list_files(paths)]


def all_names(files: Sequence[ParquetFile]) -> list[str]:
    """The columns that any of the files has."""
    return list(dict.fromkeys(name for file in files for name in file.names))


@dataclass(frozen=True)
class ParquetSource:
    """Some columns of one or more Parquet files."""

    files: tuple[ParquetFile, ...]
    """Those that have rows."""
    columns: tuple[str, ...]
    batch_rows: int = BATCH_ROWS

    @classmethod
    def of(
        cls,
        files: Sequence[ParquetFile],
        names: Iterable[str],
        optional: Collection[str] = (),
    ) -> ParquetSource:
        """Find the named columns, and those of ``optional`` that exist. No row is read."""
        columns = present_names(names, optional, all_names(files))
        files = [file for file in files if file.footer.rows]
        for file in files:
            if absent := [name for name in columns if name not in file.names]:
                raise DataError(f"In {file.path}: {unknown_columns(absent, file.names)}")
            require_unique(columns, file.names)
        return cls(tuple(_in_one_zone(_with_keys(files, columns))), tuple(columns))

    def table(self) -> Table:
        """All the rows."""
        batches = list(self.tables())
        columns = {
            name: Chunks([batch.columns[name] for batch in batches])
            for name in self.columns
        }
        index = _joined_index(batches) if batches else pd.RangeIndex(0)
        return Table(columns, index, index)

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
            index = _joined_index(batches) if indexed else pd.RangeIndex(start, stop)
            start = stop
            yield Table(columns, index, index)

    def summarise(self, part: Callable[[Table, int], T], merge: Callable[[T, T], T]) -> T:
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
        informative = False
        for file in self.files:
            labels = file.index_range
            if index_fields(file.footer.schema):
                informative = True
            elif labels is None:
                return False
            elif (labels.start, labels.step, labels.name) != (0, 1, None):
                informative = True
        return informative

    def _groups(self, indexed: bool) -> Iterator[list[Table]]:
        """Small files and row groups are joined, so that a batch is worth its overhead."""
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


def _with_keys(files: Sequence[ParquetFile], columns: Sequence[str]) -> list[ParquetFile]:
    """The files, with a typed value for each column that their folders name."""
    keys: list[dict[str, pa.Scalar]] = [{} for _ in files]
    for name in columns:
        places = [place for place, file in enumerate(files) if name in file.key_texts]
        if places:
            texts = [files[place].key_texts[name] for place in places]
            described = pandas_columns(files[places[0]].footer.schema).get(name)
            for place, value in zip(places, typed_keys(texts, described), strict=True):
                keys[place][name] = value
    return [replace(file, keys=typed) for file, typed in zip(files, keys, strict=True)]


def _in_one_zone(files: Sequence[ParquetFile]) -> list[ParquetFile]:
    """Each column in its first time zone, so that one instant is one level of a factor."""
    first_zones: dict[str, str] = {}
    shifted = []
    for file in files:
        written = file.footer.zones
        zones = {name: first_zones.setdefault(name, written[name]) for name in written}
        shifted.append(replace(file, footer=replace(file.footer, zones=zones)))
    return shifted


def _joined_index(batches: Sequence[Table]) -> pd.Index:
    return batches[0].index.append([batch.index for batch in batches[1:]])


def _joinable(first: Table, second: Table) -> bool:
    """Whether two batches have the same types, and the same categories."""
    for name, left in first.columns.items():
        right = second.columns[name]
        if left.type != right.type:
            return False
        if not pa.types.is_dictionary(left.type):
            continue
        if not left.chunk(0).dictionary.equals(right.chunk(0).dictionary):
            return False
    return True
