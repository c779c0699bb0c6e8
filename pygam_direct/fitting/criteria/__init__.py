"""Criteria of the whole model, each with its exact gradient and Hessian."""

from .base import Criterion, Score
from .marginal import ML, REML
from .prediction_error import GACV, GCV, UBRE

CRITERIA: dict[str, type[Criterion]] = {
    "UBRE": UBRE,
    "GCV": GCV,
    "GACV": GACV,
    "REML": REML,
    "ML": ML,
}

__all__ = ["CRITERIA", "Criterion", "Score"]
