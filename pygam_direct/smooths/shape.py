"""Shapes as linear inequalities on a spline's coefficients.

A spline's slope is a spline of one degree less. With its end knots repeated, its first and
last B-spline coefficients are the slopes at the two ends, which the linear extrapolation
keeps. It is positive if its coefficients are, and rising if they rise.
"""

from __future__ import annotations

import numpy as np

from ..errors import FormulaError, listing, suggestion
from ..formula.model import SmoothSpec
from ..linalg.arrays import Array
from .bases.b_spline_basis import BSplineBasis
from .bases.cubic import CubicBasis
from .term import Basis

SHAPES = {"increasing": (1, 0), "decreasing": (-1, 0), "convex": (0, 1), "concave": (0, -1)}
"""The signs of the first and second derivatives."""

SHAPED_BASES = ("bs", "ps", "cr", "cs")


def check_shape(spec: SmoothSpec) -> None:
    """Refuse a shape that is unknown or contradictory, or that the term cannot have."""
    shapes = spec.shape or ()
    for shape in shapes:
        if shape not in SHAPES:
            raise FormulaError(
                f"Unknown shape {shape!r} in {spec.label}.{suggestion(shape, SHAPES)} "
                f"Use one of {listing(SHAPES)}."
            )
    for pair in (("increasing", "decreasing"), ("convex", "concave")):
        if set(pair) <= set(shapes):
            raise FormulaError(
                f"{spec.label} cannot be both {pair[0]} and {pair[1]}. Keep one of them."
            )
    if spec.kind != "s" or len(spec.variables) > 1:
        raise FormulaError(
            f"shape needs s() of one covariate. Remove it from {spec.label}."
        )
    if spec.bs and spec.bs[0] not in SHAPED_BASES:
        raise FormulaError(
            f"{spec.label} cannot have a shape with bs={spec.bs[0]!r}. Leave bs out, "
            f"or use one of {listing(SHAPED_BASES)}."
        )


def _slope_coefficients(basis: Basis) -> Array:
    """From the spline's k coefficients to the k − 1 of its slope."""
    if isinstance(basis, CubicBasis):
        gaps = np.diff(basis.knots)[:, None]
        chords = np.diff(np.eye(basis.size), axis=0) / gaps
        return chords - np.diff(basis.curvatures, axis=0) * gaps / 6
    assert isinstance(basis, BSplineBasis)
    degree = basis.degree - 1
    slopes = BSplineBasis(0.0, np.pad(basis.breaks, degree, mode="edge"), degree)
    # Interpolation is exact at points that each lie in the support of their own B-spline.
    points = np.convolve(slopes.knots, np.full(degree + 2, 1 / (degree + 2)), mode="valid")
    return np.linalg.solve(slopes.derivative(points), basis.derivative(points, 1))


def shape_inequalities(spec: SmoothSpec, basis: Basis) -> Array:
    """A, with independent rows of unit length, such that Aβ ≥ 0 gives the shape."""
    direction, bend = np.sum([SHAPES[shape] for shape in set(spec.shape or ())], axis=0)
    if isinstance(basis, BSplineBasis) and (basis.degree == 0 or (bend and basis.size < 3)):
        raise FormulaError(
            f"The splines of {spec.label} are too simple for its shape. Raise m or k."
        )
    slopes = _slope_coefficients(basis)
    rows = bend * np.diff(slopes, axis=0) if bend else direction * slopes
    if bend and direction:
        # A monotone slope has the right sign everywhere if it has at its worst end.
        rows = np.vstack([direction * slopes[0 if direction == bend else -1], rows])
    return rows / np.linalg.norm(rows, axis=1)[:, None]
