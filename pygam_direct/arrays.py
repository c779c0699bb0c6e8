"""The two kinds of array that the package passes around, and the reduction of a tall one."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
"""Double-precision numbers."""

Index: TypeAlias = NDArray[Any]
"""Whole-number positions or codes, or a boolean mask."""


def triangular(rows: Array) -> Array:
    """Rows with the same cross product, and no more of them than there are columns."""
    return np.asarray(np.linalg.qr(rows, mode="r")) if len(rows) > rows.shape[1] else rows
