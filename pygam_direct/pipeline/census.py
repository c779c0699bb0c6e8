"""Sort the covariates of all the rows, so that no knot or grid depends on a sample.

On Dask the sorting is done by the workers, each for a range of values, and only the
points that are asked for come back.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..errors import DataError
from ..frame.columns import Column, Columns
from ..frame.readers.sources import DaskSource
from ..frame.scan import Scan
from ..frame.training import TrainingFrame
from ..linalg.arrays import Array, Index
from ..smooths.population import PooledLabels, Sampled, even_ranks
from ..smooths.term import numbers
from .parts import SourceParts

if TYPE_CHECKING:
    from dask.delayed import Delayed

T = TypeVar("T")

RANGE_ROWS = 5_000_000
"""About how many rows one task of a worker sorts: some hundreds of megabytes."""

LEAST_DISTINCT = 0.9
"""A covariate counts as continuous if this share of the sample's values are distinct."""

GRID_QUANTILES = 50_000
"""Enough to put fifty in each of the default bins."""

Covariates: TypeAlias = Mapping[str, Array]
"""The values of the smooths' covariates at the rows of positive weight, by label."""


class PointCounts(NamedTuple):
    """Distinct points in sorted order, of shape (points, coordinates), and their rows."""

    points: Array
    cumulative: Index | None
    """How many rows are at each point or before it; ``None`` if each point has one."""


def _stacked(covariates: Covariates, coordinates: PooledLabels) -> Array:
    """A point for each row, matrix entry and pooled variable."""
    count = sum(covariates[label].size for label in coordinates[0])
    points = np.empty((count, len(coordinates)))
    for coordinate, labels in zip(points.T, coordinates, strict=True):
        np.concatenate([covariates[label].ravel() for label in labels], out=coordinate)
    return points


def _sorting_order(points: Array) -> Index:
    """By the first coordinate alone where it has no ties, which is much quicker."""
    order = points[:, 0].argsort()
    if points.shape[1] == 1 or np.diff(points[order, 0]).all():
        return order
    return np.lexsort(points.T[::-1])


def _last_of_each(ordered: Array) -> Index:
    """The position of the last copy of each of some sorted points."""
    is_last = np.ones(len(ordered), dtype=bool)
    is_last[:-1] = (ordered[1:] != ordered[:-1]).any(axis=1)
    return np.flatnonzero(is_last)


def _count_points(covariates: Covariates, coordinates: PooledLabels) -> PointCounts:
    points = _stacked(covariates, coordinates)
    if len(coordinates) == 1:
        points.sort(axis=0)
    else:
        points = points[_sorting_order(points)]
    last = _last_of_each(points)
    if len(last) == len(points):
        return PointCounts(points, None)
    return PointCounts(points[last], last + 1)


def _split(counts: PointCounts, edges: Array) -> list[tuple[Array, Index]]:
    """The points, and the rows at each, in each range of the first coordinate."""
    cuts = counts.points[:, 0].searchsorted(edges)
    if counts.cumulative is None:
        rows = np.ones(len(counts.points), np.uint8)
    else:
        rows = np.diff(counts.cumulative, prepend=0)
    return list(zip(np.split(counts.points, cuts), np.split(rows, cuts), strict=True))


def _merged(*pieces: tuple[Array, Index]) -> PointCounts:
    points, rows = map(np.concatenate, zip(*pieces, strict=True))
    order = _sorting_order(points)
    last = _last_of_each(points[order])
    return PointCounts(points[order[last]], rows[order].cumsum(dtype=np.int64)[last])


def _sizes(counts: PointCounts) -> tuple[int, int]:
    """The numbers of distinct points and of rows."""
    if counts.cumulative is None:
        return len(counts.points), len(counts.points)
    return len(counts.points), int(counts.cumulative[-1:].sum())


def _at_point_ranks(counts: PointCounts, ranks: Index) -> Array:
    return counts.points[ranks]


def _at_row_ranks(counts: PointCounts, ranks: Index) -> Array:
    if counts.cumulative is None:
        return counts.points[ranks]
    return counts.points[counts.cumulative.searchsorted(ranks, side="right")]


class OrderStatistics:
    """The distinct points of all the rows, held in consecutive ranges, here or on Dask."""

    def __init__(self, ranges: Sequence[PointCounts | Delayed]) -> None:
        self._ranges = ranges
        sizes = self._each([_sizes] * len(ranges))
        self._points_before, self._rows_before = np.cumsum([(0, 0), *sizes], axis=0).T

    def __len__(self) -> int:
        return int(self._points_before[-1])

    def __getitem__(self, ranks: Index) -> Array:
        """The points at some rising ranks among the distinct points."""
        return self._select(_at_point_ranks, ranks, self._points_before)

    def quantiles(self, count: int) -> Array:
        """The points at ``count`` evenly spaced ranks among the rows, with the extremes."""
        ranks = even_ranks(int(self._rows_before[-1]), count)
        return self._select(_at_row_ranks, ranks, self._rows_before)

    def _select(self, pick: Callable[..., Array], ranks: Index, before: Index) -> Array:
        shares = np.split(ranks, ranks.searchsorted(before[1:-1]))
        pickers = [
            partial(pick, ranks=share - first)
            for share, first in zip(shares, before[:-1], strict=True)
        ]
        return np.concatenate(self._each(pickers))

    def _each(self, functions: Sequence[Callable[[PointCounts], T]]) -> Sequence[T]:
        """Apply one function to each range, where that range is."""
        if isinstance(self._ranges[0], PointCounts):
            return [functions[0](self._ranges[0])]
        from dask import compute, delayed

        pairs = zip(functions, self._ranges, strict=True)
        tasks = [delayed(function)(counts) for function, counts in pairs]
        return compute(*tasks, optimize_graph=False)


