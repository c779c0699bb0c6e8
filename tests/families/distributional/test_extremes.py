"""Derivatives to fourth order where rounding bites, against textbook formulas in mpmath."""

from itertools import combinations_with_replacement

import mpmath as mp
import numpy as np
import pytest

from pygam_direct.families import Observations
from pygam_direct.families import distributional as families

pytestmark = pytest.mark.usefixtures("quiet")


def gaulss(y, mean, spread):
    return mp.log(mp.npdf(y, mean, mp.mpf(0.01) + mp.exp(spread)))


def gammals(y, log_mean, log_scale):
    shape = mp.exp(-log_scale)
    x = shape * y / mp.exp(log_mean)
    return shape * mp.log(x) - x - mp.log(y) - mp.loggamma(shape)


def gumbls(y, location, spread):
    scale = mp.exp(-7) + mp.exp(spread)
    z = (y - location) / scale
    return -mp.log(scale) - z - mp.exp(-z)


def gevlss(y, location, log_scale, shape):
    z = (y - location) / mp.exp(log_scale)
    log_t = -mp.log1p(shape * z) / shape if shape else -z
    return (shape + 1) * log_t - mp.exp(log_t) - log_scale


def ziplss(y, log_rate, presence):
    if y == 0:
        return -mp.exp(presence)
    truncated = y * log_rate - mp.log(mp.expm1(mp.exp(log_rate))) - mp.loggamma(y + 1)
    return truncated + mp.log(-mp.expm1(-mp.exp(presence)))


def shash(y, location, spread, skewness, log_tail):
    scale = mp.mpf(0.01) + mp.exp(spread)
    z = (y - location) / scale / mp.exp(log_tail)
    s = mp.sinh(mp.exp(log_tail) * mp.asinh(z) - skewness)
    return mp.log(mp.npdf(s) * mp.sqrt((1 + s * s) / (1 + z * z)) / scale)


def twlss(y, log_mean, logit, log_scale):
    p = (mp.mpf(1.01) + mp.mpf(1.99) * mp.exp(logit)) / (1 + mp.exp(logit))
    rate = mp.exp((2 - p) * log_mean - log_scale) / (2 - p)
    if y == 0:
        return -rate
    shape = (2 - p) / (p - 1)
    x = y * rate * shape / mp.exp(log_mean)
    growth = mp.log(rate) + shape * mp.log(x)
    # Where the terms are a wide bell, every few of them give the sum.
    mode = float(y ** (2 - p) / mp.exp(log_scale) / (2 - p))
    width = (mode * float(p - 1)) ** 0.5
    stride = max(int(width / 2), 1)
    counts = range(max(int(mode - 10 * width), 1), int(mode + 10 * width) + 16, stride)
    terms = (
        mp.exp(j * growth - mp.loggamma(j + 1) - mp.loggamma(j * shape)) for j in counts
    )
    return mp.log(stride * mp.fsum(terms) / y) - rate - x


FREE_SHAPE = families.gevlss(["identity"] * 3)
FAMILIES = {
    gaulss: families.gaulss(),
    gammals: families.gammals(["identity"] * 2),
    gumbls: families.gumbls(),
    gevlss: FREE_SHAPE,
    ziplss: families.ziplss(),
    shash: families.shash(phiPen=0),
    twlss: families.twlss(),
}
POINTS = [
    (gaulss, 1.0, [1.02, -40]),
    (gaulss, 1e12, [-3e12, 28]),
    (gammals, 1.0001, [0, -20]),
    (gammals, 1e-30, [3, 6]),
    (gumbls, 1.0, [1.02, -30]),
    (gumbls, 1e9, [0, 2]),
    *[
        (gevlss, 2.3, [0.3, 0, xi])
        for xi in (0, 1e-13, -1e-7, 1e-3, 0.0499, 0.0501, -0.0501)
    ],
    (gevlss, 0.3, [0.3, 0, 0.4]),
    (gevlss, 1.999, [0, 0, -0.5]),
    (gevlss, 1e6, [0, 0, 0.45]),
    (ziplss, 0.0, [800, 2]),
    (ziplss, 0.0, [1, -40]),
    (ziplss, 1.0, [-40, -40]),
    (ziplss, 3.0, [-3.1, 8]),
    (ziplss, 1e9, [20.7233, 1]),
    (shash, 1e8, [0, 0, 1, -2]),
    (shash, 0.5, [0.5, -20, -3, 2]),
    (twlss, 0.0, [3, -20, -2]),
    (twlss, 0.0, [-30, 20, 2]),
    (twlss, 1e-9, [0, 0.5, 1]),
    (twlss, 2.1, [1, -6, 0]),
    (twlss, 2.1, [1, 6, 0]),
    # On each side of the change from the series to the saddlepoint.
    (twlss, 1000.0, [6.9, 0, -2.0]),
    (twlss, 1000.0, [6.9, 0, -2.1]),
    (twlss, 1000.0, [6.9, -2, 0.5]),
    (twlss, 1000.0, [6.9, -2, 0.4]),
    (twlss, 1000.0, [6.9, 2, -4.6]),
    (twlss, 1000.0, [6.9, 2, -4.7]),
    (twlss, 1000.0, [6.9, 0, -4.1]),
    (twlss, 1000.0, [6.9, 0, -4.2]),
    (twlss, 1e9, [20.7, 0, -3]),
]


