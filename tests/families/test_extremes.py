"""Accuracy at the ends of a link, for huge counts, and at working infinities."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from pygam_direct import families as f
from pygam_direct.families import LINKS, Observations
from pygam_direct.families.special import stirling
from tests.fixtures.families import ONE_PREDICTOR

pytestmark = pytest.mark.usefixtures("quiet")

LOG_CHANCES = {
    "logit": (lambda x: -mp.log1p(mp.exp(-x)), lambda x: -mp.log1p(mp.exp(x))),
    "probit": tuple(
        lambda x, s=s: mp.log(mp.ncdf(s * x)) if s * x < 0 else mp.log1p(-mp.ncdf(-s * x))
        for s in (1, -1)
    ),
    "cloglog": (
        lambda x: (
            mp.log(-mp.expm1(-mp.exp(x)))
            if x < 0
            else mp.log1p(-mp.exp(-mp.exp(min(x, 8))))
        ),
        lambda x: -mp.exp(x),
    ),
    "cauchit": (
        lambda x: mp.log(0.5 + mp.atan(x) / mp.pi),
        lambda x: mp.log(0.5 - mp.atan(x) / mp.pi),
    ),
}


def rows(y, weight=1.0):
    y = np.atleast_1d(np.asarray(y, dtype=float))
    return Observations(y, np.full(len(y), float(weight)))


def exact_tower(function, x, order, digits=60):
    with mp.workdps(digits):
        return [float(value) for value in mp.diffs(function, mp.mpf(x), order)]


@pytest.mark.parametrize("link", LOG_CHANCES)
@pytest.mark.parametrize("eta", [-400, -37, -12.1, -11.9, -3.1, -2.9, 0, 3, 6, 25, 400])
def test_binary_loss_keeps_its_digits(link, eta):
    family, at = f.binomial(link), np.array([float(eta)])
    for y, log_chance in zip((1, 0), LOG_CHANCES[link], strict=True):
        data = rows(y)
        loss, slope, curvature = family.working(data, at)
        exact = -np.array(
            exact_tower(log_chance, eta, 4, digits=40 if link == "probit" else 200)
        )
        assert_allclose(
            np.hstack([loss, slope, curvature]), exact[:3], rtol=1e-10, atol=1e-300
        )
        assert_allclose(
            np.hstack(family.higher(data, at)),
            exact[3:],
            rtol=1e-6,
            atol=1e-14 * abs(exact[2]),
        )
        assert 0 <= family.expected(data, at)[0] < np.inf
        assert np.isfinite(family.expected_derivatives(data, at)).all()
        if loss < 1:
            assert np.isfinite(family.pearson_derivatives(data, at)).all()
            assert abs(family.residuals(data, at, "pearson")[0]) < 2
            assert np.isfinite(family.fletcher_terms(data, at)).all()


def test_logit_loss_is_finite_past_the_overflow_of_exp():
    loss, slope, _ = f.binomial().working(rows([0, 1, 1]), np.array([2000.0, -3000, 900]))
    assert loss == 5000
    assert slope.tolist() == [1, -1, 0]


def tweedie_loss(p):
    return lambda y, m: (
        y * (y ** (1 - p) - m ** (1 - p)) / (1 - p)
        - (y ** (2 - p) - m ** (2 - p)) / (2 - p)
    )


def negbin_loss(theta):
    return lambda y, m: y * mp.log(y / m) - (y + theta) * mp.log((y + theta) / (m + theta))


def binomial_loss(y, m):
    return y * mp.log(y / m) + (1 - y) * mp.log((1 - y) / (1 - m))


@pytest.mark.parametrize(
    ("family", "y", "weight", "exact"),
    [
        (f.poisson(), 4e12, 1, lambda y, m: y * mp.log(y / m) - y + m),
        (f.poisson("sqrt"), 4e12, 1, lambda y, m: y * mp.log(y / m) - y + m),
        (f.negbin(3), 4e12, 1, negbin_loss(3)),
        (f.negbin(1e19), 4e12, 1, negbin_loss(1e19)),
        (f.Tweedie(1.25), 4e12, 1, tweedie_loss(1.25)),
        (f.Gamma("log"), 4e12, 1, lambda y, m: y / m - 1 - mp.log(y / m)),
        (f.inverse_gaussian("log"), 4e12, 1, tweedie_loss(3)),
        (f.binomial(), 0.3, 1e12, binomial_loss),
        (f.binomial("probit"), 0.3, 1e12, binomial_loss),
    ],
)
def test_deviance_does_not_cancel_near_a_huge_count(family, y, weight, exact):
    mu, data = y * (1 + 1e-6), rows(y, weight)
    with mp.workdps(60):
        loss = weight * float(exact(mp.mpf(y), mp.mpf(mu)))
    eta = family.link.link(np.array([mu]))
    assert_allclose(
        [family.working(data, eta).loss, family.deviance(data, eta)[0] / 2], loss, rtol=3e-8
    )


@pytest.mark.parametrize(
    ("family", "eta"),
    [
        (f.Gamma("identity"), -0.1),
        (f.Gamma("inverse"), -0.1),
        (f.Gamma("inverse"), 0),
        (f.poisson("identity"), -0.1),
        (f.poisson("identity"), 0),
        (f.poisson("sqrt"), -0.1),
        (f.nb(link="sqrt"), -0.1),
        (f.nb(link="identity"), -5),
        (f.tw(link="inverse"), -0.1),
        (f.binomial("log"), 0.1),
        (f.binomial("log"), 0),
        (f.binomial("identity"), -0.1),
        (f.binomial("identity"), 1.1),
        (f.binomial("sqrt"), -0.5),
        (f.inverse_gaussian(), -0.1),
        (f.gaussian("1/mu^2"), -0.1),
        (f.gaussian("inverse"), 0),
        (f.scat(link="inverse"), 0),
    ],
    ids=repr,
)
def test_loss_is_not_finite_outside_the_domain(family, eta):
    for y in (0, 0.5, 1):
        if not family.outside_support(np.array([y]))[0][0]:
            assert not np.isfinite(family.working(rows(y), np.array([float(eta)])).loss)


AWKWARD = [
    [0, 0, 0, 1],
    [0, 0, 0, 0],
    [1, 1, 1, 1],
    [-5, -2, 0, 1],
    [-1, 0, 1, 0],
    [1, 2, 3, 3],
    [0.2, 0.9, 0.5, 1e-9],
]
MAKERS = {
    "quasi mu": lambda link: f.quasi(link, variance="mu"),
    "ocat": lambda link: f.ocat(R=3, link=link),
    **{
        name: make
        for name, make in ONE_PREDICTOR.items()
        if name not in ("negbin", "Tweedie", "ocat")
    },
}


@pytest.mark.parametrize("name", MAKERS)
@pytest.mark.filterwarnings("ignore:.*empty category")
def test_start_is_valid(name):
    tried = 0
    own_links = {
        "betar": ["logit", "cloglog"],
        "scat": ["identity", "log", "inverse"],
        "cnorm": ["identity", "log", "sqrt"],
    }
    for link in own_links.get(name, LINKS):
        if name in ("ocat", "ziP") and link != "identity":
            continue
        for y in (np.array(y) * unit for y in AWKWARD for unit in (1.0, 1e-9, 1e9)):
            family, data = MAKERS[name](link=link), rows(y)
            if not family.outside_support(y)[0].any():
                family = family.started(data)
                eta = family.start(data, y.mean())
                assert np.isfinite(np.hstack([eta, *family.working(data, eta)])).all(), (
                    link,
                    y,
                )
                assert (family.expected(data, eta) > 0).all(), (link, y)
                tried += 1
    assert tried


@pytest.mark.parametrize("x", [1e-200, 1e-3, 0.7, 11.9, 12.0, 500, 1e15])
def test_stirling_remainder(x):
    with mp.workdps(70):
        z = mp.mpf(x)
        exact = [mp.loggamma(z) - (z - 0.5) * mp.log(z) + z - mp.log(2 * mp.pi) / 2]
        exact.append(z * (mp.digamma(z) - mp.log(z)) + 0.5)
        for k in (2, 3, 4):
            exact.append(
                z**k * mp.psi(k - 1, z)
                - (-1) ** k * mp.factorial(k - 1) * (z / (k - 1) + 0.5)
            )
    assert_allclose(stirling(x, 4)[:, 0], np.array(exact, dtype=float), rtol=1e-11)


def test_gamma_with_a_tiny_scale():
    def peak(s):
        a = mp.exp(-s)
        return a * mp.log(a) - a - mp.loggamma(a) - mp.log(3)

    value, gradient, hessian = f.Gamma().saturated(rows(3), -30.0)
    assert_allclose(
        [value, gradient[0], hessian[0, 0]], exact_tower(peak, -30, 2), rtol=1e-12
    )


def whole_tower(family, data, eta):
    """The negative log likelihood and its two derivatives in the first parameter."""
    moved, saturated = family.parameter_derivatives(data, eta), family.saturated(data, 0.0)
    value = family.working(data, eta).loss - saturated.value
    return [
        value,
        moved.t[0] - saturated.gradient[0],
        moved.tt[0, 0] - saturated.hessian[0, 0],
    ]


@pytest.mark.parametrize(("y", "mu"), [(0, 2), (1, 2.5), (9, 4), (3e9, 3.0001e9)])
@pytest.mark.parametrize("multiple", [1e-12, 1, 1e4, 1e8])
def test_nb_on_its_way_to_poisson(y, mu, multiple):
    def loss(t):
        theta = mp.exp(t)
        constant = mp.loggamma(y + theta) - mp.loggamma(theta) - mp.loggamma(y + 1)
        return y * mp.log1p(theta / mu) + theta * mp.log1p(mu / theta) - constant

    t = np.log(multiple * mu)
    got = whole_tower(f.nb().with_parameters(np.array([t])), rows(y), np.log([mu]))
    assert_allclose(got, exact_tower(loss, t, 2), rtol=1e-8, atol=1e-15)


@pytest.mark.parametrize("t", [-18.0, 2.0, 18.0])
def test_scat_on_its_way_to_the_normal(t):
    def loss(t):
        nu = 3 + mp.exp(t)
        return (nu + 1) / 2 * mp.log1p(9 / nu) + mp.log(mp.beta(nu / 2, 0.5) * mp.sqrt(nu))

    got = whole_tower(f.scat().with_parameters(np.array([t, 0.0])), rows(3), np.zeros(1))
    assert_allclose(got, exact_tower(loss, t, 2), rtol=1e-7)


@pytest.mark.parametrize("t", [-10.0, 25.0])
def test_betar_at_extreme_precision(t):
    y, eta = 0.5 + 2.0**-20, np.zeros(1)

    def loss(t):
        a = mp.exp(t) / 2
        return mp.log(mp.beta(a, a)) - (a - 1) * (mp.log(y) + mp.log(1 - y))

    got = whole_tower(f.betar().with_parameters(np.array([t])), rows(y), eta)
    assert_allclose(got, exact_tower(loss, t, 2), rtol=1e-8, atol=1e-14)


@pytest.mark.parametrize("size", [0.5, 6.5, 7.5, 20, 45])
def test_a_binary_loss_keeps_its_digits_as_the_fit_becomes_perfect(size):
    y = np.arange(400) % 2.0
    margins = size + np.linspace(0, 0.1, 400)
    eta = (2 * y - 1) * margins
    data = Observations(y, np.ones(400))
    exact = np.log1p(np.exp(-margins))
    assert_allclose(f.binomial().working(data, eta).loss, exact.sum(), rtol=1e-13)
    assert_allclose(f.binomial().deviance(data, eta), 2 * exact, rtol=1e-13)
