"""A summary for a terminal."""

from __future__ import annotations

import re
import unicodedata

from .sheet import Panel, Sheet

WIDTH = 80
GAP = "  "


def width(text: str) -> int:
    """The columns that text takes in a terminal, where an accent has none and an ideograph two."""
    return sum(
        0
        if unicodedata.combining(letter)
        else 2
        if unicodedata.east_asian_width(letter) in "WF"
        else 1
        for letter in text
    )


def wrap(text: str, indent: str = GAP) -> list[str]:
    """Lines that fit, broken after a space where possible. No character is lost."""
    lines, line, used = [], "", 0
    for word in re.findall(r"[^ ]+ ?| ", text):
        for piece in [word] if width(indent + word) <= WIDTH else word:
            size = width(piece)
            if used + size > WIDTH:
                lines.append(line)
                line, used = indent, len(indent)
            line, used = line + piece, used + size
    return [*lines, line]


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
    """The panels with their columns in line. A name with no room beside its numbers goes above them."""
    rows = [_padded(row) for panel in panels for row in (panel.headings, *panel.cells)]
    sizes = [max(map(len, column)) for column in zip(*rows, strict=True)]
    names = [name for panel in panels for name in (panel.title, *panel.names)]
    room = WIDTH - sum(sizes) - len(GAP) * len(sizes)
    first = max((size for size in map(width, names) if size <= room), default=0)

    def lines(name: str, row: list[str]) -> list[str]:
        numbers = "".join(
            GAP + cell.rjust(size) for cell, size in zip(_padded(row), sizes, strict=True)
        )
        if width(name) > first:
            return [*wrap(name), " " * first + numbers]
        return [name + " " * (first - width(name)) + numbers]

    rule = "-" * (first + WIDTH - room)
    return [
        [
            *lines(panel.title, panel.headings),
            rule,
            *(
                line
                for name, row in zip(panel.names, panel.cells, strict=True)
                for line in lines(name, row)
            ),
        ]
        for panel in panels
    ]


def _padded(row: list[str]) -> list[str]:
    return [""] * (4 - len(row)) + row
