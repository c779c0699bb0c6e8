"""Errors that know their place in the formula, and the carets that show it."""

import unicodedata
from typing import Protocol

from ..errors import FormulaError

_CONTEXT = 60
"""Characters shown on each side of the fault in a long line."""


class Located(Protocol):
    """Anything with a place in the formula's text."""

    @property
    def start(self) -> int: ...

    @property
    def end(self) -> int: ...


class Fault(FormulaError):
    """A mistake at a known place. ``parse`` adds the underlined text."""

    def __init__(self, message: str, place: Located) -> None:
        super().__init__(message)
        self.start = place.start
        self.end = place.end


def brief(text: str, most: int = 80) -> str:
    """Shorten the user's text for a message."""
    return text if len(text) <= most else text[: most - 3] + "..."


def _printable(text: str) -> str:
    spaced = (" " if character.isspace() else character for character in text)
    return "".join(character if character.isprintable() else "?" for character in spaced)


def _width(text: str) -> int:
    """In a terminal, where a combining mark takes no cell and a wide character two."""
    letters = [character for character in text if not unicodedata.combining(character)]
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in letters)
    return len(letters) + wide


def underline(text: str, start: int, end: int) -> str:
    """The line of ``text`` that holds a fault, above a line of carets."""
    line_start = text.rfind("\n", 0, start) + 1
    line_end = (text + "\n").find("\n", start)
    end = min(end, line_end)
    before = text[line_start:start]
    if len(before) > _CONTEXT:
        before = "..." + before[-_CONTEXT:]
    before = _printable(before)
    fault = _printable(brief(text[start:end]))
    after = _printable(brief(text[end:line_end], _CONTEXT))
    carets = " " * _width(before) + "^" * max(_width(fault), 1)
    return f"    {before}{fault}{after}\n    {carets}"