@pytest.mark.parametrize(("reference", "y", "point"), POINTS)
def test_the_series_of_the_loss(reference, y, point):
    eta = np.array(point, dtype=float)[:, None]
    series = FAMILIES[reference].losses(np.array([y]), eta, 4)
    known = {}

    def loss(*at):
        if at not in known:
            known[at] = -reference(mp.mpf(y), *at)
        return known[at]

    for degree in range(5):
        found = dict(series.derivatives(degree))
        for monomial in combinations_with_replacement(range(len(eta)), degree):
            orders = [monomial.count(k) for k in range(len(eta))]
            with mp.workdps(90):
                expected = central_difference(loss, [mp.mpf(x) for x in point], orders)
            actual = float(np.squeeze(found.get(monomial, 0)))
            tolerance = 1e-10 if degree < 3 else 1e-7
            assert actual == pytest.approx(expected, rel=tolerance, abs=tolerance), monomial


def central_difference(function, point, orders):
    """A mixed partial derivative, on a grid whose points the other derivatives share."""
    step = mp.mpf(2) ** -40
    total = 0
    for moves in np.ndindex(*(order + 1 for order in orders)):
        weight = 1
        at = []
        for x, order, move in zip(point, orders, moves, strict=True):
            weight *= (-1) ** move * mp.binomial(order, move)
            at.append(x + (order - 2 * move) * step)
        total += weight * function(*at)
    return float(total / (2 * step) ** sum(orders))


@pytest.mark.parametrize("shape", [-1.5, -1, -0.5, 0.5])
@pytest.mark.parametrize("beyond", [1, 3])
def test_a_row_outside_the_support_has_infinite_loss(shape, beyond):
    data = Observations(np.array([0, -beyond / shape]), np.ones(2))
    eta = np.outer([0, 0, shape], np.ones(2))
    assert FREE_SHAPE.working(data, eta).loss == np.inf


def test_a_predictor_outside_its_link_has_infinite_loss():
    family = families.gaulss(["sqrt", "logb"])
    data = Observations(np.ones(1), np.ones(1))
    assert family.working(data, np.array([[-1.0], [0.0]])).loss == np.inf


@pytest.mark.parametrize("value", [-1e300, -800, -200, 200, 800, 1e300, np.nan])
def test_a_wild_step_raises_nothing_and_never_looks_like_a_gain(case, value):
    family, data, eta = case
    sound = family.working(data, eta).loss
    for k in range(len(eta)):
        wild = eta.copy()
        wild[k] = value
        assert not family.working(data, wild).loss < sound - data.total_weight


def test_a_nearly_certain_class_keeps_its_curvature():
    data = Observations(np.array([1.0, 0.0]), np.ones(2))
    working = families.multinom(K=2).working(data, np.array([[60.0, 900.0], [0.0, 0.0]]))
    assert working.loss == 900
    assert working.curvature[0, 0, 0] == pytest.approx(2 * np.exp(-60), rel=1e-12, abs=0)
