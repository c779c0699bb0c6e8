"""A number with its derivatives in the outer parameters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..linalg.arrays import Array


class Jet(NamedTuple):
    """A value, its gradient, and its Hessian unless only first derivatives were asked for."""

    value: float
    gradient: Array
    hessian: Array | None


def compose(
    value: float,
    first: Sequence[float],
    second: Sequence[Sequence[float]],
    jets: Sequence[Jet],
) -> Jet:
    """The chain rule, for a function of ``jets`` with the given value and partial derivatives."""
    gradients = np.array([jet.gradient for jet in jets])
    hessian = gradients.T @ np.array(second) @ gradients
    for slope, jet in zip(first, jets, strict=True):
        if jet.hessian is None:
            return Jet(value, np.dot(first, gradients), None)
        hessian += slope * jet.hessian
    return Jet(value, np.dot(first, gradients), hessian)
