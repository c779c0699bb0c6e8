"""Each penalty is the integral that it claims to be, and frees just its null space."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import eval_legendre, spence

from pygam_direct.frame.columns import Numeric
from pygam_direct.smooths.bases.sphere import SphereKernel


def coefficients(smooth):
    return np.random.default_rng(1).normal(size=smooth.size)


def unscaled(smooth, which, beta):
    return beta @ smooth.penalties[which].matrix() @ beta / smooth.parameters[which].scaling


@pytest.mark.parametrize(
    ("options", "orders"),
    [
        ("m=1", [1]),
        ("m=2", [2]),
        ("m=3", [3]),
        ('bs="cr"', [2]),
        ('bs="cc"', [2]),
        ('bs="bs"', [2]),
        ('bs="bs", m=c(3, 2, 1, 0)', [2, 1, 0]),
        ('bs="bs", m=c(4, 3)', [3]),
        ('bs="bs", m=c(1, 1)', [1]),
    ],
)
def test_derivative_penalty_is_the_integral(build, columns, options, orders):
    (smooth,) = build(f"s(x, k=7, {options})")
    beta, x = coefficients(smooth), columns["x"].values
    reach = 0.001 * np.ptp(x) * ('"bs"' in options)
    for which, order in enumerate(orders):
        # Finer cells would leave third differences to rounding.
        grid, step = np.linspace(
            x.min() - reach, x.max() + reach, 3000 if order == 3 else 20000, retstep=True
        )
        derivative = np.diff(smooth.basis({"x": Numeric(grid)}) @ beta, order) / step**order
        assert_allclose(
            unscaled(smooth, which, beta),
            step
            * ((derivative**2).sum() + (order - 1) * np.mean(derivative[[0, -1]] ** 2)),
            rtol=1e-3,
        )


@pytest.mark.parametrize(("bs", "factor"), [("tp", 1), ("ds", 1 / (8 * np.pi))])
def test_thin_plate_penalty_is_the_integral_over_the_plane(build, bs, factor):
    rng = np.random.default_rng(0)
    (smooth,) = build(
        f's(a, b, k=8, bs="{bs}")', {"a": rng.random(12), "b": rng.random(12)}
    )
    beta, axis = coefficients(smooth), 0.5 + 0.3 * np.sinh(np.linspace(-6, 6, 700))
    a, b = np.meshgrid(axis, axis, indexing="ij")
    f = (smooth.basis({"a": Numeric(a.ravel()), "b": Numeric(b.ravel())}) @ beta).reshape(
        a.shape
    )
    f_a, f_b = np.gradient(f, axis, axis)
    (f_aa, f_ab), f_bb = np.gradient(f_a, axis, axis), np.gradient(f_b, axis, axis=1)
    widths = np.gradient(axis)
    integral = widths @ (f_aa**2 + 2 * f_ab**2 + f_bb**2) @ widths
    assert_allclose(unscaled(smooth, 0, beta), factor * integral, rtol=0.02)


def test_spherical_kernel_inverts_the_squared_laplacian():
    cosine, degrees = np.linspace(-1, 1, 41), np.arange(1, 2000)[:, None]
    series = (
        (2 * degrees + 1) / (degrees * (degrees + 1)) ** 2 * eval_legendre(degrees, cosine)
    ).sum(axis=0)
    kernel = SphereKernel(0)(2 - 2 * cosine)
    assert_allclose(4 * np.pi * kernel, series, atol=1e-6)
    assert_allclose(
        4 * np.pi * kernel, spence((1 - cosine) / 2) + 1 - np.pi**2 / 6, atol=1e-14
    )


@pytest.mark.parametrize(
    ("term", "free"),
    [
        ("s(v)", 1),
        ('s(v, bs="cr", k=30)', 1),
        ('s(v, bs="cc", k=30)', 0),
        ('s(v, bs="cs")', 0),
        ('s(v, bs="bs")', 1),
        ('s(v, bs="ad")', 1),
        ('s(x, z, bs="ad", k=6, m=2)', 2),
        ("te(v, z)", 3),
        ("ti(v, z)", 1),
        ("t2(v, z)", 3),
        ('s(region, bs="mrf")', 0),
        ('s(f, x, bs="sz")', 4),
        ('s(x, f, bs="fs")', 0),
    ],
)
def test_null_space_is_exact_and_select_covers_it(build, columns, term, free):
    skewed = {"v": np.exp(1.5 * columns["z"].values + columns["x"].values)}
    (smooth,), (selected,) = build(term, skewed), build(term, skewed, select=True)
    singular = np.linalg.svd(
        np.vstack([p.dense_root() for p in smooth.penalties]), compute_uv=False
    )
    assert np.count_nonzero(singular > 1e-7 * singular[0]) == smooth.size - free
    assert np.count_nonzero(singular > 1e-14 * singular[0]) == smooth.size - free
    assert len(selected.penalties) == len(smooth.penalties) + (free > 0)
    if free:
        null = selected.penalties[-1].dense_root()
        assert_allclose(null @ null.T, np.eye(free), atol=1e-12)
        assert (
            max(np.abs(p.dense_root() @ null.T).max() for p in smooth.penalties)
            < 1e-10 * singular[0]
        )


def test_shrinkage_adds_small_eigenvalues(build):
    (plain,), (shrunk,) = build('s(x, by=w, bs="cr")'), build('s(x, by=w, bs="cs")')
    before, after = (
        np.linalg.eigvalsh(s.penalties[0].matrix()) / s.parameters[0].scaling
        for s in (plain, shrunk)
    )
    assert_allclose(after, [0.01 * before[2], 0.1 * before[2], *before[2:]], rtol=1e-9)


def test_t2_penalties_are_disjoint_ridges(build, columns):
    (smooth,), (product,) = build("t2(x, z, k=c(4, 6))"), build("te(x, z, k=c(4, 6))")
    assert [p.name for p in smooth.parameters] == ["t2(x,z)rr", "t2(x,z)nr", "t2(x,z)rn"]
    penalised = np.array([p.root != 0 for p in smooth.penalties])
    assert penalised.sum(axis=1).tolist() == [8, 8, 4]
    assert penalised.sum(axis=0).max() == 1
    assert (
        np.linalg.matrix_rank(
            np.hstack([smooth.basis(columns), product.basis(columns)]), tol=1e-8
        )
        == 23
    )


def test_random_curves_penalise_the_constant_and_the_centred_line(build, columns):
    (smooth,) = build('s(x, f, bs="fs", k=5)')
    x, values = columns["x"].values, smooth.margins[1].evaluate(columns)
    assert_allclose(
        values[:, 3:], np.column_stack([np.ones(100), (x - x.mean()) / x.std()]), atol=1e-9
    )
    assert [np.flatnonzero(p.root[:5]).tolist() for p in smooth.penalties] == [
        [0, 1, 2],
        [3],
        [4],
    ]
