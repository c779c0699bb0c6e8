"""The words of a formula."""

import re
from dataclasses import dataclass
from typing import Any

from .expression import LIGATURES, NAME, RESERVED
from .faults import Fault

# These arrive with formulas that are pasted from a PDF, or typed on an East Asian keyboard.
_TYPESET = {
    **dict.fromkeys("−–—‐‑", "-"),
    **{"∼": "~", "˜": "~", "∗": "*", "ˆ": "^", "≤": "<=", "≥": ">="},
    **dict(zip("～（），＋－＊／＝：＾", "~(),+-*/=:^", strict=True)),
}
_TOKEN = re.compile(
    rf"""(?P<space>[\s\ufeff\u200b]+|\#[^\n]*|\\\r?\n|(?:mgcv|stats|base|splines|boot)::)
    |(?P<word>{NAME})
    |(?P<number>(?:[0-9]+(?:_[0-9]{{3}})*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?)
    |(?P<symbol>\*\*|%in%|%/%|%%|//|[<>=!]=|&&|\|\|
        |[-+*/^:~<>=!&|%,()\[\]{"".join(_TYPESET)}])
    |(?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[“”„][^“”"]*[“”"]|[‘’‚][^‘’']*[‘’'])
    |(?P<name>`(?:[^`\\]|\\.)*`)
    |(?P<stray>.)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"""\\([\\`'"])""")
_SPELLINGS = {"**": "^", "&&": "&", "||": "|", **_TYPESET}
_LONGEST_INTEGER = 20
"""Digits. Whole numbers of up to 64 bits stay exact, as they may be identifiers."""


@dataclass(slots=True)
class Token:
    """A ``word``, a backticked ``name``, a ``constant``, a ``symbol``, or the ``end``."""

    kind: str
    value: Any
    start: int
    end: int

    def become(self, kind: str, value: Any) -> None:
        """Take on a meaning, in the same place."""
        self.kind = kind
        self.value = value


def tokenize(text: str) -> list[Token]:
    """Split a formula into tokens, the last of which is the ``end``."""
    tokens = []
    for match in _TOKEN.finditer(text):
        if match.lastgroup == "space":
            continue
        token = Token(match.lastgroup or "", match.group(), *match.span())
        if token.kind == "symbol":
            token.value = _SPELLINGS.get(token.value, token.value)
        elif token.kind != "word":
            _interpret(token)
        elif token.value in RESERVED:
            token.become("constant", RESERVED[token.value])
        elif not token.value.isascii():
            token.value = token.value.translate(LIGATURES)
        tokens.append(token)
    end = tokens[-1].end if tokens else 0
    return [*tokens, Token("end", None, end, end)]


def _interpret(token: Token) -> None:
    if token.kind == "stray":
        raise Fault(_stray(token.value), token)
    if token.kind == "number":
        digits = token.value.removesuffix("L")
        exact = digits.isdigit() and len(digits) <= _LONGEST_INTEGER
        token.become("constant", int(digits) if exact else float(digits))
        return
    token.value = _ESCAPE.sub(r"\1", token.value[1:-1])
    if token.kind == "text":
        token.kind = "constant"
    elif not token.value:
        raise Fault("There is no name between these backticks.", token)


def _stray(character: str) -> str:
    if character in "\"'`“”„‘’‚":
        return "This quotation mark is never closed."
    if character == "{":
        return (
            "Put arithmetic inside I(). If this was meant as an f-string, its f is missing."
        )
    if character == "$":
        return (
            "Names are columns of the data: write x, not data$x. Put backticks round a "
            "name with a $."
        )
    return (
        f"The character {character!r} has no meaning here. Put backticks round a name "
        "that holds it."
    )
