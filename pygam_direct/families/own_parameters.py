"""What the families with parameters of their own have in common."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real

import numpy as np

from ..arrays import Array
from .base import ParameterDerivatives, checked_number
from .observations import Observations


def fixed_or_start(theta: object, what: str, lower: float, upper: float) -> tuple[float | None, bool]:
    """Read mgcv's convention: a positive value is fixed, and a negative one starts the estimate.

    Returns the value, or ``None`` if there is none (as zero also says), and whether to estimate it.
    """
    number = float(theta) if isinstance(theta, Real) and not isinstance(theta, bool) else None
    if theta is None or number == 0:
        return None, True
    cure = "Leave it out to estimate it, or give minus a starting value."
    free = number is not None and number < 0
    return checked_number(-number if number and free else theta, what, lower, upper, cure), free


def one_parameter(
    data: Observations, first: float, second: float, once: Sequence[Array], twice: Sequence[Array]
) -> ParameterDerivatives:
    """Pack the totals ``first`` and ``second``, and the unweighted η-derivatives of each row's two."""
    et, eet, eeet = (data.weigh(entry)[None] for entry in once)
    ett, eett = (data.weigh(entry)[None, None] for entry in twice)
    return ParameterDerivatives(np.array([first]), np.array([[second]]), et, eet, eeet, ett, eett)
