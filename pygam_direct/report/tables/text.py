"""A summary for a terminal."""

from __future__ import annotations

import re
import unicodedata

from .sheet import Panel, Sheet, padded

WIDTH = 80
GAP = "  "


def width(text: str) -> int:
    """The columns that text takes in a terminal."""
    if text.isascii():
        return len(text)
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> int:
    """An accent has no width, and an ideograph takes two columns."""
    if unicodedata.combining(letter):
        return 0
    return 2 if unicodedata.east_asian_width(letter) in "WF" else 1


def wrap(text: str, indent: str = GAP) -> list[str]:
    """Lines that fit, broken after a space where possible. No character is lost."""
    lines = [""]
    for word in re.findall(r"[^ ]+ ?| ", text):
        # A word that is too long for any line is laid down a letter at a time.
        pieces = [word] if width(indent + word) <= WIDTH else list(word)
        for piece in pieces:
            if width(lines[-1] + piece) > WIDTH:
                lines.append(indent)
            lines[-1] += piece
    return lines


def as_text(sheet: Sheet) -> str:
    """The sheet within 80 columns."""
    heading = wrap(f"Formula: {sheet.formula}", " " * len("Formula: "))
    blocks = [
        wrap(f"WARNING: {sheet.alert}") if sheet.alert else [],
        heading + _flow([f"{name}: {value}" for name, value in sheet.setting]),
        *text_tables(sheet.panels),
        _flow([f"{name} = {value}" for name, value in sheet.measures]),
        [line for note in sheet.notes for line in wrap(note)],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _flow(items: list[str]) -> list[str]:
    """As many items on a line as fit."""
    lines: list[str] = []
    for item in items:
        if lines and width(joined := f"{lines[-1]}   {item}") <= WIDTH:
            lines[-1] = joined
        else:
            lines += wrap(item)
    return lines


def text_tables(panels: list[Panel]) -> list[list[str]]:
    """The panels with their columns in line. A name too long goes above its numbers."""
    rows = [padded(row) for panel in panels for row in (panel.headings, *panel.cells)]
    sizes = [max(map(len, column)) for column in zip(*rows, strict=True)]
    numbers_width = sum(sizes) + len(GAP) * len(sizes)
    names = [name for panel in panels for name in (panel.title, *panel.names)]
    fitting = [size for size in map(width, names) if size + numbers_width <= WIDTH]
    name_width = max(fitting, default=0)

    def lines_of(name: str, row: list[str]) -> list[str]:
        cells = zip(padded(row), sizes, strict=True)
        numbers = "".join(GAP + cell.rjust(size) for cell, size in cells)
        if width(name) > name_width:
            return [*wrap(name), " " * name_width + numbers]
        return [(name + " " * (name_width - width(name)) + numbers).rstrip()]

    tables = []
    for panel in panels:
        lines = lines_of(panel.title, panel.headings)
        lines.append("-" * (name_width + numbers_width))
        for name, row in zip(panel.names, panel.cells, strict=True):
            lines += lines_of(name, row)
        tables.append(lines)
    return tables
