"""R's regression splines ``bs`` and ``ns``: where their knots go, and their columns."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ...errors import DataError, warn
from ...formula.calls import Call
from ...formula.constants import flattened
from ...linalg.arrays import Array
from ..spec import RegressionSpline
from .quantiles import as_fractions

if TYPE_CHECKING:
    from scipy.interpolate import BSpline

_INWARD = 1 / 8
"""R moves a knot off the boundary by this share of the way to the next knot."""


def _degree(call: Call) -> int:
    return int(call.options.get("degree", 3))


def _width_without_knots(call: Call) -> int:
    """A natural spline with no interior knot is a line."""
    polynomials = 1 if call.function == "ns" else _degree(call)
    return polynomials + int(call.options.get("intercept", False))


def knot_probabilities(call: Call) -> list[Fraction]:
    """The probabilities whose quantiles are the interior knots."""
    if "probs" in call.options:
        return as_fractions(call.options["probs"])
    count = 0
    if "knots" not in call.options:
        count = max(int(call.options.get("df", 0)) - _width_without_knots(call), 0)
    return [Fraction(j, count + 1) for j in range(1, count + 1)]


def within_boundary(call: Call, values: Array) -> Array:
    """The values from which knots are chosen."""
    if "Boundary.knots" not in call.options or "probs" in call.options:
        return values
    low, high = sorted(flattened(call.options["Boundary.knots"]))
    return values[(values >= low) & (values <= high)]


def place_knots(
    text: str, call: Call, quantiles: Array, extent: tuple[float, float]
) -> RegressionSpline:
    """The knots of a call, from the interior quantiles and the range of its argument."""
    low, high = sorted(map(float, flattened(call.options.get("Boundary.knots", extent))))
    if not 0 < high - low < np.inf:
        raise DataError(
            f"{text} cannot be computed, because its values run from {low:g} to {high:g}. "
            "Remove a constant from the formula, and rescale values that are so far apart."
        )
    has_knots = "knots" in call.options or "probs" in call.options
    if has_knots:
        knots = quantiles if "probs" in call.options else flattened(call.options["knots"])
        interior = np.sort(np.array(knots, dtype=float))
        if ((interior <= low) | (interior >= high)).any():
            raise DataError(
                f"The knots of {text} must lie between its boundary knots, {low:g} and "
                f"{high:g}. Remove the others, or give wider Boundary.knots."
            )
    else:
        interior = _off_the_boundary(text, quantiles, low, high)
    width = len(interior) + _width_without_knots(call)
    if call.options.get("df", width) != width:
        reason = "its knots decide that" if has_knots else "that is the least"
        warn(f"{text} has df={width}, because {reason}.")
    return RegressionSpline(
        natural=call.function == "ns",
        degree=_degree(call),
        intercept=call.options.get("intercept", False),
        interior=tuple(interior.tolist()),
        boundary=(low, high),
        extent=extent,
    )


def _off_the_boundary(text: str, knots: Array, low: float, high: float) -> Array:
    """Move the quantiles that are tied with an end inward, the lower end's first."""
    if not np.isin(knots, (low, high)).any():
        return knots
    knots = knots.copy()
    for end in (low, high):
        tied = knots == end
        if tied.all():
            raise DataError(
                f"So many values are {end:g} that every knot of {text} falls there. "
                "Give knots=, or write a smooth."
            )
        nearest = min(knots[~tied], key=lambda knot: abs(knot - end))
        knots[tied] = end + _INWARD * (nearest - end)
    warn(
        f"Many values of {text} are tied at an end of their range, so its knots there were "
        "moved inward, as R moves them. To choose them, give knots=."
    )
    return knots


def evaluate(basis: RegressionSpline, x: Array) -> Array:
    """The columns, of shape (n, df).

    Past the boundary ``ns`` is linear, and ``bs`` continues its end piece.
    """
    low, high = basis.boundary
    position = (x - low) / (high - low)
    splines = _unit_splines(basis)
    if not basis.natural:
        return np.asarray(splines(position))
    inside = np.clip(position, 0.0, 1.0)
    columns = np.asarray(splines(inside))
    beyond = position != inside
    columns[beyond] += (position - inside)[beyond, None] * splines(inside[beyond], nu=1)
    return columns


def invert(basis: RegressionSpline, columns: Array) -> Array:
    """The values of x that gave some columns, which is a linear combination of them."""
    splines = _unit_splines(basis)
    # The B-spline coefficients of a straight line are the running means of the knots.
    greville = np.convolve(splines.t[1:-1], np.ones(splines.k), "valid") / splines.k
    position = columns @ (splines.c.T @ greville)
    low, high = basis.boundary
    return low + position * (high - low)


def _unit_splines(basis: RegressionSpline) -> BSpline:
    """The columns as orthonormal combinations of B-splines, with the boundary at 0 and 1.

    On that interval, derivatives neither overflow nor vanish in any units of x.
    """
    from scipy.interpolate import BSpline

    low, high = basis.boundary
    interior = (np.array(basis.interior) - low) / (high - low)
    degree = basis.degree
    sequence = np.concatenate([np.zeros(degree + 1), interior, np.ones(degree + 1)])
    combinations = np.eye(len(interior) + degree + 1)
    if not basis.intercept:
        combinations = combinations[:, 1:]
    splines = BSpline(sequence, combinations, degree)
    if not basis.natural:
        return splines
    # R's coefficients belong to this basis of the splines with no curvature at the ends:
    # all but the first two columns of Householder's Q.
    curvatures = splines([0.0, 1.0], nu=2) + 0.0  # -0.0 would flip a reflection
    orthogonal, _ = np.linalg.qr(curvatures.T, mode="complete")
    return BSpline(sequence, combinations @ orthogonal[:, 2:], degree)