def _covariates(frame: TrainingFrame, labels: Sequence[str]) -> Covariates:
    columns = frame.weighted().columns
    return {label: numbers(columns[label]) for label in labels}


def _sort_here(covariates: Covariates, coordinates: PooledLabels) -> OrderStatistics:
    return OrderStatistics([_count_points(covariates, coordinates)])


def _sort_on_workers(
    partitions: Sequence[Delayed], found: Scan, coordinates: PooledLabels
) -> OrderStatistics:
    """The sample's quantiles cut the first coordinate into ranges of about equal size."""
    from dask import delayed, persist

    count = -(-found.active_rows // RANGE_ROWS)
    leading = numbers(found.sample.columns[coordinates[0][0]])
    edges = np.quantile(leading, np.arange(1, count) / count)
    split = delayed(
        lambda covariates: _split(_count_points(covariates, coordinates), edges),
        name="sort",
        nout=count,
    )
    pieces = [list(split(partition)) for partition in partitions]
    ranges = [delayed(_merged)(*same) for same in zip(*pieces, strict=True)]
    return OrderStatistics(persist(*ranges, optimize_graph=False))


@dataclass(frozen=True)
class Census:
    """The covariates of all the rows of positive weight, sorted once when asked for."""

    sort: Callable[[PooledLabels], OrderStatistics]
    _sorted: dict[PooledLabels, OrderStatistics] = field(default_factory=dict)

    def points(self, coordinates: PooledLabels) -> OrderStatistics:
        """The distinct points of some variables. Each entry of a matrix is a point."""
        if coordinates not in self._sorted:
            self._sorted[coordinates] = self.sort(coordinates)
        return self._sorted[coordinates]

    def of(self, label: str) -> OrderStatistics:
        """The distinct values of one variable."""
        return self.points(((label,),))


def take_census(
    rows: TrainingFrame | SourceParts, found: Scan, labels: Sequence[str]
) -> Census:
    """Read the numeric variables that ``labels`` names, from rows that were ``found``."""
    if isinstance(rows, TrainingFrame):
        return Census(partial(_sort_here, _covariates(rows, labels)))
    read = rows.read
    if isinstance(rows.source, DaskSource):
        from dask import delayed, persist

        # A closure keeps Dask from searching the reader for work of its own.
        gather = delayed(lambda table: _covariates(read(table), labels), name="covariates")
        partitions = persist(*map(gather, rows.source.partitions()), optimize_graph=False)
        return Census(partial(_sort_on_workers, partitions, found))
    return Census(partial(_sort_here, _gathered(rows, found, labels)))


def _gathered(rows: SourceParts, found: Scan, labels: Sequence[str]) -> Covariates:
    """Filling arrays of the known length spares a second copy of every covariate."""
    whole = {
        label: np.empty((found.active_rows, *values.shape[1:]))
        for label, values in _covariates(found.sample, labels).items()
    }
    assert not isinstance(rows.source, DaskSource)
    filled = 0
    for table in rows.source.tables():
        part = _covariates(rows.read(table), labels)
        start = filled
        filled += len(part[labels[0]])
        if filled > found.active_rows:
            break
        for label in labels:
            whole[label][start:filled] = part[label]
    if filled != found.active_rows:
        raise DataError(
            f"The data no longer have the {found.active_rows:,} usable rows that they had "
            "when first read. The data must not change during a fit."
        )
    return whole


def basis_columns(
    sample: Columns, census: Census, labels: Sequence[str], exact: Collection[str] = ()
) -> dict[str, Column]:
    """The sample's columns, with the covariates in ``labels`` tied to all the rows.

    Those in ``exact`` keep the sample's own values.
    """
    columns = dict(sample)
    for label in labels:
        values = numbers(sample[label])
        if values.ndim == 1 and label not in exact:
            values = _calibrated(values, census.of(label))
        columns[label] = Sampled(values, (label,), census)
    return columns


def _calibrated(sample: Array, population: OrderStatistics) -> Array:
    """Move a sample's values, keeping their order, to the quantiles of all the rows.

    The sizes of a basis's columns, and so the scale of ``sp``, are then those of all the
    rows. A sample with many ties is left alone, since moving would split them.
    """
    order = np.argsort(sample)
    if np.count_nonzero(np.diff(sample[order])) < LEAST_DISTINCT * len(sample):
        return sample
    moved = np.empty_like(sample)
    moved[order] = population.quantiles(len(sample))[:, 0]
    return moved


def grid_values(population: OrderStatistics, bins: int) -> Array:
    """The values of a covariate from which to place a grid of ``bins``."""
    if len(population) <= bins:
        return population[np.arange(len(population))][:, 0]
    return population.quantiles(max(GRID_QUANTILES, 2 * bins))[:, 0]
