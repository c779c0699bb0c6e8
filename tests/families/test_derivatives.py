"""Every derivative of every link, variance and family, against finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pygam_direct.families import LINKS, ExponentialFamily, Observations
from pygam_direct.families.exponential.quasi_likelihood import VARIANCES
from pygam_direct.families.extended.negative_binomial import NegativeBinomialVariance
from pygam_direct.families.variances import PowerVariance
from tests.fixtures.families import ONE_PREDICTOR

pytestmark = pytest.mark.usefixtures("quiet")

# Every link and variance function accepts these means.
MEANS = np.array([0.21, 0.35, 0.5, 0.62, 0.8, 0.44, 0.71])
WEIGHTS = np.array([1.0, 2.0, 4.0, 1.0, 3.0, 5.0, 2.0])
RESPONSES = [
    np.array([0.0, 1, 1, 0, 1, 0, 1]),
    np.array([0.0, 0.5, 0.25, 1, 1 / 3, 0.8, 0.5]),
    np.array([0.0, 3, 1, 0, 14, 2, 40]),
    np.array([0.1, 0.5, 0.25, 0.93, 1 / 3, 0.8, 0.02]),
    np.array([1.0, 4, 2, 3, 1, 2, 4]),
]
ARGUMENTS = {
    "quasi": [{"variance": name} for name in VARIANCES],
    "negbin": [{"theta": 2.5}],
    "Tweedie": [{"p": 1.3}],
    "ocat": [{"R": 4}],
}


def every_family():
    for name, constructor in ONE_PREDICTOR.items():
        for arguments in ARGUMENTS.get(name, [{}]):
            for link in constructor(**arguments).links or LINKS:
                family = constructor(link=link, **arguments)
                count = len(family.parameters)
                yield (
                    family.with_parameters(np.array([0.7, -0.4])[:count])
                    if count
                    else family
                )


def difference(function, step=2e-4):
    """The derivative at zero, to fourth order."""
    a, b, c, d = (np.asarray(function(k * step)) for k in (-2, -1, 1, 2))
    return (8 * (c - b) - (d - a)) / (12 * step)


def assert_derivative(derivative, function):
    numerical = difference(function)
    floor = 1e-9 * (1 + np.abs(function(0.0)).max())
    assert_allclose(
        np.broadcast_to(derivative, numerical.shape), numerical, rtol=1e-7, atol=floor
    )


def assert_tower(tower, x, order):
    for k in range(order):
        assert_derivative(tower(x, order)[k + 1], lambda h, k=k: tower(x + h, k)[k] + 0 * x)


@pytest.mark.parametrize("link", LINKS.values(), ids=repr)
def test_link(link):
    eta = link.link(MEANS)
    assert_allclose(link.inverse(eta), MEANS, rtol=1e-14)
    assert_allclose(link.inverse_derivatives(eta, 0)[0], MEANS, rtol=1e-14)
    assert_allclose(link.log_mean(eta, 0)[0], np.log(MEANS), rtol=1e-14)
    assert_allclose(link.log_complement(eta, 0)[0], np.log(1 - MEANS), rtol=1e-14)
    for tower in (link.inverse_derivatives, link.log_mean, link.log_complement):
        assert_tower(tower, eta, 4)
    assert_tower(lambda mu, order: [link.link(mu), *link.derivatives(mu)], MEANS, 3)


@pytest.mark.parametrize(
    "variance",
    [*VARIANCES.values(), PowerVariance(1.4), NegativeBinomialVariance(2.0)],
    ids=repr,
)
def test_variance(variance):
    y = RESPONSES[3]
    assert_allclose(variance.derivatives(MEANS, 0)[0], variance.value(MEANS))
    assert_tower(variance.derivatives, MEANS, 3)
    assert_derivative(
        2 * (MEANS - y) / variance.value(MEANS), lambda h: variance.deviance(y, MEANS + h)
    )
    assert_allclose(variance.deviance(y, y), 0, atol=1e-15)


@pytest.mark.parametrize("family", list(every_family()), ids=repr)
def test_family(family):
    eta = family.link.link(MEANS)
    samples = [y for y in RESPONSES if not family.outside_support(y)[0].any()]
    assert samples
    assert_derivative(family.mean_slope(eta), lambda h: family.mean(eta + h))
    for y, weights in [
        *((y, WEIGHTS) for y in samples[:3]),
        (samples[0], np.broadcast_to(1.0, 7)),
    ]:
        data = Observations(y, weights)
        check_loss(family, data, eta)
        check_saturated(family, data)
        if isinstance(family, ExponentialFamily):
            check_moments(family, data, eta)
        if len(family.parameters):
            check_parameters(family, data, eta)


def tower_of(family, data, eta):
    return np.array([*family.working(data, eta)[1:], *family.higher(data, eta)])


def check_loss(family, data, eta):
    direction = np.linspace(0.5, 1, len(eta))
    tower = tower_of(family, data, eta)
    assert_derivative(
        tower[0] @ direction, lambda h: family.working(data, eta + h * direction).loss
    )
    assert_derivative(tower[1:], lambda h: tower_of(family, data, eta + h)[:3])
    assert_derivative(2 * tower[0], lambda h: family.deviance(data, eta + h))
    assert family.canonical <= np.allclose(family.expected(data, eta), tower[1], rtol=1e-12)
    assert family.quadratic == (
        not tower[2:].any() and np.array_equal(tower[1], data.weights)
    )


def check_moments(family, data, eta):
    variance = family.variance.value(MEANS)
    assert_allclose(
        family.working(data, eta).loss, family.deviance(data, eta).sum() / 2, rtol=1e-12
    )
    assert_allclose(
        family.expected(data, eta), data.weights * family.mean_slope(eta) ** 2 / variance
    )
    assert_tower(
        lambda x, _: [family.expected(data, x), *family.expected_derivatives(data, x)],
        eta,
        2,
    )
    pearson = (data.y - MEANS) * np.sqrt(data.weights / variance)
    assert_allclose(family.pearson_derivatives(data, eta)[0], pearson**2, atol=1e-14)
    assert_tower(lambda x, _: family.pearson_derivatives(data, x), eta, 2)
    assert_allclose(family.residuals(data, eta, "pearson"), pearson, atol=1e-14)
    assert_allclose(family.residuals(data, eta, "response"), data.y - MEANS, atol=1e-14)
    # Newton's residual is Fisher's over Wood's (2011) α = 1 + (y − μ)(V′/V + g″/g′), unless
    # that is zero.
    first, second, _ = family.link.derivatives(MEANS)
    alpha = 1 + (data.y - MEANS) * (
        family.variance.derivatives(MEANS, 1)[1] / variance + second / first
    )
    working = (data.y - MEANS) * first / np.where(abs(alpha) < 1e-12, 1, alpha)
    assert_allclose(family.residuals(data, eta, "working"), working, atol=1e-13)
    growth = difference(lambda h: family.variance.value(MEANS + h))
    assert_allclose(
        family.fletcher_terms(data, eta), growth * (data.y - MEANS) / variance, atol=1e-8
    )


def check_saturated(family, data):
    def at(shift):
        return family.with_parameters(family.parameters + shift[:-1]).saturated(
            data, -0.3 + shift[-1]
        )

    axes = np.eye(len(family.parameters) + 1)
    centre = at(0 * axes[0])
    for k, axis in enumerate(axes):
        assert_derivative(centre.gradient[k], lambda h, axis=axis: at(h * axis).value)
        assert_derivative(centre.hessian[k], lambda h, axis=axis: at(h * axis).gradient)


def check_parameters(family, data, eta):
    exact = family.parameter_derivatives(data, eta)
    for k, axis in enumerate(np.eye(len(family.parameters))):

        def moved(h, axis=axis):
            return family.with_parameters(family.parameters + h * axis)

        assert_derivative(exact.t[k], lambda h: moved(h).working(data, eta).loss)
        assert_derivative(
            exact.tt[k], lambda h: moved(h).parameter_derivatives(data, eta).t
        )
        once = np.array([exact.et[k], exact.eet[k], exact.eeet[k]])
        assert_derivative(once, lambda h: tower_of(moved(h), data, eta)[:3])
        assert_derivative(
            exact.ett[k], lambda h: moved(h).parameter_derivatives(data, eta).et
        )
        assert_derivative(
            exact.eett[k], lambda h: moved(h).parameter_derivatives(data, eta).eet
        )
