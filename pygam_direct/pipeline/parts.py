"""Read training rows again, for the results that have a value for each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..formula.model import Formula
from ..frame.readers.sources import DaskSource, Source
from ..frame.scan import read_part
from ..frame.spec import FrameSpec
from ..frame.training import TrainingFrame
from ..linalg.threads import quietly


@dataclass(frozen=True)
class PartReader:
    """Reads any part of the data as the whole was read."""

    formula: Formula
    spec: FrameSpec
    weights: str | None
    missing: str

    def __call__(self, table: Any) -> TrainingFrame:
        return read_part(
            self.formula, self.spec, table, weights=self.weights, missing=self.missing
        )


@dataclass(frozen=True)
class SourceParts:
    """The training rows in a Parquet data set or a Dask frame."""

    source: Source
    read: PartReader

    def collect(self, function: Callable[[TrainingFrame], Any], template: Any) -> Any:
        read = self.read
        if not isinstance(self.source, DaskSource):
            frames = (read(table) for table in self.source.tables())
            return pd.concat([function(frame) for frame in frames if len(frame)])
        meta = template.set_axis(self.source.frame._meta.index)

        def of_partition(table: Any) -> Any:
            frame = read(table)
            return quietly(function, frame) if len(frame) else meta

        return self.source.frame.map_partitions(of_partition, meta=meta)
