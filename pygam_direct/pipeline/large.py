"""Fit a model to many rows: in memory, in Parquet files, or in a Dask frame."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..design.coordinates import Coordinates
from ..design.matrices.coded import (
    Codebook,
    bounded_numbers,
    make_codebook,
    smoothed_numbers,
)
from ..design.matrices.partitioned import PartitionedRows
from ..design.matrices.tabulation import Tabulator
from ..design.rows import LocalRows, Rows
from ..errors import GAMError, warn
from ..families import Family
from ..families.responses import Survey, with_categories
from ..fitting.search.newton import Report
from ..formula.model import Formula, Predictor
from ..frame.columns import Columns
from ..frame.readers.sources import DaskSource, open_source
from ..frame.scan import Scan, sample_frame, scan
from ..frame.training import TrainingFrame, read_training
from ..inference.estimands.inputs import input_extents
from ..inference.model import Model, Statistics
from ..inference.statistics import FittedRows, gather_statistics
from ..inference.training import Training, extents_of, observe
from ..linalg.threads import open_cores
from ..smooths.term import numbers
from .blocks import block_offset, without_matrix
from .census import basis_columns, grid_values, take_census
from .coded_blocks import CodedBlock, discretised, encode, rounded_predictor
from .estimate import Estimate, estimate
from .options import Options
from .parts import PartReader, SourceParts
from .prepared import Prepared, lay_out, response_name, series_starts, started_family

DEFAULT_BINS = 1000

BINS_PER_FUNCTION = 40
"""A large basis needs more bins, or rounding blurs its narrow functions."""

MOST_BINS = 64_000
"""An index then still fits in two bytes."""

MOST_THREADS = 8
"""Counting is bound by memory, and more threads gain nothing."""

CHECKED_ROWS = 5000
"""Rows at which the rounded predictor is held against the exact one."""

NO_ROUNDING = 1e-9
"""A smaller relative difference between the two is floating-point error."""

EXACT_ROWS = 10_000
"""Up to this many rows, rounding would save nothing, so by default there is none."""

BLOCK_ROWS = 131_072
"""A block's vectors then stay in cache, and there are enough blocks to share among
threads."""

COUNTED_ROWS = 300_000
COUNTED_SIZE = 1000
"""With more rows and no more coefficients, many levels are best left among the dense terms.
Those take weighted counts, where a sparse block needs the other columns in full."""

ROUNDING_NOISE = 0.003
"""What rounding may add to the working responses' variance. It moves a fit by about 0.15
standard errors."""

REFINEMENTS = (1, 4, 16, 64)
"""Multiples of the default bins, tried in turn while rounding adds more noise than that."""


@dataclass(frozen=True)
class Data:
    """The user's rows, and what a first look at them found."""

    scan: Scan
    frame: TrainingFrame | None
    parts: SourceParts | None

    @property
    def sample_is_whole(self) -> bool:
        """Whether the sample holds every row of positive weight."""
        return len(self.scan.sample) == self.scan.active_rows

    def training(self) -> Training:
        if self.frame is not None:
            return Training(self.frame)
        sample = self.scan.sample
        return Training(
            sample.take(self.scan.random),
            parts=self.parts,
            extremes=extents_of(sample.columns) | input_extents(sample),
            commonest=self.scan.commonest,
        )

    def covariates(self, predictor: Predictor, bins: int) -> tuple[Codebook, Columns]:
        """The grids to round to, and the columns from which to build the bases."""
        sample = self.scan.sample.columns
        labels = smoothed_numbers(predictor, sample)
        if self.sample_is_whole or not labels:
            codebook = make_codebook(
                predictor, sample, bins, lambda label: numbers(sample[label]), whole=True
            )
            return codebook, sample
        rows = self.parts or self.frame
        assert rows is not None
        census = take_census(rows, self.scan, labels)
        codebook = make_codebook(
            predictor,
            sample,
            bins,
            lambda label: grid_values(census.of(label), bins),
            whole=False,
        )
        return codebook, basis_columns(sample, census, labels, bounded_numbers(predictor))

    def coded(
        self, codebook: Codebook, family: Family, name: str, pool: ThreadPoolExecutor
    ) -> Rows:
        """The rows in compact form, in this process or on the workers."""
        if self.parts is None:
            assert self.frame is not None
            return LocalRows(_cut(self.frame), pool).map(encode, codebook, family, name)
        source = self.parts.source
        arguments = (self.parts.read, codebook, family, name)
        if isinstance(source, DaskSource):
            return PartitionedRows.read(source.partitions(), _encode_table, *arguments)
        tables = source.tables()
        return LocalRows([b for t in tables for b in _encode_table(t, *arguments)], pool)


def _cut(frame: TrainingFrame) -> list[TrainingFrame]:
    """Blocks of equal size. Several are an even number, so two threads end together."""
    pieces = math.ceil(len(frame) / BLOCK_ROWS)
    if pieces > 1:
        pieces += pieces % 2
    step = math.ceil(len(frame) / pieces) if pieces else 1
    return [frame.take(slice(start, start + step)) for start in range(0, len(frame), step)]


