"""How a row is distributed: the one account behind likelihoods, draws and residuals."""

from .base import Distribution

__all__ = ["Distribution"]
