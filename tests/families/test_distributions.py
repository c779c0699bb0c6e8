"""Likelihoods and distribution functions against scipy.stats, mpmath and draws."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from pygam_direct import families as f
from pygam_direct.families import Observations
from pygam_direct.families.extended.tweedie_series import SADDLEPOINT_FROM

pytestmark = pytest.mark.usefixtures("quiet")

MU = np.array([0.2, 0.45, 0.6, 0.9, 0.7])
W = np.array([1.0, 2, 4, 5, 3])
SCALE = 0.7
COUNTS = np.array([0.0, 1, 3, 0, 17])
AMOUNTS = np.array([0.05, 0.5, 0.3, 0.97, 0.8])

# A family, its responses, and their distribution at unit weight.
KNOWN = [
    (f.gaussian(), AMOUNTS, stats.norm(MU, SCALE**0.5)),
    (f.Gamma(), AMOUNTS, stats.gamma(1 / SCALE, scale=MU * SCALE)),
    (f.inverse_gaussian(), AMOUNTS, stats.invgauss(MU * SCALE, scale=1 / SCALE)),
    (f.binomial("cloglog"), np.array([0.0, 1, 1, 0, 1]), stats.binom(1, MU)),
    (f.poisson(), COUNTS, stats.poisson(MU)),
    (f.negbin(0.4), COUNTS, stats.nbinom(0.4, 0.4 / (0.4 + MU))),
    (f.nb(25), COUNTS, stats.nbinom(25, 25 / (25 + MU))),
    (f.betar(3.5), AMOUNTS, stats.beta(3.5 * MU, 3.5 * (1 - MU))),
    (f.betar(300, link="probit"), AMOUNTS, stats.beta(300 * MU, 300 * (1 - MU))),
    (f.scat((4.5, 0.2)), AMOUNTS, stats.t(4.5, MU, 0.2)),
]


def rows(y, weights=1.0, trials=None):
    y = np.atleast_1d(np.asarray(y, dtype=float))
    return Observations(
        y, np.broadcast_to(np.asarray(weights, dtype=float), y.shape), trials
    )


@pytest.mark.parametrize(
    ("family", "y", "known"), KNOWN, ids=[repr(case[0]) for case in KNOWN]
)
def test_against_scipy(family, y, known):
    eta, discrete = family.link.link(MU), hasattr(known.dist, "pmf")
    density = known.logpmf(y) if discrete else known.logpdf(y)
    assert_allclose(family.log_likelihood(rows(y), eta, SCALE), density.sum(), rtol=1e-12)
    if not family.gaussian_likelihood:
        assert_allclose(
            family.log_likelihood(rows(y, W), eta, SCALE), W @ density, rtol=1e-12
        )
    assert_allclose(
        family.cdf(rows(y), eta, SCALE), [known.cdf(y - discrete), known.cdf(y)], rtol=1e-10
    )
    scale = 1 if family.fixed_scale else SCALE
    pearson = (y - MU) / known.std() * scale**0.5
    assert_allclose(family.residuals(rows(y), eta, "pearson"), pearson, rtol=1e-12)


@pytest.mark.parametrize(
    ("family", "known"),
    [
        (f.gaussian(), stats.norm(MU, (SCALE / W) ** 0.5)),
        (f.Gamma(), stats.gamma(W / SCALE, scale=MU * SCALE / W)),
        (f.inverse_gaussian(), stats.invgauss(MU * SCALE / W, scale=W / SCALE)),
    ],
)
def test_a_weight_divides_the_scale_in_reml(family, known):
    data, eta = rows(AMOUNTS, W), family.link.link(MU)
    whole = (
        family.saturated(data, np.log(SCALE)).value - family.working(data, eta).loss / SCALE
    )
    assert_allclose(whole, known.logpdf(AMOUNTS).sum(), rtol=1e-12)
    assert_allclose(family.cdf(data, eta, SCALE)[1], known.cdf(AMOUNTS), rtol=1e-10)


def test_quasi_likelihood():
    data = rows(COUNTS, W)
    assert_allclose(
        f.quasipoisson().saturated(data, 0.4).value, -2.5 * 0.4 + np.log(W).sum() / 2
    )
    assert np.isnan(f.quasipoisson().log_likelihood(data, np.log(MU), 1.0))


def test_binomial_trials_and_weights():
    family, eta = f.binomial(), special.logit(MU)
    trials, hits = np.array([3.0, 49, 7, 10, 1]), np.array([0.0, 1, 5, 10, 1])
    known = stats.binom(trials, MU)
    for data, repeats in [
        (rows(hits / trials, trials), 1),
        (rows(hits / trials, W * trials, trials), W),
    ]:
        assert_allclose(
            family.log_likelihood(data, eta, 1.0), (repeats * known.logpmf(hits)).sum()
        )
        assert_allclose(family.cdf(data, eta, 1.0), [known.cdf(hits - 1), known.cdf(hits)])


def tweedie_log_density(y, mu, p, scale):
    """The compound Poisson sum, term by term."""
    with mp.workdps(40):
        y, mu, p, scale = map(mp.mpf, (y, mu, p, scale))
        rate, shape, unit = (
            mu ** (2 - p) / (scale * (2 - p)),
            (2 - p) / (p - 1),
            scale * (p - 1) * mu ** (p - 1),
        )
        peak = y ** (2 - p) / (scale * (2 - p))
        reach = 30 + 10 * mp.sqrt(peak * (p - 1))
        slope = mp.log(rate) + shape * mp.log(y / unit)
        counts = range(max(int(peak - reach), 1), int(peak + reach))
        total = mp.fsum(
            mp.exp(j * slope - mp.loggamma(j + 1) - mp.loggamma(j * shape)) for j in counts
        )
        return float(mp.log(total / y) - rate - y / unit)


@pytest.mark.parametrize("p", [1.01, 1.2, 1.5, 1.8, 1.99])
def test_tweedie_density(p):
    for y, scale in [
        (1e-6, 1),
        (0.3, 5),
        (1.4, 1),
        (7.5, 0.9),
        (60, 0.5),
        (1e7, 1e7 ** (2 - p) / 300),
    ]:
        got = f.Tweedie(p).log_likelihood(rows(y), np.log([1.1 * y]), scale)
        assert_allclose(
            got, tweedie_log_density(y, 1.1 * y, p, scale), rtol=1e-11, atol=1e-11
        )
    assert_allclose(
        f.Tweedie(p).log_likelihood(rows(0), np.log([3]), 2.0),
        -(3 ** (2 - p)) / (2 * (2 - p)),
    )


@pytest.mark.parametrize("p", [1.011, 1.2, 1.5, 1.989])
def test_tweedie_series_meets_its_saddlepoint_limit(p):
    family, switch = f.tw(-p), (2 - p) * np.log(1e9) - np.log(SADDLEPOINT_FROM)
    series, limit = (
        family.saturated(rows(1e9), switch + shift) for shift in (1e-11, -1e-11)
    )
    assert series.value != limit.value
    for a, b in zip(series, limit, strict=True):
        assert_allclose(a, b, rtol=1e-10, atol=2e-8)


def test_tweedie_rows_add_up_across_chunks():
    y = np.random.default_rng(1).lognormal(0, 6, 1500)
    whole = f.tw(-1.3).saturated(rows(y), -1.0)
    parts = [f.tw(-1.3).saturated(rows(part), -1.0) for part in y.reshape(15, 100)]
    for k in range(3):
        assert_allclose(whole[k], sum(part[k] for part in parts), rtol=1e-10)


def hurdle_pmf(k, eta):
    positive = -np.expm1(-np.exp(-0.5 + (0.2 + np.exp(-0.3)) * eta))
    return np.where(
        k == 0,
        1 - positive,
        positive * stats.poisson.pmf(k, np.exp(eta)) / -np.expm1(-np.exp(eta)),
    )


@pytest.mark.parametrize("eta", [-3.0, 0.4, 2.0])
def test_zero_inflated_poisson(eta):
    family, k = f.ziP((-0.5, -0.3), b=0.2), np.arange(60.0)
    pmf, etas = hurdle_pmf(k, eta), np.full(60, eta)
    assert_allclose(family.log_likelihood(rows(k, 2), etas, 1.0), 2 * np.log(pmf).sum())
    assert_allclose(
        family.cdf(rows(k), etas, 1.0), [pmf.cumsum() - pmf, pmf.cumsum()], atol=1e-14
    )
    assert_allclose(family.mean(etas), pmf @ k)
    assert_allclose(
        family.expected(rows(k), etas), pmf @ family.working(rows(k), etas).curvature
    )
    assert_allclose(pmf @ family.residuals(rows(k), etas, "pearson") ** 2, 1)


def test_ordered_categories():
    family, eta, y = (
        f.ocat([0.5, 2.0]),
        np.array([-2, 0.3, 1, 4, 0]),
        np.array([1, 2, 3, 4, 4]),
    )
    below = special.expit(np.array([-np.inf, -1, -0.5, 1.5, np.inf]) - eta[:, None])
    chances = np.diff(below)
    assert family.theta == pytest.approx((-1, -0.5, 1.5))
    assert_allclose(family.mean(eta), chances)
    assert_allclose(
        family.deviance(rows(y, W), eta), -2 * W * np.log(chances[range(5), y - 1])
    )
    assert_allclose(
        family.log_likelihood(rows(y, W), eta, 1.0), W @ np.log(chances[range(5), y - 1])
    )
    assert_allclose(
        family.cdf(rows(y), eta, 1.0), [below[range(5), y - 1], below[range(5), y]]
    )
    assert_allclose(family.residuals(rows(y), eta, "response"), [0, -1, 0, 0, 1])


@pytest.mark.parametrize(
    ("family", "ys"),
    [
        (f.betar(0.05), [1e-200, 0.3, 1 - 1e-15]),
        (f.betar(8), [1e-30, 0.01, 0.5, 0.9]),
        (f.betar(1e4, link="cloglog"), [1e-7, 0.3]),
        (f.ziP((-0.5, 0.2)), [1, 2, 9, 4000]),
        (f.ziP((-9, -2)), [1, 2, 50]),
        (f.ziP((4, -3)), [1, 3]),
        (f.ziP((-30, 2.5)), [1, 3]),
    ],
    ids=repr,
)
def test_deviance_is_measured_from_the_best_eta(family, ys):
    for y in ys:

        def loss(eta, data=rows(y)):  # noqa: B008
            return -family.log_likelihood(data, np.array([eta]), 1.0)

        top = 2.5 if family.link.name == "cloglog" else 15
        best = optimize.minimize_scalar(
            loss, bounds=(-25, top), method="bounded", options={"xatol": 1e-9}
        )
        assert_allclose(
            family.deviance(rows(y), np.array([0.3])), 2 * (loss(0.3) - best.fun), atol=1e-9
        )


@pytest.mark.parametrize(
    "family",
    [
        *(case[0] for case in KNOWN),
        *map(f.Tweedie, (1.02, 1.5, 1.98)),
        f.tw(1.3),
        f.ziP((-0.5, 0.2)),
        f.ocat([0.5, 2.0]),
    ],
    ids=repr,
)
@pytest.mark.parametrize("weight", [1.0, 30.0])
def test_draws_follow_the_cdf_and_have_the_expected_weights(family, weight):
    rng, n = np.random.default_rng(7), 3000
    eta = family.link.link(rng.uniform(0.2, 0.8, (3, n // 3)))
    y = family.draw(eta, np.full(n // 3, weight), SCALE, rng)
    assert y.shape == eta.shape
    data, eta = rows(y.ravel(), weight), eta.ravel()
    assert not family.outside_support(data.y)[0].any()
    assert stats.kstest(rng.uniform(*family.cdf(data, eta, SCALE)), "uniform").pvalue > 1e-3
    excess = family.working(data, eta).curvature - family.expected(data, eta)
    assert abs(excess.mean()) <= 4 * excess.std() / n**0.5 + 1e-12
