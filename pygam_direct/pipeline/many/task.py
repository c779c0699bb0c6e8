"""Fit one part of the responses: together where that is safe, and otherwise one by one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import DataError, GAMError, held_warnings
from ...families import Family, Observations
from ...families.responses import review, survey
from ...frame.columns import Numeric
from ...frame.training import TrainingFrame
from ...inference.estimands.inputs import summarise_data
from ...inference.many.fits import PLACEHOLDER, Attempt, ResponseFit, without_caches
from ...inference.model import Model, Statistics
from ...inference.significance.terms import smooth_tests
from ...inference.statistics import gather_statistics
from ...inference.training import Training
from ...linalg.arrays import Array, Index
from ...linalg.threads import contained
from ...smooths.registry import BASES
from ...smooths.request import BasisKind
from ..dense import prepare_dense
from ..estimate import estimate
from ..leave_out import read_neighbourhoods
from ..prepared import Layout
from .batched import BatchDesign, batch_design, fit_together
from .responses import ResponsePart, checksum
from .study import NumberedRows, Study

FEWEST_ROWS = 10
"""A response that is seen in fewer rows than this is rare, and is not fitted."""

RARE_SHARE = 0.05
"""Unless those rows are at least this share of all, as in a small table."""

SMALLEST_BATCH = 3
"""Fewer responses are quicker one by one."""


class SharedDesign(NamedTuple):
    """The design of the responses that have one set of missing values."""

    rows: NumberedRows
    layout: Layout
    for_batches: BatchDesign | None

    @classmethod
    def of(cls, study: Study, gaps: Index, batched: bool = True) -> SharedDesign:
        """Build it."""
        rows = study.rows_without(gaps)
        layout = study.layout(rows.frame)
        return cls(
            rows, layout, batch_design(study, rows.frame, layout) if batched else None
        )


@dataclass(frozen=True)
class Job:
    """All that a worker needs, but the responses."""

    study: Study
    complete: SharedDesign
    """For the responses that have no missing value."""
    bases: dict[str, BasisKind]
    """Another process has not registered the user's own."""
    shared_warnings: frozenset[str]
    """Those about the predictors, which the user has had already."""


@contained
def fit_part(job: Job, part: ResponsePart) -> tuple[int, list[Attempt]]:
    """The position of the part's first response, and what became of each."""
    for name, kind in job.bases.items():
        BASES.setdefault(name, kind)
    return part.start, _Task(job, part).attempts()


@dataclass
class _Progress:
    """What is known of one response so far."""

    gaps: Index
    fit: tuple[Model, Statistics] | None = None
    failure: str | None = None
    warnings: list[str] = field(default_factory=list)

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Keep this response's warnings and any error to itself."""
        with held_warnings() as held:
            try:
                yield
            except GAMError as error:
                self.failure = str(error)
            except (ArithmeticError, ValueError) as error:  # LinAlgError is one
                self.failure = f"The fit broke down ({type(error).__name__}: {error})."
        self.warnings += map(str, held)


