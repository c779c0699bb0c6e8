"""Contrast matrices. formulaic makes them, and is shown only the positions of levels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..errors import DataError, listing
from ..formula.model import Contrasts
from ..linalg.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

MAX_LEVELS = 2000
"""A contrast matrix is a dense square, which takes 32 MB at this size."""
MAX_POLYNOMIAL_LEVELS = 20
"""With more, rounding spoils the polynomials of high degree, in R too."""

_PREFIXES = {"treatment": "T.", "SAS": "T.", "sum": "S.", "helmert": "H."}


def check_contrasts(label: str, contrasts: Contrasts, levels: Sequence[str]) -> None:
    """Refuse contrasts that do not suit the factor's levels."""
    count = len(levels)
    found = f"{label} has {count:,} levels in the rows that are fitted"
    most = MAX_POLYNOMIAL_LEVELS if contrasts.scheme == "poly" else MAX_LEVELS
    if count > most:
        raise DataError(
            f"{found}, and contr.{contrasts.scheme} takes at most {most:,}. "
            "Use factor(), whose coding gives the same fit, or a smooth."
        )
    if contrasts.level_count not in (None, count):
        raise DataError(
            f"{found}, but its contrasts are for {contrasts.level_count}. Leave the number "
            "out. A reference level goes in quotes."
        )
    if (contrasts.count or 0) >= count:
        raise DataError(f"{found}, so how.many can be at most {count - 1}.")
    if contrasts.base not in (None, *levels, *range(1, count + 1)):
        raise DataError(f"The base of {label} is not one of its levels: {listing(levels)}.")


def contrast_matrix(contrasts: Contrasts, levels: Sequence[str]) -> Array:
    """The value of each contrast at each level, of shape (levels, levels - 1)."""
    return np.array(_coding_matrix(contrasts, levels), dtype=float)


def contrast_names(contrasts: Contrasts, levels: Sequence[str]) -> list[str]:
    """formulaic's names: ``T.b``, ``S.a`` or ``H.b`` by level, and ``.L`` by degree."""
    columns = _coding_matrix(contrasts, levels).columns
    if contrasts.scheme == "poly":
        return list(columns)
    return [_PREFIXES[contrasts.scheme] + levels[position] for position in columns]


def _coding_matrix(contrasts: Contrasts, levels: Sequence[str]) -> pd.DataFrame:
    from formulaic.transforms import contrasts as schemes

    coders: dict[str, schemes.Contrasts] = {
        "treatment": schemes.TreatmentContrasts(base=_base_position(contrasts, levels)),
        "SAS": schemes.SASContrasts(),
        "sum": schemes.SumContrasts(),
        "helmert": schemes.HelmertContrasts(reverse=True, scale=False),
        "poly": schemes.PolyContrasts(),
    }
    return coders[contrasts.scheme].get_coding_matrix(list(range(len(levels))))


def _base_position(contrasts: Contrasts, levels: Sequence[str]) -> int:
    if isinstance(contrasts.base, str):
        return levels.index(contrasts.base)
    return (contrasts.base or 1) - 1
