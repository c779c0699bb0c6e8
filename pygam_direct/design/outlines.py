"""Where a term lives: the boundary of a soap film, or the polygons of regions."""

from __future__ import annotations

from collections.abc import Sequence

from ..smooths.bases.soap_film_basis import SoapFilmBasis
from ..smooths.geography.outline import Outline
from ..smooths.term import Margin, Regions, Smooth
from .terms import Term


def _margins(term: Term) -> Sequence[Margin]:
    return term.margins if isinstance(term, Smooth) else ()


def boundaries_of(term: Term) -> dict[tuple[str, ...], Outline]:
    """The boundary of each of a term's soap films, by its two covariates."""
    return {
        margin.variables: margin.original.outline
        for margin in _margins(term)
        if isinstance(margin.original, SoapFilmBasis)
    }


def polygons_of(term: Term) -> dict[str, dict[str, Outline]]:
    """For each of a term's factors that has them, the polygons by region."""
    polygons = {}
    for margin in _margins(term):
        basis = margin.original
        if isinstance(basis, Regions) and basis.outlines is not None:
            by_region = dict(zip(basis.names, basis.outlines, strict=True))
            polygons[margin.variables[0]] = by_region
    return polygons


def films_of(term: Term) -> list[Margin]:
    """The margins that are soap films, and so are NaN outside their boundaries."""
    return [own for own in _margins(term) if isinstance(own.original, SoapFilmBasis)]
