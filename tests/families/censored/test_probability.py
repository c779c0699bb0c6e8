"""The censored normal loss and all its derivatives, against mpmath."""

from math import inf, log

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pygam_direct import cnorm
from pygam_direct.families.extended import censored_probability
from pygam_direct.families.extended.censored_rows import CensoredObservations

pytestmark = pytest.mark.usefixtures("quiet")

# In standard deviations from the mean, and on each side of each change of method.
INTERVALS = [
    (-inf, 0.3),
    (-12, inf),
    (-9, 10),
    (-0.4, 0.7),
    (-0.4, 0.5),
    (2.99, 4),
    (2.99, inf),
    (3.01, inf),
    (3.01, 5),
    (-inf, -45),
    (1e3, inf),
    (-1e3 - 1e-3, -1e3),
    (0.7, 0.7 + 1e-12),
    (50, 50 + 1e-9),
    (-1, 1e300),
]


def exact_loss(lower, upper, mu, sd):
    low, high = ((mp.mpf(min(end, 1e9)) - mu) / sd for end in (lower, upper))
    if high < -low:
        return -mp.log(mp.ncdf(high) - mp.ncdf(low))
    return -mp.log(mp.ncdf(-low) - mp.ncdf(-high))


def one_row(lower, upper, weight=1.0):
    return CensoredObservations.between(*np.array([[lower], [upper], [weight]], float))


def assert_derivatives(family, data, eta, reference, rtol, atol, digits=30):
    at = np.array([eta])
    in_eta = [*family.working(data, at), *family.higher(data, at)]
    own = family.parameter_derivatives(data, at)
    towers = in_eta, [own.t, own.et, own.eet, own.eeet], [own.tt, own.ett, own.eett]
    for in_t, tower in enumerate(towers):
        for k, actual in enumerate(tower):
            with mp.workdps(digits):
                point = mp.mpf(eta), mp.mpf(family.values[0])
                expected = float(mp.diff(reference, point, (k, in_t)))
            assert_allclose(np.squeeze(actual), expected, rtol, atol, err_msg=f"{k, in_t}")


@pytest.mark.parametrize(("lower", "upper"), INTERVALS)
def test_far_tails_and_narrow_intervals(lower, upper):
    def reference(mu, t):
        return exact_loss(lower, upper, mu, mp.exp(t))

    assert_derivatives(cnorm(-1), one_row(lower, upper), 0.0, reference, 1e-9, 1e-10)


def test_an_interval_whose_width_squared_underflows():
    def reference(mu, t):  # the density times the width, which is exact to 400 digits
        return -mp.log(mp.npdf(0, mu, mp.exp(t)) * mp.mpf(2e-200))

    assert_derivatives(cnorm(-1), one_row(-1e-200, 1e-200), 0.0, reference, 1e-9, 1e-10)


@pytest.mark.parametrize(("lower", "upper"), [(-12, inf), (-9, 10), (-inf, 15)])
def test_a_nearly_certain_row_keeps_its_relative_accuracy(lower, upper):
    def reference(mu, t):
        return exact_loss(lower, upper, mu, mp.exp(t))

    assert_derivatives(cnorm(-1), one_row(lower, upper), 0.0, reference, 1e-11, 0, 80)


@pytest.mark.parametrize("limits", [(1, 1), (1, 2), (1.5, 1.6), (-inf, 1), (6, inf)])
@pytest.mark.parametrize(("link", "inverse"), [("log", mp.exp), ("sqrt", lambda x: x * x)])
def test_links_and_weights(limits, link, inverse):
    def reference(eta, t):
        sd = mp.exp(t) / mp.sqrt(2.5)
        if limits[0] == limits[1]:
            return ((limits[0] - inverse(eta)) / sd) ** 2 / 2
        return exact_loss(*limits, inverse(eta), sd)

    family = cnorm(-0.7, link=link)
    assert_derivatives(family, one_row(*limits, 2.5), 0.8, reference, 1e-9, 1e-10)


def test_a_narrow_interval_is_not_rounded_away_by_a_large_mean():
    llf = cnorm(1e6).log_likelihood(one_row(0, 1e-12), np.array([1e6]), 1.0)
    assert llf == pytest.approx(stats.norm.logpdf(0, 1e6, 1e6) + log(1e-12), rel=1e-14)


def test_chunks_of_rows_change_nothing(monkeypatch):
    lower, upper = np.array(INTERVALS).T
    whole = censored_probability.log_probability(lower, upper, upper - lower, 2)
    monkeypatch.setattr(censored_probability, "CHUNK", 3)
    chunked = censored_probability.log_probability(lower, upper, upper - lower, 2)
    assert_allclose(chunked, whole, rtol=1e-13, atol=1e-15)


@pytest.mark.parametrize("limits", [(-inf, 0.3), (-1, 2), (60, inf), (-41, -40.9)])
def test_draws_between_limits_are_truncated_normal(limits):
    lower, upper = np.outer(limits, np.ones(4000))
    draws = censored_probability.draw_between(lower, upper, np.random.default_rng(0))
    assert stats.kstest(draws, stats.truncnorm(*limits).cdf).pvalue > 0.01
