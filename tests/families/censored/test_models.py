"""Whole censored normal models: against mgcv and survreg, and by their invariances."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pygam_direct import DataError, GAMError, bam, binomial, cnorm, compare, gam, load

RECORDED = json.loads((Path(__file__).parent / "recorded.json").read_text())
MIXED = pd.DataFrame(RECORDED["data"]).astype(float)
FORMULA = "cbind(first, second) ~ s(x, bs='cr')"
AT = {"x": [0.1, 0.5, 0.9]}


def tobit(n=1000):
    """Values below zero are censored, and an exact zero is common."""
    rng = np.random.default_rng(4)
    x = rng.integers(0, 50, n) / 49
    y = np.round(np.sin(6 * x) + rng.normal(0, 0.5, n), 2)
    first = np.where(y < 0, -np.inf, y)
    return pd.DataFrame({"x": x, "y": y, "first": first, "second": np.maximum(y, 0)})


def assert_same_fit(model, other, rtol=1e-5):
    assert model.nobs == other.nobs
    assert_allclose(model.predict_interval(AT), other.predict_interval(AT), rtol)
    assert_allclose(model.family.theta, other.family.theta, rtol)
    for name in ("llf", "deviance", "null_deviance"):
        assert_allclose(getattr(model, name), getattr(other, name), rtol, err_msg=name)


@pytest.mark.parametrize("want", RECORDED["fits"], ids=lambda want: want["link"])
def test_against_mgcv(want):
    family = cnorm(want["theta"], link=want["link"])
    model = gam(FORMULA, MIXED, family, weights="w", method=want["method"])
    band = model.predict_interval(AT, type="link")
    assert_allclose(band["fit"], want["fit"], rtol=1e-4)
    assert_allclose(band["se"], want["se"], rtol=1e-4)
    assert_allclose(model.family.theta, want["sigma"], rtol=1e-4)
    assert_allclose(model.edf_total, want["edf"], rtol=1e-4)
    assert_allclose(model.deviance, want["deviance"], rtol=1e-4)
    assert_allclose(model.null_deviance, want["null_deviance"], rtol=1e-4)


def test_against_survreg():
    model = gam("cbind(first, second) ~ x", MIXED, cnorm, method="ML")
    want = RECORDED["survreg"]
    assert_allclose(model.params, want["params"], rtol=1e-6)
    assert_allclose(model.family.theta, want["sigma"], rtol=1e-6)
    assert_allclose(model.llf, want["llf"], rtol=1e-9)


def test_the_null_deviance_is_that_of_an_intercept_at_the_same_sigma():
    model = gam(FORMULA, MIXED, cnorm, weights="w")
    null = gam("cbind(first, second) ~ 1", MIXED, cnorm(model.family.theta), weights="w")
    assert_allclose(model.null_deviance, null.deviance, rtol=1e-8)


def test_a_plain_response_gives_the_gaussian_fit():
    data = tobit().assign(w=lambda frame: 1 + frame["x"])
    model = gam("y ~ s(x)", data, cnorm, weights="w")
    plain = gam("y ~ s(x)", data, weights="w", method="REML")
    assert_allclose(model.predict_interval(AT), plain.predict_interval(AT), rtol=1e-5)
    assert_allclose(model.family.theta**2, plain.scale, rtol=1e-5)


def test_two_zeros_are_an_exact_value():
    data = tobit()
    assert (data["y"] == 0).any()
    pair = gam("cbind(y, same) ~ poly(x, 3)", data.assign(same=data["y"]), cnorm)
    plain = gam("y ~ poly(x, 3)", data, cnorm)
    assert_same_fit(pair, plain)
    assert_allclose(pair.params, plain.params, rtol=1e-6)


def test_very_narrow_intervals_give_the_fit_of_exact_values():
    data = tobit()
    narrow = gam("cbind(y, y + 1e-11) ~ s(x)", data, cnorm)
    exact = gam("y ~ s(x)", data, cnorm)
    assert_allclose(narrow.predict_interval(AT), exact.predict_interval(AT), rtol=1e-5)


def test_the_order_of_the_limits_is_free():
    swapped = MIXED.rename(columns={"first": "second", "second": "first"})
    assert_same_fit(gam(FORMULA, swapped, cnorm), gam(FORMULA, MIXED, cnorm), 1e-12)


def test_a_huge_number_serves_as_an_open_end():
    huge = gam(FORMULA, MIXED.clip(-1e30, 1e30), cnorm)
    assert_same_fit(huge, gam(FORMULA, MIXED, cnorm))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_units_of_the_response_change_nothing(unit):
    scaled = MIXED.assign(first=MIXED["first"] * unit, second=MIXED["second"] * unit)
    band = gam(FORMULA, scaled, cnorm).predict_interval(AT) / unit
    assert_allclose(band, gam(FORMULA, MIXED, cnorm).predict_interval(AT), rtol=1e-5)


def test_a_row_of_zero_weight_is_left_out():
    weights = np.arange(len(MIXED)) % 5 > 0
    model = gam(FORMULA, MIXED, cnorm, weights=weights * 1.0)
    assert_same_fit(model, gam(FORMULA, MIXED[weights], cnorm))
    assert (model.residuals("deviance")[~weights] == 0).all()
    assert np.isfinite(model.residuals("response")).all()


def test_bam_in_memory_and_from_parquet(tmp_path):
    data = tobit()
    data.to_parquet(tmp_path / "rows.parquet", row_group_size=300)
    model = gam(FORMULA, data, cnorm)
    assert_same_fit(bam(FORMULA, data, cnorm), model, 1e-4)
    assert_same_fit(bam(FORMULA, tmp_path / "rows.parquet", cnorm), model, 1e-4)


def test_residuals():
    model = gam(FORMULA, MIXED, cnorm, weights="w")
    sd = model.family.theta / np.sqrt(MIXED["w"].to_numpy())
    limits = np.sort(MIXED[["first", "second"]]).T
    lower, upper = (limits - model.fittedvalues.to_numpy()) / sd
    rows = lower < upper
    expected = lower.copy()
    expected[rows] = stats.truncnorm(lower[rows], upper[rows]).mean()
    assert_allclose(model.residuals("pearson"), expected, atol=1e-10)
    assert_allclose(model.residuals("response"), expected * sd, atol=1e-10)
    assert (np.sign(model.residuals("deviance")) == np.sign(expected)).all()
    assert_allclose((model.residuals("deviance") ** 2).sum(), model.deviance)
    scores = model.residuals("quantile")
    assert ((scores > lower - 1e-10) & (scores < upper + 1e-10)).all()


def test_quantile_residuals_are_normal_though_half_the_rows_are_censored():
    residuals = gam(FORMULA, tobit(), cnorm).residuals("quantile")
    assert stats.kstest(residuals, "norm").pvalue > 0.05


def test_draws_are_uncensored_and_weights_divide_their_variance():
    distribution = cnorm(3).distribution(np.full(20_000, -1.0), 1.0, np.array([4.0]))
    draws = distribution.draw(np.random.default_rng(0))
    assert stats.kstest(draws, stats.norm(-1, 1.5).cdf).pvalue > 0.01


def test_a_prediction_interval_adds_sigma_to_the_uncertainty_of_the_mean():
    model = gam(FORMULA, tobit(), cnorm)
    mean = model.predict_interval(AT)
    half = stats.norm.ppf(0.975) * np.hypot(mean["se"], model.family.theta / 2)
    band = model.predict_interval(AT, interval="prediction", weight=4)
    assert_allclose(band["upper"] - mean["fit"], half, rtol=0.05)
    assert_allclose(mean["fit"] - band["lower"], half, rtol=0.05)


def test_a_fit_with_the_limit_in_place_of_the_value_is_not_comparable():
    substituted = gam("second ~ s(x, bs='cr')", tobit(), method="REML")
    with pytest.raises(GAMError, match="different rows, responses"):
        compare(gam(FORMULA, tobit(), cnorm), substituted)


def test_saving(tmp_path):
    model = gam(FORMULA, MIXED, cnorm(link="log"))
    model.save(tmp_path / "model")
    loaded = load(tmp_path / "model")
    assert loaded.family == model.family
    assert_same_fit(loaded, model, 1e-12)
    assert f"cnorm(sigma={model.family.theta:.4g})" in str(loaded.summary())


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ([1, 2, 3, np.inf], [1, 2, 3, np.inf], "row 3.*one finite limit"),
        ([1, -np.inf, 3, 4], [1, np.inf, 3, 4], "row 1.*one finite limit"),
        ([1, 2, 3, 4], [-np.inf] * 4, "left-censored in every row"),
        ([1, 2, 3, 4], [np.inf] * 4, "right-censored in every row"),
        ([0, 1, 2, 2], [2, 3, 4, np.inf], "could be 2 in every row"),
    ],
)
def test_limits_that_rule_out_a_fit(first, second, message):
    with pytest.raises(DataError, match=message):
        gam("cbind(first, second) ~ 1", {"first": first, "second": second}, cnorm)


def test_one_threshold_with_a_fixed_sigma_is_a_probit_model():
    data = tobit().assign(end=lambda frame: np.where(frame["y"] > 0, np.inf, -np.inf))
    model = gam("cbind(zero, end) ~ x", data.assign(zero=0.0), cnorm(1))
    probit = gam("y > 0 ~ x", data, binomial(link="probit"))
    assert_allclose(model.params, probit.params, rtol=1e-6)


def test_other_mistakes():
    with pytest.raises(GAMError, match="no 'logit' link"):
        cnorm(link="logit")
    with pytest.raises(DataError, match="family=cnorm"):
        gam("cbind(y, second) ~ x", tobit())
    with pytest.raises(DataError, match="first is infinite"):
        gam(FORMULA, tobit(), binomial)
