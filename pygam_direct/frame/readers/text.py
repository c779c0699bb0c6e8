"""Text that was probably meant as something else, and the way to read it properly."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import listing
from ...formula.faults import brief
from ...linalg.arrays import Index
from ..values import Labels

_NEARLY_ALL = 0.8
"""The share of rows, markers of missing values aside, from which text counts as nearly all of one form."""
_MANY_CODES = 20
"""Up to this many whole numbers, bounds or numbers with a unit pass for the codes of a factor."""
_MOST_EXAMINED = 20_000

_MARKERS = {
    "",
    "-",
    "--",
    "–",
    "—",
    ".",
    "?",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "null",
    "<na>",
    "nat",
}
_MARKERS |= {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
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
    "bound": r"[<>≤≥]=?\s?-?[\d.,]+",
    "negative": r"[−–][\d.,]+|\([\d.,]+\)|[\d.,]+-",
    "decorated": r"[-+−(']?[$€£¥]?\s?[-−]?\d[\d.,'’\s]*[%$€£¥)-]?",
    "unit": r"[-+−]?\d+(?:[.,]\d+)?\s?(?:°|[^\W\d_])(?:[^\W\d_]|[°/]){0,7}[23]?",
}
_FORM = re.compile("|".join(f"(?P<{name}>{pattern})" for name, pattern in _FORMS.items()))
_NUMERIC = (
    "whole",
    "number",
    "wide",
    "grouped",
    "comma",
    "negative",
    "decorated",
    "unit",
    "bound",
)
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x7f\xad\u200b\u2060\ufeff]")
_CURES = {
    "negative": (
        "negative numbers in another notation",
        "give them a leading - with .str.replace",
    ),
    "decorated": (
        "numbers with other marks",
        "remove the marks with .str.replace, keeping any sign",
    ),
    "unit": ("numbers with a unit", "bring them to one unit, remove it with .str.replace"),
    "bound": ("bounds in place of numbers", "choose a value for each with .replace()"),
    "wide": ("digits in another script or width", 'apply .str.normalize("NFKC")'),
}


@dataclass(frozen=True)
class Diagnosis:
    """What a text column seems to hold."""

    form: str
    """``numbers``, ``codes`` (a few that may be levels), ``identifiers`` (many) or ``times``."""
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
        form = _form(labels[position])
        forms.setdefault(form, []).append(brief(labels[position], 40))
        rows[form] = rows.get(form, 0) + int(counts[position])
    enough = max(_NEARLY_ALL * (sum(rows.values()) - rows.get("marker", 0)), 1)
    if rows.get("date", 0) >= enough:
        cure = "Convert it with pd.to_datetime, and give format= if day and month could be confused."
        return Diagnosis(
            "times", f"It holds dates as text, such as {forms['date'][0]!r}. {cure}"
        )
    if rows.get("clock", 0) >= enough:
        cure = "Convert it with pd.to_timedelta."
        return Diagnosis(
            "times", f"It holds times as text, such as {forms['clock'][0]!r}. {cure}"
        )
    if (
        len({_suffix(label) for label in forms.get("unit", ())}) > 2
    ):  # names, such as 1a, 1b and 1c
        forms["other"] = forms.get("other", []) + forms.pop("unit")
    numeric = [form for form in _NUMERIC if form in forms]
    # A column of measurements may hold one word, such as "<LOD", in most of its rows.
    distinct = sum(len(forms[form]) for form in numeric)
    varied = distinct > max(_MANY_CODES, _NEARLY_ALL * sum(map(len, forms.values())))
    if sum(rows[form] for form in numeric) < enough and not varied:
        return None
    # A word in a row that was dropped still made the whole column text.
    unused = (labels[position] for position in np.flatnonzero(counts == 0)[:_MANY_CODES])
    advice = _number_advice(
        forms, [brief(label, 40) for label in unused if _form(label) not in _NUMERIC]
    )
    fractions = any("." in label or "," in label for label in forms.get("unit", ()))
    if set(forms) <= {"whole", "unit", "bound"} and len(used) <= _MANY_CODES:
        return Diagnosis("codes", advice)
    return Diagnosis(
        "identifiers" if set(forms) <= {"whole", "unit"} and not fractions else "numbers",
        advice,
    )


def _form(label: str) -> str:
    text = label.strip()
    if len(text) >= 60:
        return "other"
    narrow = text if text.isascii() else unicodedata.normalize("NFKC", text)
    if match := _FORM.fullmatch(narrow):
        return (
            "wide"
            if narrow != text and match.lastgroup in ("whole", "number")
            else str(match.lastgroup)
        )
    return "marker" if text.lower() in _MARKERS else "other"


def _suffix(label: str) -> str:
    return label.strip().lstrip("+-−0123456789., \xa0")


def _number_advice(forms: dict[str, list[str]], dropped: list[str]) -> str:
    advice = []
    if "comma" in forms:
        example = max(forms["comma"], key=lambda label: "." in label)
        points = ' and thousands="."' if "." in example else ""
        advice.append(
            f'It holds numbers such as {example!r}: read the file with decimal=","{points}.'
        )
    elif "grouped" in forms:
        advice.append(
            f'It holds numbers such as {forms["grouped"][0]!r}: read the file with thousands=",", '
            'or with decimal="," if that is a decimal comma.'
        )
    for form, (what, cure) in _CURES.items():
        if form in forms:
            advice.append(
                f"It holds {what}, such as {forms[form][0]!r}: {cure}, and use pd.to_numeric."
            )
    if (
        strays := [label for form in forms if form not in _NUMERIC for label in forms[form]]
        + dropped
    ):
        advice.append(
            f"It is nearly all numbers, except for {listing(strays, 6)}. If those mean a missing value, or "
            f"a row of units or totals, read the file with na_values={strays[:6]!r}, or use "
            'pd.to_numeric(..., errors="coerce").'
        )
    example = next(labels[0] for form, labels in forms.items() if form in _NUMERIC)
    return (
        " ".join(advice)
        or f"It holds numbers as text, such as {example!r}. Convert it with pd.to_numeric."
    )


def not_numbers(
    label: str, use: str, labels: Sequence[str], counts: Index, kind: str, cure: str = ""
) -> str:
    """The message for text or a factor where ``use`` needs numbers."""
    examples = listing((brief(labels[j], 40) for j in np.flatnonzero(counts)[:3]), 3)
    diagnosis = diagnose(labels, counts)
    if kind == "text":
        advice = (
            diagnosis.advice if diagnosis else f"It has values such as {examples}. {cure}"
        )
        return f"{use} needs numbers, but {label!r} is text. {advice}".rstrip()
    advice = (
        "If its levels are measurements, convert the column with .astype(float). "
        if diagnosis
        else ""
    )
    advice = f"It has levels such as {examples}. {advice}{cure}"
    return f"{use} needs numbers, but {label!r} is a factor. {advice}".rstrip()


def lookalikes(levels: Sequence[str]) -> list[list[str]]:
    """Groups of levels that differ only in case, spacing, a final full stop, or the way they are encoded."""
    groups: dict[str, list[str]] = {}
    for level in levels:
        plain = _INVISIBLE.sub("", unicodedata.normalize("NFKC", level))
        groups.setdefault(" ".join(plain.split()).casefold().removesuffix("."), []).append(
            level
        )
    return [group for group in groups.values() if len(group) > 1]


def missing_markers(levels: Sequence[str]) -> list[str]:
    """The levels that look like a way to write a missing value."""
    signs = "+" in levels
    return [
        level
        for level in levels
        if level.strip().lower() in _MARKERS and not (signs and "-" in level)
    ]
