"""Sums over the rows of a fit, by group and wherever the rows are."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd

from ...frame.training import TrainingFrame
from ...linalg.arrays import Index, Sparse
from ..training import Training

T = TypeVar("T")


def over_parts(training: Training, function: Callable[[TrainingFrame], T]) -> list[T]:
    """A result for each part of the rows. Rows in memory are one part."""
    if training.parts is None:
        return [function(training.frame)]

    def boxed(frame: TrainingFrame) -> pd.Series:
        box = np.empty(1, object)
        box[0] = function(frame)
        return pd.Series(box, index=frame.index[:1])

    boxes = training.parts.collect(boxed, pd.Series([], dtype=object))
    return list(boxes if isinstance(boxes, pd.Series) else boxes.compute())


def group_indicators(codes: Index, groups: int) -> Sparse:
    """The matrix that sums rows within their groups, of shape (groups, n)."""
    from scipy.sparse import csr_array

    count = len(codes)
    return csr_array((np.ones(count), (codes, np.arange(count))), shape=(groups, count))
