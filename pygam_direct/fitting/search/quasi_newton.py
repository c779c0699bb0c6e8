"""The curvature of a criterion, learnt from its gradients alone."""

from __future__ import annotations

import numpy as np

from ...linalg.arrays import Array
from ..objective import Point
from .directions import TAIL, eigen

FAR_TAIL = TAIL / 10
"""At a smaller sensitivity, the criterion is one exponential in log λ."""

LEAST_EIGENVALUE = 1e-10
"""Keeps the update's divisor above zero."""

DAMPING = 0.2
"""Powell's: the curvature along a step may fall to this share in one update."""


def with_tails(curvature: Array, point: Point) -> Array:
    """Near an asymptote the curvature is the slope, which updates would learn slowly."""
    tail = point.sensitivity < FAR_TAIL
    exponential = np.diag(-point.asymptote * point.gradient)
    return np.where(tail | tail[:, None], exponential, curvature)


def bfgs_update(curvature: Array, before: Point, after: Point) -> Array:
    """The BFGS update, damped so that the result is positive definite."""
    values, vectors = eigen(curvature)
    curvature = (vectors * np.maximum(np.abs(values), LEAST_EIGENVALUE)) @ vectors.T
    step = after.x - before.x
    change = after.gradient - before.gradient
    predicted_change = curvature @ step
    predicted = step @ predicted_change
    observed = step @ change
    if observed < DAMPING * predicted:
        share = (1 - DAMPING) * predicted / (predicted - observed)
        change = share * change + (1 - share) * predicted_change
    gained = np.outer(change, change) / (step @ change)
    lost = np.outer(predicted_change, predicted_change) / predicted
    return curvature + gained - lost
