"""A summary as a LaTeX table that needs only the booktabs package."""

from __future__ import annotations

import re
import unicodedata

from ...errors import GAMError
from .sheet import Panel, Sheet, visible

LINE, ROOM = 34.5, 28.5
"""In ems: the line of a 10-point article, and what the gaps between five columns leave of it."""

_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
        "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma sigma "  # noqa: SIM905
        "tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split(),
        strict=True,
    )
)
_MATHEMATICS = _GREEK | {
    **{"µ": "mu", "±": "pm", "×": "times", "÷": "div", "·": "cdot"},
    **{"≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "∞": "infty", "→": "rightarrow"},
}
_COMMANDS = {
    **{
        "\\": "textbackslash",
        "~": "textasciitilde",
        "^": "textasciicircum",
        "`": "textasciigrave",
    },
    **{"<": "textless", ">": "textgreater", "|": "textbar", "'": "textquotesingle"},
    **{
        "ß": "ss",
        "æ": "ae",
        "Æ": "AE",
        "œ": "oe",
        "Œ": "OE",
        "ø": "o",
        "Ø": "O",
        "ł": "l",
        "Ł": "L",
    },
    **{
        "ı": "i",
        "°": "textdegree",
        "€": "texteuro",
        "£": "pounds",
        "¥": "textyen",
        "‰": "textperthousand",
    },
    **{"–": "textendash", "—": "textemdash", "‘": "textquoteleft", "’": "textquoteright"},
    **{"“": "textquotedblleft", "”": "textquotedblright", "…": "dots", "§": "S"},
}
_LETTERS = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    # After a row's end, a bracket or a star would be read as its argument.
    **{letter: f"{{{letter}}}" for letter in "[]*"},
    **{letter: f"\\{name}{{}}" for letter, name in _COMMANDS.items()},
    **{letter: f"\\ensuremath{{\\{name}}}" for letter, name in _MATHEMATICS.items()},
    **{letter: f"\\textsuperscript{{{n}}}" for n, letter in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{letter: f"\\textsubscript{{{n}}}" for n, letter in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **dict(zip("οΑΒΕΖΗΙΚΜΝΟΡΤΧ\u00a0", "oABEZHIKMNOPTX~", strict=True)),
    **{
        '"': "\\texttt{\\char34}",
        "−": "\\ensuremath{-}",
        "⁻": "\\textsuperscript{\\ensuremath{-}}",
    },
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)


def escape(text: str, *, breakable: bool = False) -> str:
    """Text that LaTeX prints as it stands; if ``breakable``, a long word may be split between lines."""
    pieces, run = [], 0
    text = unicodedata.normalize("NFC", text)
    for letter, following in zip(text, text[1:] + " ", strict=False):
        run = 0 if letter == " " else run + 1
        pieces.append(_letter(letter) + "{}" * (letter == following and letter in "-,"))
        if breakable and following != " " and (run > 15 or (run > 4 and letter in "_:,[(")):
            pieces.append("\\allowbreak{}")
            run = 0
    return "".join(pieces)


def _letter(letter: str) -> str:
    if letter in _LETTERS or letter.isascii():
        return _LETTERS.get(letter, letter)
    parts = unicodedata.normalize("NFD", letter)
    base, accent = parts[0], parts[1:]
    if (base.isascii() or base in _GREEK) and accent in _ACCENTS:
        dotless = (
            "\\i"
            if base == "i" and _ACCENTS[accent] not in "dc"
            else _LETTERS.get(base, base)
        )
        return f"\\{_ACCENTS[accent]}{{{dotless}}}"
    # pdflatex would stop at a letter that its fonts lack, so only Unicode engines get the letter itself.
    return f"{{\\ifdefined\\Umathchar {letter}\\else[U+{ord(letter):04X}]\\allowbreak\\fi}}"


def _number(cell: str) -> str:
    if cell.endswith(("NaN", "Inf")):
        return cell
    cell = re.sub(r"e([+-]\d+)", lambda found: f"\\times 10^{{{int(found[1])}}}", cell)
    return "$" + cell.replace("%", "\\%") + "$"


def _words(text: str) -> str:
    return escape(text).replace("\\ensuremath{\\chi}\\textsuperscript{2}", "$\\chi^2$")


def as_latex(sheet: Sheet, caption: str | None, label: str | None) -> str:
    """A ``table`` environment."""
    room = _room_for_names(sheet.panels)
    long = any(0.55 * len(name) > room for panel in sheet.panels for name in panel.names)
    first = f"p{{{room / LINE:.2f}\\linewidth}}" if long else "l"
    rows = [line for panel in sheet.panels for line in ("\\midrule", *_panel(panel, long))]
    setting = "; ".join(f"{name}: {escape(value)}" for name, value in sheet.setting)
    measures = "; ".join(
        f"{_words(name)}~=~{_number(value)}" for name, value in sheet.measures
    )
    formula = escape(sheet.formula, breakable=True).replace("\\textasciitilde{}", "$\\sim$")
    notes = " ".join(escape(note, breakable=True) for note in sheet.notes)
    lines = [
        "\\begin{table}[htbp]",
        "\\centering",
        *_heading(caption, label),
        *(
            [f"\\textbf{{Warning: {escape(sheet.alert)}}}\\par\\smallskip"]
            if sheet.alert
            else []
        ),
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
    """The ems that the numbers leave. Longer names get a column that wraps, to stay within the margins."""

    def ems(cell: str) -> float:
        return (
            0.5 * len(cell)
            + (1.3 if re.search(r"\de", cell) else 0.0)
            + 0.3 * cell.startswith("-")
        )

    rows = [
        [""] * (4 - len(row)) + row
        for panel in panels
        for row in (panel.headings, *panel.cells)
    ]
    return max(
        ROOM - sum(max(map(ems, column)) for column in zip(*rows, strict=True)), LINE / 5
    )


def _heading(caption: object, label: object) -> list[str]:
    if not (caption is None or isinstance(caption, str)):
        raise GAMError(f"caption must be text, not {caption!r}.")
    if not (
        label is None
        or (isinstance(label, str) and re.fullmatch(r"[\w:./+ -]+", label, re.ASCII))
    ):
        raise GAMError(
            f"label must be of letters, digits and : . _ - alone, such as 'tab:gam', not {label!r}."
        )
    if caption is None and label is None:
        return []
    # A label needs a caption, if only an empty one, or it would refer to the section.
    text = escape(visible(" ".join((caption or "").split())))
    return [
        f"\\caption{{{text}}}",
        *([] if label is None else [f"\\label{{{label}}}"]),
        "\\smallskip",
    ]


def _panel(panel: Panel, long: bool) -> list[str]:
    def row(name: str, cells: list[str]) -> str:
        padded = [""] * (4 - len(cells)) + cells
        return " & ".join(["\\raggedright " * long + name, *padded]) + " \\\\"

    return [
        row(panel.title, [_words(heading) for heading in panel.headings]),
        "\\midrule",
        *(
            row(escape(name, breakable=long), [_number(cell) for cell in cells])
            for name, cells in zip(panel.names, panel.cells, strict=True)
        ),
    ]
