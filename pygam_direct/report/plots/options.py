"""The checks of the plots' options that need no matplotlib."""

from __future__ import annotations

import math
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import GAMError, choose, flag, is_number, probability, whole_number
from ...inference.bands import Band
from ...inference.estimands.references import EffectOptions
from ...inference.seeds import generator
from ...inference.training import RESIDUALS

TOO_FAR = 0.1
"""mgcv's default, as a share of the side of the plot."""

MOST_POINTS = 2_000
"""Along one covariate. No page could show more, and a surface has the square of this."""

MOST_DRAWS = 10_000
"""More would not move an envelope visibly, and all are held in memory."""


@dataclass(frozen=True)
class PlotRequest:
    """The checked options that decide the numbers."""

    response: bool
    band: Band
    n: int | None
    slices: Any
    too_far: float
    residuals: bool
    effect: EffectOptions

    @property
    def no_effect(self) -> float | None:
        """The height of a term that does nothing."""
        if self.response:
            return None
        return 1.0 if self.effect.exponentiate else 0.0

    def fresh_band(self) -> Band:
        """With its generator unused, so that no panel depends on those before it."""
        return deepcopy(self.band)


def wants_rug(rug: Any, has_rows: bool) -> bool:
    """Whether to mark the observations; by default, if the model has them."""
    wanted = has_rows if rug is None else flag("rug", rug)
    _require_rows("rug=True", wanted, has_rows)
    return wanted


def checked_request(
    has_rows: bool,
    effect: EffectOptions,
    scale: Any,
    residuals: Any,
    level: Any,
    simultaneous: Any,
    n: Any,
    slices: Any,
    too_far: Any,
    seed: Any,
) -> PlotRequest:
    """The options that decide the numbers."""
    response = choose("scale", scale, ["link", "response"]) == "response"
    _require_rows("residuals=True", flag("residuals", residuals), has_rows)
    if residuals and response:
        raise GAMError(
            "Partial residuals are on the link scale. "
            'Leave out residuals=True or scale="response".'
        )
    if response and (effect.reference or effect.exponentiate):
        raise GAMError(
            'reference and exponentiate apply to a term, and scale="response" draws the '
            "mean. Leave out one or the other, or use plot_contrast()."
        )
    reach = _checked_too_far(too_far, has_rows)
    if n is not None and whole_number("n", n, 2) > MOST_POINTS:
        raise GAMError(f"n must be at most {MOST_POINTS:,} in a plot, not {n}.")
    band = Band(
        probability("level", level), flag("simultaneous", simultaneous), generator(seed)
    )
    return PlotRequest(response, band, n, slices, reach, bool(residuals), effect)


def _checked_too_far(too_far: Any, has_rows: bool) -> float:
    if too_far is None:
        return TOO_FAR
    is_infinite = isinstance(too_far, float) and too_far == math.inf
    if not (is_infinite or (is_number(too_far) and too_far >= 0)):
        raise GAMError(
            "too_far must be a share of the plot's side, such as 0.1, or 0 to blank "
            f"nothing, not {too_far!r}."
        )
    _require_rows("too_far", 0 < too_far < math.inf, has_rows)
    return float(too_far)


def checked_envelope(
    kind: Any, level: Any, draws: Any, seed: Any
) -> tuple[str | None, float, int, np.random.Generator]:
    """The options that decide the numbers in the plots of residuals."""
    if kind not in (None, "martingale"):  # a family without those says so itself
        kind = choose("residual type", kind, RESIDUALS)
    if whole_number("draws", draws, 20) > MOST_DRAWS:
        raise GAMError(
            f"draws must be at most {MOST_DRAWS:,} for an envelope, not {draws}."
        )
    return kind, probability("level", level), int(draws), generator(seed)


def _require_rows(option: str, wanted: bool, has_rows: bool) -> None:
    if wanted and not has_rows:
        raise GAMError(
            f"{option} needs the rows that the model was fitted to, and a loaded model "
            "does not keep them. Leave it out, or refit; pickle keeps the rows."
        )