class _Task:
    """The work on one part."""

    def __init__(self, job: Job, part: ResponsePart) -> None:
        self.job = job
        self.study = job.study
        self.others = part.others
        self.y = part.numbers()
        self.responses = [_Progress(np.flatnonzero(np.isnan(row))) for row in self.y]

    def attempts(self) -> list[Attempt]:
        by_gaps = defaultdict(list)
        for j, response in enumerate(self.responses):
            if j in self.others or np.isinf(self.y[j]).any():
                self._fit_as_column(j)
            else:
                by_gaps[response.gaps.tobytes()].append(j)
        for members in by_gaps.values():
            self._fit_group(members)
        return self._tested()

    def _fit_as_column(self, j: int) -> None:
        """All that ``gam`` does, for a response that is not plain numbers."""
        response = self.responses[j]
        column = self.others.get(j, self.y[j])
        response.gaps = np.flatnonzero(pd.isna(np.asarray(column, dtype=object)))
        with response.recording():
            response.fit = _fit_carefully(self.study, self.study.frame(column), None)

    def _fit_group(self, members: list[int]) -> None:
        """The responses that have the same rows."""
        design = self._design(members)
        if design is None:
            return
        frame = design.rows.frame
        positions = design.rows.positions
        if frame.active is not None:
            positions = positions[frame.active]
        y = self.y[members]
        if len(positions) < y.shape[1]:
            y = y[:, positions]
        if design.for_batches is not None and len(members) >= SMALLEST_BATCH:
            self._fit_in_batches(design.for_batches, frame.weighted(), members, y)
        for j in members:
            response = self.responses[j]
            if response.fit is None and response.failure is None:
                with response.recording():
                    own = design.rows.with_response(self.y[j])
                    response.fit = _fit_carefully(self.study, own, design.layout)

    def _design(self, members: list[int]) -> SharedDesign | None:
        """If it cannot be built, that is each response's failure."""
        group = _Progress(self.responses[members[0]].gaps)
        if not len(group.gaps):
            return self.job.complete
        design = None
        with group.recording():
            design = SharedDesign.of(self.study, group.gaps, len(members) >= SMALLEST_BATCH)
        for j in members:
            self.responses[j].failure = group.failure
            self.responses[j].warnings += group.warnings
        return design

    def _fit_in_batches(
        self, design: BatchDesign, active: TrainingFrame, members: list[int], y: Array
    ) -> None:
        # What a weight means may depend on the response: an exposure, trials or repeats.
        alike: dict[tuple[bool, bool], dict[int, Family]] = defaultdict(dict)
        for place, j in enumerate(members):
            with self.responses[j].recording():
                family = _started(self.study.options.family, active, y[place])
                rates = getattr(family, "rates", False)
                if family.canonical or not rates:
                    alike[rates, getattr(family, "single_trials", False)][place] = family
        totals = y.sum(axis=1)  # a batch pays for its largest counts, so those go together
        for families in alike.values():
            count = -(-len(families) // design.batch_size)
            for places in np.array_split(sorted(families, key=totals.__getitem__), count):
                started = [families[place] for place in places]
                for r, fit in fit_together(self.study, design, y[places], started).items():
                    self.responses[members[places[r]]].fit = fit

    def _tested(self) -> list[Attempt]:
        """Test the smooths of all the fits together."""
        models = [response.fit[0] for response in self.responses if response.fit]
        tables = iter(smooth_tests(models))
        shared = self.job.shared_warnings
        attempts: list[Attempt] = []
        for response, values in zip(self.responses, self.y, strict=True):
            if response.fit is None:
                attempts.append(str(response.failure))
                continue
            model, statistics = response.fit
            own = [w for w in dict.fromkeys(response.warnings) if w not in shared]
            fit = ResponseFit(
                model=without_caches(model),
                statistics=statistics,
                tests=next(tables),
                warnings=tuple(own),
                gaps=response.gaps,
                checksum=checksum(values),
            )
            attempts.append(fit)
        return attempts


def _started(family: Family, active: TrainingFrame, y: Array) -> Family:
    """Check a response as ``gam`` does, and start the family on it."""
    data = Observations(y, active.weights)
    found = survey(data, active, family, PLACEHOLDER)
    review(found, data, active.offset, family, PLACEHOLDER)
    _refuse_rare(y)
    return family.started(data)


def _fit_carefully(
    study: Study, frame: TrainingFrame, layout: Layout | None
) -> tuple[Model, Statistics]:
    """The path of a single fit, from a ``layout`` if one is shared."""
    options = study.options
    prepared = prepare_dense(
        study.formula, frame, options, study.knots, study.neighbours, layout
    )
    (response,) = frame.weighted().response
    _refuse_rare(response.values if isinstance(response, Numeric) else response.codes)
    if options.method == "NCV":
        prepared = replace(prepared, folds=read_neighbourhoods(study.leave_out, frame))
    result = estimate(prepared, options, None)
    result.warn()
    rows = Training(frame)
    statistics = gather_statistics(result.model, result.fitted, rows)
    return result.model, replace(statistics, data=summarise_data(result.model, rows))


def _refuse_rare(y: Array) -> None:
    """A test that rests on a handful of rows has no approximation worth correcting."""
    seen = min(np.count_nonzero(y != y.min()), np.count_nonzero(y != y.max()))
    if 0 < seen < min(FEWEST_ROWS, RARE_SHARE * len(y)):
        raise DataError(
            f"The response {PLACEHOLDER} is too rare to test: it has one value in all but "
            f"{seen} of its {len(y):,} rows. Filter out such responses, or fit it with gam."
        )
