"""Text that was probably meant as something else, and the way to read it properly."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import listing
from ...formula.faults import brief
from ...linalg.arrays import Index
from ..values import Labels

_NEARLY_ALL = 0.8
"""The share of rows, missing values aside, from which text is taken to be of one form."""
_MANY_CODES = 20
"""Up to this many whole numbers, bounds or numbers with a unit pass for codes of levels."""
_MOST_EXAMINED = 20_000
"""Of more distinct labels than this, an even sample is enough to show their form."""
_LONGEST_NUMBER = 59
"""Longer text is no number or date, and would only slow the patterns down."""

_MARKERS = {"", "-", "--", "–", "—", ".", "?", "n/a", "n.a.", "nan", "null", "<na>", "nat"}
_MARKERS |= {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
_DIGITS = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
# The first form that matches is taken.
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
    """``numbers``, ``times``, ``codes`` (few, and maybe levels) or ``identifiers``."""
    advice: str


def label_counts(value: Labels, rows: Index | None = None) -> Index:
    """How many rows have each label."""
    codes = np.ravel(value.codes if rows is None else value.codes[rows])
    return np.bincount(codes + 1, minlength=len(value.labels) + 1)[1:]


def diagnose(labels: Sequence[str], counts: Index) -> Diagnosis | None:
    """How to read text that is nearly all numbers or dates, or ``None`` for other text."""
    used = np.flatnonzero(counts)
    forms: dict[str, list[str]] = {}  # the labels of each form
    rows: Counter[str] = Counter()  # and how many rows they fill
    for position in used[:: len(used) // _MOST_EXAMINED + 1].tolist():
        form = _form(labels[position])
        forms.setdefault(form, []).append(brief(labels[position], 40))
        rows[form] += int(counts[position])
    enough = max(_NEARLY_ALL * (rows.total() - rows["marker"]), 1)

    if rows["date"] >= enough:
        advice = (
            f"It holds dates as text, such as {forms['date'][0]!r}. Convert it with "
            "pd.to_datetime, and give format= if day and month could be confused."
        )
        return Diagnosis("times", advice)
    if rows["clock"] >= enough:
        advice = (
            f"It holds times as text, such as {forms['clock'][0]!r}. "
            "Convert it with pd.to_timedelta."
        )
        return Diagnosis("times", advice)

    # With several suffixes they are names, such as 1a, 1b and 1c, and not units.
    if len({_suffix(label) for label in forms.get("unit", ())}) > 2:
        forms["other"] = forms.get("other", []) + forms.pop("unit")
    numeric = [form for form in _NUMERIC if form in forms]
    # A column of measurements may hold one word, such as "<LOD", in most of its rows.
    distinct = sum(len(forms[form]) for form in numeric)
    varied = distinct > max(_MANY_CODES, _NEARLY_ALL * sum(map(len, forms.values())))
    if sum(rows[form] for form in numeric) < enough and not varied:
        return None

    # A word in a row that was dropped still made the whole column text.
    unused = (labels[position] for position in np.flatnonzero(counts == 0)[:_MANY_CODES])
    dropped = [brief(label, 40) for label in unused if _form(label) not in _NUMERIC]
    advice = _number_advice(forms, dropped)
    if set(forms) <= {"whole", "unit", "bound"} and len(used) <= _MANY_CODES:
        return Diagnosis("codes", advice)
    fractions = any("." in label or "," in label for label in forms.get("unit", ()))
    if set(forms) <= {"whole", "unit"} and not fractions:
        return Diagnosis("identifiers", advice)
    return Diagnosis("numbers", advice)


def _form(label: str) -> str:
    """A key of ``_FORMS``, or ``wide``, ``marker`` or ``other``."""
    text = label.strip()
    if len(text) > _LONGEST_NUMBER:
        return "other"
    narrow = text if text.isascii() else unicodedata.normalize("NFKC", text)
    match = _FORM.fullmatch(narrow)
    if match is None:
        return "marker" if text.lower() in _MARKERS else "other"
    if narrow != text and match.lastgroup in ("whole", "number"):
        return "wide"
    return str(match.lastgroup)


def _suffix(label: str) -> str:
    return label.strip().lstrip("+-−0123456789., \xa0")


def _number_advice(forms: dict[str, list[str]], dropped: list[str]) -> str:
    """A sentence for each form that keeps the column from being read as numbers."""
    advice = []
    if "comma" in forms:
        example = max(forms["comma"], key=lambda label: "." in label)
        points = ' and thousands="."' if "." in example else ""
        advice.append(
            f'It holds numbers such as {example!r}: read the file with decimal=","{points}.'
        )
    elif "grouped" in forms:
        advice.append(
            f"It holds numbers such as {forms['grouped'][0]!r}: read the file with "
            'thousands=",", or with decimal="," if that is a decimal comma.'
        )
    for form, (what, cure) in _CURES.items():
        if form in forms:
            example = forms[form][0]
            advice.append(
                f"It holds {what}, such as {example!r}: {cure}, and use pd.to_numeric."
            )
    strays = [label for form in forms if form not in _NUMERIC for label in forms[form]]
    strays += dropped
    if strays:
        advice.append(
            f"It is nearly all numbers, except for {listing(strays, 6)}. If those mean a "
            "missing value, or a row of units or totals, read the file with "
            f'na_values={strays[:6]!r}, or use pd.to_numeric(..., errors="coerce").'
        )
    if advice:
        return " ".join(advice)
    example = next(labels[0] for form, labels in forms.items() if form in _NUMERIC)
    return f"It holds numbers as text, such as {example!r}. Convert it with pd.to_numeric."


def not_numbers(
    label: str, use: str, labels: Sequence[str], counts: Index, kind: str, cure: str = ""
) -> str:
    """The message for text or a factor where ``use`` needs numbers."""
    first_used = np.flatnonzero(counts)[:3]
    examples = listing((brief(labels[position], 40) for position in first_used), 3)
    diagnosis = diagnose(labels, counts)
    if kind == "text":
        advice = f"It has values such as {examples}. {cure}"
        if diagnosis:
            advice = diagnosis.advice
        return f"{use} needs numbers, but {label!r} is text. {advice}".rstrip()
    advice = f"It has levels such as {examples}. "
    if diagnosis:
        advice += "If its levels are measurements, convert the column with .astype(float). "
    return f"{use} needs numbers, but {label!r} is a factor. {advice}{cure}".rstrip()


def lookalikes(levels: Sequence[str]) -> list[list[str]]:
    """Groups of levels that differ only in case, spacing, encoding or a final full stop."""
    groups: dict[str, list[str]] = {}
    for level in levels:
        visible = _INVISIBLE.sub("", unicodedata.normalize("NFKC", level))
        plain = " ".join(visible.split()).casefold().removesuffix(".")
        groups.setdefault(plain, []).append(level)
    return [group for group in groups.values() if len(group) > 1]


def missing_markers(levels: Sequence[str]) -> list[str]:
    """The levels that look like a way to write a missing value."""
    markers = [level for level in levels if level.strip().lower() in _MARKERS]
    if "+" in levels:  # then "-" is a sign
        return [marker for marker in markers if "-" not in marker]
    return markers
