"""A number with its derivatives in the outer parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from ..linalg.arrays import Array, Index


class Jet(NamedTuple):
    """A value and its gradient, with its Hessian if second derivatives were asked for.

    For a batch of responses each has a last axis of them, so that a formula written for one
    response broadcasts over all.
    """

    value: float
    gradient: Array
    hessian: Array | None

    def at_least(self, floor: float) -> Jet:
        """Constant, wherever the value does not exceed ``floor``."""
        above = self.value > floor
        if everywhere(above):
            return self
        hessian = None if self.hessian is None else np.where(above, self.hessian, 0.0)
        value = select(above, self.value, floor)
        return Jet(value, np.where(above, self.gradient, 0.0), hessian)


# NumPy's own functions would do for the next three, but are slow on single numbers.


def everywhere(condition: bool | Index) -> bool:
    """Whether it holds for one response, or for all of a batch."""
    return bool(condition.all() if isinstance(condition, np.ndarray) else condition)


def nowhere(condition: bool | Index) -> bool:
    """Whether it fails for one response, or for all of a batch."""
    return not (condition.any() if isinstance(condition, np.ndarray) else condition)


def select(condition: bool | Index, chosen: float, otherwise: float) -> float:
    """``np.where``, for one response or a batch."""
    if isinstance(condition, np.ndarray):
        return cast(float, np.where(condition, chosen, otherwise))
    return chosen if condition else otherwise


def compose(
    value: float,
    first: Sequence[float],
    second: Mapping[tuple[int, int], float],
    jets: list[Jet],
) -> Jet:
    """The chain rule, for a function of ``jets`` with this value and these derivatives.

    ``second`` has the nonzero second derivatives, on and above the diagonal.
    """
    gradient = first[0] * jets[0].gradient
    for slope, jet in zip(first[1:], jets[1:], strict=True):
        gradient += slope * jet.gradient
    hessian = np.zeros((len(gradient), *gradient.shape))
    for slope, jet in zip(first, jets, strict=True):
        if jet.hessian is None:
            return Jet(value, gradient, None)
        hessian += slope * jet.hessian
    for (i, j), bend in second.items():
        product = jets[i].gradient[:, None] * (bend * jets[j].gradient)
        hessian += product if i == j else product + product.swapaxes(0, 1)
    return Jet(value, gradient, hessian)
