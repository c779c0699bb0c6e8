"""The two kinds of array that the package passes around, and two reductions of a tall one."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
"""Double-precision numbers."""

Index: TypeAlias = NDArray[Any]
"""Whole-number positions or codes, or a boolean mask."""

WIDE = 100
"""From this many columns, symmetric products of the rows of each sign beat one general product."""

CACHED = 100_000
"""Up to this many entries, the weighted copies of a matrix are best multiplied all at once."""


def cross_products(transposed: Array, weights: Array) -> Array:
    """XᵀWX for each row of ``weights``, which may have either sign."""
    width, count = transposed.shape
    if len(weights) * transposed.size <= CACHED:
        stacked = (transposed * weights[:, None]).reshape(-1, count)
        return (stacked @ transposed.T).reshape(len(weights), width, width)
    result = np.empty((len(weights), width, width))
    rows = transposed.T.copy() if width >= WIDE else None
    for own, out in zip(weights, result, strict=True):
        if rows is None:
            np.matmul(transposed * own, transposed.T, out=out)
            continue
        order = np.argsort(own < 0, kind="stable")
        scaled = rows.take(order, axis=0)
        scaled *= np.sqrt(np.abs(own[order]))[:, None]
        positive, negative = np.split(scaled, [count - np.count_nonzero(own < 0)])
        np.subtract(positive.T @ positive, negative.T @ negative, out=out)
    return result


def triangular(rows: Array) -> Array:
    """Rows with the same cross product, and no more of them than there are columns."""
    return np.asarray(np.linalg.qr(rows, mode="r")) if len(rows) > rows.shape[1] else rows
