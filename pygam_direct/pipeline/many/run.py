"""``gam_many``, from checked arguments to the fits."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import DataError, held_warnings, warn
from ...frame.training import TrainingFrame
from ...inference.many.fits import Attempt, Fits, Headings, ResponseFit
from ...smooths.registry import BASES
from ..leave_out import read_neighbourhoods
from .responses import Responses, checksum
from .study import NumberedRows, Study
from .task import Job, SharedDesign
from .workers import fit_all


class Source(NamedTuple):
    """What the fits were made from, so that any one of them can have its rows again."""

    study: Study
    responses: Responses
    complete: NumberedRows
    """The rows whose predictors are complete."""

    def rows_of(self, fit: ResponseFit) -> NumberedRows:
        """The rows that a response has."""
        if fit.gaps is None or not len(fit.gaps):
            return self.complete
        with held_warnings():  # they were given at the time of the fit
            return self.study.rows_without(fit.gaps)

    def frame_of(self, position: int, fit: ResponseFit) -> TrainingFrame:
        """A response's model frame."""
        part = self.responses.part(position, position + 1)
        (values,) = part.numbers()
        if checksum(values) != fit.checksum:
            raise DataError(
                f"The values of {self.responses.names[position]} have changed since they "
                "were fitted. Large arrays of responses are not copied, so leave them as "
                "they are, or pass a copy."
            )
        with held_warnings():
            return self.study.frame(part.others.get(0, values))


def fit_many(
    study: Study, responses: Responses, advance: Callable[[int], object]
) -> tuple[Fits, Source]:
    """Fit every response, and ``advance`` a progress bar by the number just finished."""
    with held_warnings() as shared_warnings:
        complete = SharedDesign.of(study, np.empty(0, int))
    if study.leave_out is not None:  # a fault in it is the call's, and no response's
        read_neighbourhoods(study.leave_out, complete.rows.frame)
    for warning in shared_warnings:
        warn(str(warning), type(warning))
    job = Job(study, complete, dict(BASES), frozenset(map(str, shared_warnings)))

    attempts: list[Attempt] = [""] * len(responses)
    with closing(fit_all(job, responses)) as finished:  # an interrupt stops the workers
        for start, part in finished:
            attempts[start : start + len(part)] = [_sharing(a, complete) for a in part]
            advance(len(part))
    fits = Fits(responses.names, attempts, Headings.of(complete.layout.terms))
    return fits, Source(study, responses, complete.rows)


def _sharing(attempt: Attempt, complete: SharedDesign) -> Attempt:
    """A fit from another process comes with copies of the terms. Use the originals."""
    if isinstance(attempt, str) or attempt.gaps is None or len(attempt.gaps):
        return attempt
    model = attempt.model
    layout = complete.layout
    if model.terms is layout.terms or model.spec != layout.spec:
        return attempt
    if model.terms.names != layout.terms.names:
        return attempt
    return replace(attempt, model=replace(model, terms=layout.terms, spec=layout.spec))
