"""What ``poly`` and ``scale`` learn, in a form that parts of a table can pool."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import DataError
from ...linalg.arrays import Array
from ..spec import Recurrence

_EXHAUSTED = 1e-11
"""A Lanczos vector this short beside the data's spread is rounding: no values remain."""


@dataclass(frozen=True, eq=False)
class Moments:
    """Weighted points that have the same low moments as the data."""

    origin: float
    points: Array
    """Measured from ``origin``, so that data far from zero keep their precision."""
    counts: Array

    @classmethod
    def of(cls, values: Array) -> Moments:
        """The data themselves."""
        origin = float(values[0]) if len(values) else 0.0
        return cls(origin, values - origin, np.ones(len(values)))

    @classmethod
    def pooled(cls, parts: Sequence[Moments]) -> Moments:
        """The moments of several parts together."""
        origin = next((part.origin for part in parts if len(part.points)), 0.0)
        points = np.concatenate([part.points + (part.origin - origin) for part in parts])
        return cls(origin, points, np.concatenate([part.counts for part in parts]))

    def compressed(self, degree: int) -> Moments:
        """The Gauss rule of ``degree + 1`` points: it keeps moments to ``2 degree + 1``."""
        if len(self.points) <= degree + 1:
            return self
        centres, norms = self.lanczos(degree + 1)
        # Golub and Welsch: the points are the eigenvalues of the Jacobi matrix.
        jacobi = np.diag(centres) + np.diag(norms[: len(centres) - 1], -1)
        points, vectors = np.linalg.eigh(jacobi)
        return Moments(self.origin, points, self.counts.sum() * vectors[0] ** 2)

    def lanczos(self, steps: int) -> tuple[list[float], list[float]]:
        """The three-term recurrence, with fewer norms if the distinct values run out."""
        spread = float(np.ptp(self.points)) or 1.0
        points = self.points / spread
        basis = [np.sqrt(self.counts / self.counts.sum())]
        centres = []
        norms = []
        for _ in range(steps):
            vector = points * basis[-1]
            centres.append(float(vector @ basis[-1]) * spread)
            # Twice, to keep the basis orthogonal to rounding.
            for earlier in basis[::-1] * 2:
                vector -= (vector @ earlier) * earlier
            if (norm := float(np.linalg.norm(vector))) <= _EXHAUSTED:
                break
            norms.append(norm * spread)
            basis.append(vector / norm)
        return centres, norms


def degree_of(options: Mapping[str, Any]) -> int:
    """The degree of a call of ``poly``; one for ``scale``."""
    return int(options.get("degree", 1))


def learn(
    text: str, function: str, options: Mapping[str, Any], moments: Moments
) -> Recurrence:
    """Fit the call ``text`` of ``poly`` or ``scale`` to the data, as R does."""
    degree = degree_of(options)
    count = float(moments.counts.sum())
    centres, norms = moments.lanczos(degree)
    centres = [moments.origin + centre for centre in centres]
    if function == "poly":
        if len(norms) < degree:
            raise DataError(
                f"{text} needs more than {degree} distinct values, but there are "
                f"{len(centres)}. Lower the degree."
            )
        return Recurrence(tuple(centres), tuple(norms), count**-0.5)
    centre = options.get("center", True)
    centre = centres[0] if centre is True else float(centre)
    divisor = options.get("scale", True)
    if divisor is True:
        # The root mean square about the centre, with R's divisor of n - 1.
        spread = np.hypot(sum(norms), centres[0] - centre)
        divisor = spread * np.sqrt(count / max(count - 1, 1))
        if divisor == 0:
            raise DataError(
                f"{text} cannot be computed, because its values are constant. Remove the "
                "term."
            )
    return Recurrence((centre,), (float(divisor or 1.0),))


def evaluate(recurrence: Recurrence, x: Array) -> Array:
    """The polynomials of degree one and up, of shape (n, degree)."""
    columns = [np.zeros(len(x)), np.full(len(x), recurrence.first)]
    for centre, norm, last in zip(
        recurrence.centres, recurrence.norms, (0.0, *recurrence.norms), strict=False
    ):
        columns.append(((x - centre) * columns[-1] - last * columns[-2]) / norm)
    return np.column_stack(columns[2:])
