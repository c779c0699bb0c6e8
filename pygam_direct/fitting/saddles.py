"""The way off a saddle or a shelf of a loss that is not convex.

There the gradient is nearly zero, so a step with the expected weights goes nowhere, but
the loss falls along a direction in which the observed Hessian has no positive curvature.
"""

from __future__ import annotations

import numpy as np

from ..linalg.arrays import Array
from ..linalg.factor import Factor
from ..linalg.symmetric import Symmetric

KRYLOV_SIZE = 20
"""The curvatures cluster about the expected one, so few products find an outlier."""

EXHAUSTED = 1e-8
"""A product with no more than this share outside the Krylov space adds nothing to it."""


def least_curved(observed: Symmetric, expected: Symmetric, factor: Factor) -> Array:
    """The direction in which ``observed`` falls furthest below ``expected``.

    Both that and its unit length are measured by ``factor``, which is of the expected
    Hessian plus the penalty. It needs only products, so it serves a sparse factor too.
    """

    def deficit(whitened: Array) -> Array:
        direction = factor.colour(whitened)
        return factor.whiten(expected @ direction - observed @ direction)

    # Any fixed start will do that has no symmetry to share with the model.
    vector = np.sin(np.arange(1.0, factor.width + 1))
    basis = (vector / np.linalg.norm(vector))[None]
    images = [deficit(basis[0])]
    while len(basis) < min(KRYLOV_SIZE, factor.width):
        vector = images[-1] - (basis @ images[-1]) @ basis
        vector -= (basis @ vector) @ basis
        length = np.linalg.norm(vector)
        if not length > EXHAUSTED * np.linalg.norm(images[-1]):
            break
        basis = np.vstack([basis, vector / length])
        images.append(deficit(basis[-1]))
    _, vectors = np.linalg.eigh(np.nan_to_num(basis @ np.transpose(images)))
    return factor.colour(vectors[:, -1] @ basis)
