"""A number with its derivatives in the outer parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..linalg.arrays import Array


class Jet(NamedTuple):
    """A value and its gradient, with its Hessian if second derivatives were asked for."""

    value: float
    gradient: Array
    hessian: Array | None

    def constant(self, value: float) -> Jet:
        """One of the same shape, whose derivatives are zero."""
        hessian = None if self.hessian is None else np.zeros_like(self.hessian)
        return Jet(value, np.zeros_like(self.gradient), hessian)


def compose(value: float, first: Sequence[float], second: Array, jets: list[Jet]) -> Jet:
    """The chain rule, for a function of ``jets`` with this value and these derivatives."""
    gradients = np.array([jet.gradient for jet in jets])
    gradient = np.dot(first, gradients)
    hessian = gradients.T @ second @ gradients
    for slope, jet in zip(first, jets, strict=True):
        if jet.hessian is None:
            return Jet(value, gradient, None)
        hessian += slope * jet.hessian
    return Jet(value, gradient, hessian)
