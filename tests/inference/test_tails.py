import mpmath as mp
import numpy as np
import pytest
from scipy import special

from pygam_direct.errors import GAMError
from pygam_direct.inference.significance.tails import weighted_chi2_tail


def close(expected):
    return pytest.approx(float(expected), rel=1e-9, abs=0)


@pytest.mark.parametrize("dof", [0.5, 1, 2, 7.5, 100, 5000])
@pytest.mark.parametrize("p", [1 - 1e-9, 0.9, 0.5, 0.01, 1e-12, 1e-100, 1e-300])
def test_one_weight_is_chi_squared(dof, p):
    x = special.chdtri(dof, p)
    assert weighted_chi2_tail(3e-7 * x, [3e-7], [dof]) == close(special.chdtrc(dof, x))


@pytest.mark.parametrize("dof", [1, 3, 40, 2000])
@pytest.mark.parametrize("d", [1, 2, 17, 400, 1e7])
def test_equal_weights_with_an_estimated_scale_are_f(dof, d):
    for ratio in (1e-12, 0.3, 1, 1.2, 4, 30, 1e3, 1e12, 1e250):
        x = dof * ratio
        share = x / (x + d)
        exact = (
            special.betaincc(dof / 2, d / 2, share)
            if x < d
            else special.betainc(d / 2, dof / 2, d / (x + d))
        )
        got = weighted_chi2_tail(x, np.ones(dof), residual_df=d)
        assert got == close(exact) if exact > 1e-300 else got < 1e-299


def exponential_mixture(x, weights, d):
    """With two degrees of freedom each, partial fractions give the tail exactly."""
    with mp.workdps(200):
        weights, x = [mp.mpf(float(w)) for w in weights], mp.mpf(x)
        tails = [
            mp.exp(-x / (2 * w)) if d is None else (1 + x / (w * d)) ** (-mp.mpf(d) / 2)
            for w in weights
        ]
        shares = [mp.fprod(w / (w - v) for v in weights if v != w) for w in weights]
        return mp.fdot(shares, tails)


@pytest.mark.parametrize("d", [None, 1, 6, 300, 1e7])
@pytest.mark.parametrize(
    "weights",
    [
        [1, 0.3],
        [5, 4.999, 1e-9],
        np.logspace(0, -12, 40),
        [1, *np.linspace(0.02, 0.03, 50)],
    ],
    ids=["two", "close", "wide", "one above many"],
)
def test_unequal_weights(weights, d):
    for x in (1e-6, 0.5, 3, 9, 60, 1300):
        assert weighted_chi2_tail(x, weights, 2, d) == close(
            exponential_mixture(x, weights, d)
        )


@pytest.mark.parametrize("x", [0.01, 2, 50, 1500])
def test_two_single_degrees_of_freedom(x):
    # In polar coordinates the sum is an exponential variable times a function of a uniform
    # angle.
    angle = (np.arange(4000) + 0.5) * np.pi / 4000
    exact = np.exp(-x / (2 * (1.6 * np.cos(angle) ** 2 + 0.1 * np.sin(angle) ** 2))).mean()
    assert weighted_chi2_tail(x, [1.6, 0.1]) == close(exact)


def test_thousands_of_weights_equal_their_grouped_form():
    weights = np.logspace(0, -12, 30)
    for x in (100, 160, 900):
        grouped = weighted_chi2_tail(x, weights, 100, 50)
        assert weighted_chi2_tail(x, np.repeat(weights, 100), residual_df=50) == close(
            grouped
        )


def test_limits():
    assert weighted_chi2_tail(0, [1, 2]) == weighted_chi2_tail(-1e-17, [1]) == 1
    assert weighted_chi2_tail(1e-310, [1]) == close(1)
    assert weighted_chi2_tail(1e-310, [1], residual_df=3) == close(1)
    assert (
        weighted_chi2_tail(1e300, [1])
        == weighted_chi2_tail(np.inf, [1])
        == weighted_chi2_tail(1, [])
        == 0
    )
    assert weighted_chi2_tail(2, [1, 0, -1e-17, 9], [1, 1, 1, 0]) == close(
        special.chdtrc(1, 2)
    )
    assert np.isnan(weighted_chi2_tail(np.nan, [1]))
    assert np.isnan(weighted_chi2_tail(1, [1], residual_df=0))
    with pytest.raises(GAMError, match="cannot be negative"):
        weighted_chi2_tail(1, [1, -0.5])
