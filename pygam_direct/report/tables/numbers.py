"""Numbers as a table shows them."""

from __future__ import annotations

import math

from ...errors import GAMError, whole_number

MOST_DIGITS = 15
"""A double holds no more."""

LARGEST_FIXED = 1e8
SMALLEST_FIXED = 1e-4
"""Outside these sizes a number is easier to read in scientific notation."""


def checked_digits(digits: object) -> int:
    """The user's number of decimal places."""
    places = whole_number("digits", digits, 0)
    if places > MOST_DIGITS:
        raise GAMError(f"digits must be at most {MOST_DIGITS}, not {digits}.")
    return places


def fixed(value: float, digits: int) -> str:
    """A number with no unit, to ``digits`` decimal places."""
    if math.isnan(value):
        return "NaN"
    if math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    if abs(value) >= LARGEST_FIXED:
        return _scientific(value, digits)
    return f"{value:z.{digits}f}"


def measured(value: float, digits: int) -> str:
    """A number whose size depends on units. It gets the places to show two figures."""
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
    if value < 10.0 ** -min(digits, 3):
        return _scientific(value, 2)
    return fixed(value, digits)


def whole(value: float, digits: int) -> str:
    """A count, which has no decimal places whatever ``digits`` is."""
    return f"{value:.0f}"


def counted(count: int, noun: str) -> str:
    """``1 row`` or ``1,200 rows``."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _scientific(value: float, digits: int) -> str:
    return f"{value:.{max(digits - 1, 1)}e}"
