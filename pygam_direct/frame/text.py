"""Text that was probably meant as something else, and the way to read it properly."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Index
from ..errors import listing
from ..formula.faults import brief
from .values import Labels

_NEARLY_ALL = 0.8
"""The share of rows, markers of missing values aside, from which text counts as nearly all of one form."""
_MANY_CODES = 20
"""Whole numbers with no more distinct values than this pass for the codes of a factor."""
_MOST_EXAMINED = 20_000

_MARKERS = {"", "-", "--", "–", "—", ".", "?", "n/a", "n.a.", "#n/a", "nan", "null", "<na>", "nat"}
_DIGITS = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_FORMS = {
    "whole": r"[-+]?\d+",
    "number": rf"[-+]?{_DIGITS}",
    "grouped": r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?",
    "comma": r"[-+]?(?:\d*|\d{1,3}(?:\.\d{3})+),\d+(?:[eE][-+]?\d+)?",
    "date": rf"(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{{2,4}}|\d{{4}}-\d\d"
    rf"|\d\d?[- ]{_MONTH}[- ,]+\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})(?:[T ,]+{_CLOCK}.*)?",
    "clock": _CLOCK,
    "decorated": r"[-+−(']?[$€£¥]?\s?[-−]?\d[\d.,'’\s]*[%$€£¥)-]?",
}
_FORM = re.compile("|".join(f"(?P<{name}>{pattern})" for name, pattern in _FORMS.items()))
_NUMERIC = ("whole", "number", "grouped", "comma", "decorated")


@dataclass(frozen=True)
class Diagnosis:
    """What a text column seems to hold."""

    form: str
    """``numbers``, ``codes`` (a few whole numbers and nothing else), ``identifiers`` (many) or ``times``."""
    advice: str


def label_counts(value: Labels, rows: Index | None = None) -> Index:
    """How many rows have each label."""
    codes = np.ravel(value.codes if rows is None else value.codes[rows])
    return np.bincount(codes + 1, minlength=len(value.labels) + 1)[1:]


def diagnose(labels: Sequence[str], counts: Index) -> Diagnosis | None:
    """Say how to read text that is nearly all numbers or dates. Ordinary text gives ``None``."""
    used = np.flatnonzero(counts)
    forms: dict[str, list[str]] = {}
    rows: dict[str, int] = {}
    for position in used[:: len(used) // _MOST_EXAMINED + 1].tolist():
        text = labels[position].strip()
        match = _FORM.fullmatch(text) if len(text) < 60 else None
        form = str(match.lastgroup) if match else "marker" if text.lower() in _MARKERS else "other"
        forms.setdefault(form, []).append(brief(labels[position], 40))
        rows[form] = rows.get(form, 0) + int(counts[position])
    enough = max(_NEARLY_ALL * (sum(rows.values()) - rows.get("marker", 0)), 1)
    if rows.get("date", 0) >= enough:
        cure = "Convert it with pd.to_datetime, and give format= if day and month could be confused."
        return Diagnosis("times", f"It holds dates as text, such as {forms['date'][0]!r}. {cure}")
    if rows.get("clock", 0) >= enough:
        cure = "Convert it with pd.to_timedelta."
        return Diagnosis("times", f"It holds times as text, such as {forms['clock'][0]!r}. {cure}")
    if sum(rows.get(form, 0) for form in _NUMERIC) < enough:
        return None
    if set(forms) == {"whole"}:
        return Diagnosis("codes" if len(used) <= _MANY_CODES else "identifiers", _number_advice(forms))
    return Diagnosis("numbers", _number_advice(forms))


def _number_advice(forms: dict[str, list[str]]) -> str:
    advice = []
    if "comma" in forms:
        advice.append(f'It holds numbers such as {forms["comma"][0]!r}: read the file with decimal=",".')
    elif "grouped" in forms:
        advice.append(
            f'It holds numbers such as {forms["grouped"][0]!r}: read the file with thousands=",", '
            'or with decimal="," if that is a decimal comma.'
        )
    if "decorated" in forms:
        advice.append(
            f"It holds numbers with other marks, such as {forms['decorated'][0]!r}: remove them with "
            ".str.replace, or name a separator with thousands=, and convert it with pd.to_numeric."
        )
    if strays := [label for form in forms if form not in _NUMERIC for label in forms[form]]:
        advice.append(
            f"It is nearly all numbers, except for {listing(strays, 6)}. If those mean a missing value, read "
            f'the file with na_values={strays[:6]!r}, or use pd.to_numeric(..., errors="coerce").'
        )
    example = next(labels[0] for form, labels in forms.items() if form in _NUMERIC)
    return (
        " ".join(advice) or f"It holds numbers as text, such as {example!r}. Convert it with pd.to_numeric."
    )


def not_numbers(label: str, use: str, labels: Sequence[str], counts: Index, kind: str, cure: str = "") -> str:
    """The message for text or a factor where ``use`` needs numbers."""
    examples = listing((brief(labels[j], 40) for j in np.flatnonzero(counts)[:3]), 3)
    diagnosis = diagnose(labels, counts)
    if kind == "text":
        advice = diagnosis.advice if diagnosis else f"It has values such as {examples}. {cure}"
        return f"{use} needs numbers, but {label!r} is text. {advice}".rstrip()
    advice = "If its levels are measurements, convert the column with .astype(float). " if diagnosis else ""
    advice = f"It has levels such as {examples}. {advice}{cure}"
    return f"{use} needs numbers, but {label!r} is a factor. {advice}".rstrip()


def lookalikes(levels: Sequence[str]) -> list[list[str]]:
    """Groups of levels that differ only in letter case or outer spaces."""
    groups: dict[str, list[str]] = {}
    for level in levels:
        groups.setdefault(level.strip().casefold(), []).append(level)
    return [group for group in groups.values() if len(group) > 1]


def missing_markers(levels: Sequence[str]) -> list[str]:
    """The levels that look like a way to write a missing value."""
    signs = "+" in levels
    return [level for level in levels if level.strip().lower() in _MARKERS and not (signs and "-" in level)]
