"""Fit a model to many rows: in memory, in Parquet files, or in a Dask frame."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..design.matrices.coded import Codebook, CodedRows, make_codebook, smoothed_numbers
from ..design.matrices.partitioned import PartitionedRows
from ..design.matrices.plan import make_block, make_plan
from ..design.matrices.tabulation import Tabulator
from ..design.rows import Block, LocalRows
from ..errors import GAMError, warn
from ..families import Family
from ..families.responses import Survey, with_categories
from ..fitting.optimizer import Report
from ..formula.model import Formula, Predictor
from ..frame.columns import Columns
from ..frame.readers.sources import DaskSource, open_source
from ..frame.scan import Scan, sample_frame, scan
from ..frame.training import TrainingFrame, read_training
from ..inference.model import Model, Statistics
from ..inference.statistics import FittedRows, gather_statistics
from ..inference.training import Training, extents_of, observe
from ..smooths.term import numbers
from .census import basis_columns, grid_values, take_census
from .dense import lay_out, response_name, series_starts, started_family, without_matrix
from .estimate import Estimate, Prepared, estimate
from .options import Options
from .parts import PartReader, SourceParts

DEFAULT_BINS = 1000

BINS_PER_FUNCTION, MOST_BINS = 40, 64_000
"""A large basis needs more bins, or rounding blurs its narrow functions."""

EXACT_ROWS = 10_000
"""Up to this many rows, rounding would save nothing, so by default there is none."""

BLOCK_ROWS = 131_072
"""A block's vectors then stay in cache, and there are enough blocks to share among threads."""

ROUNDING_NOISE = 0.003
"""What rounding may add to the working responses' variance. It moves a fit by about 0.15 standard errors."""

REFINEMENTS = (1, 4, 16, 64)
"""Multiples of the default bins, tried in turn while rounding adds more noise than that."""


@dataclass(frozen=True)
class Data:
    """The user's rows, and what a first look at them found."""

    found: Scan
    frame: TrainingFrame | None
    parts: SourceParts | None

    @property
    def sample_is_whole(self) -> bool:
        """Whether the sample holds every row of positive weight."""
        return len(self.found.sample) == self.found.active_rows

    def training(self) -> Training:
        if self.frame is not None:
            return Training(self.frame)
        sample = self.found.sample
        return Training(
            sample.take(self.found.random),
            parts=self.parts,
            extremes=extents_of(sample.columns),
            commonest=self.found.commonest,
        )

    def covariates(self, predictor: Predictor, bins: int) -> tuple[Codebook, Columns]:
        """The grids to round to, and the columns from which to build the bases."""
        sample = self.found.sample.columns
        labels = smoothed_numbers(predictor, sample)
        if self.sample_is_whole or not labels:
            codebook = make_codebook(
                predictor, sample, bins, lambda label: numbers(sample[label]), whole=True
            )
            return codebook, sample
        rows = self.parts or self.frame
        assert rows is not None
        census = take_census(rows, self.found, labels)
        codebook = make_codebook(
            predictor,
            sample,
            bins,
            lambda label: grid_values(census.of(label), bins),
            whole=False,
        )
        return codebook, basis_columns(sample, census, labels)

    def coded(
        self, codebook: Codebook, family: Family, name: str, pool: ThreadPoolExecutor
    ) -> Any:
        """The rows in compact form, in this process or on the workers."""
        if self.parts is None:
            assert self.frame is not None
            return LocalRows(_cut(self.frame), pool).map(codebook.encode, family, name)
        source, arguments = self.parts.source, (self.parts.read, codebook, family, name)
        if isinstance(source, DaskSource):
            return PartitionedRows.read(source.partitions(), _encode_table, *arguments)
        return LocalRows(
            [
                rows
                for table in source.tables()
                for rows in _encode_table(table, *arguments)
            ],
            pool,
        )


