"""A summary as HTML and as Markdown."""

from __future__ import annotations

import html
import re

from .sheet import NUMBER_COLUMNS, Panel, Sheet

# No colour is set, so that the page's own theme shows through, light or dark.
RULE = "1px solid currentColor"
_CELL = "padding:0.2em 0.7em;background:none;"
NAME = f"{_CELL}text-align:left;overflow-wrap:anywhere;white-space:pre-wrap;"
NUMBER = f"{_CELL}text-align:right;white-space:nowrap;"
TABLE = (
    f"border-collapse:collapse;border-bottom:{RULE};color:inherit;"
    "font-variant-numeric:tabular-nums;"
)
_PARAGRAPH = "margin:0.5em 0;overflow-wrap:anywhere;"


def as_html(sheet: Sheet) -> str:
    """A fragment of ASCII, so that it reads the same in a page of any encoding."""
    setting = "; ".join(f"{name}: {html_text(value)}" for name, value in sheet.setting)
    measures = "; ".join(
        f'<span style="white-space:nowrap">{html_text(name)} = {html_text(value)}</span>'
        for name, value in sheet.measures
    )
    parts = []
    if sheet.alert:
        parts.append(paragraph(f"<strong>Warning: {html_text(sheet.alert)}</strong>"))
    parts.append(paragraph(f"<code>{html_text(sheet.formula)}</code><br/>{setting}"))
    parts.append(html_table(sheet.panels))
    parts.append(paragraph(measures))
    if sheet.notes:
        parts.append(paragraph("<br/>".join(map(html_text, sheet.notes))))
    return fragment(parts)


def fragment(parts: list[str]) -> str:
    """Pieces of HTML as one element."""
    # The two classes ask MathJax 2 and 3 to leave a name's dollar signs alone.
    return "\n".join(
        ['<div class="gam-summary tex2jax_ignore mathjax_ignore">', *parts, "</div>"]
    )


def html_text(text: str) -> str:
    """Text that a page shows as it stands."""
    # JupyterLab typesets what lies between two dollar signs in a run of text, in any class.
    safe = html.escape(text).replace("$", "<span>$</span>")
    return safe.encode("ascii", "xmlcharrefreplace").decode()


def paragraph(content: str) -> str:
    """A paragraph around some HTML."""
    return f'<p style="{_PARAGRAPH}">{content}</p>'


def html_table(panels: list[Panel]) -> str:
    """The panels as one table, so that their columns are in line."""
    return "\n".join([f'<table style="{TABLE}">', *map(_html_panel, panels), "</table>"])


def _html_panel(panel: Panel) -> str:
    unused = NUMBER_COLUMNS - len(panel.headings)
    span = f' colspan="{1 + unused}"' if unused > 0 else ""
    ruled = f"border-top:{RULE};border-bottom:{RULE};"
    head = f'<th scope="col"{span} style="{NAME}{ruled}">{panel.title}</th>' + "".join(
        f'<th scope="col" style="{NUMBER}{ruled}">{html_text(heading)}</th>'
        for heading in panel.headings
    )
    rows = [
        f'<th scope="row"{span} style="{NAME}font-weight:normal">{html_text(name)}</th>'
        + "".join(f'<td style="{NUMBER}">{html_text(cell)}</td>' for cell in cells)
        for name, cells in zip(panel.names, panel.cells, strict=True)
    ]
    return "\n".join(["<tbody>", *(f"<tr>{row}</tr>" for row in (head, *rows)), "</tbody>"])


def as_markdown(sheet: Sheet) -> str:
    """Pipe tables, as GitHub, Pandoc and MkDocs read them."""
    setting = "; ".join(f"{name}: {markdown_text(value)}" for name, value in sheet.setting)
    blocks = [
        f"**Warning: {markdown_text(sheet.alert)}**" if sheet.alert else "",
        f"Formula: {markdown_text(sheet.formula)}",
        setting,
        *(_markdown_panel(panel) for panel in sheet.panels),
        "; ".join(f"{name} = {value}" for name, value in sheet.measures),
        " ".join(map(markdown_text, sheet.notes)),
    ]
    return "\n\n".join(block for block in blocks if block) + "\n"


def markdown_text(text: str) -> str:
    """Text that shows as it stands."""
    # Every dialect knows a backslash before the first group, but not before the second.
    text = re.sub(r"[\\`*_\[\]|{}]", r"\\\g<0>", text)
    return re.sub(r"[&<>$^@]|(?<! )~|~(?! )", lambda found: f"&#{ord(found[0])};", text)


def _markdown_panel(panel: Panel) -> str:
    rows = [
        [panel.title, *panel.headings],
        *(
            [markdown_text(name), *cells]
            for name, cells in zip(panel.names, panel.cells, strict=True)
        ),
    ]
    name_width, *sizes = (max(3, *map(len, column)) for column in zip(*rows, strict=True))
    alignments = [":".ljust(name_width, "-"), *(":".rjust(size, "-") for size in sizes)]
    rows.insert(1, alignments)
    lines = []
    for name, *cells in rows:
        aligned = [name.ljust(name_width), *map(str.rjust, cells, sizes)]
        lines.append(f"| {' | '.join(aligned)} |")
    return "\n".join(lines)
