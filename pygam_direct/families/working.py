"""The derivatives of a loss that a family hands to the engine."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..linalg.arrays import Array


class Working(NamedTuple):
    """The loss summed over rows, and each row's first two derivatives in η."""

    loss: float
    slope: Array
    curvature: Array
    """The observed (Newton) weights, which may be negative."""


class ParameterDerivatives(NamedTuple):
    """Derivatives of the loss: ``e`` is one in η, and ``t`` one in the T parameters."""

    t: Array  # (T,), summed over rows
    tt: Array  # (T, T), summed over rows
    et: Array  # (T, n)
    eet: Array  # (T, n)
    eeet: Array  # (T, n)
    ett: Array  # (T, T, n)
    eett: Array  # (T, T, n)


class Saturated(NamedTuple):
    """The part of the log likelihood without η, and its derivatives in (t, log φ)."""

    value: float
    gradient: Array  # (T + 1,)
    hessian: Array  # (T + 1, T + 1)

    @classmethod
    def in_scale(cls, value: float, slope: float = 0.0, bend: float = 0.0) -> Saturated:
        """For a family with no parameters to estimate, from the derivatives in log φ."""
        return cls(value, np.array([slope], dtype=float), np.array([[bend]], dtype=float))