def _encode_table(
    table: Any, read: PartReader, codebook: Codebook, family: Family, name: str
) -> list[CodedBlock]:
    blocks = (encode(frame, codebook, family, name) for frame in _cut(read(table)))
    return [block for block in blocks if block is not None]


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
    source = open_source(data, formula, weights=weights, ar_start=ar_start)
    few = bins or DEFAULT_BINS
    if source is None:
        frame = read_training(
            formula, data, weights=weights, ar_start=ar_start, missing=missing
        )
        return Data(sample_frame(frame, few=few), frame, None)
    if options.rho is not None:
        raise GAMError(
            "AR(1) errors link each row to the one before, so they cannot be fitted across "
            "the parts of a Parquet data set or Dask frame. Read the data into one frame, "
            "or leave rho out."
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
    """Fit with ``bins`` values for each covariate, or as many as the data need."""
    with ThreadPoolExecutor(max(1, min(threads, open_cores(), MOST_THREADS))) as pool:
        for count in [bins] if bins else _default_bins(formula, data):
            prepared, tabulator = prepare_large(
                formula, data, options, knots, neighbours, count, pool
            )
            result = estimate(prepared, options, report)
            noise = 0.0 if bins else _rounding_noise(result, tabulator, data.scan.sample)
            if noise <= ROUNDING_NOISE:
                break
        else:
            warn(
                f"Even with bins={count}, rounding the covariates adds {noise:.1%} to the "
                "residual variance, because the response is so precise. Give a larger "
                "bins, or use gam."
            )
        result.warn()
        training = data.training()
        if isinstance(result.fitted.rows, LocalRows):
            return result.model, training, without_matrix(result.fitted)
        # A cluster may be closed before a summary is asked for.
        statistics = gather_statistics(result.model, result.fitted, training)
        return result.model, training, statistics


def _default_bins(formula: Formula, data: Data) -> list[int]:
    """The numbers of bins to try in turn."""
    curves = [smooth for smooth in formula.predictor.smooths if len(smooth.variables) == 1]
    largest = max((k for smooth in curves for k in smooth.k or ()), default=0)
    first = max(DEFAULT_BINS, BINS_PER_FUNCTION * largest)
    if data.scan.active_rows <= EXACT_ROWS:
        first = EXACT_ROWS
    return sorted({min(first * multiple, MOST_BINS) for multiple in REFINEMENTS})


def _survey(rows: CodedBlock) -> Survey:
    return rows.survey


def prepare_large(
    formula: Formula,
    data: Data,
    options: Options,
    knots: Any,
    neighbours: Any,
    bins: int,
    pool: ThreadPoolExecutor,
) -> tuple[Prepared, Tabulator]:
    """The model on rounded covariates, and the tables of its bases."""
    sample = data.scan.sample
    name = response_name(formula)
    family = with_categories(options.family, sample)
    codebook, columns = data.covariates(formula.predictor, bins)
    coded = data.coded(codebook, family, name, pool)
    family, sizes = started_family(family, formula, coded.total(_survey), sample)
    coded_sample = codebook.encode(sample.columns, len(sample))
    tabulator = Tabulator(codebook, coded, coded_sample, data.sample_is_whole)
    means = None if data.sample_is_whole else tabulator.means
    frame = replace(sample, columns=dict(columns))
    layout = lay_out(
        formula, frame, options, knots, neighbours, means=means, keep=tabulator.keep
    )

    def arrange(coordinates: Coordinates) -> Rows:
        return discretised(coded, layout.terms, coordinates, tabulator, sizes.count)

    starts = None
    if options.rho is not None and data.frame is not None:
        starts = series_starts(data.frame)
    prepared = Prepared(formula, layout, family, sizes, arrange, data.scan.dropped, starts)
    is_small = layout.terms.size <= min(COUNTED_SIZE, options.control.max_coefficients)
    by_counts = (
        is_small and sizes.count > COUNTED_ROWS and len(layout.terms.predictors) == 1
    )
    return replace(prepared, prefers_dense=by_counts), tabulator


def _rounding_noise(result: Estimate, tabulator: Tabulator, sample: TrainingFrame) -> float:
    """The variance that rounding adds to the working responses, over their own variance."""
    model = result.model
    if not tabulator.codebook.grids:
        return 0.0
    frame = sample.take(slice(None, None, -(-len(sample) // CHECKED_ROWS)))
    exact = observe(model, frame)
    coded = tabulator.codebook.encode(frame.columns, len(frame))
    rounded = rounded_predictor(
        coded, model.terms, result.stored, tabulator, result.fitted.beta
    )
    offset = block_offset(model.terms, frame.offset, frame.columns, len(frame))
    errors = rounded - exact.eta + (0 if offset is None else offset)
    if np.abs(errors).max() <= NO_ROUNDING * np.abs(exact.eta).max():
        return 0.0
    errors = np.atleast_2d(errors)  # (K, n)
    weights = model.family.expected(exact.data, exact.eta).reshape(-1, *errors.shape)
    noise = float(np.nanmean(np.einsum("abn,an,bn->n", weights, errors, errors)))
    return noise / max(model.scale, np.finfo(float).tiny)
