"""The record of many responses: each design once, and the fits field by field."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import GAMError
from ...inference.many.fits import Attempt, Fits, Headings, ResponseFit
from ..codec import Record
from ..columns import from_columns, to_columns
from ..faults import Damaged
from .model import design_to_record, fit_to_record, fits_from_records

KIND = "many responses"


def fits_to_record(fits: Fits) -> Record:
    """All that a file of many responses holds."""
    designs = [design_to_record(fits.fitted[own[0]].model) for own in fits.by_design]
    design_of = np.full(len(fits.names), -1)
    for number, members in enumerate(fits.by_design):
        design_of[members] = number
    responses = [_attempt_to_record(attempt) for attempt in fits.attempts]
    return {
        "kind": KIND,
        "names": _names_to_record(fits.names),
        "headings": fits.headings._asdict(),
        "design_of_response": design_of,
        "designs": to_columns(designs) if designs else None,
        "responses": to_columns(responses),
    }


def _attempt_to_record(attempt: Attempt) -> Record:
    if isinstance(attempt, str):
        return {"failure": attempt}
    return {
        "fit": fit_to_record(attempt.model, attempt.statistics),
        "smooth_tests": attempt.tests,
        "warnings": attempt.warnings,
    }


def fits_from_record(record: Record) -> Fits:
    """The inverse of ``fits_to_record``."""
    names = _names_from_record(record["names"])
    responses = from_columns(record["responses"], len(names))
    attempts: list[Attempt] = [response.get("failure", "") for response in responses]
    design_of = record["design_of_response"]
    count = int(design_of.max()) + 1
    if len(design_of) != len(names) or count > len(names):
        raise Damaged("its designs are not those of its responses")
    for number, design in enumerate(
        from_columns(record["designs"], count) if count else ()
    ):
        members = np.flatnonzero(design_of == number).tolist()
        models = fits_from_records(design, [responses[j]["fit"] for j in members])
        for j, (model, statistics) in zip(members, models, strict=True):
            own = responses[j]
            warnings = tuple(own["warnings"])
            attempts[j] = ResponseFit(model, statistics, own["smooth_tests"], warnings)
    return Fits(names, attempts, Headings(**record["headings"]))


def _names_to_record(names: pd.Index) -> list[object]:
    """Text, numbers, or tuples of them, such as the places of voxels."""
    listed = names.tolist()
    for name in listed:
        parts = name if isinstance(name, tuple) else (name,)
        if not all(isinstance(part, str | int | float | np.number) for part in parts):
            raise GAMError(
                f"The results cannot be saved, because the name {name!r} is neither text "
                "nor a number. Name the responses with text, or use pickle."
            )
    return list(listed)


def _names_from_record(listed: list[object]) -> pd.Index:
    names = [tuple(name) if isinstance(name, list) else name for name in listed]
    return pd.Index(names, name="response", tupleize_cols=False)
