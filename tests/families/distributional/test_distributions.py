"""Densities, distribution functions, quantiles, moments and draws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from pygam_direct.families import Observations
from pygam_direct.families import distributional as families

pytestmark = pytest.mark.usefixtures("quiet")

FREE_SHAPE = families.gevlss(["identity"] * 3)
SCIPY = [
    (families.gaulss(), [1, 0], stats.norm(1, 1.01)),
    (families.gammals(b=0), [1, 0], stats.gamma(0.5, scale=2 * np.e)),
    (families.gumbls(b=0), [1, 0], stats.gumbel_r(1, 2)),
    (families.gevlss(), [1, 1, 0], stats.genextreme(0.25, 1, np.e)),
    (FREE_SHAPE, [1, 0, 0.3], stats.genextreme(-0.3, 1)),
    (FREE_SHAPE, [1, 0, 0.07], stats.genextreme(-0.07, 1)),
    (FREE_SHAPE, [1, 0, 1e-14], stats.gumbel_r(1)),
    (FREE_SHAPE, [1, 0, 0], stats.gumbel_r(1)),
    (families.shash(), [1, 0, 0, 0], stats.norm(1, 1.01)),
]


@pytest.mark.parametrize(("family", "point", "reference"), SCIPY)
def test_against_scipy(family, point, reference):
    p = np.array([1e-9, 0.1, 0.5, 0.9, 0.9999])
    y = reference.ppf(p)
    eta = np.outer(point, np.ones(5))
    parameters = family.parameters_at(eta)
    assert_allclose(family.log_densities(y, parameters), reference.logpdf(y), rtol=1e-10)
    assert_allclose(family.distribution(eta).cdf(y), [p, p], rtol=1e-10)
    assert_allclose(family.distribution(eta).quantile(p), y, rtol=1e-10)
    mean, spread = family.moments(parameters)
    assert_allclose(mean, reference.mean(), rtol=1e-10)
    assert_allclose(spread, reference.std(), rtol=1e-10)


def test_mvn_against_scipy():
    family = families.mvn(d=3)
    factor = np.array([[2, -1, 0.5], [0, 1, 3], [0, 0, np.e]])
    covariance = np.linalg.inv(factor.T @ factor)
    eta = np.outer([1, 2, 3, np.log(2), -1, 0.5, 0, 3, 1], np.ones(20_000))
    y = family.distribution(eta).draw(np.random.default_rng(0))
    assert_allclose(np.cov(y), covariance, rtol=0.05)
    reference = stats.multivariate_normal([1, 2, 3], covariance)
    assert_allclose(family.log_densities(y, eta), reference.logpdf(y.T), rtol=1e-11)
    assert family.constant_names == ("R.1", "R.2", "R.3", "R.4", "R.5", "R.6")


def test_the_distribution_has_the_density_that_is_fitted(case):
    family, data, eta = case
    if family.name != "mvn":  # whose distribution gives each margin
        fitted = family.log_densities(data.y, family.parameters_at(eta))
        assert_allclose(family.distribution(eta).log_density(data.y), fitted, atol=1e-12)


def test_quantiles_invert_the_distribution_function(case):
    family, data, eta = case
    p = np.reshape([0.02, 0.5, 0.97], (3, *[1] * data.y.ndim))
    distribution = family.distribution(eta)
    below, up_to = distribution.cdf(distribution.quantile(p))
    assert below.shape == (3, *data.y.shape)
    assert (below <= p + 1e-12).all()
    assert (up_to >= p - 1e-12).all()


def test_draws_follow_the_distribution_function(case):
    family, data, eta = case
    rng = np.random.default_rng(4)
    distribution = family.distribution(np.repeat(eta[:, None], 200, axis=1))
    y = distribution.draw(rng)
    assert y.shape == (*data.y.shape[:-1], 200, 40)
    for scores in distribution.normal_scores(y, rng).reshape(-1, 8000):
        assert stats.kstest(scores, "norm").pvalue > 1e-3


@pytest.mark.parametrize(
    ("family", "point", "lowest"),
    [
        (families.shash(), [1, 0.2, 0.6, -0.3], -np.inf),
        (families.twlss(), [0.5, -0.8, 0.3], 0),
    ],
)
def test_integrals_of_the_density(family, point, lowest):
    eta = np.array(point)[:, None]
    distribution = family.distribution(eta)

    def integral(power, upper):
        def integrand(y):
            return y**power * np.exp(distribution.log_density(np.array([y]))[0])

        return integrate.quad(integrand, lowest, upper)[0]

    up_to = distribution.cdf(np.array([lowest, 2.0]))[1]
    assert integral(0, 2) == pytest.approx(up_to[1] - up_to[0], rel=1e-7)
    mean, spread = family.moments(family.parameters_at(eta))
    assert integral(1, np.inf) == pytest.approx(mean[0], rel=1e-7)
    assert integral(2, np.inf) == pytest.approx(mean[0] ** 2 + spread[0] ** 2, rel=1e-7)


def test_the_moments_of_ziplss_are_sums_over_counts():
    family = families.ziplss()
    y = np.arange(60.0)
    eta = np.outer([0.7, -0.2], np.ones(60))
    chances = np.exp(family.log_densities(y, eta))
    mean, spread = family.moments(eta)
    assert_allclose(mean, chances @ y, rtol=1e-12)
    assert_allclose(spread**2, chances @ (y - mean) ** 2, rtol=1e-12)


@pytest.mark.parametrize("shape", [-0.2, -0.003, 0, 0.002, 0.005, 0.4])
def test_the_information_of_gevlss_is_the_mean_curvature(shape):
    w = np.linspace(-4, 40, 2000)
    weights = stats.gumbel_r.pdf(w) * (w[1] - w[0])
    eta = np.outer([1, 0.5, shape], np.ones(len(w)))
    y = 1 + np.exp(0.5) * (np.expm1(shape * w) / shape if shape else w)
    data = Observations(y, weights)
    curvature = FREE_SHAPE.working(data, eta).curvature.sum(axis=-1)
    assert_allclose(FREE_SHAPE.expected(data, eta).sum(axis=-1), curvature, rtol=5e-4)


def test_beyond_the_end_of_the_extreme_values():
    distribution = FREE_SHAPE.distribution(np.array([[0, 0], [0, 0], [-0.5, 0.5]]))
    y = np.array([3.0, -3.0])
    assert distribution.cdf(y)[1].tolist() == [1, 0]
    assert distribution.log_density(y).tolist() == [-np.inf, -np.inf]
