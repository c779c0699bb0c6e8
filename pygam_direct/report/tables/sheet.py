"""What a summary says, as strings, whatever the format that it is then written in."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from ...inference.summary import SummaryTables
from .numbers import counted, measured, p_value, whole
from .numbers import fixed as fixed

NUMBER_COLUMNS = 4
"""In the widest panel. Narrower ones are aligned with it on the right."""

MOST_LEVELS = 50
LEVELS_SHOWN = 10
"""In an abridged summary, a term with more rows than the first shows only the second."""

_LEVEL = re.compile(r"\[.*?\](?=[:.]|$)")
"""The ``[T.b]`` of ``f[T.b]:x``, or the ``[b]`` of ``s(x):f[b]``."""

_FORMATS: dict[str, Callable[[float, int], str]] = {
    "estimate": measured,
    "se": measured,
    "df": whole,
    "p_value": p_value,
}


@dataclass(frozen=True)
class Panel:
    """One table: a title over the names, and columns of formatted numbers."""

    title: str
    headings: list[str]
    names: list[str]
    cells: list[list[str]]


def padded(cells: list[str]) -> list[str]:
    """A row's cells, after enough empty ones to end in the last column."""
    return [""] * (NUMBER_COLUMNS - len(cells)) + cells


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
    """The text on one line, with control characters spelled out, lest they hide or act."""
    return "".join(
        ascii(letter)[1:-1] if _is_control(letter) else letter for letter in text
    )


def _is_control(letter: str) -> bool:
    reorders_text = "\u202a" <= letter <= "\u202e" or "\u2066" <= letter <= "\u2069"
    return reorders_text or unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp")


def one_line(formula: str) -> str:
    """A formula that was written over several lines, on one."""
    return visible(" ".join(line.strip() for line in formula.splitlines() if line.strip()))


def lay_out(
    tables: SummaryTables, digits: int, *, symbols: bool = True, abridged: bool = False
) -> Sheet:
    """Choose and format what is shown. Without ``symbols`` our own words are ASCII."""
    single = "t"
    joint = "F"
    if tables.scale_known:
        single = "z"
        joint = "χ²" if symbols else "Chi-sq"
    joint_tests = tables.terms[tables.terms["df"] > 1]
    contents = [
        ("Parametric coefficients", ["Estimate", "Std. error", single], tables.parametric),
        ("Parametric terms", ["df", joint], joint_tests),
        ("Smooth terms", ["EDF", "Ref. df", joint], tables.smooth),
    ]
    panels = [
        _panel(title, headings, table, digits, abridged)
        for title, headings, table in contents
        if len(table)
    ]
    notes = _notes(tables, abridged)
    if sum(len(panel.names) for panel in panels) < sum(len(t) for *_, t in contents):
        notes.append("The summary's parametric and smooth tables hold every row.")
    return Sheet(
        alert=None if tables.converged else alert(tables.message),
        formula=one_line(tables.formula),
        setting=[("Family", visible(tables.family)), ("Link", tables.link)],
        panels=panels,
        measures=measures_of_fit(tables, digits, symbols),
        notes=notes,
    )


def alert(message: str) -> str:
    """The first line for a fit that did not converge."""
    return f"The fit did not converge: {message.rstrip('.')}. Do not rely on these numbers."


def measures_of_fit(
    tables: SummaryTables, digits: int, symbols: bool
) -> list[tuple[str, str]]:
    """The measures of fit, less those that the model does not have."""
    coarse = max(digits - 2, 0)
    scale = f"{tables.scale:g}" if tables.scale_known else measured(tables.scale, digits)
    measures = [
        ("Adjusted R²" if symbols else "Adjusted R-sq", fixed(tables.r2_adj, digits)),
        ("Deviance explained", fixed(100 * tables.deviance_explained, coarse) + "%"),
        (tables.criterion, measured(tables.score, digits)),
        ("AIC", fixed(tables.aic, coarse)),
        ("Scale", scale),
        ("Total EDF", fixed(tables.edf_total, digits)),
    ]
    if tables.rho is not None:
        measures.append(("AR(1) rho", fixed(tables.rho, digits)))
    measures.append(("n", str(tables.nobs)))
    return [(name, value) for name, value in measures if not value.startswith("NaN")]


def _panel(
    title: str, headings: list[str], table: pd.DataFrame, digits: int, abridged: bool
) -> Panel:
    formats = [_FORMATS.get(name, fixed) for name in table.columns]
    rows = zip(table.index, table.to_numpy(dtype=float), strict=True)
    names = []
    cells = []
    # The rows of one term are consecutive, and their names differ only in their levels.
    for _, group in itertools.groupby(rows, key=lambda row: _LEVEL.sub("[]", row[0])):
        own = list(group)
        shown = own[:LEVELS_SHOWN] if abridged and len(own) > MOST_LEVELS else own
        for name, values in shown:
            names.append(visible(name))
            pairs = zip(formats, values, strict=True)
            cells.append([form(value, digits) for form, value in pairs])
        if len(shown) < len(own):
            names.append(f"... and {len(own) - len(shown):,} more")
            cells.append([""] * len(formats))
    return Panel(title, [*headings, "p-value"], names, cells)


def _notes(tables: SummaryTables, abridged: bool) -> list[str]:
    notes = []
    if tables.dropped:
        verb = "was" if tables.dropped == 1 else "were"
        notes.append(
            f"{counted(tables.dropped, 'row')} with missing values {verb} dropped."
        )
    if tables.redundant:
        names = ", ".join(tables.redundant)
        if abridged and len(tables.redundant) > MOST_LEVELS:
            first = ", ".join(tables.redundant[:LEVELS_SHOWN])
            names = f"{first} and {len(tables.redundant) - LEVELS_SHOWN:,} more"
        notes.append(f"Redundant, and so set to zero: {visible(names)}.")
    if len(tables.smooth):
        notes.append("The p-values of smooth terms are approximate.")
    return notes
