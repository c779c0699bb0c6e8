"""The covariance of a shaped model that is not conditional on which constraints bind.

A fit holds the binding constraints as equalities, so its posterior has no variance across
them, though other data would have bound others. The fit without the shapes has that
variance. The shaped estimate is about its projection on a convex set that holds the truth,
and so is no further from the truth: limits of that width about it cover.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..design.coordinates import Coordinates
from ..design.matrices.confined import lifted
from ..linalg.arrays import Array
from .posterior import Posterior


@dataclass(frozen=True, eq=False)
class Unconstrained:
    """The posterior of the fit without the shapes, moved to the shaped estimate."""

    posterior: Posterior
    lift: Array
    """From the dense coefficients of the shaped fit to those of this posterior."""
    baseline_rows: Array | None = None
    """For a Cox model, the ``mean_row`` of its baseline in this posterior's basis."""

    @classmethod
    def about(cls, shaped: Posterior, free: Posterior) -> Unconstrained:
        """From the posteriors of the two fits."""
        lift = _lift(free.coordinates, shaped.coordinates)
        return cls(replace(free, beta=lifted(shaped.beta, lift)), lift)

    def confined(self, row: Array) -> Array:
        """A row of the model matrix in this basis, as one in that of the shaped fit."""
        return lifted(row, self.lift.T)


def _lift(wide: Coordinates, narrow: Coordinates) -> Array:
    """Both may be subspaces of the reported coefficients, so no transform is square."""
    lift = np.zeros((wide.penalties.dense_size, narrow.penalties.dense_size))
    for key, section in wide.sections.items():
        if section.group is None:
            inner = narrow.sections[key]
            basis = section.to_reported(np.eye(len(section.index)))
            image = inner.to_reported(np.eye(len(inner.index)))
            if np.array_equal(basis, image):
                block = np.eye(basis.shape[1])
            else:
                lengths = np.linalg.norm(basis, axis=0)
                block = (
                    np.linalg.lstsq(basis / lengths, image, rcond=None)[0]
                    / lengths[:, None]
                )
            lift[section.internal, inner.internal] = block
    return lift
