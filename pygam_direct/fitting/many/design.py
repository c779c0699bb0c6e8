"""A model matrix whose products serve a whole batch of responses at once."""

from __future__ import annotations

import numpy as np

from ...linalg.arrays import Array


class SharedMatrix:
    """X, with a table of the products of each pair of its columns.

    XᵀWX for any number of weight vectors is then one product with that table.

    Parameters
    ----------
    transposed : ndarray of shape (q, n)
    offset : ndarray of shape (n,), or None
    tabulate : bool
        False where the weights are constant, and the table would be used only once.
    """

    def __init__(self, transposed: Array, offset: Array | None, tabulate: bool) -> None:
        self.transposed = transposed
        self.offset = offset
        self.size, self.count = transposed.shape
        self._pairs = first, second = np.triu_indices(self.size)
        self._places = np.empty((self.size, self.size), int)
        self._places[first, second] = self._places[second, first] = np.arange(len(first))
        self._multiplicity = np.where(first == second, 1.0, 2.0)
        if tabulate:
            self._table = transposed[first] * transposed[second]

    def times(self, coefficients: Array) -> Array:
        """Xβ, along the last axis."""
        return _product(coefficients, self.transposed)

    def eta(self, beta: Array) -> Array:
        """The linear predictors, of shape (R, n)."""
        eta = self.times(beta)
        if self.offset is not None:
            eta += self.offset
        return eta

    def transpose_times(self, values: Array) -> Array:
        """Xᵀv, along the last axis."""
        return _product(values, self.transposed.T)

    def gram(self, weights: Array) -> Array:
        """XᵀWX for each vector of weights along the last axis."""
        if weights.ndim == 1:
            return (self.transposed * weights) @ self.transposed.T
        return _product(weights, self._table.T)[..., self._places]

    def leverage(self, inner: Array) -> Array:
        """The diagonal of XAXᵀ for each symmetric A, of shape (R, n)."""
        first, second = self._pairs
        return (inner[:, first, second] * self._multiplicity) @ self._table


def _product(stack: Array, matrix: Array) -> Array:
    """As ``stack @ matrix``, but in one call of BLAS for all the leading axes."""
    flat = stack.reshape(-1, len(matrix)) @ matrix
    return flat.reshape(*stack.shape[:-1], matrix.shape[1])
