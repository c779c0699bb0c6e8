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
        self.start, self.end = place.start, place.end


def brief(text: str, most: int = 80) -> str:
    """Shorten the user's text for a message."""
    return text if len(text) <= most else text[: most - 3] + "..."


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def underline(text: str, start: int, end: int) -> str:
    """The line of ``text`` that holds a fault, above a line of carets."""
    first, last = text.rfind("\n", 0, start) + 1, (text + "\n").find("\n", start)
    end = min(end, last)
    before = (
        text[first:start]
        if start - first <= _CONTEXT
        else "..." + text[start - _CONTEXT : start]
    )
    before, fault = _printable(before), _printable(brief(text[start:end]))
    after = _printable(brief(text[end:last], _CONTEXT))
    return f"    {before}{fault}{after}\n    {' ' * _width(before)}{'^' * max(_width(fault), 1)}"
