"""Starts, prior weights, and the errors for bad arguments and responses."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from pygam_direct.errors import DataError, GAMError
from pygam_direct.families import Observations
from pygam_direct.families import distributional as families

pytestmark = pytest.mark.usefixtures("quiet")


def unweighted(y):
    y = np.array(y, dtype=float)
    return Observations(y, np.ones(y.shape[-1]))


def at_start(family, sample, data):
    return np.outer(family.start(sample), np.ones(len(data.weights)))


def test_a_start_from_a_few_rows_suits_them_all(case):
    family, data, _ = case
    eta = at_start(family, unweighted(data.y[..., :8]), data)
    assert np.isfinite(family.working(data, eta).loss)
    assert np.linalg.eigvalsh(family.expected(data, eta).sum(axis=-1)).min() > 0


CONTINUOUS = [
    families.gaulss(),
    families.gaulss(["log", "logb"]),
    families.gaulss(["inverse", "logb"]),
    families.gaulss(["sqrt", "logb"]),
    families.gumbls(),
    families.gevlss(),
    families.gevlss(["log", "identity", "logit"]),
    families.shash(),
]
AWKWARD = [
    [-1, 1],
    [-1e6, -1e6 - 1],
    [1e-9, 2e-9, 4e-9],
    [3, 3],
    [*range(500), -1e9],
    [*range(500), 1e9],
]


@pytest.mark.parametrize("family", CONTINUOUS, ids=repr)
@pytest.mark.parametrize("y", AWKWARD)
def test_no_row_has_a_huge_loss_at_the_start(family, y):
    data = unweighted(y)
    working = family.working(data, at_start(family, data, data))
    assert abs(working.loss) < 30 * len(y)
    assert np.isfinite(working.curvature).all()


@pytest.mark.parametrize(
    ("family", "y"),
    [
        (families.gammals(), [1e-200, 1, 1e9]),
        (families.gammals(), [2, 2]),
        (families.twlss(), [0, 0, 0]),
        (families.twlss(), [0, 1e-9, 1e9]),
        (families.ziplss(), [0, 0]),
        (families.ziplss(), [1, 1]),
        (families.multinom(K=3), [1, 1]),
    ],
)
def test_starts_from_samples_at_the_edge(family, y):
    data = unweighted(y)
    assert abs(family.working(data, at_start(family, data, data)).loss) < 1000


def test_a_weight_repeats_its_row(case):
    family, data, eta = case
    counts = 1 + np.arange(40) % 3

    def summary(data, eta):
        averages = family.null_statistics(data.y) @ data.weights / data.total_weight
        return [
            family.log_likelihood(data, eta),
            family.deviance(data, eta).sum(),
            family.null_deviance(data, eta, averages),
            *family.expected(data, eta).sum(axis=-1).ravel(),
        ]

    weighted = summary(Observations(data.y, counts.astype(float)), eta)
    repeated = summary(unweighted(data.y.repeat(counts, -1)), eta.repeat(counts, -1))
    assert_allclose(weighted, repeated, rtol=1e-11)


@pytest.mark.parametrize("y", [[1, 2, 5], [0, 1, 1], [1, 1]])
def test_null_models_of_ziplss_at_the_edge(y):
    family = families.ziplss()
    data = unweighted(y)
    averages = family.null_statistics(data.y).mean(axis=1)
    null = family.null_deviance(data, np.zeros((2, len(y))), averages)
    grid = [(rate, p) for rate in [-30, *np.arange(0.8, 1, 0.01)] for p in (0.094, 5)]
    least = min(family.deviance(data, np.outer(at, data.weights)).sum() for at in grid)
    assert null == pytest.approx(least, abs=1e-3)


@pytest.mark.parametrize(
    ("family", "y", "outside"),
    [
        (families.gaulss(), [-1, 0], [0, 0]),
        (families.gammals(), [-1, 0, 0.1], [1, 1, 0]),
        (families.twlss(), [-1, 0, 0.1], [1, 0, 0]),
        (families.ziplss(), [-1, 0, 0.5, 2], [1, 0, 1, 0]),
        (families.multinom(K=2), [-1, 0, 0.5, 2, 3], [1, 0, 1, 0, 1]),
        (families.mvn(), [[1, 2, 3], [-1, 0, 1]], [0, 0, 0]),
    ],
)
def test_support(family, y, outside):
    mask, cure = family.outside_support(np.array(y, dtype=float))
    assert mask.tolist() == outside
    assert (family.name in cure) == any(outside)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: families.gaulss("log"), "list of 2 names"),
        (lambda: families.gevlss(["identity"]), "list of 3 names"),
        (lambda: families.gaulss(["logit", "logb"]), "no 'logit' link for .* 1"),
        (lambda: families.ziplss(["identity", None]), "no None link for .* 2"),
        (lambda: families.gaulss(b=-1), "gaulss's b"),
        (lambda: families.gammals(b=np.nan), "gammals's b"),
        (lambda: families.gumbls(b="1"), "gumbls's b"),
        (lambda: families.twlss(a=1), "lower limit a"),
        (lambda: families.twlss(a=1.6, b=1.5), "upper limit b"),
        (lambda: families.shash(phiPen=-1), "phiPen"),
        (lambda: families.multinom(K=0), "at least 1"),
        (lambda: families.mvn(d=2.5), "whole number"),
        (lambda: families.multinom(K=3).with_levels("abc"), "Leave out K"),
        (lambda: families.multinom().with_levels("a"), "two classes or more"),
        (lambda: families.multinom(K=2).review(np.array([0.5, 0, 0.5])), "none in '1'"),
        (lambda: families.ziplss().review(np.array([0, 1, 0])), "Every count is zero"),
        (lambda: families.multinom().moments(np.zeros((1, 1))), "no mean"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(GAMError, match=message):
        make()


@pytest.mark.parametrize("second", [[0.1, 0.1, 0.1], [3, 5, 9]])
def test_mvn_refuses_a_singular_covariance(second):
    with pytest.raises(DataError, match="singular covariance"):
        families.mvn().start(unweighted([[1, 2, 4], second]))


def test_levels_name_the_classes():
    family = families.multinom().with_levels(["oak", "ash", "elm"])
    assert family.predictors == 2
    assert family.column_names == ("oak", "ash", "elm")


def test_families_are_plain_data():
    family = families.gaulss(link=["log", "logb"], b=1)
    assert {pickle.loads(pickle.dumps(family))} == {family}
    assert repr(family) == "gaulss(link=('log', 'logb'), b=1.0)"


@pytest.mark.parametrize(
    "function", [np.abs, special.erf, np.sum, lambda x: np.maximum(x, 0), lambda x: x > 0]
)
def test_what_cannot_be_differentiated_is_refused(function):
    with pytest.raises(GAMError, match="Cannot differentiate a log density"):
        function(families.Taylor.of_variable(0, [np.ones(2), 1.0]))
