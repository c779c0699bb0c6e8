"""The files that a path, a pattern or a list names, and the columns that folders name.

This module needs pyarrow, so it is imported on first use.
"""

from __future__ import annotations

import glob
import os
import re
from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc

from ...errors import DataError
from .tables import Paths

TEXT_FORMATS = {".csv", ".tsv", ".txt"}

_NULL_KEY = "__HIVE_DEFAULT_PARTITION__"
_NULL_SPELLINGS = (None, "", "NULL", "null", "None", "NaT", "<NA>")
"""Of writers that do not follow Hive. Among text, these are values like any other."""
# No writer pads a number with zeros, so a code such as 007 was text. So was 1e3, since
# an exponent is written with a sign, or after a decimal point.
_WHOLE = r"-?(0|[1-9][0-9]*)"
_INTEGER = re.compile(_WHOLE)
_NUMBER = re.compile(
    rf"{_WHOLE}(e[-+][0-9]+|\.[0-9]+(e[-+]?[0-9]+)?)?|-?(inf|infinity|nan)", re.IGNORECASE
)
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([ T][0-9:.]+(Z|[-+][0-9:]+)?)?")
_OFFSET = re.compile(r":[0-9.]+[-+Z]")
_DURATION = re.compile(r"-?[0-9]+ days?( [-+]?[0-9:.]+)?|-?[0-9]{2,}:[0-9]{2}:[0-9.]+")


def list_files(paths: Paths) -> list[str]:
    """The files, in the order given, and within a folder or pattern in natural order."""
    if isinstance(paths, str | os.PathLike):
        paths = [paths]
    files = []
    for given in paths:
        if "://" in os.fsdecode(given):
            raise DataError(
                f"{given} is not a local path. Download it, or open it with "
                "dask.dataframe.read_parquet or pd.read_parquet."
            )
        path = os.path.abspath(os.path.expanduser(os.fsdecode(given)))
        matches = [path] if os.path.exists(path) else _matches(path)
        if not matches:
            message = f"There is no file or folder {path}."
            if TEXT_FORMATS.intersection(Path(path.lower()).suffixes):
                message += " Nor is it Parquet. Read the file first, with pd.read_csv."
            raise DataError(message)
        inside = {file for match in matches for file in _files_in(match)}
        if not inside:
            raise DataError(f"The folder {path} has no Parquet files.")
        files += sorted(inside, key=_natural_order)
    return files


def _is_data(name: str) -> bool:
    """Writers keep their records in files and folders such as ``_SUCCESS`` and ``.crc``."""
    if name.startswith("_"):
        return "=" in name  # a partition, whose column may have any name
    return not name.startswith(".")


def _matches(pattern: str) -> list[str]:
    """What a pattern matches, less the writers' records that only a wildcard reached."""
    named = set(Path(pattern).parts)
    return [
        match
        for match in glob.glob(pattern, recursive=True)
        if all(part in named or _is_data(part) for part in Path(match).parts)
    ]


def _files_in(path: str) -> list[str]:
    if not os.path.isdir(path):
        return [path]
    entries = (os.path.join(path, name) for name in os.listdir(path) if _is_data(name))
    return [file for entry in entries for file in _files_in(entry)]


def _natural_order(path: str) -> tuple[list[int | str], str]:
    """So that ``part.2`` comes before ``part.10``."""
    pieces: list[Any] = re.split(r"([0-9]+)", path)
    pieces[1::2] = map(int, pieces[1::2])
    return pieces, path


def partition_keys(path: str) -> dict[str, str | None]:
    """The text of each column that a file's folders name, as in ``year=2020/``."""
    keys: dict[str, str | None] = {}
    for folder in Path(path).parts[:-1]:
        name, equals, text = folder.partition("=")
        if equals:
            keys[unquote(name)] = None if text == _NULL_KEY else unquote(text)
    return keys


def typed_keys(texts: list[str | None], described: dict[str, Any] | None) -> pa.Array:
    """A partition column's value for each file, in the type that it was written from.

    ``described`` is what pandas recorded of the column. Without it, the type is the first
    that all the values spell: integer, number, boolean, date, duration, or else text.
    """
    described = described or {}
    numpy_type = str(described.get("numpy_type"))
    was_text = described.get("pandas_type") in ("unicode", "bytes")
    if was_text or numpy_type.startswith(("str", "large_string")):
        return pa.array(texts, pa.string())
    values = [None if text in _NULL_SPELLINGS else text for text in texts]
    present = {text for text in values if text is not None}
    column = pa.array(values, pa.string())

    def all_match(form: re.Pattern[str]) -> bool:
        return bool(present) and all(map(form.fullmatch, present))

    try:
        if all_match(_NUMBER) and numpy_type.lower() in ("float32", "float[pyarrow]"):
            return column.cast(pa.float32())
        if all_match(_INTEGER):
            return _integer_keys(values, numpy_type)
        if all_match(_NUMBER):
            return column.cast(pa.float64())
        if present and {text.lower() for text in present} <= {"true", "false"}:
            return column.cast(pa.bool_())
        if all_match(_DATE):
            return _date_keys(values, (described.get("metadata") or {}).get("timezone"))
        if all_match(_DURATION):
            return pa.array([_duration(text) for text in values], pa.duration("us"))
    except (ValueError, OverflowError):
        pass  # such as a 13th month, so it is text after all
    return pa.array(texts, pa.string())


def _integer_keys(values: list[str | None], numpy_type: str) -> pa.Array:
    integers = [None if text is None else int(text) for text in values]
    if unit := re.match(r"(?:timedelta64|duration)\[(\w+)\]", numpy_type):
        return pa.array(integers, pa.duration(unit[1]))
    if max(abs(integer or 0) for integer in integers) >= 2**63:
        return pa.array(integers, pa.decimal128(38))
    return pa.array(integers, pa.int64())


def _duration(text: str | None) -> timedelta | None:
    """Days, a clock time, or both, each with its own sign: ``-1 days +19:00:00``."""
    if text is None:
        return None
    words = text.split()
    duration = timedelta(days=int(words[0]) if "day" in text else 0)
    if ":" in words[-1]:
        hours, minutes, seconds = map(float, words[-1].lstrip("+-").split(":"))
        clock = timedelta(hours=hours, minutes=minutes, seconds=seconds)
        duration += -clock if words[-1].startswith("-") else clock
    return duration


def _date_keys(values: list[str | None], zone: str | None) -> pa.Array:
    column = pa.array(values, pa.string())
    if any(text and _OFFSET.search(text) for text in values):
        kind = pa.timestamp("us", zone or "UTC")
    else:
        kind = pa.timestamp("us")
    # Digits past the microsecond would confine the dates to about 1677 to 2262.
    return pc.replace_substring_regex(column, r"(\.[0-9]{6})[0-9]+", r"\1").cast(kind)
