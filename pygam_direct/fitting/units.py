"""What counts as a large or a negligible change of the loss."""

from __future__ import annotations

import math
from dataclasses import dataclass

SQUARES_FLOOR = 1e-26
"""Of the signal: residuals are right to about 1e-13 of the responses, and are squared."""

DEVIANCE_FLOOR = 1e-15
"""Of the signal: any other deviance is a difference of logs, and keeps fewer digits."""

TINY = 1e-290
"""Keeps the floor, and what is divided by it, finite when every response is zero."""

RESIDUAL_ROUNDING = 1e-15
"""The error of a residual, relative to its response."""

LOG_ROUNDING = 1e-16
"""The error of a deviance's logs, relative to the signal."""


@dataclass(frozen=True)
class Units:
    """The scales of one problem."""

    count: int
    scale: float | None
    """φ, where it is known."""
    signal: float
    """The size of the responses, in the units of the loss."""
    quadratic: bool

    @property
    def floor(self) -> float:
        """A smaller loss than this is rounding error."""
        share = SQUARES_FLOOR if self.quadratic else DEVIANCE_FLOOR
        return share * self.signal + TINY

    def rounding(self, loss: float) -> float:
        """The error to expect in a loss of this size."""
        error = RESIDUAL_ROUNDING * math.sqrt(self.signal * abs(loss))
        if self.quadratic:
            return error
        return error + LOG_ROUNDING * self.signal

    def of(self, penalised_loss: float) -> float:
        """The change of loss that is worth one unit of log likelihood: φ, or a guess."""
        return self.scale or 2 * max(penalised_loss, self.floor) / self.count
