"""A table of any number of columns, as LaTeX, Markdown and HTML."""

from __future__ import annotations

from dataclasses import dataclass

from .latex import latex_heading, latex_number
from .latex_letters import escape
from .markup import NAME, NUMBER, RULE, TABLE, fragment, html_text, markdown_text, paragraph


@dataclass(frozen=True)
class Grid:
    """Cells of text and of formatted numbers. None of it is escaped yet."""

    headings: list[str]
    is_text: list[bool]
    """For each column. The others hold numbers."""
    sections: list[list[list[str]]]
    """Runs of rows, which a rule separates."""
    notes: tuple[str, ...] = ()

    def as_latex(self, caption: str | None, label: str | None) -> str:
        """A ``table`` environment, which needs the booktabs package."""

        def cell(text: str, is_text: bool) -> str:
            return escape(text) if is_text else latex_number(text).replace(" (", "\\ (")

        def row(cells: list[str]) -> str:
            # The empty group keeps a leading [ or * from the line break before it.
            return "{}" + " & ".join(cells) + " \\\\"

        alignment = "".join("l" if is_text else "r" for is_text in self.is_text)
        lines = ["\\begin{table}[htbp]", "\\centering", *latex_heading(caption, label)]
        lines += [f"\\begin{{tabular}}{{{alignment}}}", "\\toprule"]
        lines.append(row([escape(heading) for heading in self.headings]))
        for section in self.sections:
            lines.append("\\midrule")
            lines += [row(list(map(cell, cells, self.is_text))) for cells in section]
        lines += ["\\bottomrule", "\\end{tabular}"]
        if self.notes:
            lines.append("\\par\\smallskip")
            lines.append("\\begin{minipage}{0.95\\linewidth}\\footnotesize\\raggedright")
            lines += [escape(note, breakable=True) + "\\par" for note in self.notes]
            lines.append("\\end{minipage}")
        return "\n".join([*lines, "\\end{table}"]) + "\n"

    def as_markdown(self) -> str:
        """A pipe table."""
        rows = [self.headings, *(cells for section in self.sections for cells in section)]
        columns = []
        for is_text, cells in zip(self.is_text, zip(*rows, strict=True), strict=True):
            heading, *body = map(markdown_text, cells)
            width = max(3, len(heading), *map(len, body))
            justify = str.ljust if is_text else str.rjust
            column = [justify(text, width) for text in (heading, *body)]
            column.insert(1, justify(":", width, "-"))
            columns.append(column)
        lines = [f"| {' | '.join(cells)} |" for cells in zip(*columns, strict=True)]
        return "\n\n".join(["\n".join(lines), *map(markdown_text, self.notes)]) + "\n"

    def as_html(self) -> str:
        """A fragment of ASCII, which takes the colours of its page."""
        styles = [NAME if is_text else NUMBER for is_text in self.is_text]

        def row(cells: list[str], tag: str, attributes: str = "") -> str:
            own = (
                f'<{tag}{attributes} style="{style}">{html_text(text)}</{tag}>'
                for text, style in zip(cells, styles, strict=True)
            )
            return f"<tr>{''.join(own)}</tr>"

        ruled = f'style="border-top:{RULE}"'
        lines = [f'<table style="{TABLE}">', f"<thead {ruled}>"]
        lines += [row(self.headings, "th", ' scope="col"'), "</thead>"]
        for section in self.sections:
            lines += [
                f"<tbody {ruled}>",
                *(row(cells, "td") for cells in section),
                "</tbody>",
            ]
        lines.append("</table>")
        return fragment([*lines, *(paragraph(html_text(note)) for note in self.notes)])
