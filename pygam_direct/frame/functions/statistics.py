"""``mean``, ``sd``, ``min`` and the like, in a form that parts of a table can pool."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...linalg.arrays import Array


@dataclass(frozen=True)
class Totals:
    """The sums and extremes of at least one finite value."""

    count: int
    total: Fraction
    """To twice the precision of a double, so that ``x > mean(x)`` is false at the mean."""
    deviation: float
    """The root of the sum of squares about the mean."""
    least: float
    greatest: float

    @classmethod
    def of(cls, values: Array) -> Totals:
        """The totals of one part."""
        # Scaling by a power of two is exact, and keeps sums and squares from overflowing.
        exponent = math.frexp(np.abs(values).max())[1]
        scaled = np.ldexp(values, -exponent)
        rounded = math.fsum(scaled)
        total = Fraction(rounded) + Fraction(math.fsum(np.append(scaled, -rounded)))
        deviation = np.linalg.norm(scaled - float(total / len(values)))
        return cls(
            count=len(values),
            total=total * Fraction(2) ** exponent,
            deviation=float(np.ldexp(deviation, exponent)),
            least=float(values.min()),
            greatest=float(values.max()),
        )

    @property
    def mean(self) -> Fraction:
        return self.total / self.count

    def merged(self, other: Totals) -> Totals:
        """The totals of two parts: squares add up within them and between their means."""
        count = self.count + other.count
        half_gap = float((self.mean - other.mean) / 2)
        between = 2 * half_gap * math.sqrt(self.count * other.count / count)
        return Totals(
            count=count,
            total=self.total + other.total,
            deviation=math.hypot(self.deviation, other.deviation, between),
            least=min(self.least, other.least),
            greatest=max(self.greatest, other.greatest),
        )

    def statistic(self, function: str) -> float:
        """The value of one of the functions. ``sd`` and ``var`` need two values."""
        if function in ("sd", "var"):
            sd = self.deviation / math.sqrt(self.count - 1)
            return sd if function == "sd" else sd * sd
        if function == "sum":
            return float(self.total) if abs(self.total) < sys.float_info.max else math.inf
        return {"mean": float(self.mean), "min": self.least, "max": self.greatest}[function]
