"""A summary as a LaTeX table that needs only the booktabs package."""

from __future__ import annotations

import re

from ...errors import GAMError
from .latex_letters import escape
from .sheet import Panel, Sheet, padded, visible

LINE = 34.5
"""In ems, as are the next: the line of a 10-point article."""
ROOM = 28.5
"""What the gaps between five columns leave of the line."""
LETTER = 0.55
DIGIT = 0.5
MINUS = 0.3
"""What a minus sign takes beyond a digit."""
POWER_OF_TEN = 1.3
"""What "× 10" takes beyond the "e" that it replaces."""


def latex_number(cell: str) -> str:
    """A formatted number, in math mode."""
    if not cell or cell.endswith(("NaN", "Inf")):
        return cell
    cell = re.sub(r"e([+-]\d+)", lambda found: f"\\times 10^{{{int(found[1])}}}", cell)
    return "$" + cell.replace("%", "\\%") + "$"


def _words(text: str) -> str:
    return escape(text).replace("\\ensuremath{\\chi}\\textsuperscript{2}", "$\\chi^2$")


def as_latex(sheet: Sheet, caption: str | None, label: str | None) -> str:
    """A ``table`` environment."""
    room = _room_for_names(sheet.panels)
    long = any(LETTER * len(name) > room for panel in sheet.panels for name in panel.names)
    first = f"p{{{room / LINE:.2f}\\linewidth}}" if long else "l"
    rows = [line for panel in sheet.panels for line in ("\\midrule", *_panel(panel, long))]
    setting = "; ".join(f"{name}: {escape(value)}" for name, value in sheet.setting)
    measures = "; ".join(
        f"{_words(name)}~=~{latex_number(value)}" for name, value in sheet.measures
    )
    formula = escape(sheet.formula, breakable=True).replace("\\textasciitilde{}", "$\\sim$")
    notes = " ".join(escape(note, breakable=True) for note in sheet.notes)
    lines = ["\\begin{table}[htbp]", "\\centering", *latex_heading(caption, label)]
    if sheet.alert:
        lines.append(f"\\textbf{{Warning: {escape(sheet.alert)}}}\\par\\smallskip")
    lines += [
        f"\\begin{{tabular}}{{{first}rrrr}}",
        "\\toprule",
        *rows[1:],
        "\\bottomrule",
        "\\end{tabular}\\par\\smallskip",
        "\\begin{minipage}{0.95\\linewidth}\\footnotesize\\raggedright",
        f"Formula: {formula}\\par",
        f"{setting}; {measures}. {notes}".rstrip(),
        "\\end{minipage}",
        "\\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _room_for_names(panels: list[Panel]) -> float:
    """The ems that the numbers leave. Longer names get a column that wraps."""
    rows = [padded(row) for panel in panels for row in (panel.headings, *panel.cells)]
    numbers = sum(max(map(_ems, column)) for column in zip(*rows, strict=True))
    return max(ROOM - numbers, LINE / 5)


def _ems(cell: str) -> float:
    ems = DIGIT * len(cell)
    if re.search(r"\de", cell):
        ems += POWER_OF_TEN
    if cell.startswith("-"):
        ems += MINUS
    return ems


def latex_heading(caption: object, label: object) -> list[str]:
    """The lines of any caption and label."""
    if not (caption is None or isinstance(caption, str)):
        raise GAMError(f"caption must be text, not {caption!r}.")
    if not (
        label is None
        or (isinstance(label, str) and re.fullmatch(r"[\w:./+ -]+", label, re.ASCII))
    ):
        raise GAMError(
            f"label must be of letters, digits and : . _ - alone, such as 'tab:gam', "
            f"not {label!r}."
        )
    if caption is None and label is None:
        return []
    # A label needs a caption, if only an empty one, or it would refer to the section.
    text = escape(visible(" ".join((caption or "").split())))
    lines = [f"\\caption{{{text}}}"]
    if label is not None:
        lines.append(f"\\label{{{label}}}")
    return [*lines, "\\smallskip"]


def _panel(panel: Panel, long: bool) -> list[str]:
    def row(name: str, cells: list[str]) -> str:
        if long:
            name = f"\\raggedright {name}"
        return " & ".join([name, *padded(cells)]) + " \\\\"

    return [
        row(panel.title, [_words(heading) for heading in panel.headings]),
        "\\midrule",
        *(
            row(escape(name, breakable=long), [latex_number(cell) for cell in cells])
            for name, cells in zip(panel.names, panel.cells, strict=True)
        ),
    ]
