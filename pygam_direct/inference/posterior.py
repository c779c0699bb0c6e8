"""The coefficients' posterior: covariances and effective degrees of freedom."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..design.coordinates import Coordinates, Section
from ..errors import GAMError
from ..linalg.algebra import row_blocks
from ..linalg.arrays import Array, Index, symmetric_root, unit_rows
from ..linalg.complement import Complement
from ..linalg.factor import Factor, Whitened
from ..linalg.symmetric import Symmetric
from ..linalg.total_penalty import TotalPenalty
from .correction import Uncertainty, excess_rows

SOLVED_AT_ONCE = 2**22
"""Entries of a batch of right-hand sides."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """The fit in the engine's coordinates, where no λ can make it ill conditioned.

    ``factor`` is of H + S, where H is XᵀWX. Below, F = (H + S)⁻¹H. A term's share of a
    trace and its test do not depend on its basis, so only coefficients and covariances are
    mapped to the reported one. Variances are for φ = 1 unless a scale is given.
    """

    beta: Array
    factor: Factor
    H: Symmetric
    sp: Array
    coordinates: Coordinates
    redundant: Index
    """The reported coefficients that were set to zero because of collinearity."""
    uncertainty: Uncertainty | None

    @cached_property
    def penalty(self) -> TotalPenalty:
        return TotalPenalty(self.coordinates.penalties, self.sp)

    @cached_property
    def coefficients(self) -> Array:
        """β in the reported basis."""
        coefficients = self.coordinates.to_reported(self.beta)
        coefficients[self.redundant] = 0
        return coefficients

    @cached_property
    def whitened_penalties(self) -> Whitened:
        """Σₖ = λₖPᵀSₖP, for each penalty."""
        return self.factor.whiten_penalties(self.penalty)

    @cached_property
    def _total(self) -> Whitened:
        """Their sum, which is I − F in whitened coordinates."""
        return self.whitened_penalties.combined(np.ones((1, len(self.sp))))

    # Degrees of freedom

    @cached_property
    def edf(self) -> Array:
        """The diagonal of F = I − (H + S)⁻¹S."""
        return self.factor.freedom - self.factor.shrinkage(self.penalty)

    @cached_property
    def reference_df(self) -> Array:
        """The diagonal of 2F − F² = I − (I − F)²."""
        return self.factor.freedom - self.factor.shrinkage(self.penalty, self._total)

    def corrected_edf(self, scale: float) -> float:
        """τ with the uncertainty of λ, where the criterion tells it."""
        edf = float(self.edf.sum())
        if self.uncertainty is None or not len(self.uncertainty.directions):
            return edf
        excess = self.excess(scale)
        added = float(np.vdot(excess, excess - self._total.times(excess)[0]))
        return min(edf + added, float(self.reference_df.sum()))

    # Covariances

    def excess(self, scale: float) -> Array:
        """Whitened rows E, such that the corrected covariance is φP(I + EᵀE)Pᵀ."""
        if self.uncertainty is None:
            raise GAMError(
                'The corrected covariance needs method="REML" or "ML". Refit with one of '
                "them."
            )
        return excess_rows(self, self.uncertainty, scale)

    @cached_property
    def inverse_diagonal(self) -> Array:
        """The variances of the engine's coefficients."""
        return np.maximum(self.factor.inverse().diagonal(), 0)

    @cached_property
    def variances(self) -> Array:
        """Of the reported coefficients."""
        variances = np.empty(self.coordinates.reported_size)
        for section in self.coordinates.sections.values():
            variances[section.reported] = self._section_variances(section)
        return variances

    def _section_variances(self, section: Section) -> Array:
        transform = section.transform
        if section.group is not None and transform is None:
            return self.inverse_diagonal[section.internal]
        if not isinstance(transform, Complement):
            root = section.to_reported(self.factor.block_root(section.index))
            return np.einsum("ij,ij->i", root, root)
        # The diagonal of (I − vvᵀ)V(I − vvᵀ) takes one solve.
        v = transform.normal
        embedded = np.zeros(len(self.beta))
        embedded[section.internal] = v
        image = self.factor.solve(embedded)[section.internal]
        diagonal = (
            self.inverse_diagonal[section.internal] - 2 * v * image + v**2 * (v @ image)
        )
        return np.maximum(diagonal[transform.columns], 0)

    def covariance(self, kind: str, scale: float, positions: Index) -> Array:
        """The ``"bayesian"``, ``"frequentist"`` or ``"corrected"`` one, at some places."""
        coordinates = self.coordinates
        excess = self.excess(scale) if kind == "corrected" else None
        covariance = np.empty((len(positions), len(positions)))
        for batch in row_blocks(len(positions), len(self.beta), SOLVED_AT_ONCE):
            units = unit_rows(positions[batch], coordinates.reported_size)
            rows = self.factor.whiten(coordinates.to_engine(units))
            if kind == "frequentist":
                rows = rows - self._total.times(rows)[0]
            if excess is not None:
                rows = rows + (rows @ excess.T) @ excess
            covariance[:, batch] = coordinates.to_reported(self.factor.colour(rows).T)[
                positions
            ]
        kept = ~np.isin(positions, self.redundant)
        return scale * (covariance + covariance.T) / 2 * np.outer(kept, kept)

    def root(self, positions: Index) -> Array:
        """A matrix R, with RRᵀ the Bayesian covariance of some reported coefficients."""
        coordinates = self.coordinates
        wanted = np.zeros(coordinates.reported_size, bool)
        wanted[positions] = True
        sections = [s for s in coordinates.sections.values() if wanted[s.reported].any()]
        if any(
            s.group is not None and not isinstance(s.transform, np.ndarray)
            for s in sections
        ):
            return symmetric_root(self.covariance("bayesian", 1.0, positions)).T
        # These sections are narrow, and the factor has their root without any squaring.
        root = self.factor.block_root(np.concatenate([s.index for s in sections]))
        parts = np.split(root, np.cumsum([len(s.index) for s in sections[:-1]]))
        rows = np.vstack([s.to_reported(p) for s, p in zip(sections, parts, strict=True)])
        places = np.empty(len(wanted), int)
        places[np.concatenate([s.reported for s in sections])] = np.arange(len(rows))
        return rows[places[positions]]
