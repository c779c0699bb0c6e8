"""What a user does with a model of several predictors, and the errors on the way."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import pygam_direct as pg
from benchmarks.beyond_mean import CASES, sample
from pygam_direct import DataError, FormulaError, GAMError, gam, gaulss, multinom

SEVERAL = [name for name, case in CASES.items() if isinstance(case.formula, list)]
NORMAL = sample("gaulss", 200, 0)[0]


@cache
def fitted(name):
    data, _ = sample(name, 500, 1)
    return gam(CASES[name].formula, data, CASES[name].family), data


@pytest.mark.parametrize("name", SEVERAL)
def test_limits_draws_residuals_and_saving(name, tmp_path):
    model, data = fitted(name)
    rows = data[:5]
    draws = model.sample(rows, 3000, seed=0)
    for column, label in enumerate(model.predict(rows)):
        band = model.predict_interval(rows, parameter=column)
        assert_allclose(band["fit"], model.predict(rows)[label])
        limits = np.quantile(draws[:, :, column], [0.025, 0.975], axis=0)
        gaps = (limits - band[["lower", "upper"]].T.to_numpy()) / band["se"].to_numpy()
        assert np.abs(gaps).max() < 0.5

    scores = np.ravel(model.residuals("quantile"))
    assert stats.kstest(scores, "norm").pvalue > 0.05
    envelope = model.diagnostics_data(draws=50)
    assert envelope["residual"].between(envelope["lower"], envelope["upper"]).mean() > 0.8
    assert list(model.check().basis.index) == list(model.edf.index)

    model.save(tmp_path / "model.gam")
    loaded = pg.load(tmp_path / "model.gam")
    assert loaded.summary().to_latex() == model.summary().to_latex()
    assert_allclose(loaded.sample(rows, 3000, seed=0), draws)


@pytest.mark.parametrize("name", ["gaulss", "gammals", "gumbls", "gevlss", "shash"])
def test_quantiles_hold_their_share_of_new_rows(name):
    new, _ = sample(name, 4000, 2)
    quantiles = fitted(name)[0].predict_quantiles(new, [0.1, 0.5, 0.9])
    assert_allclose(quantiles.ge(new["y"], axis=0).mean(), [0.1, 0.5, 0.9], atol=0.035)


def test_the_likelihood_of_classes_is_that_of_their_probabilities():
    model, data = fitted("multinom")
    chances = model.fittedvalues.to_numpy()[np.arange(len(data)), data["y"]]
    assert model.llf == pytest.approx(np.log(chances).sum())


def test_classes_keep_their_names():
    coded, data = fitted("multinom")
    trees = pd.Categorical.from_codes(data["y"], ["oak", "ash", "elm"])
    model = gam(CASES["multinom"].formula, data.assign(y=trees), multinom)
    assert list(model.fittedvalues) == ["oak", "ash", "elm"]
    assert_allclose(model.fittedvalues, coded.fittedvalues)
    assert "log odds of ash, elm (.1) against oak" in str(model.summary())
    labels = [ax.get_ylabel().replace("\n", " ") for ax in model.plot(fig=Figure()).axes]
    assert labels[-1] == "Partial effect for elm against oak"


def test_check_finds_a_scale_that_is_too_smooth():
    rng = np.random.default_rng(0)
    x, z = rng.random((2, 1000))
    data = {"x": x, "z": z, "y": rng.normal(x, np.exp(np.sin(25 * z)))}
    p_values = gam(["y ~ s(x)", "~ s(z, k=4)"], data, gaulss).check().basis["p_value"]
    assert p_values["s.1(z)"] < 0.01 < p_values["s(x)"]


def test_a_constant_scale_is_the_gaussian_model():
    both = gam("y ~ x1 + x2", NORMAL, gaulss)
    plain = gam("y ~ x1 + x2", NORMAL)
    assert_allclose(both.params[:3], plain.params, atol=1e-7)
    with pytest.warns(pg.GAMWarning, match="different criteria"):
        assert_allclose(pg.compare(both, plain)["aic"], plain.aic)


def test_a_row_missing_in_one_formula_leaves_them_all():
    formulas = ["y ~ s(x1)", "~ s(x3)"]
    gappy = NORMAL.assign(x3=NORMAL["x3"].mask(NORMAL.index < 7))
    model = gam(formulas, gappy, gaulss)
    assert_allclose(model.params, gam(formulas, NORMAL[7:], gaulss).params)


@pytest.mark.parametrize(
    ("formulas", "family", "options", "error", "message"),
    [
        ([], gaulss, {}, FormulaError, "empty"),
        (["y ~ x1", "~ x2", "~ x3"], gaulss, {}, FormulaError, "at most 2"),
        (["y ~ x1", "~ x2"], "gaussian", {}, FormulaError, "one linear predictor"),
        (["~ x1", "~ x2"], gaulss, {}, FormulaError, "needs a response"),
        (["y ~ x1", "x2 ~ x3"], gaulss, {}, FormulaError, "has a response"),
        (["y ~ x1", "s(x3)"], gaulss, {}, FormulaError, "starts with a ~"),
        (["y ~ x1", "~ s(x4)"], gaulss, {}, GAMError, "x4"),
        (["y ~ x1", "~ x2"], pg.mvn(d=2), {}, FormulaError, "2 responses"),
        ("y ~ x1", pg.gammals, {}, DataError, "outside the family's support"),
        ("I(0 * y) ~ x1", gaulss, {}, DataError, "every row|constant"),
        ("I(2 * (y > 0)) ~ x1", multinom(K=2), {}, DataError, "has none in '1'"),
        ("y ~ s(x1)", gaulss, {"method": "NCV"}, GAMError, "fitted by REML"),
        ("y ~ s(x1)", gaulss, {"method": "GCV.Cp"}, GAMError, "fitted by REML"),
        ("y ~ s(x1)", gaulss, {"leave_out": [[0]] * 200}, GAMError, "leave_out"),
        ("y ~ s(x1)", gaulss, {"scale": 2}, GAMError, "Leave scale out"),
        ("y ~ s(x1)", gaulss, {"rho": 0.5}, GAMError, "Leave rho out"),
    ],
)
def test_bad_input(formulas, family, options, error, message):
    with pytest.raises(error, match=message):
        gam(formulas, NORMAL, family, **options)