def _cut(frame: TrainingFrame) -> list[TrainingFrame]:
    """Blocks of equal size; an even number, if there are several, so that two threads end together."""
    pieces = -(-len(frame) // BLOCK_ROWS)
    step = -(-len(frame) // (pieces + pieces % 2 * (pieces > 1))) if pieces else 1
    return [frame.take(slice(start, start + step)) for start in range(0, len(frame), step)]


def _encode_table(
    table: Any, read: PartReader, codebook: Codebook, family: Family, name: str
) -> list[CodedRows]:
    blocks = (codebook.encode(frame, family, name) for frame in _cut(read(table)))
    return [rows for rows in blocks if rows is not None]


def open_data(
    formula: Formula,
    data: Any,
    weights: Any,
    ar_start: Any,
    missing: str,
    options: Options,
    bins: int | None,
) -> Data:
    """Look once at all the rows, for their levels and ranges and a sample."""
    source, few = (
        open_source(data, formula, weights=weights, ar_start=ar_start),
        bins or DEFAULT_BINS,
    )
    if source is None:
        frame = read_training(
            formula, data, weights=weights, ar_start=ar_start, missing=missing
        )
        return Data(sample_frame(frame, few=few), frame, None)
    if options.rho is not None:
        raise GAMError(
            "AR(1) errors link each row to the one before, so they cannot be fitted across the parts of a "
            "Parquet data set or Dask frame. Read the data into one frame, or leave rho out."
        )
    found = scan(formula, source, weights=weights, missing=missing, few=few)
    return Data(
        found, None, SourceParts(source, PartReader(formula, found.spec, weights, missing))
    )


def fit_large(
    formula: Formula,
    data: Data,
    options: Options,
    knots: Any,
    neighbours: Any,
    bins: int | None,
    threads: int,
    report: Report,
) -> tuple[Model, Training, FittedRows | Statistics]:
    """Fit with ``bins`` values for each covariate; by default, with as many as the data's precision needs."""
    curves = [smooth for smooth in formula.predictor.smooths if len(smooth.variables) == 1]
    sizes = [k for smooth in curves for k in smooth.k or ()]
    default = max(DEFAULT_BINS, min(BINS_PER_FUNCTION * max(sizes, default=0), MOST_BINS))
    default = EXACT_ROWS if data.found.active_rows <= EXACT_ROWS else default
    cores = (
        len(os.sched_getaffinity(0))
        if hasattr(os, "sched_getaffinity")
        else os.cpu_count() or 1
    )
    with ThreadPoolExecutor(max(1, min(threads, cores, 8))) as pool:
        for count in (
            [bins] if bins else sorted({min(default * m, MOST_BINS) for m in REFINEMENTS})
        ):
            prepared, check = prepare_large(
                formula, data, options, knots, neighbours, count, pool
            )
            result = estimate(prepared, options, report)
            noise = 0.0 if bins else _rounding_noise(result, check, data.found.sample)
            if noise <= ROUNDING_NOISE:
                break
        else:
            warn(
                f"Even with bins={count}, rounding the covariates adds {noise:.1%} to the residual variance, "
                "because the response is so precise. Give a larger bins, or use gam."
            )
        result.warn()
        training = data.training()
        if isinstance(result.fitted.rows, LocalRows):
            return result.model, training, without_matrix(result.fitted)
        # A cluster may be closed before a summary is asked for.
        return (
            result.model,
            training,
            gather_statistics(result.model, result.fitted, training),
        )


def _survey(rows: CodedRows) -> Survey:
    return rows.survey


def prepare_large(
    formula: Formula,
    data: Data,
    options: Options,
    knots: Any,
    neighbours: Any,
    bins: int,
    pool: ThreadPoolExecutor,
) -> tuple[Prepared, Callable[[TrainingFrame], Block]]:
    """The model on rounded covariates, and its model matrix at the rows of the sample."""
    sample = data.found.sample
    name = response_name(formula)
    family = with_categories(options.family, sample)
    whole = data.sample_is_whole
    codebook, columns = data.covariates(formula.predictor, bins)
    coded = data.coded(codebook, family, name, pool)
    family, sizes = started_family(family, formula, coded.total(_survey), sample)
    coded_sample = codebook.encode(sample, family, name)
    assert coded_sample is not None
    tabulator = Tabulator(codebook, coded, coded_sample, whole)
    layout = lay_out(
        formula,
        replace(sample, columns=dict(columns)),
        options,
        knots,
        neighbours,
        0,
        None if whole else tabulator.means,
    )
    plan = make_plan(layout.terms, layout.coordinates, layout.split, tabulator, sizes.count)
    rows = coded.map(make_block, plan)
    series = (
        None
        if options.rho is None or data.frame is None
        else (rows.blocks, series_starts(data.frame))
    )
    prepared = Prepared(
        formula,
        layout.spec,
        layout.terms,
        family,
        layout.sp,
        layout.coordinates,
        rows,
        sizes,
        data.found.dropped,
        series,
    )

    def rounded(frame: TrainingFrame) -> Block:
        found = codebook.encode(frame, family, name)
        assert found is not None
        return make_block(found, plan)

    return prepared, rounded


def _rounding_noise(
    result: Estimate, rounded: Callable[[TrainingFrame], Block], sample: TrainingFrame
) -> float:
    """The variance that rounding adds to the working responses, over their own variance."""
    frame = sample.take(slice(None, None, -(-len(sample) // 5000)))
    model, exact = result.model, observe(result.model, frame)
    errors = rounded(frame).eta(result.fitted.beta) - exact.eta
    noise = float(np.nanmean(model.family.expected(exact.data, exact.eta) * errors**2))
    return (
        noise / max(model.scale, 1e-300)
        if np.abs(errors).max() > 1e-9 * np.abs(exact.eta).max()
        else 0.0
    )
