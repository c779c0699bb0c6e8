"""One term of a model with a sparse block, with the other coefficients integrated out.

The matrices C and W of `random_tests` are dense, and as large as the term. Here they are
only ever multiplied by vectors, which are rows.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...linalg.arrays import Array, Index, signed_roots
from ...linalg.dense_factor import DenseSolver
from ...linalg.factor import CrossProduct, Factor
from ...linalg.symmetric import Bordered, scaled
from ..posterior import Posterior

RESIDUAL = 1e-10
"""Of conjugate gradients, relative to the right-hand side."""


class MarginalTerm:
    """The coefficients ``own``, with a mask of the ``others`` that are random effects."""

    def __init__(self, posterior: Posterior, own: slice, others: Index) -> None:
        assert isinstance(posterior.H, Bordered)
        self.posterior = posterior
        self.H = posterior.H
        self.own = own
        self._prior_variances = np.zeros(len(others))
        self._prior_variances[others] = 1 / posterior.penalty.diagonal[others]
        self._has_others = bool(others.any())
        self._rest = ~others
        self._rest[own] = False
        self._rest_is_dense = not self._rest[self.H.dense_size :].any()
        self._factor = self._factor_rest()

    def wald(self) -> float:
        """βⱼᵀCβⱼ."""
        beta = self.posterior.beta[self.own]
        return max(float(self.precision(beta[None])[0] @ beta), 0.0)

    def precision(self, vectors: Array) -> Array:
        """Cv."""
        whole = self._embedded(vectors)
        whole -= self._solve_rest(self._penalised(whole) * self._rest)
        return self._penalised(whole)[:, self.own]

    def spread(self, vectors: Array) -> Array:
        """Wv."""
        return self.spread_solved(self.solved(vectors))

    def solved(self, vectors: Array) -> Array:
        """G⁻¹v, over all the coefficients."""
        return self.posterior.factor.solve(self._embedded(vectors))

    def spread_solved(self, solved: Array) -> Array:
        """Wv, from that."""
        return self.posterior.factor.solve(self._information(solved))[:, self.own]

    def _embedded(self, vectors: Array) -> Array:
        whole = np.zeros((len(vectors), len(self._rest)))
        whole[:, self.own] = vectors
        return whole

    def _information(self, vectors: Array) -> Array:
        """H⁺v."""
        images = vectors @ self.H
        if self._has_others:
            images += (images * self._prior_variances) @ self.H
        return images

    def _penalised(self, vectors: Array) -> Array:
        """(H⁺ + S)v."""
        return self._information(vectors) + self.posterior.penalty.times_rows(vectors)

    def _factor_rest(self) -> Factor:
        """Of H⁺ + S on the rest, with only the diagonal of what H⁺ adds to a sparse block.

        The other coefficients stay in the matrix, cut off, so that its structure serves.
        """
        H = self.H
        penalty = self.posterior.penalty
        dense, sparse = np.split(self._prior_variances, [H.dense_size])
        corner = H.corner + (H.corner * dense) @ H.corner + (H.border.T * sparse) @ H.border
        mask, sparse_mask = np.split(self._rest.astype(float), [H.dense_size])
        fillers = np.split((H.diagonal() + 1) * ~self._rest, [H.dense_size])
        corner = corner * mask * mask[:, None] + np.diag(fillers[0])
        if self._rest_is_dense:
            data = CrossProduct(corner, lambda: signed_roots(corner))
            factor: Factor | None = DenseSolver("auto").factor(data, penalty.dense_part)
        else:
            cut = scaled(H, self._rest.astype(float))
            assert isinstance(cut, Bordered)
            added = H.sparsity.matrix(H.entries**2) @ sparse + H.border**2 @ dense
            cut.entries[H.sparsity.diagonal] += added * sparse_mask + fillers[1]
            data = CrossProduct(replace(cut, corner=corner), lambda: signed_roots(corner))
            factor = self.posterior.factor.solver.factor(data, penalty)
        assert factor is not None  # it is a principal block of a positive definite matrix
        return factor

    def _preconditioned(self, vectors: Array) -> Array:
        return self._factor.solve(vectors) * self._rest

    def _solve_rest(self, vectors: Array) -> Array:
        if self._rest_is_dense:
            size = self.H.dense_size
            solved = np.zeros_like(vectors)
            solved[:, :size] = self._factor.solve(vectors[:, :size]) * self._rest[:size]
            return solved
        if not self._has_others:
            return self._preconditioned(vectors)
        return self._conjugate_gradients(vectors)

    def _conjugate_gradients(self, vectors: Array) -> Array:
        """Solve for all the rows at once. H⁺ would fill in, so it cannot be factored."""
        from scipy.sparse.linalg import LinearOperator, cg

        def product(flat: Array) -> Array:
            images = self._penalised(flat.reshape(vectors.shape)) * self._rest
            return _off(images, constraints).ravel()

        def precondition(flat: Array) -> Array:
            return self._preconditioned(flat.reshape(vectors.shape)).ravel()

        constraints = self.posterior.coordinates.penalties.constraints
        lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
        lengths[lengths == 0] = 1
        shape = (vectors.size, vectors.size)
        solved, _ = cg(
            LinearOperator(shape, product, dtype=float),
            _off(vectors / lengths, constraints).ravel(),
            rtol=RESIDUAL,
            maxiter=len(self._rest),
            M=LinearOperator(shape, precondition, dtype=float),
        )
        return solved.reshape(vectors.shape) * lengths


def _off(vectors: Array, rows: Array) -> Array:
    """Project vectors off some orthonormal rows."""
    return vectors - (vectors @ rows.T) @ rows
