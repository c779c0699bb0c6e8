"""The families inside whole fits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pygam_direct as pg
from pygam_direct import DataError, GAMError, GAMWarning, gam
from pygam_direct.families import (
    FAMILIES,
    LINKS,
    ExponentialFamily,
    Link,
    Variance,
    register_family,
    register_link,
)


def simulate(family, n, scale=1.0, level=0.5, seed=3):
    rng = np.random.default_rng(seed)
    x = rng.random(n)
    return pd.DataFrame(
        {"x": x, "y": family.draw(level + np.sin(6 * x), np.ones(n), scale, rng)}
    )


def assert_same_fit(left, right, rtol=1e-4):
    assert left.converged
    assert right.converged
    assert_allclose(left.linear_predictor, right.linear_predictor, rtol=rtol, atol=rtol)
    assert_allclose(left.edf_total, right.edf_total, rtol=rtol)
    assert_allclose(left.score, right.score, rtol=1e-7)


@pytest.mark.parametrize(
    ("truth", "family", "error"),
    [
        (pg.nb(2.5), pg.nb, 0.4),
        (pg.tw(1.1), pg.tw, 0.02),
        (pg.tw(1.5), pg.tw, 0.03),
        (pg.tw(1.9), pg.tw, 0.04),
        (pg.betar(12), pg.betar, 1),
        (pg.scat((5, 0.3)), pg.scat, [1.3, 0.02]),
        (pg.ocat([1, 1.5]), pg.ocat(R=4), 0.14),
        (pg.ziP((-0.5, 0.2)), pg.ziP, 0.14),
    ],
    ids=lambda value: value.describe() if hasattr(value, "describe") else "",
)
def test_parameters_are_recovered(truth, family, error):
    model = gam("y ~ s(x, bs='cr')", simulate(truth, 4000), family=family)
    assert model.converged
    assert model.method == "REML"
    assert (np.abs(np.subtract(model.family.theta, truth.theta)) < error).all()
    assert model.scale == pytest.approx(1, abs=0.08)


def test_nb_without_overdispersion_is_the_poisson_fit():
    data = simulate(pg.poisson(), 300, level=1.5)
    data["y"] = np.random.default_rng(1).binomial(12, 0.4 + 0.3 * np.sin(6 * data.x))
    model, limit = (
        gam("y ~ s(x)", data, family=family, method="REML")
        for family in (pg.nb, pg.poisson)
    )
    assert model.family.theta > 1e6
    assert_same_fit(model, limit)
    assert_allclose([model.deviance, model.llf], [limit.deviance, limit.llf], rtol=1e-5)


def test_scat_with_light_tails_is_the_gaussian_fit():
    data = simulate(pg.gaussian(), 300, scale=1e-30)
    data["y"] += np.random.default_rng(1).uniform(-1, 1, 300)
    model, limit = (
        gam("y ~ s(x)", data, family=family, method="REML")
        for family in (pg.scat, pg.gaussian)
    )
    assert model.family.theta[0] > 1e6
    assert_same_fit(model, limit)


def test_scat_ignores_a_wild_value():
    data = simulate(pg.scat((4, 0.3)), 300)
    wild, absent = data.assign(y=data.y.mask(data.index == 0, 1e12)), data.iloc[1:]
    fits = [gam("y ~ s(x)", rows, family=pg.scat).predict(data) for rows in (wild, absent)]
    assert_allclose(*fits, atol=0.03)


def test_two_ordered_categories_are_logistic_regression():
    data = simulate(pg.ocat(R=2), 300, level=-1)
    ordered = gam("y ~ s(x)", data, family=pg.ocat(R=2))
    binary = gam("I(y - 1) ~ s(x)", data, family=pg.binomial, method="REML")
    assert_allclose(ordered.predict().iloc[:, 1], binary.predict(), atol=1e-5)
    assert_allclose(ordered.score, binary.score)


@pytest.mark.parametrize("empty", [1, 3, 5])
def test_an_empty_category_warns_and_gets_no_probability(empty):
    data = simulate(pg.ocat([1, 1.5]), 300)
    with pytest.warns(GAMWarning, match=f"category {empty} of 5"):
        model = gam(
            "y ~ s(x)", data.assign(y=data.y + (data.y >= empty)), family=pg.ocat(R=5)
        )
    without = gam("y ~ s(x)", data, family=pg.ocat(R=4)).predict().to_numpy()
    assert_allclose(model.predict(), np.insert(without, empty - 1, 0, axis=1), atol=1e-4)


@pytest.mark.parametrize(
    ("truth", "family"),
    [
        (pg.nb(2), pg.nb),
        (pg.tw(1.4), pg.tw),
        (pg.Tweedie(1.4), pg.Tweedie(1.4)),
        (pg.betar(9), pg.betar),
        (pg.scat((4, 0.3)), pg.scat),
        (pg.ocat([1, 1.5]), pg.ocat(R=4)),
        (pg.ziP((-0.5, 0.2)), pg.ziP),
    ],
)
def test_a_weight_repeats_its_row(truth, family):
    data = simulate(truth, 200).assign(w=np.tile([1, 2, 3, 1], 50))
    options = {"family": family, "method": "ML"}
    weighted = gam("y ~ poly(x, 1) + I(x^2)", data, weights="w", **options)
    repeated = gam(
        "y ~ poly(x, 1) + I(x^2)", data.loc[data.index.repeat(data.w)], **options
    )
    assert_allclose(weighted.family.theta, repeated.family.theta, rtol=1e-4)
    assert_allclose(weighted.score, repeated.score, rtol=1e-8)
    assert_allclose(
        [weighted.deviance, weighted.llf], [repeated.deviance, repeated.llf], rtol=1e-4
    )


def test_tw_is_unmoved_by_units():
    data = simulate(pg.tw(1.5), 300)
    plain, huge = (
        gam("y ~ s(x)", data.assign(y=data.y * unit), family=pg.tw) for unit in (1, 1e9)
    )
    assert_allclose(huge.family.theta, plain.family.theta, rtol=1e-5)
    assert_allclose(huge.fittedvalues, 1e9 * plain.fittedvalues, rtol=1e-4)


@pytest.mark.parametrize(
    ("family", "bad", "cure"),
    [
        (pg.binomial, 2, "cbind"),
        (pg.quasibinomial, -1, "cbind"),
        (pg.poisson, -99, "NaN"),
        (pg.nb, -1, "zero or more"),
        (pg.tw, -1, "zero or more"),
        (pg.Gamma, 0, "use tw"),
        (pg.inverse_gaussian, 0, "use tw"),
        (pg.quasi("log", variance="mu^2"), 0, "variance='mu'"),
        (pg.ocat(R=3), 0, "Add 1"),
        (pg.ocat(R=3), 1.5, "whole numbers"),
        (pg.ziP, 0.5, "use tw"),
    ],
)
def test_a_response_outside_the_support(family, bad, cure):
    with pytest.raises(DataError, match=f"row 2.*{cure}"):
        gam("y ~ x", {"x": np.arange(5.0), "y": [1, 1, bad, 1, 1]}, family=family)


def test_betar_moves_zeros_and_ones_only_when_asked():
    data = simulate(pg.betar(5), 100)
    data.loc[:1, "y"] = [0.0, 1.0]
    with pytest.raises(DataError, match="eps="):
        gam("y ~ x", data, family=pg.betar)
    moved = gam("y ~ x", data.assign(y=data.y.clip(1e-3, 1 - 1e-3)), family=pg.betar)
    assert_same_fit(gam("y ~ x", data, family=pg.betar(eps=1e-3)), moved)


def test_ocat_needs_its_number_of_categories():
    with pytest.raises(GAMError, match=r"ocat\(R="):
        gam("y ~ x", simulate(pg.ocat(R=3), 50), family=pg.ocat)


class OwnLogit(Link):
    name = "own_logit"
    mean_range = (0, 1)

    def link(self, mu):
        return special.logit(mu)

    def inverse(self, eta):
        return 1 / (1 + np.exp(-eta))


class Cubic(Variance):
    mean_range = (0, np.inf)

    def value(self, mu):
        return mu**3

    def deviance(self, y, mu):
        return (y - mu) ** 2 / y * mu**-2


@dataclass(frozen=True)
class Wald(ExponentialFamily):
    link: str = "log"
    name = "wald"
    variance = Cubic()

    def saturated_density(self, y, scale):
        return -np.log(2 * np.pi * scale * y**3) / 2


@pytest.fixture
def registered():
    register_link(OwnLogit)
    register_family(Wald)
    yield
    del LINKS["own_logit"], FAMILIES["wald"]


@pytest.mark.usefixtures("registered")
@pytest.mark.parametrize("method", ["GACV.Cp", "REML"])
def test_a_link_and_a_family_of_ones_own(method, tmp_path):
    for own, built_in in [
        (pg.binomial("own_logit"), pg.binomial()),
        ("wald", pg.inverse_gaussian("log")),
    ]:
        data = simulate(built_in, 300, scale=0.1)
        model, known = (
            gam("y ~ s(x)", data, family=family, method=method)
            for family in (own, built_in)
        )
        assert_same_fit(model, known, rtol=1e-6)
        assert_allclose(model.aic, known.aic)
        model.save(tmp_path / "model")
        assert pg.load(tmp_path / "model").family == model.family
    with pytest.raises(DataError, match="finite deviance"):
        gam("y ~ x", data.assign(y=data.y.mask(data.index == 0, 0)), family="wald")
