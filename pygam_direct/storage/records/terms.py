"""Records of a linear predictor, and of its parametric terms."""

from __future__ import annotations

from ...design.parametric import Coding, Parametric, ParametricTerm
from ...design.terms import Terms
from ..codec import Record
from .frame import contrasts_from_record, contrasts_to_record
from .smooths import (
    penalty_from_record,
    penalty_to_record,
    smooth_from_record,
    smooth_to_record,
    sp_from_record,
    sp_to_record,
)


def predictor_to_record(terms: Terms) -> Record:
    """The terms of one linear predictor, in the order of their coefficients."""
    return {
        "parametric_terms": [_term_to_record(term) for term in terms.parametric.terms],
        "smooths": [smooth_to_record(smooth) for smooth in terms.smooths],
        "offsets": terms.offsets,
    }


def predictor_from_record(record: Record) -> Terms:
    """The inverse of ``predictor_to_record``."""
    parametric_terms = tuple(map(_term_from_record, record["parametric_terms"]))
    return Terms(
        parametric=Parametric(terms=parametric_terms),
        smooths=tuple(map(smooth_from_record, record["smooths"])),
        offsets=tuple(record["offsets"]),
    )


def _term_to_record(term: ParametricTerm) -> Record:
    """A product of variables. The intercept has none. Only ``paraPen`` gives penalties."""
    record: Record = {"variables": [_coding_to_record(coding) for coding in term.codings]}
    if term.penalties:
        record["penalties"] = list(map(penalty_to_record, term.penalties))
        record["smoothing_parameters"] = list(map(sp_to_record, term.parameters))
    return record


def _term_from_record(record: Record) -> ParametricTerm:
    return ParametricTerm(
        codings=tuple(map(_coding_from_record, record["variables"])),
        penalties=tuple(map(penalty_from_record, record.get("penalties", ()))),
        parameters=tuple(map(sp_from_record, record.get("smoothing_parameters", ()))),
    )


def _coding_to_record(coding: Coding) -> Record:
    """Without contrasts, a factor with fewer columns than levels has treatment coding."""
    return {
        "variable": coding.label,
        "columns": coding.size,
        "levels": coding.levels,
        "contrasts": contrasts_to_record(coding.contrasts),
    }


def _coding_from_record(record: Record) -> Coding:
    levels = record["levels"]
    return Coding(
        label=record["variable"],
        size=record["columns"],
        levels=None if levels is None else tuple(levels),
        contrasts=contrasts_from_record(record.get("contrasts")),  # format 1 has none
    )
