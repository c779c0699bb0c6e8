"""Match the regions of a map to the levels of a factor, however each is spelled."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from ...errors import DataError, listing, suggestion


def identity(region: object) -> object:
    """What two spellings of one region share, so that 3, 3.0 and "3" are alike."""
    if isinstance(region, bool | np.bool_):
        return str(region).lower()
    text = str(region)
    # Decimal would pass over spaces and underscores.
    is_plain = text.strip() == text and "_" not in text
    if isinstance(region, numbers.Real | Decimal) or is_plain:
        try:
            number = Decimal(text)
        except ArithmeticError:
            return text.lower() if text.lower() in ("true", "false") else text
        if number.is_finite():
            return number
    return text


def _text(region: object) -> str:
    """A whole number is written without a point."""
    if isinstance(region, str | int):
        return str(region)
    value = identity(region)
    if isinstance(value, Decimal) and value == value.to_integral_value():
        return str(int(value))
    return str(region)


def matched_names(regions: Sequence[object], levels: Sequence[str], what: str) -> list[str]:
    """The name of each region: the level that it matches, or else its own text.

    Every level must have a region. ``what`` is the subject of a message, in the plural.
    """
    known = set(levels)
    names = [_text(region) for region in regions]
    if not known.issuperset(names):
        by_identity = {identity(level): level for level in levels}
        names = [
            name if name in known else by_identity.get(identity(region), name)
            for name, region in zip(names, regions, strict=True)
        ]
    if len(set(names)) < len(names):
        ((twice, _),) = Counter(names).most_common(1)
        raise DataError(f"{what} list the region {twice!r} twice. Merge the entries.")
    if missing := sorted(known.difference(names)):
        raise DataError(
            f"{what} have no entry for {listing(missing)}."
            f"{suggestion(missing[0], set(names) - known)} Give every region one, even an "
            "island."
        )
    return names


def in_model_order(names: Sequence[str], levels: Sequence[str]) -> tuple[str, ...]:
    """The factor's levels, then the regions that have no data."""
    return (*levels, *sorted(set(names).difference(levels)))
