"""Any text, written so that LaTeX prints it as it stands."""

from __future__ import annotations

import unicodedata

LONGEST_RUN = 15
SHORTEST_RUN = 4
"""The letters of a long word between two breaks: anywhere, and after punctuation."""

_GREEK_NAMES = """
    alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho
    varsigma sigma tau upsilon varphi chi psi omega
    Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
"""
_GREEK = dict(zip("αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES.split(), strict=True))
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
    """Text for LaTeX. If ``breakable``, a long word may be split between lines."""
    text = unicodedata.normalize("NFC", text)
    pieces = []
    run = 0  # letters since the last place where a line may break
    for letter, following in zip(text, text[1:] + " ", strict=False):
        run = 0 if letter == " " else run + 1
        pieces.append(_letter(letter))
        if letter == following and letter in "-,":  # a pair would become a ligature
            pieces.append("{}")
        longest = SHORTEST_RUN if letter in "_:,[(" else LONGEST_RUN
        if breakable and following != " " and run > longest:
            pieces.append("\\allowbreak{}")
            run = 0
    return "".join(pieces)


def _letter(letter: str) -> str:
    if letter in _LETTERS or letter.isascii():
        return _LETTERS.get(letter, letter)
    parts = unicodedata.normalize("NFD", letter)
    base = parts[0]
    accent = _ACCENTS.get(parts[1:])
    if accent is not None and (base.isascii() or base in _GREEK):
        if base == "i" and accent not in "dc":  # an accent above replaces the dot
            return f"\\{accent}{{\\i}}"
        return f"\\{accent}{{{_LETTERS.get(base, base)}}}"
    # pdflatex would stop at a letter that its fonts lack, so only Unicode engines get it.
    return f"{{\\ifdefined\\Umathchar {letter}\\else[U+{ord(letter):04X}]\\allowbreak\\fi}}"
