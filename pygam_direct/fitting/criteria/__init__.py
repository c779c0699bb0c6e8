"""Criteria of the whole model, each with its exact gradient, and a Hessian."""

from .base import Criterion, Score
from .marginal import ML, REML
from .neighbourhood import NCV
from .prediction_error import GACV, GCV, UBRE

CRITERIA: dict[str, type[Criterion]] = {
    "UBRE": UBRE,
    "GCV": GCV,
    "GACV": GACV,
    "REML": REML,
    "ML": ML,
    "NCV": NCV,
}

__all__ = ["CRITERIA", "Criterion", "Score"]
