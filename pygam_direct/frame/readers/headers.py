"""Faults in the names of columns: a slip, or a file read with the wrong options."""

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
_TITLE_COLUMNS = 1000
"""And how far across, so that a wide table's error is still quick."""
_CLOSE_MATCH = 0.8
"""The similarity from which an expression is taken for a misspelt name."""
# Each mark as it appears when the file is read in UTF-8 or Latin-1.
_BYTE_ORDER_MARK = re.compile("\ufeff|ï»¿")
_UTF16_MARKS = ("ÿþ", "þÿ")


def unknown_columns(absent: list[str], known: list[str], data: Any = None) -> str:
    """The message for names that the table lacks."""
    name = absent[0]
    message = f"The data have no column {brief(name)!r}"
    if absent[1:]:
        message += f", nor {listing(map(brief, absent[1:]))}"
    message += "."
    message += _separator(name, known) or _misplaced(name, data) or _nearest(name, known)
    if known:
        message += f" The columns are {listing(map(brief, known))}."
    return message


def warn_of_shift(data: Any) -> None:
    """If rows end in a separator and the header does not, pandas shifts each name."""
    if not isinstance(data, pd.DataFrame):
        return
    index = data.index
    if isinstance(index, pd.RangeIndex) or data.empty:
        return
    # Whole numbers and distinct names are what a sound index usually holds.
    if index.names != [None] or index.dtype.kind not in "fO":
        return
    last = data.iloc[:, -1]
    is_empty = last.dtype.kind == "f" and last.isna().all()
    if is_empty and (index.dtype.kind == "f" or not index.is_unique):
        warn(
            f"The last column, {last.name!r}, is empty, and the index looks like data. "
            "If the file's rows end in a separator, every column has its neighbour's name: "
            "read it with index_col=False."
        )


def _fields(line: str, separator: str) -> list[str]:
    return [field.strip(" \"'\ufeff") for field in line.split(separator)]


def _separator(name: str, known: list[str]) -> str:
    """Advice if the file was read with the wrong encoding or separator, or else nothing."""
    if any("\x00" in column or column.startswith(_UTF16_MARKS) for column in known):
        return ' The file seems to be UTF-16: read it with encoding="utf-16".'
    if known and known[0].lower().startswith("sep="):
        return (
            " The file's first line names its separator: "
            "read it with skiprows=1, and that separator as sep=."
        )
    for separator, spelt in _SEPARATORS.items():
        unsplit = [column for column in known if separator in column]
        is_whole_header = len(known) == 1 and bool(unsplit) and separator in ";\t"
        if is_whole_header or any(name in _fields(column, separator) for column in unsplit):
            option = f"sep={spelt}"
            if separator == ";":
                option += ' (and decimal="," if it has decimal commas)'
            return f" The file seems to use another separator: read it with {option}."
    if len(known) == 1 and name in known[0].split() and len(known[0].split()) > 2:
        return r' If the file uses spaces as its separator, read it with sep=r"\s+".'
    return ""


def _misplaced(name: str, data: Any) -> str:
    """Advice if the name is elsewhere in the data than in the header, or else nothing."""
    if isinstance(data, dict):
        for sheet, part in data.items():
            if isinstance(part, pd.DataFrame) and name in part:
                return f" It is in the table {sheet!r}: pass data[{sheet!r}]."
    if not isinstance(data, pd.DataFrame):
        return ""
    if isinstance(data.columns, pd.MultiIndex):
        return (
            " The columns have several levels of names: "
            "keep one, with droplevel(..., axis=1)."
        )
    if _is_in_first_rows(name, data):
        return (
            " That name is in one of the first rows, so the file may have a title above "
            "its header: read it with skiprows= or header=."
        )
    if isinstance(data.columns, pd.RangeIndex):
        return " The columns have only numbers for names: set data.columns."
    return ""


def _is_in_first_rows(name: str, data: pd.DataFrame) -> bool:
    top = data.iloc[:_TITLE_ROWS, :_TITLE_COLUMNS]
    for label, *cells in top.itertuples(name=None):
        # Under a short title, pandas takes the leading columns for an index.
        cells += label if isinstance(label, tuple) else [label]
        texts = [cell for cell in cells if isinstance(cell, str)]
        if any(name in _fields(text, mark) for text in texts for mark in _SEPARATORS):
            return True
    return False


def _nearest(name: str, known: list[str]) -> str:
    """The column that was probably meant, and why its name differs."""
    for column in known:
        unmarked = _BYTE_ORDER_MARK.sub("", column)
        if column != name and unmarked.strip(' "\t\xa0') == name:
            if unmarked != column:
                cure = 'Read the file with encoding="utf-8-sig"'
            else:
                cure = "Trim the names with data.rename(columns=str.strip)"
            return f" Did you mean {column!r}? {cure}."
    composed = unicodedata.normalize("NFC", name)
    if any(unicodedata.normalize("NFC", column) == composed for column in known):
        cure = 'data.columns = data.columns.str.normalize("NFC")'
        return f" Its accents are stored in two ways. Retype the formula, and set {cure}."
    alike = [column for column in known if _letters(column) == _letters(name)]
    alike += [column for column in known if _adds_a_note(column, name)]
    if alike:
        advice = f" Did you mean {alike[0]!r}?"
        if quoted(alike[0]) != alike[0]:
            advice += f" In a formula, write it {quoted(alike[0])}."
        return advice
    if re.search(r"[/*^(]", name):
        advice = suggestion(name, known, _CLOSE_MATCH)
        return advice or " An expression is no name: make it a column first."
    return suggestion(name, known)


def _adds_a_note(column: str, name: str) -> bool:
    """Whether a column is the name followed by something such as a unit: ``depth (m)``."""
    return column.startswith(name) and not column[len(name) :][:1].isalnum()


def _letters(name: str) -> str:
    """What R or a spreadsheet leaves alone when it changes case and punctuation."""
    return "".join(filter(str.isalnum, name)).casefold()
