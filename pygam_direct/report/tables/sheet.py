"""What a summary says, as strings, whatever the format that it is then written in."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from ...inference.summary import SummaryTables

LARGEST_FIXED = 1e8
SMALLEST_FIXED = 1e-4
"""Outside these sizes a number is easier to read in scientific notation."""


@dataclass(frozen=True)
class Panel:
    """One table: a title over the names, and columns of formatted numbers."""

    title: str
    headings: list[str]
    names: list[str]
    cells: list[list[str]]


@dataclass(frozen=True)
class Sheet:
    """A whole summary. None of its text is escaped yet."""

    alert: str | None
    formula: str
    setting: list[tuple[str, str]]
    panels: list[Panel]
    measures: list[tuple[str, str]]
    """Names and formatted numbers."""
    notes: list[str]


def visible(text: str) -> str:
    """The text on one line, with control characters spelled out so that they can neither hide nor act."""
    hidden = ("Cc", "Cs", "Zl", "Zp")
    return "".join(
        ascii(letter)[1:-1]
        if unicodedata.category(letter) in hidden or _reorders(letter)
        else letter
        for letter in text
    )


def _reorders(letter: str) -> bool:
    return "\u202a" <= letter <= "\u202e" or "\u2066" <= letter <= "\u2069"


def one_line(formula: str) -> str:
    """A formula that was written over several lines, on one."""
    return visible(" ".join(line.strip() for line in formula.splitlines() if line.strip()))


def fixed(value: float, digits: int) -> str:
    """A number with no unit, to ``digits`` decimal places."""
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
    return (
        f"{value:z.{digits}f}" if abs(value) < LARGEST_FIXED else _scientific(value, digits)
    )


def measured(value: float, digits: int) -> str:
    """A number whose size depends on units: it gets more places, where needed to show two figures."""
    if value == 0 or not math.isfinite(value):
        return fixed(value, digits)
    if abs(value) < SMALLEST_FIXED:
        return _scientific(value, digits)
    return fixed(value, max(digits, 1 - math.floor(math.log10(abs(value)))))


def p_value(value: float, digits: int) -> str:
    """A probability, which is never rounded to zero."""
    if value == 0:
        return "<2e-16"
    digits = max(digits, 2)
    return (
        _scientific(value, 2) if value < 10.0 ** -min(digits, 3) else fixed(value, digits)
    )


def _scientific(value: float, digits: int) -> str:
    return f"{value:.{max(digits - 1, 1)}e}"


def _whole(value: float, digits: int) -> str:
    return f"{value:.0f}"


_FORMATS: dict[str, Callable[[float, int], str]] = {
    "estimate": measured,
    "se": measured,
    "df": _whole,
    "p_value": p_value,
}


def counted(count: int, noun: str) -> str:
    """``1 row`` or ``1,200 rows``."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def lay_out(tables: SummaryTables, digits: int, *, symbols: bool = True) -> Sheet:
    """Choose and format what is shown. Without ``symbols`` our own words are ASCII, for any terminal."""
    chi_square, r_square = ("χ²", "R²") if symbols else ("Chi-sq", "R-sq")
    single, joint = ("z", chi_square) if tables.scale_known else ("t", "F")
    panels = [
        _panel(
            "Parametric coefficients",
            ["Estimate", "Std. error", single],
            tables.parametric,
            digits,
        ),
        _panel(
            "Parametric terms", ["df", joint], tables.terms[tables.terms["df"] > 1], digits
        ),
        _panel("Smooth terms", ["EDF", "Ref. df", joint], tables.smooth, digits),
    ]
    measures = [
        (f"Adjusted {r_square}", fixed(tables.r2_adj, digits)),
        (
            "Deviance explained",
            fixed(100 * tables.deviance_explained, max(digits - 2, 0)) + "%",
        ),
        (tables.criterion, measured(tables.score, digits)),
        ("AIC", fixed(tables.aic, max(digits - 2, 0))),
        (
            "Scale",
            f"{tables.scale:g}" if tables.scale_known else measured(tables.scale, digits),
        ),
        ("Total EDF", fixed(tables.edf_total, digits)),
        *([] if tables.rho is None else [("AR(1) rho", fixed(tables.rho, digits))]),
        ("n", str(tables.nobs)),
    ]
    return Sheet(
        alert=None if tables.converged else alert(tables.message),
        formula=one_line(tables.formula),
        setting=[("Family", visible(tables.family)), ("Link", tables.link)],
        panels=[panel for panel in panels if panel.names],
        measures=[(name, value) for name, value in measures if not value.startswith("NaN")],
        notes=_notes(tables),
    )


def alert(message: str) -> str:
    """The first line for a fit that did not converge."""
    return f"The fit did not converge: {message.rstrip('.')}. Do not rely on these numbers."


def _panel(title: str, headings: list[str], table: pd.DataFrame, digits: int) -> Panel:
    formats = [_FORMATS.get(name, fixed) for name in table.columns]
    cells = [
        [form(value, digits) for form, value in zip(formats, row, strict=True)]
        for row in table.to_numpy(dtype=float)
    ]
    return Panel(
        title, [*headings, "p-value"], [visible(name) for name in table.index], cells
    )


def _notes(tables: SummaryTables) -> list[str]:
    notes = []
    if tables.dropped:
        verb = "was" if tables.dropped == 1 else "were"
        notes.append(
            f"{counted(tables.dropped, 'row')} with missing values {verb} dropped."
        )
    if tables.redundant:
        notes.append(
            f"Redundant, and so set to zero: {visible(', '.join(tables.redundant))}."
        )
    if len(tables.smooth):
        notes.append("The p-values of smooth terms are approximate.")
    return notes
