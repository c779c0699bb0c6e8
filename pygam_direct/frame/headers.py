"""Why a column was not found: a slip in its name, or a file that was read with the wrong options."""

from typing import Any

import pandas as pd

from ..errors import listing, suggestion
from ..formula.expression import quoted
from ..formula.faults import brief

_SEPARATORS = {";": '";"', "\t": r'"\t"', "|": '"|"', ",": '","'}
_TITLE_ROWS = 20
"""How far down a misplaced header is looked for."""


def unknown_columns(absent: list[str], known: list[str], data: Any = None) -> str:
    """The message for names that the table lacks."""
    name = absent[0]
    message = f"The data have no column {brief(name)!r}"
    message += f", nor {listing(map(brief, absent[1:]))}." if absent[1:] else "."
    cause = _separator(name, known) or _misplaced(name, data) or _nearest(name, known)
    return message + cause + (f" The columns are {listing(map(brief, known))}." if known else "")


def _fields(line: str, separator: str) -> list[str]:
    return [field.strip(" \"'\ufeff") for field in line.split(separator)]


def _separator(name: str, known: list[str]) -> str:
    if any("\x00" in column or column.startswith(("ÿþ", "þÿ")) for column in known):
        return ' The file seems to be UTF-16: read it with encoding="utf-16".'
    if known and known[0].lower().startswith("sep="):
        return (
            " The file's first line names its separator: read it with skiprows=1, and that separator as sep=."
        )
    for separator, spelt in _SEPARATORS.items():
        alone = len(known) == 1 and separator in known[0] and separator in ";\t"
        if alone or any(separator in column and name in _fields(column, separator) for column in known):
            decimal = ' (and decimal="," if it has decimal commas)' if separator == ";" else ""
            return f" The file seems to use another separator: read it with sep={spelt}{decimal}."
    if len(known) == 1 and name in known[0].split() and len(known[0].split()) > 2:
        return r' If the file uses spaces as its separator, read it with sep=r"\s+".'
    return ""


def _misplaced(name: str, data: Any) -> str:
    if not isinstance(data, pd.DataFrame):
        return ""
    if name in data.index.names:
        return " It is the index: call reset_index() to make it a column."
    top = data.iloc[:_TITLE_ROWS, :1000]
    for label, *cells in top.itertuples(name=None):
        cells += label if isinstance(label, tuple) else [label]
        for cell in (cell for cell in cells if isinstance(cell, str)):
            if any(name in _fields(cell, separator) for separator in _SEPARATORS):
                return (
                    " That name is in one of the first rows, so the file may have a title above its header: "
                    "read it with skiprows= or header=."
                )
    return ""


def _nearest(name: str, known: list[str]) -> str:
    for column in known:
        if column != name and column.replace("\ufeff", "").replace("ï»¿", "").strip(' "\t\xa0') == name:
            cure = 'Read the file with encoding="utf-8-sig"' if "\ufeff" in column or "ï»¿" in column else ""
            return (
                f" Did you mean {column!r}? {cure or 'Trim the names with data.rename(columns=str.strip)'}."
            )
    for column in known:
        if column.startswith(name) and quoted(column) != column and not column[len(name)].isalnum():
            return f" Did you mean {column!r}? In a formula, write it {quoted(column)}."
    return suggestion(name, known)
