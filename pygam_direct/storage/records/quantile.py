"""The record of a quantile's calibrated loss."""

from __future__ import annotations

from ...families.quantile import Calibration, Quantile
from ..codec import Record


def quantile_to_record(family: Quantile) -> Record:
    """τ, and what the data have set."""
    loss = family.calibration
    return {
        "tau": family.tau,
        "typical_spread": loss.spread,
        "bandwidth": loss.bandwidth,
        "inverse_learning_rate": loss.sigma,
        "density": loss.density,
        "tilt": loss.tilt,
        "mean_pinball_loss": family.mean_loss,
        "log_spread_coefficients": family.spread_coefficients,
    }


def quantile_arguments(record: Record) -> Record:
    """The inverse of ``quantile_to_record``."""
    loss = Calibration(
        spread=record["typical_spread"],
        bandwidth=record["bandwidth"],
        sigma=record["inverse_learning_rate"],
        density=record["density"],
        tilt=record["tilt"],
    )
    return {
        "tau": record["tau"],
        "calibration": loss,
        "mean_loss": record["mean_pinball_loss"],
        "spread_coefficients": record["log_spread_coefficients"],
    }
