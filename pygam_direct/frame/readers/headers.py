"""Faults in the names of columns: a slip, or a file that was read with the wrong options."""

import re
import unicodedata
from typing import Any

import pandas as pd

from ...errors import listing, suggestion, warn
from ...formula.expression import quoted
from ...formula.faults import brief

_SEPARATORS = {";": '";"', "\t": r'"\t"', "|": '"|"', ",": '","'}
_TITLE_ROWS = 20
"""How far down a misplaced header is looked for."""


def unknown_columns(absent: list[str], known: list[str], data: Any = None) -> str:
    """The message for names that the table lacks."""
    name = absent[0]
    message = f"The data have no column {brief(name)!r}"
    message += f", nor {listing(map(brief, absent[1:]))}." if absent[1:] else "."
    cause = _separator(name, known) or _misplaced(name, data) or _nearest(name, known)
    return (
        message
        + cause
        + (f" The columns are {listing(map(brief, known))}." if known else "")
    )


def warn_of_shift(data: Any) -> None:
    """When rows end in a separator and the header does not, pandas moves every name one column along."""
    if (
        not isinstance(data, pd.DataFrame)
        or isinstance(data.index, pd.RangeIndex)
        or data.empty
    ):
        return
    index = data.index
    # Whole numbers and distinct names are what a sound index usually holds.
    if index.names != [None] or index.dtype.kind not in "fO":
        return
    last = data.iloc[:, -1]
    if (
        last.dtype.kind == "f"
        and last.isna().all()
        and (index.dtype.kind == "f" or not index.is_unique)
    ):
        warn(
            f"The last column, {last.name!r}, is empty, and the index looks like data. If the file's "
            "rows end in a separator, every column has its neighbour's name: read it with index_col=False."
        )


def _fields(line: str, separator: str) -> list[str]:
    return [field.strip(" \"'\ufeff") for field in line.split(separator)]


def _separator(name: str, known: list[str]) -> str:
    if any("\x00" in column or column.startswith(("ÿþ", "þÿ")) for column in known):
        return ' The file seems to be UTF-16: read it with encoding="utf-16".'
    if known and known[0].lower().startswith("sep="):
        return " The file's first line names its separator: read it with skiprows=1, and that separator as sep=."
    for separator, spelt in _SEPARATORS.items():
        alone = len(known) == 1 and separator in known[0] and separator in ";\t"
        if alone or any(
            separator in column and name in _fields(column, separator) for column in known
        ):
            decimal = (
                ' (and decimal="," if it has decimal commas)' if separator == ";" else ""
            )
            return f" The file seems to use another separator: read it with sep={spelt}{decimal}."
    if len(known) == 1 and name in known[0].split() and len(known[0].split()) > 2:
        return r' If the file uses spaces as its separator, read it with sep=r"\s+".'
    return ""


def _misplaced(name: str, data: Any) -> str:
    if isinstance(data, dict):
        sheets = [
            key
            for key, part in data.items()
            if isinstance(part, pd.DataFrame) and name in part
        ]
        return (
            f" It is in the table {sheets[0]!r}: pass data[{sheets[0]!r}]."
            if sheets
            else ""
        )
    if not isinstance(data, pd.DataFrame):
        return ""
    if isinstance(data.columns, pd.MultiIndex):
        return " The columns have several levels of names: keep one, with droplevel(..., axis=1)."
    top = data.iloc[:_TITLE_ROWS, :1000]
    for label, *cells in top.itertuples(name=None):
        cells += label if isinstance(label, tuple) else [label]
        for cell in (cell for cell in cells if isinstance(cell, str)):
            if any(name in _fields(cell, separator) for separator in _SEPARATORS):
                return (
                    " That name is in one of the first rows, so the file may have a title above its header: "
                    "read it with skiprows= or header=."
                )
    if isinstance(data.columns, pd.RangeIndex):
        return " The columns have only numbers for names: set data.columns."
    return ""


def _nearest(name: str, known: list[str]) -> str:
    for column in known:
        if (
            column != name
            and column.replace("\ufeff", "").replace("ï»¿", "").strip(' "\t\xa0') == name
        ):
            cure = (
                'Read the file with encoding="utf-8-sig"'
                if "\ufeff" in column or "ï»¿" in column
                else ""
            )
            return f" Did you mean {column!r}? {cure or 'Trim the names with data.rename(columns=str.strip)'}."
    for column in known:
        if unicodedata.normalize("NFC", column) == unicodedata.normalize("NFC", name):
            cure = 'data.columns = data.columns.str.normalize("NFC")'
            return (
                f" Its accents are stored in two ways. Retype the formula, and set {cure}."
            )
    alike = [column for column in known if _letters(column) == _letters(name)]
    alike += [
        column
        for column in known
        if column.startswith(name) and not column[len(name)].isalnum()
    ]
    for column in alike:
        spelling = (
            f" In a formula, write it {quoted(column)}." if quoted(column) != column else ""
        )
        return f" Did you mean {column!r}?{spelling}"
    if re.search(r"[/*^(]", name):
        return (
            suggestion(name, known, 0.8)
            or " An expression is no name: make it a column first."
        )
    return suggestion(name, known)


def _letters(name: str) -> str:
    """What is left of a name when R or a spreadsheet has changed its case and punctuation."""
    return "".join(filter(str.isalnum, name)).casefold()
