"""Checks of the arguments that the families' constructors share."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from ...errors import GAMError, is_number, listing
from ..base import checked_number


def checked_links(family: str, link: object, *choices: Sequence[str]) -> tuple[str, ...]:
    """The names in ``link``, if each is among the ``choices`` for its linear predictor."""
    if not isinstance(link, list | tuple) or len(link) != len(choices):
        example = [options[0] for options in choices]
        raise GAMError(
            f"{family}'s link must be a list of {len(choices)} names, one for each linear "
            f"predictor, such as {example}, not {link!r}."
        )
    for place, (name, options) in enumerate(zip(link, choices, strict=True), start=1):
        if not isinstance(name, str) or name not in options:
            raise GAMError(
                f"The {family} family has no {name!r} link for linear predictor {place}. "
                f"Use {listing(options)}."
            )
    return tuple(link)


def not_negative(value: object, what: str) -> float:
    """An argument as a float, if it is a finite number of zero or more."""
    if is_number(value) and value == 0:
        return 0.0
    return checked_number(value, f"{what}, unless it is zero,", 0, inf)
