"""The inequalities of a shape: sufficient, independent, and no tighter than needed."""

import numpy as np
import pytest

from pygam_direct.frame.columns import Numeric

SIGNS = {"increasing": (1, 1), "decreasing": (1, -1), "convex": (2, 1), "concave": (2, -1)}
SHAPES = [[shape] for shape in SIGNS] + [
    [a, b] for a in ("increasing", "decreasing") for b in ("convex", "concave")
]
BASES = [
    "k=8",
    'bs="ps"',
    'bs="cr"',
    'bs="cs"',
    "m=c(1, 1)",
    "m=c(2, 1)",
    "m=c(5, 2)",
    "by=x",
    "pc=1",
]


@pytest.mark.parametrize("options", BASES)
@pytest.mark.parametrize("shape", SHAPES, ids="+".join)
def test_every_feasible_function_has_the_shape(build, options, shape):
    (smooth,) = build(f"s(w, {options}, shape={shape})")
    A, grid = smooth.inequalities, np.linspace(-3, 12, 1200)
    assert np.linalg.matrix_rank(A) == len(A)
    X = smooth.basis({"w": Numeric(grid), "x": Numeric(np.ones(len(grid)))})
    # The cone is spanned by one ray for each inequality, and by the null space in both
    # directions.
    null = np.linalg.svd(A)[2][len(A) :].T
    curves = X @ np.hstack([np.linalg.pinv(A), null, -null])
    for order, sign in map(SIGNS.get, shape):
        assert (
            sign * np.diff(curves, order, axis=0) >= -1e-11 * np.abs(curves).max(axis=0)
        ).all()


@pytest.mark.parametrize(
    "shape", [["increasing"], ["convex"], ["increasing", "convex"]], ids="+".join
)
def test_a_parabola_that_starts_flat_is_feasible(build, columns, shape):
    (smooth,), x = build(f"s(x, shape={shape})"), columns["x"].values
    for vertex, feasible in ((x.min() - 0.002, True), (0.2, "increasing" not in shape)):
        target = (x - vertex) ** 2
        beta = np.linalg.lstsq(smooth.basis(columns), target - target.mean(), rcond=None)[0]
        assert (smooth.inequalities @ beta > 0).all() == feasible


def test_side_constraints_spare_a_term_with_a_shape(build):
    plain, shaped = build('s(x) + s(x, shape="increasing")')
    assert (plain.size, shaped.size, shaped.inequalities.shape) == (8, 9, (9, 9))
